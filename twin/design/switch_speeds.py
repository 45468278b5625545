"""This module finds how fast cuts take a yard's switches, with its speed caps working."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twin.core.job import Job
from twin.core.runners import SUMMER, VERY_GOOD, design_job
from twin.inputs.layout import Layout, lay_out
from twin.inputs.train import WAGON_KINDS, axle_places_m
from twin.simulation.roll import roll

_GONDOLA = WAGON_KINDS["gondola"]
_MARK_EVERY_M = 2.0


class SwitchSpeed(NamedTuple):
    """The highest speed at which an axle of one cut takes one switch's points."""

    speed_mps: float
    switch: int  # Its index.
    route: int


def without_protection(layout: Layout, keep_caps: bool = False) -> Layout:
    """Return the layout with no catch tracks, and with no speed caps unless `keep_caps` is set."""
    if not layout.catch_tracks and (keep_caps or not layout.caps):
        return layout
    removed = dict.fromkeys(["catch_tracks"] if keep_caps else ["catch_tracks", "speed_caps"], ())
    sections = tuple(section.model_copy(update=removed) for section in layout.yard.sections)
    return lay_out(layout.yard.model_copy(update={"sections": sections}))


def fast_job(layout: Layout, humping_mps: float, wagons: int) -> Job:
    """Return a job in summer, with a cut of this many very good runners for each route."""
    singles = (VERY_GOOD.cut(route.track, n) for n, route in enumerate(layout.routes, 1))
    cuts = [cut.model_copy(update={"wagons": cut.wagons * wagons}) for cut in singles]
    return design_job(layout, cuts, SUMMER, humping_mps)


def switch_speeds(layout: Layout, humping_mps: float, sizes: Sequence[int] = (1,)) -> list[SwitchSpeed]:
    """Roll cuts of very good runners down every route in summer, and return their speeds at each switch, in order.

    `sizes` are the cuts' numbers of wagons. No position brakes, and no catch track takes a cut.
    """
    layout = without_protection(layout, keep_caps=True)
    speeds = []
    for wagons in sizes if layout.switches else ():
        places_m = axle_places_m(_GONDOLA)
        wheelbase_m = (wagons - 1) * _GONDOLA.length_m + places_m[-1] - places_m[0]
        points_m = [switch.start_m + switch.points_m for switch in layout.switches]
        behind_m = np.linspace(0.0, wheelbase_m, int(wheelbase_m / _MARK_EVERY_M) + 2)
        marks_m = np.add.outer(points_m, behind_m).tolist()
        rolls = roll(fast_job(layout, humping_mps, wagons), [s_m for row in marks_m for s_m in row])
        for index, (route, rolled) in enumerate(zip(layout.routes, rolls, strict=True)):
            at_mps = {mark.s_m: mark.speed_mps for mark in rolled.marks}
            speeds += [
                SwitchSpeed(max(at_mps.get(s_m, 0.0) for s_m in marks_m[switch]), switch, index)
                for switch, _ in route.turns
            ]
    return speeds
