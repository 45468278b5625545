"""A suite's result, which its `result.json` holds key for key."""

from collections.abc import Iterable
from dataclasses import dataclass

from bench.verdict.estimates import Spread, Verdict
from bench.verdict.result import Judgement, Outcome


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


@dataclass(frozen=True, kw_only=True)
class SuiteResult(Judgement, Outcome):
    cases: list[CaseResult]


def notes_of(cases: Iterable[CaseResult]) -> list[str]:
    return [f"{case.name}: {note}" for case in cases for note in case.notes]
