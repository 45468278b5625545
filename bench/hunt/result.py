"""This module defines the result of a hunt. Its `result.json` holds it key for key."""

from dataclasses import dataclass
from typing import Any

from bench.verdict.result import Outcome, Provenance


@dataclass(frozen=True)
class Find:
    """A scenario in which the controller fails, and with which the reference copes."""

    scenario: str  # The path of its file.
    reason: str
    failure: str  # The id or the measure of the requirement that fails, or "crash".
    run: str  # The folder of the run that repeats the failure from that file.
    found_at: int  # The number of the search's run that first showed it.
    cuts: int
    conditions: list[str]  # What is left after shrinking.
    other_seeds: int
    recurred: int  # The number of those other seeds with which the controller fails too.
    reference_breaks_it: (
        bool  # The failure is of a requirement over time, which the reference breaks there too.
    )
    own_plant: bool  # It needs a plant other than the scenario's, so `accept` must be given that plant.


@dataclass(frozen=True)
class Closest:
    """The run in which the controller came nearest to a limit, in a hunt that found no failure."""

    scenario: str
    reason: str
    margin: float
    conditions: list[str]


@dataclass(frozen=True, kw_only=True)
class HuntResult(Outcome):
    """What a hunt found. The verdict "pass" means only that it found no failure within its budget."""

    reasons: list[str]
    notes: list[str]
    folder: str
    scenario: str
    controller: str
    controls: list[str]
    plant: str
    seed: int
    requirement: str | None
    provenance: Provenance
    untriggered: list[str]  # The ids of the requirements that no run triggered or measured.
    bounds: dict[str, Any]
    budget: int
    runs: int  # Those of the search.
    further_runs: int  # Those that shrank and confirmed what the search had found.
    finds: list[Find]
    closest: Closest | None
    margins: list[float | None]  # The smallest margin of each run of the search.
