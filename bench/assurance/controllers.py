"""This module tests controllers whose right verdicts are known, and tampers with a record, to see the bench notice."""

import shutil
import sqlite3
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from adapters.store.reader import read_run
from adapters.store.schema import FILE_NAME
from bench import interrupts
from bench.assurance.verifying import verify
from bench.controllers.built_in import BuiltIn
from bench.controllers.defects import CATALOGUE
from bench.regression.replay import replay
from bench.running.options import RunOptions
from bench.running.runner import run
from bench.running.simulation import simulate
from bench.samples import write_starter
from bench.scenario.loading import Scenario, load_scenario
from bench.suite.reporting import report
from bench.suite.running import Suite
from bench.verdict.criteria import Requirement
from bench.verdict.verdict import judge

_ONE_ROUTE = ("U1", "M1")
_CYCLE_MS = 50
# The quick test gives each of these defects only the cases that should expose it.
_CASES_BY_DEFECT = {
    "late_release": ("weights",),
    "kmh_as_mps": ("heavy",),
    "previous_target": ("winter",),
    "heavy_handed": ("light",),
    "second_retarder_unused": ("hard-upper",),
    "trusts_invalid_radar": ("radar-faults",),
    "release_on_lost_shunt": ("sensor-faults",),
    "counter_overflow": ("counter-wrap",),
    "chatter": ("heavy",),
    "dead_position": ("hard-middle",),
    "fast_in_one_category": ("weights",),
    "fast_long_cuts": ("longest-cut-upper",),
}
_Answer = tuple[str, str]  # A verdict or a state, and the bench's first reason for it.


@dataclass(frozen=True)
class KnownAnswer:
    """One test whose right answer is known, with the answer that the bench gave."""

    group: str  # "good", "bad", "undecidable" or "records".
    subject: str
    test: str
    expected: str
    given: str
    reason: str
    passed: bool


@dataclass(frozen=True)
class Planned:
    """A test that has yet to be made. `work` takes a folder of its own."""

    group: str
    subject: str
    test: str
    expected: str
    work: Callable[[Path], _Answer]

    def carry_out(self, folder: Path) -> KnownAnswer:
        """Make the test in a new folder, and remove that again."""
        try:
            given, reason = self.work(folder)
        finally:
            shutil.rmtree(folder, ignore_errors=True)
        return KnownAnswer(
            self.group, self.subject, self.test, self.expected, given, reason, given == self.expected
        )


def _with_defect(scenario: Scenario, defect: str | None) -> Scenario:
    return scenario.with_built_in(BuiltIn(defect=defect))


def _suite(scenario: Scenario, cases: Sequence[str] | None, controls: Sequence[str], folder: Path) -> _Answer:
    suite = Suite(scenario, cases, RunOptions(controls=controls, out=folder))
    interrupts.run(suite.hump())
    result = suite.result()
    return result.verdict, result.reasons[0]


def _one_train(scenario: Scenario, folder: Path) -> _Answer:
    result = judge(simulate(scenario))
    return result.verdict, result.reasons[-1 if result.verdict == "pass" else 0]


def _over_a_link(path: Path, scenario: Scenario, folder: Path) -> _Answer:
    emulator = [
        sys.executable,
        "-P",
        "-m",
        "bench",
        "emulate",
        str(path),
        "--controls",
        "U1",
        "--connect",
        "{url}",
    ]
    link: dict[str, Any] = {
        "listen": "modbus://127.0.0.1:0",
        "command": emulator,
        "wait_s": 600.0,
        "timeout_s": 120.0,
    }
    result = run(scenario, controls=["U1"], out=folder, **link)
    in_process = [passage for passage in simulate(scenario, ["U1"]).passages if passage.position == "U1"]
    if result.verdict == "pass" and in_process != [
        one for one in read_run(folder).passages if one.position == "U1"
    ]:
        return "differs", "its passages are not those of the same controller in process"
    return (
        result.verdict,
        "its passages equal those in process" if result.verdict == "pass" else result.reasons[0],
    )


def _nobody_comes(scenario: Scenario, folder: Path) -> _Answer:
    result = run(scenario, controls=["U1"], out=folder, listen="modbus://127.0.0.1:0", wait_s=0.1)
    return result.verdict, result.reasons[0]


def _requiring(scenario: Scenario, sentence: str) -> Scenario:
    requirement = Requirement.model_validate({"id": "T1", "holds": sentence})
    return replace(scenario, criteria=scenario.criteria.model_copy(update={"requirements": (requirement,)}))


def _after_edit(scenario: Scenario, script: str, look: Callable[[Path], _Answer], folder: Path) -> _Answer:
    run(scenario, out=folder)
    with closing(sqlite3.connect(folder / FILE_NAME)) as database:
        database.executescript(script)
    return look(folder)


def _verified(folder: Path) -> _Answer:
    seal = verify(folder).seal
    return seal.state, "; ".join(seal.changes)


def _reported(folder: Path) -> _Answer:
    if judge(read_run(folder)).verdict != "pass":
        return "untested", "the edit does not earn a pass, so the seal has nothing to stop"
    result = report(folder)
    return result.verdict, result.reasons[0]


def _replayed(folder: Path) -> _Answer:
    difference = replay(folder).runs[0].difference
    return ("exact", "") if difference is None else ("differs", difference.text)


def _good(path: Path, typical: Scenario, ideal: Scenario) -> Iterator[Planned]:
    good = partial(Planned, "good", expected="pass")
    whole = "the whole suite, typical plant"
    yield good("the reference", whole, work=partial(_suite, typical, None, _ONE_ROUTE))
    # The reference is judged against itself, so these two show more: their errors are their own.
    for defect in ("target_offset=0.05", "scatter=0.08"):
        subject = f"the reference, within its limits: {defect}"
        yield good(subject, whole, work=partial(_suite, _with_defect(typical, defect), None, ("U1",)))
    yield good("the reference", "one train, ideal plant", work=partial(_one_train, ideal))
    test = "one train over Modbus TCP, typical plant"
    yield good("the emulator", test, work=partial(_over_a_link, path, load_scenario(path)))


def _bad(typical: Scenario, full: bool) -> Iterator[Planned]:
    for name in CATALOGUE if full else _CASES_BY_DEFECT:
        cases = None if full else _CASES_BY_DEFECT[name]
        controls = (*_ONE_ROUTE, "hump") if name == "slow_humping" else _ONE_ROUTE
        test = f"{'the whole suite' if cases is None else 'the case ' + ', '.join(cases)}, typical plant"
        work = partial(_suite, _with_defect(typical, name), cases, controls)
        yield Planned("bad", f"{name}: {CATALOGUE[name].describe()}", test, "fail", work)


def _over_time(ideal: Scenario) -> Iterator[Planned]:
    """Yield tests whose answers follow from the data sheet: the starter yard's retarders take 0.7 s to release."""
    for group, expected, sentence in (
        ("good", "pass", "after U1a.stage == 0, (U1a.released or U1a.stage > 0) within 0.75 s"),
        ("bad", "fail", "after U1a.stage == 0, (U1a.released or U1a.stage > 0) within 0.65 s"),
        ("undecidable", "inconclusive", "after U1a.manual rises, U1a.stage == 0 within 1 s"),
    ):
        subject = "a retarder that releases in 0.7 s, and that no operator touches"
        yield Planned(group, subject, sentence, expected, partial(_one_train, _requiring(ideal, sentence)))


def _undecidable(ideal: Scenario) -> Iterator[Planned]:
    undecidable = partial(Planned, "undecidable", expected="inconclusive")
    yield undecidable("a controller that never connects", "one train", work=partial(_nobody_comes, ideal))
    one_cut = replace(ideal, job=replace(ideal.job, cuts=ideal.job.cuts[:1]))
    yield undecidable(
        "the reference", "a single cut, which proves no mean", work=partial(_one_train, one_cut)
    )


def _records(ideal: Scenario) -> Iterator[Planned]:
    failing = _with_defect(ideal, "target_offset=0.22")
    limits = "'$.mean_error_mps', 0.33"
    eased = f"UPDATE meta SET value = json_set(value, {limits}) WHERE key = 'criteria'"
    moved = "UPDATE passes SET exit_mps = exit_mps - 0.001 WHERE rowid = 1"
    for subject, script, command, expected, look in (
        ("an untouched record", "", "verify", "intact", _verified),
        ("an untouched record", "", "replay", "exact", _replayed),
        ("a failed run whose limits were then eased", eased, "verify", "changed", _verified),
        ("a failed run whose limits were then eased", eased, "report", "inconclusive", _reported),
        ("a record with one exit speed moved by 1 mm/s", moved, "replay", "differs", _replayed),
    ):
        yield Planned("records", subject, command, expected, partial(_after_edit, failing, script, look))


def plan_tests(folder: Path, full: bool) -> list[Planned]:
    """Write the starter files into a folder, and return the tests to make with them."""
    path = write_starter(folder)[0]
    typical, ideal = (
        replace(loaded, job=loaded.job.with_conditions(cycle_ms=_CYCLE_MS))
        for loaded in (load_scenario(path), load_scenario(path, plant="ideal"))
    )
    return [
        *_good(path, typical, ideal),
        *_bad(typical, full),
        *_over_time(ideal),
        *_undecidable(ideal),
        *_records(ideal),
    ]
