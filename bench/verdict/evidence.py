"""This module defines evidence: the observations of one run, or of several, that requirements are checked against."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from bench.verdict.criteria import Requirement
from bench.verdict.estimates import Spread, spread
from bench.verdict.result import Violation


class Triggered(NamedTuple):
    """What is known of one time that a requirement over time was triggered, besides its margin."""

    at_s: float
    unit: str  # That of the margin.
    broken: bool
    violation: Violation | None  # Only each cut's first violation has its signals kept.


class Observation(NamedTuple):
    """One measured value, such as the braking error of a passage or the speed of a coupling."""

    measure: str  # For a requirement over time, this is its sentence.
    value: float  # For a braking error, only the part that is held against the controller.
    text: str  # Names the cut and the place, for messages.
    places: tuple[tuple[str, str], ...] = ()  # The positions that influenced the value, each with its level.
    category: str | None = None
    # Why the value may not be the controller's doing. A doubtful value can prevent a pass, but cannot cause a
    # failure.
    doubt: str | None = None
    key: Hashable = None  # The reference's matching observation has the same key.
    counted: bool = True  # It counts in a mean, a sigma or a share.
    demanding: bool = True  # It is counted, the cut needed braking, and the reference managed that braking.
    measured: float | None = None  # The value before any allowance, if that differs.
    allowance: float = 0.0
    outlier: Literal["chance", "suspect"] | None = None  # See `bench.verdict.outliers`.
    # For a difference from the plan: the controller's figure, and the plan's.
    pair: tuple[float, float] | None = None
    cut: int | None = None  # The cut that it is about, if there is one.
    triggered: Triggered | None = None

    @property
    def raw(self) -> float:
        """The value as it was measured, before any allowance."""
        return self.value if self.measured is None else self.measured

    @property
    def level(self) -> str:
        """The level of the first position in `places`. A braking error has only one position."""
        return self.places[0][1]


@dataclass(frozen=True)
class Evidence:
    """The observations of the controller under test, and those of the reference that may excuse them."""

    of_controller: Sequence[Observation]
    of_reference: Sequence[Observation] = ()


def joined(parts: Sequence[Evidence]) -> Evidence:
    """Return the evidence of several runs as one."""
    return Evidence(
        [observation for part in parts for observation in part.of_controller],
        [observation for part in parts for observation in part.of_reference],
    )


def select(observations: Iterable[Observation], requirement: Requirement) -> list[Observation]:
    """Return the observations of a requirement's measure that lie in its position, level and weight category."""
    wanted = requirement.observed
    position = requirement.position
    level = requirement.level
    return [
        observation
        for observation in observations
        if observation.measure == wanted
        and requirement.category in (None, observation.category)
        and (
            not (position or level)
            or any(position in (None, p) and level in (None, at) for p, at in observation.places)
        )
    ]


def bears_on(evidence: Evidence, requirement: Requirement) -> bool:
    """Return whether the evidence of one case has anything to say about a requirement."""
    observations = select(evidence.of_controller, requirement)
    return any(one.counted for one in observations) if requirement.holds else bool(observations)


def judged_errors(evidence: Evidence, level: str | None = None) -> list[Observation]:
    """Return the controller's braking errors that are not in doubt, at one level or at all levels."""
    errors = (
        observation
        for observation in evidence.of_controller
        if observation.measure == "error" and observation.doubt is None
    )
    return [observation for observation in errors if level in (None, observation.level)]


def worst_error(errors: Iterable[Observation]) -> Observation | None:
    """Return the error that is furthest beyond its allowance, if any. Every output calls that one the worst."""
    return max(errors, key=lambda observation: (abs(observation.value), abs(observation.raw)), default=None)


def error_spread(pooled: Evidence, everything: Evidence, level: str | None = None) -> Spread:
    """Return the mean and the sigma of the counted errors in `pooled`, with the worst error in `everything`."""
    summary = spread([observation.raw for observation in judged_errors(pooled, level) if observation.counted])
    if (worst := worst_error(judged_errors(everything, level))) is None:
        return summary
    return replace(summary, worst_mps=worst.raw, worst_allowance_mps=worst.allowance)
