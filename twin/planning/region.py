"""This module finds the admissible region of one cut's modes (U', U''), before its neighbours are considered.

The bounds and their numbers are those of Dorosh (2016), except that bound 12 is our own. Bounds 1, 5 and 6 limit U'
alone. Bounds 3, 4 and 12 limit U'' alone. Bounds 2 and 7 are curves of U'' over U', which are found by predicting
the cut's roll. Bounds 8 to 11 are the intervals, and play no part here.

If the bounds leave no mode, the region shrinks to the nearest one, and its field `broken` says which bounds gave
way.
"""

import math
from enum import IntEnum
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from twin.core.aiming import aim_place_m, coast, park_exit_mps
from twin.core.compiled import Floats, Record, Records, compiled, inner, record
from twin.core.model import Model
from twin.core.site import NONE
from twin.inputs.conditions import Planning
from twin.planning.prediction import (
    IN_FULL,
    MIDDLE,
    PARK,
    STALLED_MPS,
    UNBRAKED,
    UPPER,
    Predictor,
    predict_from_crest,
    predict_roll,
    value_at,
)

_POINTS = 9
_POORER_SIGMAS = 2.0  # A runner with this much more w0 than expected should still reach its aim.
_FASTEST_MPS = 30.0


class Bound(IntEnum):
    """The bounds on a cut's mode. `MEANINGS` puts each into words."""

    UPPER_UNBRAKED = 1
    MIDDLE_UNBRAKED = 2
    COUPLING_SPEED = 3
    PARK_CAPACITY = 4
    ENTRY_SPEED = 5
    UPPER_CAPACITY = 6
    MIDDLE_CAPACITY = 7
    SWITCH_AHEAD = 8
    SWITCH_BEHIND = 9
    RETARDER_AHEAD = 10
    RETARDER_BEHIND = 11
    REACH = 12  # Our own addition.


MEANINGS = {
    Bound.UPPER_UNBRAKED: "the unbraked exit speed at the upper position",
    Bound.MIDDLE_UNBRAKED: "the unbraked exit speed at the middle position",
    Bound.COUPLING_SPEED: "the permitted coupling speed",
    Bound.PARK_CAPACITY: "the park position's capacity",
    Bound.ENTRY_SPEED: "a position's entry speed limit",
    Bound.UPPER_CAPACITY: "the upper position's capacity",
    Bound.MIDDLE_CAPACITY: "the middle position's capacity",
    Bound.SWITCH_AHEAD: "the interval at the parting switch ahead",
    Bound.SWITCH_BEHIND: "the interval at the parting switch behind",
    Bound.RETARDER_AHEAD: "the interval at a shared retarder ahead",
    Bound.RETARDER_BEHIND: "the interval at a shared retarder behind",
    Bound.REACH: "reaching the park position",
}

REGION = record(
    # U' runs from upper_low_mps to upper_high_mps. U'' lies between the two curves, and also between middle_low_mps
    # and middle_high_mps. park_mps is the expected park target.
    floats="upper_low_mps upper_high_mps middle_low_mps middle_high_mps park_mps "
    "slowest_mps entry_limit_mps",  # Bounds 6 and 5, before any bound gives way.
    ints="broken",  # One bit for each Bound.
    uppers_mps=(np.float64, _POINTS),  # The values of U' for the curves, from bound 6 to bound 1.
    unbraked_mps=(np.float64, _POINTS),  # The curve of bound 2.
    in_full_mps=(np.float64, _POINTS),  # The curve of bound 7.
)


class ParkLimits(NamedTuple):
    """What the park position and the track demand of U''. The humping speed does not affect these limits."""

    park_mps: float  # The expected park target.
    coupling_mps: float  # Bound 3.
    capacity_mps: float  # Bound 4.
    reach_mps: float  # Bound 12.
    # This is not a bound. Below this U'', a poorer runner than expected leaves the park position too slowly.
    arriving_mps: float
    too_steep: bool  # Even after the slowest park exit, the cut gathers too much speed on the track.
    fastest_park_mps: float  # The park target that gives the highest permitted coupling speed.
    free_m: float  # The track as it is expected to be.
    empty: bool


@inner
def _on_curve(uppers_mps: Floats, curve_mps: Floats, upper_mps: float) -> float:
    """Return a curve's U'' at this U'. It is interpolated in squared speeds, where the curves are nearly straight."""
    n = 0
    while n < _POINTS - 2 and upper_mps > uppers_mps[n + 1]:
        n += 1
    span = uppers_mps[n + 1] ** 2 - uppers_mps[n] ** 2
    part = (upper_mps**2 - uppers_mps[n] ** 2) / span if span > 1e-9 else 0.0
    return math.sqrt(max(curve_mps[n] ** 2 + part * (curve_mps[n + 1] ** 2 - curve_mps[n] ** 2), 0.0))


@compiled
def middle_range(region: Record, upper_mps: float) -> tuple[float, float]:
    """Return the lowest and the highest admissible U'' at this U'."""
    in_full_mps = _on_curve(region.uppers_mps, region.in_full_mps, upper_mps)
    unbraked_mps = _on_curve(region.uppers_mps, region.unbraked_mps, upper_mps)
    high_mps = min(max(region.middle_high_mps, in_full_mps), unbraked_mps)
    return min(max(region.middle_low_mps, in_full_mps), high_mps), high_mps


@compiled
def mode_at(region: Record, upper_share: float, middle_share: float) -> tuple[float, float]:
    """Return the mode at a place in the region, taken as a unit square: (0, 0) is slowest, and (1, 1) fastest."""
    upper_mps = region.upper_low_mps + upper_share * (region.upper_high_mps - region.upper_low_mps)
    low_mps, high_mps = middle_range(region, upper_mps)
    return upper_mps, low_mps + middle_share * (high_mps - low_mps)


@compiled
def fill_modes(region: Record, shares: Floats, modes: Floats) -> None:
    """Write into each row of `modes` the mode at that row of `shares`, as `mode_at` gives it."""
    for n in range(len(shares)):
        modes[n, 0], modes[n, 1] = mode_at(region, shares[n, 0], shares[n, 1])


@inner
def _over_entry_limit_mps(model: Model, predictor: Predictor, cut: int, index: int, from_m: float) -> float:
    """Return the most by which the latest prediction exceeds a retarder's entry speed limit in slot `index`.

    The result is negative if all the limits are kept. For a retarder before `from_m`, the speed at `from_m` counts.
    """
    over_mps = -math.inf
    for position in (predictor.slots[cut, index].earlier, predictor.slots[cut, index].position):
        if position == NONE:
            continue
        placed = model.site.positions[position]
        for retarder in model.site.retarders[placed.first_retarder : placed.end_retarder]:
            entry_mps = value_at(predictor.speeds_mps, max(retarder.start_m, from_m))
            over_mps = max(over_mps, entry_mps - retarder.max_entry_mps)
    return over_mps


@compiled
def _from_crest(
    model: Model, predictor: Predictor, cut: int, upper_mps: float, middle_mps: float
) -> tuple[float, float, float, float]:
    """Return the exit speeds from the upper and the middle position, and then how far each entry is over its limit."""
    slots = predictor.slots[cut]
    predict_from_crest(predictor, cut, (upper_mps, middle_mps, UNBRAKED), slots[MIDDLE].exit_m)
    return (
        value_at(predictor.speeds_mps, slots[UPPER].exit_m),
        value_at(predictor.speeds_mps, slots[MIDDLE].exit_m),
        _over_entry_limit_mps(model, predictor, cut, UPPER, 0.0),
        _over_entry_limit_mps(model, predictor, cut, MIDDLE, 0.0),
    )


@inner
def _to_park(
    model: Model, predictor: Predictor, cut: int, middle_mps: float, park_mps: float, added_w0: float
) -> tuple[float, float]:
    """Predict a roll from the middle position's exit, with `added_w0` more resistance than expected.

    Returns the exit speed from the park position, which is 0 after a stall, and how far the entry is over its
    limit.
    """
    from_m = predictor.slots[cut, MIDDLE].exit_m
    to_m = predictor.slots[cut, PARK].exit_m
    predict_roll(predictor, cut, (UNBRAKED, UNBRAKED, park_mps), (from_m, middle_mps, added_w0), to_m)
    exit_mps = value_at(predictor.speeds_mps, to_m)
    for metre in range(int(from_m), int(to_m)):
        if predictor.speeds_mps[metre] <= STALLED_MPS:
            exit_mps = 0.0
    return exit_mps, _over_entry_limit_mps(model, predictor, cut, PARK, from_m)


@compiled
def _threshold_mps(
    model: Model,
    predictor: Predictor,
    cut: int,
    added: tuple[float, float],
    park_mps: float,
    limits_mps: tuple[float, float],
) -> float:
    """Return the U'' above which a roll of `_to_park` is too fast, found by bisection.

    `added` is what to add to U'' and to w0. A roll is too fast if either result is above its limit in `limits_mps`.
    """
    low_mps = 0.0
    high_mps = _FASTEST_MPS
    while high_mps - low_mps > 0.005:
        trial_mps = (low_mps + high_mps) / 2
        exit_mps, over_mps = _to_park(model, predictor, cut, trial_mps + added[0], park_mps, added[1])
        if exit_mps > limits_mps[0] or over_mps > limits_mps[1]:
            high_mps = trial_mps
        else:
            low_mps = trial_mps
    return low_mps


def upper_at_limit(uppers_mps: Floats, curve: Floats, limit: float) -> float:
    """Return the U' at which a rising curve over U' reaches a limit.

    The result is minus infinity if the whole curve is above the limit, and infinity if it is below.
    """
    rising = np.maximum.accumulate(np.maximum(curve, -1e9))
    return float(np.interp(limit, rising, uppers_mps, left=-np.inf, right=np.inf))


def park_limits(
    model: Model, predictor: Predictor, cut: int, planning: Planning, free_m: float, empty: bool
) -> ParkLimits:
    """Return a cut's limits for a track with this free length. `empty` says that no wagons stand on the track."""
    body = model.bodies[cut]
    slots = predictor.slots[cut]
    z = NormalDist().inv_cdf(planning.probability)
    margin_mps = z * planning.exit_sigma_mps
    w0_margin = z * float(body["w0_sigma"])

    def leaving_above(exit_mps: float, target_mps: float, added_w0: float = 0.0) -> float:
        return _threshold_mps(model, predictor, cut, (0.0, added_w0), target_mps, (exit_mps, math.inf))

    exit_m = float(slots["exit_m"][PARK])
    route = int(body["route"])
    w0 = float(body["w0"])
    park_mps = park_exit_mps(model, cut, route, w0, free_m, empty)
    aim_m = aim_place_m(model, cut, route, free_m, empty)
    poorer_w0 = w0 + _POORER_SIGMAS * float(body["w0_sigma"])
    poorer_mps = park_exit_mps(model, cut, route, poorer_w0, free_m, empty)
    arriving_mps = coast(model, cut, route, poorer_w0, exit_m, float(slots["exit_m"][MIDDLE]), poorer_mps)
    coupling_mps = coast(model, cut, route, w0, max(aim_m, exit_m), exit_m, planning.max_coupling_mps)
    braked_mps = leaving_above(park_mps, IN_FULL)
    entering_mps = _threshold_mps(model, predictor, cut, (margin_mps, -w0_margin), UNBRAKED, (math.inf, 0.0))
    return ParkLimits(
        park_mps=park_mps,
        coupling_mps=leaving_above(coupling_mps, IN_FULL) if coupling_mps > park_mps else braked_mps,
        capacity_mps=min(braked_mps, entering_mps),
        reach_mps=margin_mps + leaving_above(STALLED_MPS * 2, UNBRAKED, w0_margin),
        arriving_mps=arriving_mps + planning.exit_sigma_mps,
        too_steep=coupling_mps < park_mps,
        fastest_park_mps=coupling_mps,
        free_m=free_m,
        empty=empty,
    )


def build_region(
    model: Model, predictor: Predictor, cut: int, planning: Planning, park: ParkLimits
) -> Records:
    """Return the cut's region as an array of one record, for the schedule that was last applied to the predictor."""
    margin_mps = NormalDist().inv_cdf(planning.probability) * planning.exit_sigma_mps
    broken = {Bound.COUPLING_SPEED} if park.too_steep else set()
    ceilings_mps = {Bound.PARK_CAPACITY: park.capacity_mps, Bound.COUPLING_SPEED: park.coupling_mps}
    middle_high_mps = min(ceilings_mps.values())
    reach_mps = park.reach_mps

    fastest_mps, _, upper_over_mps, _ = _from_crest(model, predictor, cut, UNBRAKED, UNBRAKED)
    slowest_mps = _from_crest(model, predictor, cut, IN_FULL, UNBRAKED)[0]
    uppers_mps = np.linspace(
        min(max(slowest_mps, planning.min_running_mps), fastest_mps), fastest_mps, _POINTS
    )
    _, unbraked_mps, _, over_mps = np.transpose(
        [_from_crest(model, predictor, cut, u, UNBRAKED) for u in uppers_mps]
    )
    in_full_mps = np.array([_from_crest(model, predictor, cut, u, IN_FULL)[1] for u in uppers_mps])

    low_mps = uppers_mps[0]
    high_mps = uppers_mps[-1]
    upper_ceilings_mps = {
        bound: upper_at_limit(uppers_mps, in_full_mps, u) for bound, u in ceilings_mps.items()
    }
    upper_ceilings_mps[Bound.ENTRY_SPEED] = upper_at_limit(uppers_mps, over_mps, -margin_mps)
    for bound, ceiling_mps in upper_ceilings_mps.items():
        if ceiling_mps < low_mps:
            broken.add(bound)
        high_mps = max(min(high_mps, ceiling_mps), low_mps)
    if upper_over_mps > 0:
        broken.add(Bound.ENTRY_SPEED)
    floor_mps = upper_at_limit(uppers_mps, unbraked_mps, min(reach_mps, middle_high_mps))
    if floor_mps > high_mps or reach_mps > middle_high_mps:
        broken.add(Bound.REACH)
    middle_low_mps = min(max(reach_mps, planning.min_running_mps), middle_high_mps)
    limits_mps = (min(max(low_mps, floor_mps), high_mps), high_mps, middle_low_mps, middle_high_mps)
    others_mps = (park.park_mps, slowest_mps, upper_ceilings_mps[Bound.ENTRY_SPEED])
    bits = sum(1 << bound for bound in broken)
    return np.array([(uppers_mps, unbraked_mps, in_full_mps, *limits_mps, *others_mps, bits)], REGION)
