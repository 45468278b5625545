"""A suite's result, which its `result.json` holds key for key."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from bench.suite.coverage import Covered
from bench.verdict.estimates import Spread, Verdict
from bench.verdict.result import Check, Judgement, Outcome
from bench.verdict.verdict import Decision


@dataclass(frozen=True)
class CaseResult:
    """Of a suite's case, or of a shift's run."""

    name: str  # also its folder
    purpose: str
    # A case is too short for statistics of its own to pass, so here "pass" is "complete, and nothing broken".
    verdict: Verdict
    reasons: list[str]
    notes: list[str]
    faults: list[str]
    exit_error: Spread
    simulated_s: float
    wall_s: float | None
    checks: list[Check] = field(default_factory=list)

    @property
    def decision(self) -> Decision:
        """For the run's own result and page."""
        note = "this verdict is that of one part of a larger test, whose statistics are judged together"
        return Decision(self.verdict, self.reasons, [note, *self.notes], self.checks)


@dataclass(frozen=True, kw_only=True)
class SuiteResult(Judgement, Outcome):
    cases: list[CaseResult]
    coverage: list[Covered] = field(default_factory=list)


def notes_of(cases: Iterable[CaseResult]) -> list[str]:
    return [f"{case.name}: {note}" for case in cases for note in case.notes]
