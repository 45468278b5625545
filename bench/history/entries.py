"""This module reads one line of history for each stored test."""

import contextlib
import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from adapters.store.folder import folder_kind
from adapters.store.reader import read_run
from adapters.store.seal import Seal, check_seal, read_facts
from bench.shift.reporting import judge_shift
from bench.suite.manifest import IN_PART
from bench.suite.verdict import judge_suite
from bench.verdict.estimates import Spread, Verdict
from bench.verdict.result import Check, Overview
from bench.verdict.rules import RULES
from bench.verdict.sealing import under_seal
from bench.verdict.verdict import judge


@dataclass(frozen=True)
class Entry:
    """One stored test. The fields that its result also has mean the same here."""

    kind: str  # "run", "suite", "part of a suite", "shift" or "one cut".
    run_id: str
    folder: str
    started: str
    controller: str
    commit: str | None
    scenario: str
    plant: str
    controls: list[str]
    verdict: Verdict | None  # A shift that kept no records has none.
    exit_error: Spread
    overview: Overview
    checks: list[Check]
    seal: Seal


_ENTRY = TypeAdapter(Entry)


def read_entry(folder: Path) -> Entry:
    """Return a test's entry, and write nothing. Raises `InputError` if the test cannot be read.

    The sealed result is used if the seal is intact and today's rules gave it. Otherwise the records are judged again.
    """
    kind = folder_kind(folder) or "run"
    seal = check_seal(folder)
    if seal.state == "intact":
        with contextlib.suppress(ValueError, KeyError, TypeError):
            sealed = (read_facts(folder) or {})["result"]
            if sealed["rules"] == RULES:
                return _entry(folder, kind, sealed | {"seal": asdict(seal)})
    judged = (
        judge(read_run(folder))
        if kind == "run"
        else (judge_suite if kind == "suite" else judge_shift)(folder)
    )
    return _entry(folder, kind, under_seal(judged, seal).as_dict())


def _entry(folder: Path, kind: str, result: dict[str, Any]) -> Entry:
    if result.get("tried_cut") is not None:
        kind = "one cut"
    elif kind == "suite" and any(note.startswith(IN_PART) for note in result["notes"]):
        kind = "part of a suite"
    plain = json.loads(json.dumps({key: result[key] for key in Entry.__annotations__ if key != "kind"}))
    return _ENTRY.validate_python(plain | {"kind": kind, "folder": str(folder)})
