"""This module says what goes into a test's seal, and what a broken seal does to the test's result."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

from adapters.store.seal import Seal, sha256_of_json
from bench.verdict.result import Check, Judgement
from bench.wording import listed

J = TypeVar("J", bound=Judgement)
CHANGED = "THE RECORD WAS CHANGED after it was sealed"
_MISSING = "this test was sealed, but its seal is not with it, so nothing shows that it is unchanged"
_VOID = "the test was changed after it was sealed"


def facts_to_seal(run_id: str, criteria: dict[str, Any], result: Judgement | None) -> dict[str, Any]:
    """Return what `seal.json` says of a test. One that was interrupted has no `result`."""
    document = None if result is None else sealed_form(result.as_dict())
    provenance = document["provenance"] if document else {}
    return {
        "run_id": run_id,
        **{key: document and document[key] for key in ("verdict", "rules", "controller", "commit")},
        **{key: provenance.get(key) for key in ("versions", "firmware", "device_versions", "inputs")},
        "criteria": criteria,
        "criteria_sha256": sha256_of_json(criteria),
        "result": document,
    }


def sealed_form(result: dict[str, Any]) -> dict[str, Any]:
    """Return a result without the two keys that depend on where it lies and on its seal."""
    return {key: value for key, value in result.items() if key not in ("folder", "seal")}


def describe_changes(seal: Seal) -> str:
    """Return the sentence with which every command tells of a broken seal."""
    return f"{CHANGED}, so it proves nothing: {listed(seal.changes)}"


def under_seal(result: J, seal: Seal) -> J:
    """Return a result with the state of its seal. If the test was changed, nothing in it passes or fails any more."""
    issued = result.issued
    verdict = getattr(result, "verdict", None)
    # Each release that seals its tests has rules of version 2 or later.
    if seal.state == "none" and issued is not None and issued.rules >= 2:
        seal = Seal("missing")
        # A record that has lost its end is inconclusive in any case, and needs no alarm.
        harmless = (issued.verdict, verdict) == ("pass", "inconclusive")
        if issued.rules == result.rules and verdict != issued.verdict and not harmless:
            change = (
                f"its seal is missing, and it was issued as {issued.verdict.upper()} under the same rules"
            )
            seal = Seal("changed", None, [change])
    if not seal.broken:
        return replace(
            result, seal=seal, notes=[_MISSING, *result.notes] if seal.state == "missing" else result.notes
        )
    reasons = [describe_changes(seal)]
    if issued is not None and issued.verdict != "pass":
        reasons.append(f"the record says that it was issued as {issued.verdict.upper()}")
    changes: dict[str, Any] = {
        "seal": seal,
        "reasons": reasons,
        "checks": _void(result.checks),
        "issued": None,
    }
    changes |= {"verdict": "inconclusive", "proven": [], "unproven": [*result.proven, *result.unproven]}
    changes |= {"notes": [], "diagnosis": [], "outcome": None}
    for key in ("cases", "runs"):
        if hasattr(result, key):
            changes[key] = [
                replace(part, verdict="inconclusive", reasons=[_VOID], checks=_void(part.checks))
                for part in getattr(result, key)
            ]
    return replace(result, **changes)


def _void(checks: Sequence[Check]) -> list[Check]:
    return [replace(check, verdict="inconclusive", excused=False, text=_VOID) for check in checks]
