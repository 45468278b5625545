"""From a suite's records to one verdict.

Statistics are pooled over the cases with no faults. The largest error and safety are judged in every case. A
mean or a sigma is also watched in each case, weight category and position, where it can fail the suite but
is not waited for: a bias in summer alone must not be averaged away, yet six passes cannot prove its absence.
"""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from adapters.store.reader import read_run
from adapters.store.schema import FILE_NAME
from bench.acceptance.checks import check, decide
from bench.acceptance.criteria import Criteria, Requirement
from bench.acceptance.diagnosis import diagnose
from bench.acceptance.estimates import spread
from bench.acceptance.evidence import Evidence
from bench.acceptance.result import Check
from bench.acceptance.verdict import Findings, examine, levels_due
from bench.suite.result import CaseResult, SuiteResult
from twin.errors import InputError
from twin.layout import LEVELS

MANIFEST_NAME = "suite.json"
MOST_APPLICATIONS = 6.0  # of one retarder in one pass, on average. More is chatter, which wears valves out


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST_NAME
    try:
        manifest: dict[str, Any] = json.loads(path.read_text("utf-8"))
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path}: cannot read the suite: {getattr(error, 'strerror', None) or error}"
        ) from None
    return manifest


def recorded_runs(folder: Path) -> list[Path]:
    """A suite's cases that have a record, in order; or for any other folder, itself."""
    if not (folder / MANIFEST_NAME).is_file():
        return [folder]
    return [folder / case for case in read_manifest(folder)["cases"] if (folder / case / FILE_NAME).exists()]


def judge_suite(folder: Path) -> SuiteResult:
    manifest = read_manifest(folder)
    criteria = Criteria.model_validate(manifest["criteria"])
    found = {case.name: examine(read_run(case), f"{case.name}, ") for case in recorded_runs(folder)}
    sound = {name: one for name, one in found.items() if not one.voiding}
    healthy = [one for one in sound.values() if not one.faults]
    cases = [
        judge_case(name, purpose, found.get(name), criteria) for name, purpose in manifest["cases"].items()
    ]
    everything, pooled = (
        sum((one.evidence for one in group), Evidence(())) for group in (sound.values(), healthy)
    )
    passes = [this for one in healthy for this in one.passes if this.judged]
    levels = [level for level in LEVELS if any(level in levels_due(one.run) for one in healthy)]
    checks = [
        check(wanted, pooled, criteria) for level in levels for wanted in criteria.on_spread(level=level)
    ]
    if passes:
        checks += [check(Requirement(measure="applications", limit=MOST_APPLICATIONS), pooled, criteria)]
    if any(this.judged for one in sound.values() for this in one.passes):
        checks += [check(criteria.on_worst_pass, everything, criteria)]
    checks += [check(criteria.on_safety, everything, criteria)]
    checks += [check(wanted, pooled, criteria) for wanted in criteria.requirements]
    scopes = [{"category": c} for c in sorted({p.category for p in passes})]
    scopes += [{"position": name} for name in sorted({p.position for p in passes})]
    if all(one.verdict != "fail" for one in checks):
        checks += _watched(
            [wanted for scope in scopes for wanted in criteria.on_spread(**scope)], pooled, criteria
        )
        for name, one in sound.items():
            checks += [_in_case(name, failed) for failed in _watched_in_case(one, criteria)]
    doubts = [f"{case.name}: {case.reasons[0]}" for case in cases if case.verdict == "inconclusive"]
    verdict, reasons = decide(checks, [*doubts, *_unproven(list(sound.values()), criteria)])
    first = next(iter(found.values()), None)
    return SuiteResult(
        verdict=verdict,
        reasons=reasons,
        notes=[*manifest["notes"], *(f"{case.name}: {note}" for case in cases for note in case.notes)],
        diagnosis=diagnose([(one.run, one.passes, one.safety_events) for one in sound.values()], criteria)
        if verdict == "fail"
        else [],
        folder=str(folder),
        **{
            key: manifest[key]
            for key in ("run_id", "started", "scenario", "yard", "seed", "controls", "clock")
        },
        controller=first.run.meta["test"]["controller"] if first else "none",
        link=first.run.meta["test"]["link"] if first else None,
        exit_error=spread([this.error_mps for this in passes]),
        levels={level: spread([p.error_mps for p in passes if p.level == level]) for level in levels},
        checks=checks,
        cases=cases,
    )


def _watched(requirements: Sequence[Requirement], evidence: Evidence, criteria: Criteria) -> list[Check]:
    return [
        found for wanted in requirements if (found := check(wanted, evidence, criteria)).verdict == "fail"
    ]


def _watched_in_case(found: Findings, criteria: Criteria) -> list[Check]:
    requirements = [wanted for level in LEVELS for wanted in criteria.on_spread(level=level)]
    return [] if found.faults else _watched(requirements, found.evidence, criteria)


def _in_case(name: str, found: Check) -> Check:
    return replace(found, scope=f"{name}, {found.scope}", text=f"{name}, {found.text}")


def judge_case(name: str, purpose: str, found: Findings | None, criteria: Criteria) -> CaseResult:
    if found is None:
        return CaseResult(name, purpose, "inconclusive", ["it was not run"], [], [], spread([]), 0.0, None)
    judged = [this for this in found.passes if this.judged]
    requirements = [*([criteria.on_worst_pass] if judged else []), criteria.on_safety]
    checks = [
        *_watched_in_case(found, criteria),
        *(check(wanted, found.evidence, criteria) for wanted in requirements),
    ]
    verdict, reasons = decide(checks, found.doubts, found.voiding)
    ending = found.run.meta.get("ending", {})
    return CaseResult(
        name,
        purpose,
        verdict,
        [reason.replace(f"{name}, ", "") for reason in reasons],
        found.notes,
        [fault.text for fault in found.faults],
        spread([this.error_mps for this in judged]),
        ending.get("simulated_s", found.run.recorded_s),
        ending.get("wall_s"),
    )


def _unproven(found: Sequence[Findings], criteria: Criteria) -> Iterator[str]:
    """A case need not prove anything alone, but the suite must."""
    if not found or all(one.unproven for one in found):
        yield found[0].unproven[0] if found else "no case gave a usable record"
