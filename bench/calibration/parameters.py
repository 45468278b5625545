"""This module lists what a fit to exit speeds may change, and what it believes before it has seen the log.

A parameter has a value at each logged position. That value is the sum of a first guess and three unknown parts: one
that the whole hump shares, one for the level, and one of the position's own. Each part has a normal prior. So a
position with few passages borrows from its neighbours, and what the log says nothing about stays at its first guess.
The sigmas of the priors are assumed.
"""

import statistics
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from bench.calibration.mapping import Place
from bench.calibration.replay import StandIn
from bench.controllers.lead import LeadParameters
from twin.core.compiled import Floats
from twin.inputs.plant import PlantSpec

Owner = Literal["plant", "stand-in", "log"]


class Parameter(NamedTuple):
    """One thing that the fit may change."""

    key: str  # For a plant's parameter, its key under `[retarders]`.
    owner: Owner
    meaning: str
    low: float
    high: float
    step: float  # The change by which its effect is measured.
    sigmas: tuple[float, float, float]  # Those of the hump's part, the level's and the position's.
    needs_weights: bool = False

    @property
    def is_shared(self) -> bool:
        """Whether it has the same value at every position."""
        return not any(self.sigmas[1:])


LEAD = Parameter("lead_mps", "stand-in", "the lead", -1.5, 2.5, 0.1, (0.5, 0.3, 0.04))
TOLERANCE = Parameter("tolerance_mps", "stand-in", "the tolerance", 0.0, 1.0, 0.12, (0.15, 0.0, 0.0))
# The error of the log's own speedometer, and whatever else neither the plant nor the stand-in can give.
SCATTER = Parameter("scatter_mps", "log", "the unexplained scatter", 0.0, 1.0, 0.05, (0.015, 0.015, 0.015))
FORCE = Parameter("force_factor", "plant", "the retarders' force", 0.4, 2.0, 0.15, (0.2, 0.12, 0.06))
PARAMETERS = (
    LEAD,
    TOLERANCE,
    SCATTER,
    FORCE,
    Parameter("release_dead_s", "plant", "the dead time of a release", 0.0, 1.2, 0.08, (0.15, 0.06, 0.04)),
    Parameter(
        "passage_sigma", "plant", "the force's spread between passages", 0.0, 0.4, 0.1, (0.08, 0.0, 0.0)
    ),
    Parameter(
        "load_exponent", "plant", "the force's dependence on load", -0.5, 1.0, 0.2, (0.3, 0.0, 0.0), True
    ),
    Parameter(
        "empty_sigma", "plant", "the further spread on empty wagons", 0.0, 0.8, 0.2, (0.15, 0.0, 0.0), True
    ),
)

Values = Mapping[Parameter, float]  # Those of one position.


def first_guess(parameter: Parameter, place: Place, plant: PlantSpec) -> float:
    """Return a parameter's value before the fit. A plant's parameter has the value that `plant` gives it."""
    if parameter.owner != "plant":
        return {LEAD: 0.25, TOLERANCE: LeadParameters().tolerance_mps, SCATTER: 0.0}[parameter]
    common = getattr(plant.retarders, parameter.key)
    values = []
    for retarder in place.layout.retarders:
        own = getattr(plant.by_retarder.get(retarder.name), parameter.key, None)
        values.append(next(value for value in (own, common, retarder.type.force_sigma) if value is not None))
    return statistics.fmean(values)


def loadings(parameter: Parameter, places: Sequence[Place]) -> Floats:
    """Return the matrix that turns standard normal unknowns into the parameter's change at each position.

    Logged positions that share a position of the yard also share its plant.
    """
    own = [place.position if parameter.owner == "plant" else index for index, place in enumerate(places)]
    groupings: tuple[Sequence[object], ...] = ([0] * len(places), [place.level for place in places], own)
    columns = [
        [sigma * (member == group) for member in members]
        for sigma, members in zip(parameter.sigmas, groupings, strict=True)
        if sigma
        for group in dict.fromkeys(members)
    ]
    return np.array(columns).T


def plant_with(plant: PlantSpec, values: Values) -> PlantSpec:
    """Return the plant with one position's values as those of all its retarders."""
    return plant.changed(retarders={p.key: value for p, value in values.items() if p.owner == "plant"})


def stand_in_with(values: Values) -> StandIn:
    """Return the stand-in's settings among one position's values."""
    return StandIn(values[LEAD], values[TOLERANCE])
