"""This module numbers the versions of the verdict's rules, and explains it when an older version judged otherwise."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path

from pydantic import TypeAdapter

from adapters.store.folder import OLD_RESULT_NAME, RESULT_NAME
from adapters.store.record import RunRecord
from bench.verdict.estimates import Verdict
from bench.verdict.result import Issued

# Raise this with any change that can alter the verdict on a stored record, and say here what changed.
RULES = 2
_CHANGES = {
    2: "cuts in two positions at once are judged, passages that needed no braking are not counted, each device "
    "must be proven, an excuse must match what it excuses, the link's failures are not the controller's, and "
    "the bounds of a sigma allow for heavy tails",
}


def issued_for(run: RunRecord) -> Issued | None:
    """Return the verdict that a run was given when it ended, or None. A case of a suite has none of its own."""
    if run.meta.format == 1 and not run.meta.in_suite:
        return issued_in_format_1(run.path.parent, run.meta.run_id)
    return Issued(**run.meta.issued.model_dump()) if run.meta.issued else None


def issued_in_format_1(folder: Path, run_id: str) -> Issued | None:
    """Return the verdict that was issued for a record of format 1, or None if it cannot be read.

    That format kept the verdict only in `result.json`, which a newer report moves aside under another name.
    """
    for name in (OLD_RESULT_NAME, RESULT_NAME):
        try:
            result = json.loads((folder / name).read_bytes())
            if (result["format"], result["run_id"]) == (1, run_id):
                return TypeAdapter(Issued).validate_python(result | {"rules": 1})
        except (OSError, ValueError, TypeError, KeyError, RecursionError):
            continue  # The record can be judged without that file.
    return None


def note_changed_verdict(issued: Issued | None, verdict: Verdict, reasons: Sequence[str]) -> Iterator[str]:
    """Yield a note with both verdicts and the reason, if the verdict differs from the one that was issued."""
    if issued is None or issued.verdict == verdict:
        return
    text = f"the verdict was issued as {issued.verdict.upper()} under rules {issued.rules}, and is now "
    text += f"{verdict.upper()} under rules {RULES}"
    if verdict != "pass":
        text += f", because {reasons[0]}"
    elif issued.reasons:
        text += f"; its reason no longer holds: {issued.reasons[0]}"
    changes = [change for rules, change in _CHANGES.items() if rules > issued.rules]
    yield f"{text}. Under the newer rules, {'; '.join(changes)}" if changes else text
