"""Read and judge what is to be exported: one run, or the runs of a suite or a shift."""

from dataclasses import dataclass
from pathlib import Path

from adapters.store.reader import read_run
from adapters.store.record import RunRecord
from adapters.store.schema import FILE_NAME
from adapters.store.seal import check_seal
from bench.suite.manifest import is_series, is_shift, nothing_recorded
from bench.suite.pool import is_pooled
from bench.suite.result import SuiteResult
from bench.suite.verdict import decision_on, judge_suite
from bench.verdict.result import Result
from bench.verdict.sealing import under_seal
from bench.verdict.verdict import examine, judge
from twin.core.compiled import Floats


@dataclass(frozen=True)
class JudgedRun:
    """One run, with its result."""

    case: str | None  # Its name in a suite or a shift, or None for a single run.
    run: RunRecord
    result: Result
    pooled: bool  # Its counted passages go into the `exit_error` of the whole.

    def trace_table(self) -> Floats:
        """Return the run's samples up to the time at which the record was read. The file may have grown since."""
        table = self.run.trace_table()
        return table[: table[:, 0].searchsorted(self.run.recorded_s, "right")]


@dataclass(frozen=True)
class ExportSource:
    """The result of the whole run, suite or shift, and each of its recorded runs."""

    result: Result | SuiteResult
    runs: list[JudgedRun]


def read_source(folder: Path) -> ExportSource:
    """Read the records in a folder. Raises `InputError` if there are none, or if one cannot be read.

    They are judged afresh, because a run that crashed has no `result.json`.
    """
    seal = check_seal(folder)
    if not is_series(folder):
        run = read_run(folder)
        result = under_seal(judge(run, decision=decision_on(run)), seal)
        return ExportSource(result, [JudgedRun(None, run, result, True)])
    suite = under_seal(judge_suite(folder), seal)
    runs = []
    for case in suite.cases:
        if (folder / case.name / FILE_NAME).exists():
            run = read_run(folder / case.name)
            found = examine(run)
            runs.append(
                JudgedRun(
                    case.name, run, judge(run, found, case.decision), is_pooled(found, is_shift(folder))
                )
            )
    if not runs:
        raise nothing_recorded(folder, "export")
    return ExportSource(suite, runs)
