"""This module rolls a recorded passage again, to find the exit speeds that were within reach.

The cut starts from its recorded entry, with its true resistance and grip, in the run's own wind. It is first rolled
as it was braked, which shows where along the track each retarder and each fault acted. It is then rolled with this
position released, braked in full, and braked in full without each of its retarders in turn. Those exit speeds
therefore do not depend on what this position was commanded to do. Full braking has at least the air pressure that
the caller gives, so a controller that wastes air is still held to the speed that it could have reached.

A long cut can be in two positions at once. The braking of the position before is kept as it was. The braking of the
next position is left out of the new rolls, and is reported as `added_back`.

The method is our own. It integrates the force law for the squared speed, over short lengths of track called
*strides*. All braking is measured as the squared speed that it takes from the cut, in m²/s².
"""

import math

import numpy as np

from twin.core.caps import cap_capacity, taken_by_cap
from twin.core.compiled import Floats, Ints, Record, Records, compiled, extended, inner, record
from twin.core.forces import air_factor, air_resistance, drag_area_m2, net_grade, reduced_gravity
from twin.core.plant import Plant
from twin.core.ramps import RAMP, copy_ramp, share_at, start_ramp, steepness_at
from twin.core.site import NONE, Site, has_caps, mean_ground, metres_left, permitted_stage
from twin.field.passages import judged_axle_load_t
from twin.field.retarders import axle_factor, healthy_grip, speed_factor
from twin.motion.resistance import resistance_factor, stretch_at
from twin.motion.sloshing import swing
from twin.motion.wind import PERIOD_MS

_STRIDE_M = 0.25  # The length of the longest stride.
_CRAWL_MPS = 0.05  # The lowest speed used in a divisor or in the force law, where 0 would not do.

# A ramp of the run, with the share by which a fault lengthened it.
RECORDED_RAMP = extended(RAMP, floats="slowness")
# The effect of a fault on braking, during one period.
#   from_s, to_s: that period.
#   retarder, cut: the retarder and the cut that are affected. NONE means all of them.
#   grip_factor: the factor on the grip.
#   fixed: no command could move the retarder.
IMPAIRMENT = record(floats="from_s to_s grip_factor", ints="retarder cut", flags="fixed")
# One passage to roll again. The caller fills in these fields:
#   cut, route, position: which cut passed which position, on which route.
#   entry_s, entry_mps, exit_s: as recorded.
#   train_mps: the train's speed when the cut left it.
#   shift_m, surge_mps: the place and the speed of a sloshing liquid at the entry, relative to its wagon.
#   worst_sag: the most that the air pressure may sag under full braking.
# `roll_again` fills in the others:
#   rolled_mps: the exit speed with the recorded braking, which serves to check the method.
#   released_mps, in_full_mps: the exit speeds with this position released, and at the permitted stage.
#   taken: the squared speed that this position took.
#   added_back: the squared speed that the next position took, less what this one could have taken as well while it
#     was applied.
#   release_mps2: how much the exit speed falls for each second by which the last release comes later.
REROLLED = record(
    floats="entry_s entry_mps exit_s train_mps shift_m surge_mps worst_sag rolled_mps "
    "released_mps in_full_mps added_back taken release_mps2",
    ints="cut route position",
)
# One stride of a passage.
#   length_m: how far the cut moves.
#   grade, k: the mean grade and the mean curve loss coefficient under the cut.
#   w0: the cut's basic resistance there.
#   taken_earlier: the squared speed that earlier positions take, before `speed_factor`.
#   least_mps: the speed below which the train would push the cut.
#   cap_most, cap_mps: the squared speed that a speed cap can take, and its set speed.
STRIDE = record(floats="length_m grade k w0 taken_earlier least_mps cap_most cap_mps")


@compiled
def fill_ramps(site: Site, ramps: Records, first_ramps: Ints) -> None:
    """Complete a run's ramps, of which the caller has filled in only `start_s`, `stage` and `slowness`.

    Retarder n has the ramps from `first_ramps[n]` up to `first_ramps[n + 1]`, in order of time. The first of those
    stands for the released retarder at the start, and is left as it is.
    """
    for index in range(len(site.retarders)):
        for n in range(first_ramps[index] + 1, first_ramps[index + 1]):
            ramp = ramps[n]
            start_s = ramp.start_s
            stage = ramp.stage
            copy_ramp(ramp, ramps[n - 1])
            start_ramp(ramp, site.retarders[index], stage, start_s, ramp.slowness)


@inner
def _ramp_at(ramps: Records, first_ramps: Ints, index: int, time_s: float) -> Record:
    """Return the retarder's latest ramp at this time."""
    low = first_ramps[index]
    high = first_ramps[index + 1] - 1
    while low < high:
        middle = (low + high + 1) // 2
        if ramps[middle].start_s <= time_s:
            low = middle
        else:
            high = middle - 1
    return ramps[low]


@inner
def _impairment_at(impairments: Records, index: int, cut: int, time_s: float) -> tuple[float, bool]:
    """Return the factor on a retarder's grip of this cut, and whether no command can move the retarder."""
    factor = 1.0
    fixed = False
    for impairment in impairments:
        if (
            impairment.from_s <= time_s < impairment.to_s
            and impairment.retarder in (index, NONE)
            and impairment.cut in (cut, NONE)
        ):
            factor *= impairment.grip_factor
            fixed |= impairment.fixed
    return factor, fixed


@inner
def _gain_per_metre(body: Record) -> float:
    """Return the squared speed that the cut gains over a metre of track, at a net grade of 1 N/kN."""
    return 2 * reduced_gravity(body.mass_t, float(body.end_axle - body.first_axle)) / 1000


@inner
def _moment(history: Floats, time_s: float) -> int:
    """Return the index of this time in a history that has one row for each period of the wind."""
    return min(int(time_s * 1000 / PERIOD_MS), len(history) - 1)


@inner
def _gripped_m(plant: Plant, body: Record, retarder: Record, rank: int, s_m: float) -> float:
    """Return how far the cut's axles have yet to roll in the retarder, each weighted by its `axle_factor`."""
    total_m = 0.0
    for axle in range(body.first_axle, body.end_axle):
        total_m += axle_factor(plant, retarder, axle, rank) * metres_left(
            retarder, s_m, plant.offsets_m[axle]
        )
    return total_m


@inner
def _after_stride(
    plant: Plant,
    winds_mps: Floats,
    cut: int,
    stride: Record,
    time_s: float,
    speed_mps: float,
    liquid: tuple[float, float],
    taken: float,
) -> tuple[float, tuple[float, float]]:
    """Return the cut's speed at the end of a stride, and the shift and the surge of its liquid.

    The retarders take the squared speed `taken`, times the `speed_factor`.
    """
    settings = plant.settings[0]
    body = plant.bodies[cut]
    moment = _moment(winds_mps, time_s)
    crosswind_mps = winds_mps[moment, 1]
    end_mps = speed_mps
    end_liquid = liquid
    for _ in range(2):  # The second round corrects the first, by using the stride's mean speed.
        mean_mps = max((speed_mps + end_mps) / 2, _CRAWL_MPS)
        headwind_mps = mean_mps + winds_mps[moment, 0]
        area_m2 = drag_area_m2(body.drag_m2, headwind_mps, crosswind_mps)
        factor = air_factor(area_m2, settings.temperature_c, body.mass_t)
        w_air = air_resistance(factor, headwind_mps, crosswind_mps)
        gained = (
            _gain_per_metre(body)
            * net_grade(mean_mps, stride.grade, stride.w0, stride.k, w_air)
            * stride.length_m
        )
        lost = taken * speed_factor(settings, mean_mps)
        if body.slosh_share > 0.0:
            braking_mps2 = lost / (2 * stride.length_m)
            end_liquid = swing(settings, body, liquid[0], liquid[1], braking_mps2, stride.length_m / mean_mps)
            lost += 2 * mean_mps * body.slosh_share * (end_liquid[1] - liquid[1])
        if stride.cap_most > 0.0:
            lost += taken_by_cap(speed_mps**2 + gained - lost, stride.cap_mps, stride.cap_most)
        end_mps = max(math.sqrt(max(speed_mps**2 + gained - lost, 0.0)), stride.least_mps)
    return end_mps, end_liquid


@inner
def _lay_strides(plant: Plant, passage: Record, strides: Records) -> None:
    """Divide the passage evenly among `strides`, and fill in the track under the cut in each."""
    body = plant.bodies[passage.cut]
    position = plant.site.positions[passage.position]
    offsets_m = plant.offsets_m[body.first_axle : body.end_axle]
    loads_t = plant.loads_t[body.first_axle : body.end_axle]
    length_m = (position.end_m + body.wheelbase_m - position.start_m) / len(strides)
    fall_m, curve_loss = mean_ground(plant.site, passage.route, position.start_m, offsets_m, loads_t)
    for n in range(len(strides)):
        stride = strides[n]
        s_m = position.start_m + (n + 1) * length_m
        next_fall_m, next_curve_loss = mean_ground(plant.site, passage.route, s_m, offsets_m, loads_t)
        stride.length_m = length_m
        stride.grade = 1000 * (next_fall_m - fall_m) / length_m
        stride.k = body.curve_loss_factor * (next_curve_loss - curve_loss) / length_m
        stretch = stretch_at(plant.settings[0], s_m - length_m / 2)
        stride.w0 = body.w0 * resistance_factor(plant.settings[0], body, stretch)
        stride.taken_earlier = 0.0
        stride.cap_most = 0.0
        if has_caps(plant.site):
            height_m, stride.cap_mps = cap_capacity(
                plant.site, passage.route, s_m - length_m, s_m, offsets_m, loads_t, body.cap_grip_z
            )
            stride.cap_most = 1000 * _gain_per_metre(body) * height_m
        # Until the cut's tail is over the crest, the train does not let the cut fall behind.
        stride.least_mps = passage.train_mps if s_m + body.nose_m < body.length_m else 0.0
        fall_m = next_fall_m
        curve_loss = next_curve_loss


@inner
def _roll_as_braked(
    plant: Plant,
    winds_mps: Floats,
    sags: Floats,
    ramps: Records,
    first_ramps: Ints,
    impairments: Records,
    passage: Record,
    strides: Records,
    least: Floats,
    most: Floats,
) -> None:
    """Roll the passage with its recorded braking, and fill in the results that follow from that roll.

    Also fill in `least` and `most`, as [stride, retarder of this position]: the least and the most squared speed
    that the retarder could have taken in the stride, before `speed_factor`.
    """
    site = plant.site
    body = plant.bodies[passage.cut]
    route = plant.site.routes[passage.route]
    own_position = site.positions[passage.position]
    own_rank = site.ranks[passage.route, passage.position]
    time_s = passage.entry_s
    speed_mps = passage.entry_mps
    liquid = (passage.shift_m, passage.surge_mps)
    for n in range(len(strides)):
        stride = strides[n]
        s_m = own_position.start_m + n * stride.length_m
        # A cut that stalled has no times for the rest of the way, so everything stays as it was when the cut stopped.
        now_s = min(time_s + stride.length_m / (2 * max(speed_mps, _CRAWL_MPS)), passage.exit_s)
        taken_here = taken_later = spare = commanded = releasing = 0.0
        sag = sags[_moment(sags, now_s)]
        restored = (1.0 - min(sag, passage.worst_sag)) / (1.0 - sag)
        for rank in range(route.position_count):
            position = site.positions[route.positions[rank]]
            if position.start_m >= s_m + stride.length_m or position.end_m <= s_m - body.wheelbase_m:
                continue
            for index in range(position.first_retarder, position.end_retarder):
                retarder = site.retarders[index]
                ramp = _ramp_at(ramps, first_ramps, index, now_s)
                rolled_m = _gripped_m(plant, body, retarder, rank, s_m)
                rolled_m -= _gripped_m(plant, body, retarder, rank, s_m + stride.length_m)
                factor, fixed = _impairment_at(impairments, index, passage.cut, now_s)
                full_loss = (
                    _gain_per_metre(body)
                    * factor
                    * healthy_grip(retarder, body, rank)
                    * rolled_m
                    / body.mass_t
                )
                full_loss *= 1.0 - sag
                taken = full_loss * share_at(ramp, now_s)
                if rank < own_rank:
                    stride.taken_earlier += taken
                elif rank > own_rank:
                    taken_later += taken
                else:
                    column = index - own_position.first_retarder
                    permitted = (
                        full_loss * retarder.shares[permitted_stage(retarder, judged_axle_load_t(body))]
                    )
                    least[n, column] = taken if fixed else 0.0
                    most[n, column] = restored * (taken if fixed else permitted)
                    taken_here += taken
                    spare += 0.0 if fixed else max(permitted - taken, 0.0)
                    commanded += 0.0 if fixed else full_loss * ramp.to_share
                    if ramp.to_share == 0.0 and now_s < ramp.end_s:
                        mean_rate = full_loss * ramp.from_share / (ramp.end_s - ramp.start_s)
                        releasing += mean_rate * steepness_at(ramp, now_s)
        fade = speed_factor(plant.settings[0], speed_mps)
        helped = taken_later if now_s < passage.exit_s else 0.0
        _add_stride(passage, fade * taken_here, fade * helped, fade * spare, commanded, fade * releasing)
        passage.added_back *= 1.0 - _gain_per_metre(body) * stride.k * stride.length_m
        end_mps, liquid = _after_stride(
            plant,
            winds_mps,
            passage.cut,
            stride,
            now_s,
            speed_mps,
            liquid,
            taken_here + taken_later + stride.taken_earlier,
        )
        time_s += 2 * stride.length_m / max(speed_mps + end_mps, _CRAWL_MPS)
        speed_mps = end_mps
    passage.rolled_mps = speed_mps
    # The sum was of squared speed, and d(v²) = 2 v dv.
    passage.release_mps2 /= 2 * max(speed_mps, _CRAWL_MPS)


@inner
def _add_stride(
    passage: Record, taken_here: float, taken_later: float, spare: float, commanded: float, releasing: float
) -> None:
    """Add one stride to the passage's sums. Each amount is a squared speed.

    Args:
        taken_here: What this position took.
        taken_later: What later positions took.
        spare: How much more this position could have taken.
        commanded: What this position would take at the stages that its retarders were moving to.
        releasing: How much more its releasing retarders would take for each second of delay.
    """
    passage.taken += taken_here
    passage.added_back += taken_later
    passage.release_mps2 += releasing
    if commanded > 0.0:
        passage.added_back = max(passage.added_back - spare, 0.0)
        passage.release_mps2 = 0.0


@inner
def _roll_with_braking(
    plant: Plant, winds_mps: Floats, passage: Record, strides: Records, takes: Floats, left_out: int
) -> float:
    """Return the exit speed if the position's retarders take the squared speeds in `takes`, or 0 if the cut stalls.

    `takes` is [stride, retarder of this position]. The retarder `left_out` takes nothing, unless that is NONE.
    """
    time_s = passage.entry_s
    speed_mps = passage.entry_mps
    liquid = (passage.shift_m, passage.surge_mps)
    for n in range(len(strides)):
        taken = strides[n].taken_earlier
        for column in range(takes.shape[1]):
            taken += 0.0 if column == left_out else takes[n, column]
        end_mps, liquid = _after_stride(
            plant, winds_mps, passage.cut, strides[n], time_s, speed_mps, liquid, taken
        )
        if end_mps == 0.0:
            return 0.0
        time_s += 2 * strides[n].length_m / (speed_mps + end_mps)
        speed_mps = end_mps
    exit_mps: float = speed_mps
    return exit_mps


def roll_again(
    plant: Plant,
    winds_mps: Floats,
    sags: Floats,
    ramps: Records,
    first_ramps: Ints,
    impairments: Records,
    passages: Records,
    without_mps: Floats,
) -> None:
    """Roll each of the `passages` again, and fill in its results.

    Args:
        winds_mps: The run's wind, from `twin.motion.wind.fill_wind_history`.
        sags: The sag of the air pressure in the same periods, from `twin.field.air.fill_sag_history`.
        ramps: Every ramp of the run, from `fill_ramps`.
        first_ramps: Where each retarder's ramps begin in that list.
        impairments: The `IMPAIRMENT` records of the run's faults.
        passages: The `REROLLED` records.
        without_mps: Receives [passage, retarder of its position]: the exit speed if all the others brake in full.
    """
    for passage, without_one_mps in zip(passages, without_mps, strict=True):
        position = plant.site.positions[passage["position"]]
        way_m = position["end_m"] + plant.bodies[passage["cut"]]["wheelbase_m"] - position["start_m"]
        strides = np.zeros(math.ceil(way_m / _STRIDE_M), STRIDE)
        braking = np.zeros((2, len(strides), position["end_retarder"] - position["first_retarder"]))
        roll_passage(
            plant,
            winds_mps,
            sags,
            ramps,
            first_ramps,
            impairments,
            passage,
            strides,
            braking,
            without_one_mps,
        )


@compiled
def roll_passage(
    plant: Plant,
    winds_mps: Floats,
    sags: Floats,
    ramps: Records,
    first_ramps: Ints,
    impairments: Records,
    passage: Record,
    strides: Records,
    braking: Floats,
    without_mps: Floats,
) -> None:
    """Do the work of `roll_again` for one passage. `strides` and `braking` are working space, and start as zeros."""
    least = braking[0]
    most = braking[1]
    _lay_strides(plant, passage, strides)
    _roll_as_braked(plant, winds_mps, sags, ramps, first_ramps, impairments, passage, strides, least, most)
    passage.released_mps = _roll_with_braking(plant, winds_mps, passage, strides, least, NONE)
    passage.in_full_mps = _roll_with_braking(plant, winds_mps, passage, strides, most, NONE)
    for column in range(most.shape[1]):
        without_mps[column] = _roll_with_braking(plant, winds_mps, passage, strides, most, column)
