"""What a run, or several together, offers for each measure."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from bench.verdict.criteria import MEASURES, Requirement
from bench.verdict.estimates import Spread, spread


class Observation(NamedTuple):
    measure: str
    value: float  # of an error: the part that is held against the controller
    text: str  # says which it is
    places: tuple[tuple[str, str], ...] = ()  # the positions that had a hand in it, each with its level
    category: str | None = None
    # Why it may not be the controller's doing. It can then prevent a pass, and no more.
    doubt: str | None = None
    key: Hashable = None  # the same for the like observation of the reference controller
    counted: bool = True  # in a mean, a sigma or a share
    telling: bool = True  # and it needed braking, which the reference controller managed
    measured: float | None = None  # before any allowance, if that differs
    allowance: float = 0.0
    outlier: Literal["chance", "suspect"] | None = None  # see `bench.verdict.outliers`

    @property
    def raw(self) -> float:
        return self.value if self.measured is None else self.measured

    @property
    def level(self) -> str:
        return self.places[0][1]


@dataclass(frozen=True)
class Evidence:
    ours: Sequence[Observation]
    reference: Sequence[Observation] = ()  # the reference controller's, where they can excuse ours


def joined(parts: Sequence[Evidence]) -> Evidence:
    return Evidence(
        [seen for part in parts for seen in part.ours], [seen for part in parts for seen in part.reference]
    )


def select(observations: Iterable[Observation], requirement: Requirement) -> list[Observation]:
    wanted = MEASURES[requirement.measure].observed or requirement.measure
    position = requirement.position
    level = requirement.level
    return [
        seen
        for seen in observations
        if seen.measure == wanted
        and requirement.category in (None, seen.category)
        and (
            not (position or level)
            or any(position in (None, p) and level in (None, at) for p, at in seen.places)
        )
    ]


def judged_errors(evidence: Evidence, level: str | None = None) -> list[Observation]:
    errors = (seen for seen in evidence.ours if seen.measure == "error" and seen.doubt is None)
    return [seen for seen in errors if level in (None, seen.level)]


def worst_error(errors: Iterable[Observation]) -> Observation | None:
    """The passage that is furthest beyond its allowance. Every output means this by "worst"."""
    return max(errors, key=lambda seen: (abs(seen.value), abs(seen.raw)), default=None)


def error_spread(pooled: Evidence, everything: Evidence, level: str | None = None) -> Spread:
    """The mean and the sigma of the counted errors in `pooled`, with the worst judged error in `everything`."""
    found = spread([seen.raw for seen in judged_errors(pooled, level) if seen.counted])
    if (worst := worst_error(judged_errors(everything, level))) is None:
        return found
    return replace(found, worst_mps=worst.raw, worst_allowance_mps=worst.allowance)
