"""A suite's result, which its `result.json` holds key for key."""

from dataclasses import dataclass

from bench.acceptance.estimates import Spread, Verdict
from bench.acceptance.result import FORMAT, Check, Finding, Outcome


@dataclass(frozen=True)
class CaseResult:
    name: str  # also its folder, within the suite's
    purpose: str
    # A case is too short for statistics of its own to pass, so here "pass" is "complete, and nothing broken".
    verdict: Verdict
    reasons: list[str]
    notes: list[str]
    faults: list[str]
    exit_error: Spread
    simulated_s: float
    wall_s: float | None


@dataclass(frozen=True)
class SuiteResult(Outcome):
    reasons: list[str]
    notes: list[str]
    diagnosis: list[Finding]
    run_id: str
    folder: str
    started: str
    scenario: str
    yard: str
    seed: int
    controller: str
    controls: list[str]
    link: str | None
    clock: str
    exit_error: Spread  # of the cases with no faults, pooled
    levels: dict[str, Spread]
    checks: list[Check]  # the requirements table
    cases: list[CaseResult]
    format: int = FORMAT
