"""From a suite's records to one verdict.

Statistics are pooled over the cases with no faults. The largest error and safety are judged in every case. A
mean or a sigma is also watched in each case, weight category and position, where it can fail the suite but
is not waited for: a bias in summer alone must not be averaged away, yet six passes cannot prove its absence.
A shift's trains are alike, so they are not watched one by one: among 95, some would fail by chance.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from adapters.store.reader import read_run
from bench.suite.manifest import ShiftManifest, SuiteManifest, has_record, journal_lines, read_manifest
from bench.suite.pool import Pool
from bench.suite.result import CaseResult, SuiteResult, notes_of
from bench.verdict.checks import check, decide
from bench.verdict.criteria import CHATTER_APPLICATIONS, Criteria, Requirement
from bench.verdict.diagnosis import diagnose
from bench.verdict.estimates import spread
from bench.verdict.evidence import Evidence, select
from bench.verdict.result import Check
from bench.verdict.validity import uncovered
from bench.verdict.verdict import Findings, examine
from twin.errors import InputError
from twin.layout import LEVELS

_MOST_DIAGNOSED = 8  # of a shift's records
_WATCHES = 100  # about as many means and sigmas as a suite watches; they share the risk of a false alarm


def judge_suite(folder: Path) -> SuiteResult:
    """Of a suite, or of a shift. The records are read one at a time."""
    manifest = read_manifest(folder)
    criteria, shift = manifest.criteria, isinstance(manifest, ShiftManifest)
    pool, cases, doubts, in_cases = Pool(criteria, _MOST_DIAGNOSED if shift else None), [], [], []
    for name, purpose in manifest.purposes.items():
        one = examine(read_run(folder / name), f"{name}, ") if has_record(folder / name) else None
        if one is not None and one.run.meta["run_id"] != manifest.run_id:
            raise InputError(
                f"{folder / name}: this record is of another run, and not of this {manifest.whole}"
            )
        cases.append(case := judge_case(name, purpose, one, criteria, of_shift=shift))
        if case.verdict == "inconclusive":
            doubts.append(f"{name}: {case.reasons[0]}")
        if one is not None:
            pool.add(one, failed=case.verdict == "fail")
            if not (one.voiding or shift):
                in_cases += [
                    _in_case(name, c) for c in _watched_in_case(one, criteria) if c.verdict == "fail"
                ]
    if isinstance(manifest, ShiftManifest):
        doubts += _unfinished(folder, manifest.planned_trains)
    if pool.any_judged and not pool.positions:
        doubts.append(
            f"every {manifest.part} with a judged pass had faults, so the mean error and the sigma were not judged"
        )
    levels = [level for level in LEVELS if level in pool.errors_mps]
    checks = _joint_checks(pool, levels, criteria, in_cases)
    verdict, reasons = decide(checks, [*doubts, *pool.unproven])
    notes = list(uncovered(manifest.controls, pool.covered)) if pool.covered else []
    if isinstance(manifest, SuiteManifest):
        notes = [*manifest.notes, *notes, *notes_of(cases)]
    return SuiteResult(
        verdict=verdict,
        reasons=reasons,
        notes=notes,
        diagnosis=diagnose(pool.runs, criteria) if verdict == "fail" else [],
        folder=str(folder),
        **manifest.identity,
        controller=pool.test.get("controller", "none"),
        link=pool.test.get("link"),
        exit_error=spread([error_mps for level in levels for error_mps in pool.errors_mps[level]]),
        levels={level: spread(pool.errors_mps[level]) for level in levels},
        checks=checks,
        cases=cases,
    )


def _joint_checks(
    pool: Pool, levels: Sequence[str], criteria: Criteria, in_cases: Sequence[Check]
) -> list[Check]:
    pooled, everything = pool.healthy, pool.everything
    checks = [
        check(wanted, pooled, criteria) for level in levels for wanted in criteria.on_spread(level=level)
    ]
    if pool.positions:
        checks += [check(Requirement(measure="applications", limit=CHATTER_APPLICATIONS), pooled, criteria)]
    if pool.any_judged:
        checks += [check(criteria.on_worst_pass, everything, criteria)]
    checks += [check(criteria.on_safety, everything, criteria)]
    checks += [check(wanted, pooled, criteria) for wanted in criteria.requirements]
    if any(one.verdict == "fail" for one in checks):
        return checks
    scopes = [{"category": name} for name in sorted(pool.categories)]
    scopes += [{"position": name} for name in sorted(pool.positions)]
    narrow = [wanted for scope in scopes for wanted in criteria.on_spread(**scope)]
    return [*checks, *_watched(narrow, pooled, criteria), *in_cases]


def _unfinished(folder: Path, planned: int) -> Iterator[str]:
    if (finished := sum(1 for _ in journal_lines(folder))) < planned:
        yield f"the shift is not complete: {finished} of {planned} trains were finished"


def _watched(requirements: Sequence[Requirement], evidence: Evidence, criteria: Criteria) -> list[Check]:
    """Those that are broken. Among so many small groups some seem so by chance, which is only a doubt."""
    surer = criteria.model_copy(update={"confidence": 1 - (1 - criteria.confidence) / _WATCHES})
    broken = []
    for wanted in requirements:
        if (found := check(wanted, evidence, criteria)).verdict != "fail":
            continue
        if check(wanted, evidence, surer).verdict != "fail":
            text = f"{found.text}, but among so many groups that could be chance; try another seed"
            found = replace(found, verdict="inconclusive", text=text)
        broken.append(found)
    return broken


def _watched_in_case(found: Findings, criteria: Criteria) -> list[Check]:
    requirements = [wanted for level in LEVELS for wanted in criteria.on_spread(level=level)]
    return [] if found.faults else _watched(requirements, found.evidence, criteria)


def _in_case(name: str, found: Check) -> Check:
    return replace(found, scope=f"{name}, {found.scope}", text=f"{name}, {found.text}")


def judge_case(
    name: str, purpose: str, found: Findings | None, criteria: Criteria, of_shift: bool = False
) -> CaseResult:
    if found is None:
        return CaseResult(name, purpose, "inconclusive", ["it was not run"], [], [], spread([]), 0.0, None)
    judged = [this for this in found.passes if this.judged]
    requirements = [criteria.on_worst_pass] if judged else []
    # Where a shift's train is split, a part may have no cut that rolls.
    requirements += (
        [criteria.on_safety] if not of_shift or select(found.evidence.ours, criteria.on_safety) else []
    )
    checks = [
        *([] if of_shift else _watched_in_case(found, criteria)),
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
