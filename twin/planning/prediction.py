"""This module predicts a cut's roll from the crest to the end of its park position, for any braking mode.

The planner needs some thousands of predictions for each cut. So the ground under the cut and the braking capacity
ahead of it are tabulated once for each metre. The twin's equation of motion (`twin.core.forces`) is then stepped in
distance, one metre at a time:

    v_next² = v² + 2 g' (i - w0 - k v² - w_air) / 1000 - braking

The braking follows the rule in `twin.planning.braking`. This way of predicting is our own.
"""

import math
from typing import NamedTuple

import numpy as np

from twin.core.aiming import mean_air_resistance
from twin.core.by_address import by_address
from twin.core.caps import cap_capacity, taken_by_cap
from twin.core.compiled import Floats, Records, compiled, inlined, record
from twin.core.forces import net_grade, reduced_gravity
from twin.core.model import Model
from twin.core.site import NONE, has_caps, mean_ground
from twin.planning.braking import (
    DEAD_BAND_MPS,
    EARLY_START_M,
    FREE_CHOICE_M,
    USABLE_SHARE,
    excess,
    fill_capacities,
    next_stage,
)
from twin.planning.schedule import Schedule

UNBRAKED = math.inf  # A target: do not brake.
IN_FULL = -1.0  # A target: brake all the way, with the usable share of the permitted stage.
STALLED_MPS = 0.05  # A stalled cut is taken to creep on at this speed, so that its times stay finite.
_SLOTS = 3
UPPER, MIDDLE, PARK = range(_SLOTS)
_AIR_STEP_MPS = 0.25
_AIR_POINTS = 121

# A cell describes one metre of a cut's way. grade and k are means over that metre. fall_m and curve_loss count from
# the crest, as a controller reckons them: it knows the cut's mass, but not how the mass is spread. pushed_s and
# pushed_mps are the train's time and speed when it has pushed the cut to the cell's end. cap_most is the
# squared speed that a speed cap can take over that metre, and cap_mps is the cap's set speed.
CELL = record(floats="grade k fall_m curve_loss pushed_s pushed_mps cap_most cap_mps")
# A slot describes one position of a cut's route. The positions fill the slots from the last, so a route with two
# has no UPPER. An empty slot has its entry and exit at the next slot's entry. Places are those of the first axle.
# If a route has four positions, its second and its third are planned as one. The second is then the slot's `earlier`.
SLOT = record(floats="entry_m exit_m exit_fall_m exit_curve_loss", ints="position earlier")
# A cut's own parameters. The train can push the cut up to pushed_to_m.
PARAMETERS = record(
    floats="gravity w0 curve_loss_factor humping_mps pushed_to_m capacity_share", ints="first_cell end_cell"
)


@by_address
class Predictor(NamedTuple):
    """The tables from which the rolls of a train's cuts are predicted, and the result of the latest prediction."""

    parameters: Records  # By cut.
    slots: Records  # [cut, slot]
    air: Floats  # [cut, speed]: the air resistance in N/kN, in steps of _AIR_STEP_MPS.
    cells: Records  # The cells of all the cuts, end to end.
    capacities: Floats  # [cell, slot, stage]
    times_s: Floats  # The latest prediction, at each metre from the crest.
    speeds_mps: Floats


def build_predictor(model: Model, capacity_share: float) -> Predictor:
    """Build the tables for every cut of a model. Call `apply_schedule` before the first prediction.

    `capacity_share` is the share of a position's capacity that the target `IN_FULL` uses.
    """
    site = model.site
    bodies = model.bodies
    count = len(model.bodies)
    lengths = (
        np.ceil(site.routes["park_end_m"][bodies["route"]] + bodies["wheelbase_m"] + EARLY_START_M).astype(
            int
        )
        + 3
    )
    parameters = np.zeros(count, PARAMETERS)
    parameters["end_cell"] = np.cumsum(lengths)
    parameters["first_cell"] = parameters["end_cell"] - lengths
    parameters["capacity_share"] = capacity_share
    parameters["curve_loss_factor"] = 1.0
    stages = site.positions["stages"].max(initial=1) + 1
    predictor = Predictor(
        parameters,
        np.zeros((count, _SLOTS), SLOT),
        np.zeros((count, _AIR_POINTS)),
        np.zeros(lengths.sum(), CELL),
        np.zeros((lengths.sum(), _SLOTS, stages)),
        np.zeros(lengths.max()),
        np.zeros(lengths.max()),
    )
    _fill_tables(model, predictor, np.ones_like(model.loads_t))
    return predictor


def apply_schedule(predictor: Predictor, bodies: Records, schedule: Schedule) -> Floats:
    """Make every prediction start from a train that moves by this schedule.

    Returns the time at which each cut is on the crest.
    """
    parameters = predictor.parameters
    crests_m = -bodies["start_m"]
    crests_s = schedule.time_s(crests_m)
    parameters["humping_mps"] = np.maximum(schedule.speed_mps(crests_m), STALLED_MPS)
    counts = np.minimum(
        np.ceil(parameters["pushed_to_m"]).astype(int), parameters["end_cell"] - parameters["first_cell"]
    )
    cuts = np.repeat(np.arange(len(parameters)), counts)
    metres = np.arange(counts.sum()) - (np.cumsum(counts) - counts)[cuts]
    cells = parameters["first_cell"][cuts] + metres
    pushed_m = crests_m[cuts] + metres + 1
    predictor.cells["pushed_s"][cells] = schedule.time_s(pushed_m) - crests_s[cuts]
    predictor.cells["pushed_mps"][cells] = schedule.speed_mps(pushed_m)
    return crests_s


@compiled
def _fill_tables(model: Model, predictor: Predictor, ones: Floats) -> None:
    """Fill in the tables. `ones` has a 1 for each axle of the train, and stands for equal axle loads."""
    site = model.site
    for cut in range(len(model.bodies)):
        body = model.bodies[cut]
        parameters = predictor.parameters[cut]
        route = site.routes[body.route]
        offsets_m = model.offsets_m[body.first_axle : body.end_axle]
        loads_t = model.loads_t[body.first_axle : body.end_axle]
        parameters.gravity = reduced_gravity(body.mass_t, float(len(loads_t)))
        parameters.w0 = body.w0
        parameters.pushed_to_m = body.length_m
        for point in range(_AIR_POINTS):
            predictor.air[cut, point] = mean_air_resistance(model, cut, point * _AIR_STEP_MPS)
        fall_m, curve_loss = mean_ground(site, body.route, 0.0, offsets_m, loads_t)
        for metre in range(parameters.end_cell - parameters.first_cell):
            cell = predictor.cells[parameters.first_cell + metre]
            next_fall_m, next_curve_loss = mean_ground(site, body.route, metre + 1.0, offsets_m, loads_t)
            cell.grade = 1000 * (next_fall_m - fall_m)
            cell.k = next_curve_loss - curve_loss
            cell.fall_m, cell.curve_loss = mean_ground(site, body.route, float(metre), offsets_m, ones)
            if has_caps(site):
                height_m, cell.cap_mps = cap_capacity(
                    site, body.route, float(metre), metre + 1.0, offsets_m, loads_t, 0.0
                )
                cell.cap_most = 2 * parameters.gravity * height_m
            fall_m = next_fall_m
            curve_loss = next_curve_loss
        entry_m = route.park_end_m
        mean_load_t = body.mass_t / len(loads_t)
        per_grip = 2 * parameters.gravity / (1000 * body.mass_t)
        for index in range(PARK, -1, -1):
            slot = predictor.slots[cut, index]
            rank = index - _SLOTS + route.position_count
            slot.position = slot.earlier = NONE
            slot.entry_m = entry_m
            slot.exit_m = entry_m
            if rank < 0:
                continue
            slot.position = route.positions[0 if index == UPPER else rank]
            if index == MIDDLE and route.position_count > _SLOTS:
                slot.earlier = route.positions[rank - 1]
            entry_m = slot.entry_m = site.positions[
                slot.position if slot.earlier == NONE else slot.earlier
            ].start_m
            slot.exit_m = site.positions[slot.position].end_m + body.wheelbase_m
            slot.exit_fall_m, slot.exit_curve_loss = mean_ground(
                site, body.route, slot.exit_m, offsets_m, ones
            )
            for metre in range(int(entry_m), math.ceil(slot.exit_m)):
                out = predictor.capacities[parameters.first_cell + metre, index]
                fill_capacities(
                    site, slot.position, float(metre), offsets_m, body.lightest_t, mean_load_t, per_grip, out
                )
                if slot.earlier != NONE:
                    more = predictor.times_s[: len(out)]  # No prediction has been made yet, so this is free.
                    fill_capacities(
                        site,
                        slot.earlier,
                        float(metre),
                        offsets_m,
                        body.lightest_t,
                        mean_load_t,
                        per_grip,
                        more,
                    )
                    for stage in range(len(out)):
                        out[stage] += more[stage]


@inlined
def _air_resistance(predictor: Predictor, cut: int, speed_mps: float) -> float:
    """Return the cut's air resistance in N/kN, interpolated from its table."""
    place = min(speed_mps / _AIR_STEP_MPS, _AIR_POINTS - 1.001)
    low = predictor.air[cut, int(place)]
    high = predictor.air[cut, int(place) + 1]
    w_air: float = low + (place - int(place)) * (high - low)
    return w_air


@inlined
def _brake(
    predictor: Predictor, cut: int, index: int, metre: int, speed_mps: float, target_mps: float, stage: int
) -> tuple[float, int]:
    """Return the squared speed that the position in slot `index` takes over one metre, and its next stage."""
    parameters = predictor.parameters[cut]
    slot = predictor.slots[cut, index]
    cell_index = parameters.first_cell + metre
    capacities = predictor.capacities[cell_index, index]
    next_capacities = predictor.capacities[cell_index + 1, index]
    if target_mps == IN_FULL:
        return parameters.capacity_share * (capacities[-1] - next_capacities[-1]), stage
    cell = predictor.cells[cell_index]
    resistance_m = (parameters.w0 + _air_resistance(predictor, cut, target_mps)) * (slot.exit_m - metre)
    fall_m = slot.exit_fall_m - cell.fall_m
    curve_loss = (slot.exit_curve_loss - cell.curve_loss) * parameters.curve_loss_factor
    cut_excess = excess(speed_mps, target_mps, parameters.gravity, fall_m, curve_loss, resistance_m)
    if cut_excess <= (0.0 if stage > 0 else 2 * target_mps * DEAD_BAND_MPS):
        return 0.0, 0
    braked_share = 1.0  # The share of this metre in which the position brakes.
    free_choice = stage == 0 or metre < slot.entry_m + FREE_CHOICE_M
    if free_choice:
        relied_stage = -1 if index > UPPER and metre < predictor.slots[cut, index - 1].exit_m else 1
        deferrable = USABLE_SHARE * predictor.capacities[cell_index + int(EARLY_START_M), index, relied_stage]
        next_deferrable = (
            USABLE_SHARE * predictor.capacities[cell_index + int(EARLY_START_M) + 1, index, relied_stage]
        )
        if cut_excess <= next_deferrable:
            return 0.0, 0
        if cut_excess < deferrable:
            braked_share = (cut_excess - next_deferrable) / (deferrable - next_deferrable)
    stage = next_stage(stage, cut_excess, capacities, free_choice)
    # Within the metre, the stage holds only until the one below it would do.
    lower_stage_takes = capacities[stage - 1] - next_capacities[stage - 1]
    return min(
        braked_share * (capacities[stage] - next_capacities[stage]),
        max(cut_excess - USABLE_SHARE * next_capacities[stage - 1], lower_stage_takes),
        cut_excess,
    ), stage


@compiled
def predict_roll(
    predictor: Predictor,
    cut: int,
    targets_mps: tuple[float, float, float],
    start: tuple[float, float, float],
    to_m: float,
) -> None:
    """Predict a cut's roll, and write it into the predictor's `times_s` and `speeds_mps`.

    Args:
        targets_mps: The target for each slot: a speed, `UNBRAKED` or `IN_FULL`.
        start: The place and the speed at which the roll starts, and a resistance in N/kN to add to w0. The time
            there is 0. The train pushes only a cut that starts on the crest.
        to_m: The place up to which the roll is predicted.
    """
    parameters = predictor.parameters[cut]
    slots = predictor.slots[cut]
    from_m, speed_mps, added_w0 = start
    time_s = 0.0
    upper_stage = 0
    middle_stage = 0
    park_stage = 0
    predictor.times_s[int(from_m)] = time_s
    predictor.speeds_mps[int(from_m)] = speed_mps
    gain_mps = 0.0
    for metre in range(int(from_m), int(to_m) + 1):
        cell = predictor.cells[parameters.first_cell + metre]
        taken = 0.0
        for index in range(_SLOTS):
            slot = slots[index]
            target_mps = targets_mps[index]
            if slot.entry_m - 1 < metre < slot.exit_m and slot.position != NONE and target_mps != UNBRAKED:
                last_stage = (upper_stage, middle_stage, park_stage)[index]
                work, stage = _brake(predictor, cut, index, metre, speed_mps, target_mps, last_stage)
                taken += work
                upper_stage = stage if index == UPPER else upper_stage
                middle_stage = stage if index == MIDDLE else middle_stage
                park_stage = stage if index == PARK else park_stage
        # The last metre's gain gives the speed at the middle of this one.
        midway_mps = max(speed_mps + gain_mps / 2, STALLED_MPS)
        k = cell.k * parameters.curve_loss_factor
        w_air = _air_resistance(predictor, cut, midway_mps)
        net = net_grade(midway_mps, cell.grade, parameters.w0 + added_w0, k, w_air)
        end_squared = speed_mps**2 + 2 * parameters.gravity * net / 1000 - taken
        if cell.cap_most > 0.0:
            end_squared -= taken_by_cap(end_squared, cell.cap_mps, cell.cap_most)
        end_mps = math.sqrt(max(end_squared, STALLED_MPS**2))
        time_s += 2 / (speed_mps + end_mps)
        if from_m == 0.0 and metre < parameters.pushed_to_m and time_s >= cell.pushed_s:
            time_s = cell.pushed_s
            end_mps = max(end_mps, cell.pushed_mps)
        gain_mps = end_mps - speed_mps
        speed_mps = end_mps
        predictor.times_s[metre + 1] = time_s
        predictor.speeds_mps[metre + 1] = speed_mps


@inlined
def value_at(by_metre: Floats, s_m: float) -> float:
    """Return the value at a place, interpolated from an array with one value for each metre."""
    metre = int(s_m)
    value: float = by_metre[metre] + (s_m - metre) * (by_metre[metre + 1] - by_metre[metre])
    return value


@inlined
def predict_from_crest(
    predictor: Predictor, cut: int, targets_mps: tuple[float, float, float], to_m: float
) -> None:
    """Predict a cut's roll as `predict_roll` does, starting on the crest at the humping speed."""
    predict_roll(predictor, cut, targets_mps, (0.0, predictor.parameters[cut].humping_mps, 0.0), to_m)
