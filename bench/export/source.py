"""What there is to export: one judged record, or those of a suite."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from adapters.store.reader import read_run
from adapters.store.record import RunRecord, Sample
from adapters.store.schema import FILE_NAME
from bench.suite.manifest import is_series, is_shift, nothing_recorded
from bench.suite.pool import is_pooled
from bench.suite.result import SuiteResult
from bench.suite.verdict import decision_on, judge_suite
from bench.verdict.result import Result
from bench.verdict.verdict import examine, judge


@dataclass(frozen=True)
class Part:
    case: str | None  # its name in a suite
    run: RunRecord
    result: Result
    pooled: bool  # its counted passages count towards the whole's `exit_error`

    @cached_property
    def traces(self) -> list[Sample]:
        """No further than the rest of the record, which may still be growing."""
        return [sample for sample in self.run.traces() if sample.time_s <= self.run.recorded_s]


@dataclass(frozen=True)
class Source:
    result: Result | SuiteResult
    parts: list[Part]


def read_source(folder: Path) -> Source:
    """Judged afresh, since a run that crashed has no `result.json`."""
    if not is_series(folder):
        run = read_run(folder)
        result = judge(run, decision=decision_on(run))
        return Source(result, [Part(None, run, result, True)])
    suite = judge_suite(folder)
    parts = []
    for case in suite.cases:
        if (folder / case.name / FILE_NAME).exists():
            run = read_run(folder / case.name)
            found = examine(run)
            parts.append(
                Part(case.name, run, judge(run, found, case.decision), is_pooled(found, is_shift(folder)))
            )
    if not parts:
        raise nothing_recorded(folder, "export")
    return Source(suite, parts)
