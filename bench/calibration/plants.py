"""This module chooses the plant from which a calibration starts, and puts fitted values into it."""

import statistics
from collections import defaultdict
from collections.abc import Sequence

from bench.calibration.mapping import Place, levels_of
from twin.inputs.layout import Layout
from twin.inputs.plant import PlantSpec
from twin.inputs.presets import PRESETS, TYPICAL

DIGITS = 3


def starting_plant(plant: PlantSpec, chosen: bool) -> tuple[PlantSpec, str]:
    """Return the plant to start from, and the preset on which the fitted plant's file is to be based.

    No real hump is ideal, so `typical` replaces an ideal plant unless the user has `chosen` that.
    """
    if plant.is_ideal and not chosen:
        plant = TYPICAL
    return plant.model_copy(update={"seed": None}), plant.name if plant.name in PRESETS else TYPICAL.name


def with_retarder_values(
    plant: PlantSpec, layout: Layout, key: str, fitted: Sequence[tuple[Place, float]]
) -> PlantSpec:
    """Return the plant with this key of `by_retarder` set at each fitted place, and their mean as the common value.

    A borrowed position stands for its whole level, so that level's other positions get the level's mean.
    """
    by_position: defaultdict[int, list[float]] = defaultdict(list)
    by_level: defaultdict[str, list[float]] = defaultdict(list)
    for place, value in fitted:
        by_position[place.position].append(value)
        if place.borrowed:
            by_level[place.level].append(value)
    levels = levels_of(layout)
    by_retarder = {name: own.model_dump() for name, own in plant.by_retarder.items()}
    for retarder in layout.retarders:
        if values := by_position[retarder.position] or by_level[levels[retarder.position]]:
            by_retarder.setdefault(retarder.name, {})[key] = round(statistics.fmean(values), DIGITS)
    common = round(statistics.fmean(value for _, value in fitted), DIGITS)
    return plant.changed(retarders={key: common}, by_retarder=by_retarder)
