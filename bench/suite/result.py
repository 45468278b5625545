"""This module defines the result of a suite. The suite's `result.json` holds it key for key."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from bench.suite.coverage import Covered
from bench.verdict.estimates import Spread, Verdict
from bench.verdict.result import Check, Judgement, Outcome
from bench.verdict.verdict import Decision


@dataclass(frozen=True)
class CaseResult:
    """The result of one case of a suite, or of one run of a shift."""

    name: str  # This is also the name of its folder.
    purpose: str
    # A case is too short to prove statistics of its own, so "pass" here means that it is complete and broke no limit.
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
        """The verdict as the run's own result and page give it."""
        note = "this verdict is that of one part of a larger test, whose statistics are judged together"
        return Decision(self.verdict, self.reasons, [note, *self.notes], self.checks)


@dataclass(frozen=True, kw_only=True)
class SuiteResult(Judgement, Outcome):
    """The joint verdict on a suite, with the result of each case and the coverage."""

    cases: list[CaseResult]
    coverage: list[Covered] = field(default_factory=list)


def notes_of(cases: Iterable[CaseResult]) -> list[str]:
    """Return the notes of all the cases, each with its case's name in front."""
    return [f"{case.name}: {note}" for case in cases for note in case.notes]
