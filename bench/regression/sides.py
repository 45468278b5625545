"""This module reads the two sides of a comparison, each a run or a suite, and checks that they can be compared."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

from adapters.store.metadata import StoredCriteria
from adapters.store.reader import read_run
from adapters.store.record import RunRecord
from adapters.store.seal import check_seal
from bench.suite.cases import ADDED
from bench.suite.manifest import SuiteManifest, has_record, is_series, is_shift, read_manifest
from bench.suite.pool import Pool
from bench.suite.result import SuiteResult
from bench.suite.verdict import decision_on, examine_part, judge_pool
from bench.verdict.criteria import Criteria, Requirement
from bench.verdict.estimates import Verdict
from bench.verdict.result import Passage, Result
from bench.verdict.sealing import under_seal
from bench.verdict.train import air_used_m3
from bench.verdict.verdict import Examination, examine, judge
from bench.wording import listed
from twin.errors import InputError

_R = TypeVar("_R", Result, SuiteResult)


@dataclass(frozen=True)
class Summary:
    """The main figures of one side. They cover only the runs that both sides have."""

    folder: str
    controller: str
    verdict: Verdict
    air_m3: float
    safety_violations: int  # Only those that the controller caused.


@dataclass(frozen=True)
class Side:
    """The baseline or the candidate of a comparison."""

    result: Result | SuiteResult
    criteria: Criteria
    cases: dict[str, Verdict]  # The verdict on each case of a suite, whether or not it was run.
    examinations: dict[str, Examination]  # By case. A single run has the name "".
    format: int
    own_cases: Sequence[str] = ()

    @property
    def passages(self) -> dict[tuple[str, int, str], Passage]:
        """The passages under test, by case, cut and position."""
        return {
            (name, p.cut, p.position): p
            for name, examination in self.examinations.items()
            for p in examination.passages.of_controller
            if p.under_test
        }

    @property
    def summary(self) -> Summary:
        events = (event for examination in self.examinations.values() for event in examination.safety_events)
        return Summary(
            self.result.folder,
            self.result.controller,
            self.result.verdict,
            sum(air_used_m3(examination.run) for examination in self.examinations.values()),
            sum(event.blame == "controller" for event in events),
        )

    def only(self, names: Collection[str]) -> "Side":
        """Return this side with only the named cases. Its `result` stays that of the whole suite."""
        cases = {name: verdict for name, verdict in self.cases.items() if name in names}
        return replace(
            self,
            cases=cases,
            examinations={
                name: examination for name, examination in self.examinations.items() if name in names
            },
        )


def read_side(path: Path, criteria: Criteria | None = None, without: Collection[str] = ()) -> Side:
    """Read a run or a suite, without the repeats and trains that a suite added, since those depend on the controller.

    It is judged by `criteria` in place of its own, if they are given, and `without` the named cases.
    Raises `InputError` for a shift, and for a folder that cannot be read.
    """
    if is_shift(path):
        raise InputError(
            f"{path}: shifts cannot be compared, since each controller leaves other tracks for the next train"
        )
    if not is_series(path):
        run = read_run(path)
        if criteria is not None:
            stored = criteria.model_dump(mode="json")
            run = replace(run, meta=run.meta.changed(criteria=StoredCriteria(**stored)))
        examination = examine(run)
        return Side(
            _sealed(judge(run, examination, decision_on(run)), path, criteria is None),
            examination.criteria,
            {},
            {"": examination},
            run.meta.format,
        )
    manifest = read_manifest(path)
    assert isinstance(manifest, SuiteManifest)
    manifest.criteria = criteria or manifest.criteria
    for named in (manifest.cases, manifest.interrupted):
        for name in [name for name in named if manifest.original_of(name) in without]:
            del named[name]
    examinations = {
        name: examine_part(path, name, manifest, criteria)
        for name in manifest.purposes
        if has_record(path / name)
    }
    pool = Pool(manifest)
    for name, examination in examinations.items():
        pool.add(name, examination)
    suite = _sealed(judge_pool(path, manifest, pool).result, path, criteria is None and not without)
    side = Side(
        suite,
        manifest.criteria,
        {case.name: case.verdict for case in suite.cases},
        examinations,
        manifest.format,
        manifest.own_cases,
    )
    return side.only(
        [name for name in side.cases if name not in manifest.repeats and not name.startswith(ADDED)]
    )


def _sealed(result: _R, path: Path, as_tested: bool) -> _R:
    """Return a result with the state of its seal. On other terms than its own, a test may well get another verdict."""
    return under_seal(result, check_seal(path)) if as_tested else result


def on_equal_terms(old: Side, new: Side) -> tuple[Side, Side, list[str]]:
    """Judge both sides by the requirements of either, and leave out the user's cases that only the candidate has.

    Return the two sides, and notes on what was done. A requirement that was dropped thus still holds for the candidate.
    """
    added = [name for name in new.own_cases if name in new.cases and name not in old.cases]
    notes = [f"the baseline lacks {listed(added)}, so that is not compared"] if added else []
    sides = []
    for role, side, other in (("baseline", old, new), ("candidate", new, old)):
        known = _limits(side.criteria.requirements)
        more = [
            one
            for one in other.criteria.requirements
            if _limits([one]) - known and not (one.cases and set(one.cases) <= set(added))
        ]
        if more:
            names = listed([one.id or one.measure for one in more])
            notes.append(f"the {role} was not tested for {names}; here, both are judged by that")
        without = added if side is new else []
        criteria = side.criteria.model_copy(update={"requirements": (*side.criteria.requirements, *more)})
        sides.append(read_side(Path(side.result.folder), criteria, without) if more or without else side)
    return sides[0], sides[1], notes


def _limits(requirements: Sequence[Requirement]) -> set[str]:
    """Return what each requirement demands, without its wording."""
    return {one.model_dump_json(exclude={"text", "shown_in"}) for one in requirements}


def shared_runs(old: Side, new: Side) -> Iterator[tuple[str, Examination, Examination]]:
    """Yield, for each run that both sides have, its prefix for messages and its examination on each side."""
    return (
        (prefix_of(name), examination, new.examinations[name])
        for name, examination in old.examinations.items()
        if name in new.examinations
    )


def prefix_of(case: str) -> str:
    """Return the text that goes before a message about a case. It is empty for a single run."""
    return f"{case}: " if case else ""


def mismatches(old: Side, new: Side) -> Iterator[str]:
    """Yield the reasons why two sides cannot be compared."""
    if any(isinstance(side.result, Result) and side.result.tried_cut is not None for side in (old, new)):
        yield "a cut that was tried again is no whole run"
    if isinstance(old.result, Result) != isinstance(new.result, Result):
        yield "one is a suite, and the other a single run"
    if unshared := sorted(old.cases.keys() ^ new.cases.keys()):
        yield f"only one of the suites has the cases {', '.join(unshared)}"
    for prefix, before, after in shared_runs(old, new):
        yield from (prefix + cause for cause in _job_mismatches(before.run, after.run))
    if old.criteria.model_dump(exclude={"requirements"}) != new.criteria.model_dump(exclude={"requirements"}):
        yield "the criteria differ, so the verdicts do not mean the same"


def _job_mismatches(old: RunRecord, new: RunRecord) -> Iterator[str]:
    before = old.job.conditions
    after = new.job.conditions
    if old.job.layout.yard != new.job.layout.yard:
        yield "the yards differ"
    if before.seed != after.seed:
        yield f"the seeds differ: {before.seed} and {after.seed}"
    if before.plant.name != after.plant.name:
        yield f"the plants differ: {before.plant.name} and {after.plant.name}"
    if old.job.cuts != new.job.cuts:
        yield "the trains differ"
    if keys := [key for key, value in before if getattr(after, key) != value]:
        yield f"the conditions differ in {', '.join(keys)}"
