"""Rolling a recorded passage again, to find the exit speeds that were within reach.

The cut starts from its recorded entry, with its true resistance and grip, in the run's own wind. It is rolled
once as it was braked, which shows where along the track each retarder and each fault acted. It is then rolled
with this position released, braked in full, and braked in full without each of its retarders in turn. So
those speeds owe nothing to this position's commands.

A long cut is in two positions at once. What the position before did is kept as it was. What the next position
did is left out of the new rolls, and is reported as `added_back`.
"""

import math

import numpy as np

from twin.core.compiled import Floats, Ints, Record, Records, allocating, compiled, inner, record
from twin.core.forces import air_factor, air_resistance, drag_area_m2, net_grade, reduced_gravity
from twin.core.plant import Plant
from twin.core.ramps import share_at, start_ramp
from twin.core.site import NONE, Site, axle_metres, mean_ground, permitted_stage
from twin.field.retarders import healthy_grip
from twin.motion.wind import PERIOD_MS

_STRIDE_M = 0.25
_CRAWL_MPS = 0.05

# A fault's effect on a retarder, or with no retarder on a cut. `fixed`: no command could move the beams.
IMPAIRMENT = record(floats="from_s to_s grip_factor", ints="retarder cut", flags="fixed")
REROLLED = record(
    floats="entry_s entry_mps exit_s train_mps "
    # The results. rolled_mps is the exit speed with the recorded braking, which checks the method.
    "rolled_mps released_mps in_full_mps "
    # Squared speeds. `added_back` is what the next position took, less what this one, while it was applied,
    # could have taken as well. `taken` is what this one took.
    "added_back taken "
    # By how much the exit speed falls for each second that the last release comes later.
    "release_mps2",
    ints="cut route position",
)
_STRIDE = record(floats="length_m grade k earlier least_mps")


@compiled
def fill_ramps(site: Site, ramps: Records, first_ramps: Ints) -> None:
    """Work out the beams' movements, given each one's start, stage and slowness. A retarder's first is at rest."""
    for index in range(len(site.retarders)):
        for n in range(first_ramps[index] + 1, first_ramps[index + 1]):
            ramp = ramps[n]
            before = ramps[n - 1]
            start_s = ramp.start_s
            ramp.from_share = before.from_share
            ramp.to_share = before.to_share
            ramp.start_s = before.start_s
            ramp.end_s = before.end_s
            start_ramp(ramp, site.retarders[index], ramp.stage, start_s, ramp.slowness)


@inner
def _ramp_at(ramps: Records, first_ramps: Ints, index: int, time_s: float) -> Record:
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
def _impaired(impairments: Records, index: int, cut: int, time_s: float) -> tuple[float, bool]:
    """The factor on a retarder's grip of this cut, and whether its beams are out of the controller's hands."""
    factor = 1.0
    fixed = False
    for one in impairments:
        if one.from_s <= time_s < one.to_s and one.retarder in (index, NONE) and one.cut in (cut, NONE):
            factor *= one.grip_factor
            fixed |= one.fixed
    return factor, fixed


@inner
def _per_height(body: Record) -> float:
    """The squared speed that a cut gains from a metre of track and a net grade of 1 per mille."""
    return 2 * reduced_gravity(body.mass_t, float(body.end_axle - body.first_axle)) / 1000


@inner
def _after_stride(
    plant: Plant, winds_mps: Floats, cut: int, stride: Record, time_s: float, speed_mps: float, taken: float
) -> float:
    """The speed at the end of a stride, in which the retarders take this much squared speed."""
    body = plant.bodies[cut]
    moment = min(int(time_s * 1000 / PERIOD_MS), len(winds_mps) - 1)
    crosswind_mps = winds_mps[moment, 1]
    end_mps = speed_mps
    for _ in range(2):  # the second time, with the mean speed of the stride
        mean_mps = max((speed_mps + end_mps) / 2, _CRAWL_MPS)
        headwind_mps = mean_mps + winds_mps[moment, 0]
        area_m2 = drag_area_m2(body.drag_m2, headwind_mps, crosswind_mps)
        factor = air_factor(area_m2, plant.settings[0].temperature_c, body.mass_t)
        w_air = air_resistance(factor, headwind_mps, crosswind_mps)
        gained = (
            _per_height(body) * net_grade(mean_mps, stride.grade, body.w0, stride.k, w_air) * stride.length_m
        )
        end_mps = max(math.sqrt(max(speed_mps**2 + gained - taken, 0.0)), stride.least_mps)
    return end_mps


@inner
def _lay_strides(plant: Plant, passage: Record, strides: Records) -> None:
    body = plant.bodies[passage.cut]
    placed = plant.site.positions[passage.position]
    offsets_m = plant.offsets_m[body.first_axle : body.end_axle]
    loads_t = plant.loads_t[body.first_axle : body.end_axle]
    length_m = (placed.end_m + body.wheelbase_m - placed.start_m) / len(strides)
    fall_m, curve_loss = mean_ground(plant.site, passage.route, placed.start_m, offsets_m, loads_t)
    for n in range(len(strides)):
        stride = strides[n]
        s_m = placed.start_m + (n + 1) * length_m
        next_fall_m, next_curve_loss = mean_ground(plant.site, passage.route, s_m, offsets_m, loads_t)
        stride.length_m = length_m
        stride.grade = 1000 * (next_fall_m - fall_m) / length_m
        stride.k = body.curve_loss_factor * (next_curve_loss - curve_loss) / length_m
        stride.earlier = 0.0
        # Until its tail is over the crest, the train does not let a cut fall behind.
        stride.least_mps = passage.train_mps if s_m + body.nose_m < body.length_m else 0.0
        fall_m = next_fall_m
        curve_loss = next_curve_loss


@inner
def _roll_as_braked(
    plant: Plant,
    winds_mps: Floats,
    ramps: Records,
    first_ramps: Ints,
    impairments: Records,
    passage: Record,
    strides: Records,
    least: Floats,
    most: Floats,
) -> None:
    """Also fill in the least and the most squared speed that each own retarder could take in each stride."""
    site = plant.site
    body = plant.bodies[passage.cut]
    route = plant.site.routes[passage.route]
    placed = site.positions[passage.position]
    own_rank = site.ranks[passage.route, passage.position]
    offsets_m = plant.offsets_m[body.first_axle : body.end_axle]
    time_s = passage.entry_s
    speed_mps = passage.entry_mps
    for n in range(len(strides)):
        stride = strides[n]
        s_m = placed.start_m + n * stride.length_m
        # A cut that stalled has no times for the rest of the way, so all stays as it was when it stopped.
        now_s = min(time_s + stride.length_m / (2 * max(speed_mps, _CRAWL_MPS)), passage.exit_s)
        own = later = spare = commanded = releasing = 0.0
        for rank in range(route.position_count):
            position = site.positions[route.positions[rank]]
            if position.start_m >= s_m + stride.length_m or position.end_m <= s_m - body.wheelbase_m:
                continue
            for index in range(position.first_retarder, position.end_retarder):
                retarder = site.retarders[index]
                ramp = _ramp_at(ramps, first_ramps, index, now_s)
                rolled_m = axle_metres(retarder, s_m, offsets_m)
                rolled_m -= axle_metres(retarder, s_m + stride.length_m, offsets_m)
                factor, fixed = _impaired(impairments, index, passage.cut, now_s)
                top = _per_height(body) * factor * healthy_grip(retarder, body, rank) * rolled_m / body.mass_t
                taken = top * share_at(ramp, now_s)
                if rank < own_rank:
                    stride.earlier += taken
                elif rank > own_rank:
                    later += taken
                else:
                    column = index - placed.first_retarder
                    permitted = top * retarder.shares[permitted_stage(retarder, body.lightest_t)]
                    least[n, column] = taken if fixed else 0.0
                    most[n, column] = taken if fixed else permitted
                    own += taken
                    spare += max(most[n, column] - taken, 0.0)
                    commanded += 0.0 if fixed else top * ramp.to_share
                    if ramp.to_share == 0.0 and now_s < ramp.end_s:
                        releasing += top * ramp.from_share / (ramp.end_s - ramp.start_s)
        _book_stride(passage, own, later if now_s < passage.exit_s else 0.0, spare, commanded, releasing)
        passage.added_back *= 1.0 - _per_height(body) * stride.k * stride.length_m
        end_mps = _after_stride(
            plant, winds_mps, passage.cut, stride, now_s, speed_mps, own + later + stride.earlier
        )
        time_s += 2 * stride.length_m / max(speed_mps + end_mps, _CRAWL_MPS)
        speed_mps = end_mps
    passage.rolled_mps = speed_mps
    passage.release_mps2 /= 2 * max(speed_mps, _CRAWL_MPS)  # until now, it was of the squared speed


@inner
def _book_stride(
    passage: Record, own: float, later: float, spare: float, commanded: float, releasing: float
) -> None:
    passage.taken += own
    passage.added_back += later
    passage.release_mps2 += releasing
    if commanded > 0.0:
        passage.added_back = max(passage.added_back - spare, 0.0)
        passage.release_mps2 = 0.0


@inner
def _roll_otherwise(
    plant: Plant, winds_mps: Floats, passage: Record, strides: Records, takes: Floats, left_out: int
) -> float:
    """The exit speed if the own retarders, but for one, take these squared speeds; 0 after a stall."""
    time_s = passage.entry_s
    speed_mps = passage.entry_mps
    for n in range(len(strides)):
        taken = strides[n].earlier
        for column in range(takes.shape[1]):
            taken += 0.0 if column == left_out else takes[n, column]
        end_mps = _after_stride(plant, winds_mps, passage.cut, strides[n], time_s, speed_mps, taken)
        if end_mps == 0.0:
            return 0.0
        time_s += 2 * strides[n].length_m / (speed_mps + end_mps)
        speed_mps = end_mps
    exit_mps: float = speed_mps
    return exit_mps


@allocating
def roll_again(
    plant: Plant,
    winds_mps: Floats,
    ramps: Records,
    first_ramps: Ints,
    impairments: Records,
    passages: Records,
    without_mps: Floats,
) -> None:
    """Fill in each passage's results. `without_mps` is [passage, the own retarder that is left out]."""
    for number in range(len(passages)):
        passage = passages[number]
        placed = plant.site.positions[passage.position]
        way_m = placed.end_m + plant.bodies[passage.cut].wheelbase_m - placed.start_m
        strides = np.empty(math.ceil(way_m / _STRIDE_M), _STRIDE)
        count = placed.end_retarder - placed.first_retarder
        least = np.zeros((len(strides), count))
        most = np.zeros((len(strides), count))
        _lay_strides(plant, passage, strides)
        _roll_as_braked(plant, winds_mps, ramps, first_ramps, impairments, passage, strides, least, most)
        passage.released_mps = _roll_otherwise(plant, winds_mps, passage, strides, least, NONE)
        passage.in_full_mps = _roll_otherwise(plant, winds_mps, passage, strides, most, NONE)
        for column in range(count):
            without_mps[number, column] = _roll_otherwise(plant, winds_mps, passage, strides, most, column)
