"""This module models the operators, one for each position. The model and all its values are assumed.

The operators are part of the simulated world, so they see the true cuts, though they misjudge their speeds. An
operator reads a hint after a reaction time, applies the retarders at the hint's stage as the cut arrives, and
releases them when the cut looks slow enough to leave at the hint's speed. Operators allow for their mean reaction
time, so only its scatter causes an error. They go a stage higher when the hint's stage is plainly too weak. Without
a hint they guess a speed, and brake at the permitted stage.

They are experienced, so they know their retarders' usual dead times, and how quickly the force dies away. They
cannot foresee how one move differs from the usual.
"""

import math
from typing import NamedTuple

import numpy as np

from bench.controllers.adviser_settings import OperatorSettings
from twin.core.aiming import mean_air_resistance
from twin.core.by_address import by_address
from twin.core.compiled import Floats, Record, Records, inner, record
from twin.core.forces import reduced_gravity
from twin.core.job import Job
from twin.core.noise import Stream
from twin.core.plant import Plant
from twin.core.signals import SignalValues
from twin.core.site import NONE, mean_ground, permitted_stage
from twin.core.state import State
from twin.field.retarders import braking_force
from twin.inputs.layout import LEVELS, MAX_POSITIONS
from twin.inputs.yard import MAX_STAGES
from twin.planning.braking import EARLY_START_M, USABLE_SHARE, excess, fill_capacities

_EARLY_S = 0.5  # A retarder is to have its force this long before the cut arrives.
_OBVIOUS_EXCESS_MPS = 0.6  # An operator acts on an excess of this size without being told.
_SLOWEST_MPS = 0.9
_STRAIGHT_CURVE = 1e-3  # A ramp that is bent less than this is taken to be straight.
# There are three mistakes: a lapse of attention this long, a misread hint speed, and the wrong stage.
_LAPSE_S = 1.5
_MISREAD_MPS = 1.0

# One hint on a panel. `cut` is the cut's listed number, and since_s the time at which the hint was given.
PANEL = record(floats="cut stage speed_mps final since_s")
# How the operator handles one passage. The errors and the reaction time are drawn in advance. hint_mps and hint_stage
# are the hint as it was read. `stage` is the operator's present choice, made at acted_s. `applied` is set once the
# operator has changed the stage with the cut in the position.
HANDLING = record(
    floats="eye_error_mps reaction_s guess_error_mps misread_mps hint_mps acted_s",
    ints="stage_error hint_stage stage",
    flags="hint_read applied",
)
# What all the operators share: their mean reaction time, the number of cycles that the latest advance took, and
# whether they get hints.
SHARED = record(floats="reaction_s", ints="cycles", flags="advised")


@by_address
class Operators(NamedTuple):
    """The state of all the operators, and the panels that they read."""

    shared: Records  # One record.
    manned: Floats  # By position: 1, or 0 if someone outside the bench works it.
    panels: Records  # [position, 2]: the hints for the next cut and for the one after it.
    handlings: Records  # [cut, rank]
    capacities: Floats  # Working space for `fill_capacities`.


def build_operators(job: Job, settings: OperatorSettings, manned: list[bool]) -> Operators:
    """Return the operators for a job, with their errors drawn for every passage.

    `manned` says for each position whether a modelled operator works it. If the job has randomness off, the
    operators make no random errors.
    """
    handlings = np.zeros((len(job.cuts), MAX_POSITIONS), HANDLING)
    random = job.conditions.randomness.enabled
    draws = np.random.default_rng([job.conditions.seed, Stream.OPERATOR])
    chances = np.random.default_rng([job.conditions.seed, Stream.OPERATOR, 1])
    # A fourth position is drawn last, so that it leaves the draws of the first three alone.
    shapes = [(len(job.cuts), count) for count in (len(LEVELS), MAX_POSITIONS - len(LEVELS))]
    normals = np.hstack(
        [draws.standard_normal((*shape, 4)) if random else np.zeros((*shape, 4)) for shape in shapes]
    )
    eye, reaction, guess, side = np.moveaxis(normals, -1, 0)
    uniforms = np.hstack([chances.random(shape) for shape in shapes])
    mistake_share = settings.mistake_share if random else 0.0
    # Each passage gets one of the three mistakes, numbered from 0, or -1 for none.
    mistake = np.where(uniforms < mistake_share, uniforms * 3 // max(mistake_share, 1e-9), -1)
    handlings["eye_error_mps"] = settings.eye_sigma_mps * eye
    handlings["guess_error_mps"] = settings.guess_sigma_mps * guess
    handlings["reaction_s"] = np.maximum(settings.reaction_s + settings.reaction_sigma_s * reaction, 0)
    handlings["reaction_s"][mistake == 0] += _LAPSE_S
    handlings["misread_mps"] = np.where(mistake == 1, _MISREAD_MPS * np.sign(side), 0.0)
    handlings["stage_error"] = np.where(mistake == 2, np.sign(side), 0)
    shared = np.array([(settings.reaction_s, 0, settings.advised)], SHARED)
    return Operators(
        shared,
        np.array(manned, float),
        np.zeros((len(manned), 2), PANEL),
        handlings,
        np.zeros(MAX_STAGES + 1),
    )


@inner
def _after_braking_s(retarder: Record) -> float:
    """Return for how long the present force would have to last, to brake as much as a release usually still does."""
    curve = retarder.exhaust_curve
    mean_share = 0.5 if curve < _STRAIGHT_CURVE else 1 / curve - 1 / math.expm1(curve)
    after_s: float = retarder.release_dead_s + retarder.release_s * mean_share
    return after_s


@inner
def _notice_s(retarder: Record) -> float:
    """Return how long before a cut arrives the operator applies this retarder."""
    notice_s: float = retarder.apply_dead_s + retarder.apply_s + _EARLY_S
    return notice_s


@inner
def _read_hint(
    plant: Plant, operators: Operators, position: int, cut: int, handling: Record, time_s: float
) -> None:
    """Let the operator read the cut's hint, if the panel has shown it for the reaction time."""
    for panel in operators.panels[position]:
        if panel.cut == plant.bodies[cut].number and time_s >= panel.since_s + handling.reaction_s:
            handling.hint_read = True
            handling.hint_mps = max(panel.speed_mps + handling.misread_mps, _SLOWEST_MPS)
            handling.hint_stage = max(int(panel.stage) + handling.stage_error, 0)


@inner
def _choose_stage(
    plant: Plant, state: State, operators: Operators, position: int, cut: int, time_s: float
) -> int:
    """Return the stage at which the operator wants to brake this cut, and remember any change."""
    site = plant.site
    body = plant.bodies[cut]
    motion = state.cuts[cut]
    rank = site.ranks[motion.route, position]
    placed = site.positions[position]
    handling = operators.handlings[cut, rank]
    first_retarder = site.retarders[placed.first_retarder]
    passage = state.passages[cut, rank]
    _read_hint(plant, operators, position, cut, handling, time_s)
    if motion.s_m + motion.speed_mps * _notice_s(first_retarder) < placed.start_m:
        return 0
    target_mps = (
        handling.hint_mps
        if handling.hint_read
        else max(passage.target_mps + handling.guess_error_mps, _SLOWEST_MPS)
    )
    first_stage = min(handling.hint_stage, placed.stages) if handling.hint_read else placed.stages
    offsets_m = plant.offsets_m[body.first_axle : body.end_axle]
    loads_t = plant.loads_t[body.first_axle : body.end_axle]
    left_m = max(placed.end_m + body.wheelbase_m - motion.s_m, 0.0)
    fall_m, curve_loss = mean_ground(site, motion.route, motion.s_m, offsets_m, loads_t)
    exit_fall_m, exit_curve_loss = mean_ground(site, motion.route, motion.s_m + left_m, offsets_m, loads_t)
    gravity = reduced_gravity(body.mass_t, float(len(loads_t)))
    seen_mps = max(motion.speed_mps + handling.eye_error_mps, 0.0)
    resistance_m = (passage.w0 + mean_air_resistance(plant, cut, target_mps)) * left_m
    cut_excess = excess(
        seen_mps, target_mps, gravity, exit_fall_m - fall_m, exit_curve_loss - curve_loss, resistance_m
    )
    per_grip = 2 * gravity / (1000 * body.mass_t)
    late_s = handling.reaction_s - operators.shared[0].reaction_s
    # The excess that is lost per second.
    excess_rate = per_grip * braking_force(plant, state, cut, time_s) * motion.speed_mps
    cut_excess -= excess_rate * (_after_braking_s(first_retarder) - late_s)
    capacities = operators.capacities[: placed.stages + 1]
    ahead_m = motion.s_m + motion.speed_mps * first_retarder.apply_s / 2
    ahead_m += motion.speed_mps * first_retarder.apply_dead_s
    if handling.stage == 0:
        ahead_m += EARLY_START_M
    fill_capacities(
        site, position, ahead_m, offsets_m, body.lightest_t, body.mass_t / len(loads_t), per_grip, capacities
    )
    stage = handling.stage
    ready = (
        time_s > handling.acted_s + handling.reaction_s + first_retarder.apply_s + first_retarder.apply_dead_s
    )
    if cut_excess <= 0.0 or motion.speed_mps < _SLOWEST_MPS - 0.1:
        stage = 0
    elif stage == 0 and not handling.applied and first_stage > 0:
        # A short application is best left until late.
        stage = first_stage if cut_excess > USABLE_SHARE * capacities[1] else 0
    elif stage == 0 and ready and cut_excess > 2 * target_mps * _OBVIOUS_EXCESS_MPS and capacities[1] > 0.0:
        stage = max(first_stage, 1)
    elif stage > 0 and ready and cut_excess > capacities[stage] + target_mps * _OBVIOUS_EXCESS_MPS / 2:
        stage = min(stage + 1, placed.stages)
    if stage != handling.stage:
        handling.stage = stage
        handling.acted_s = time_s
        handling.applied |= motion.s_m > placed.start_m
    return int(stage)


@inner
def operate(plant: Plant, state: State, operators: Operators, position: int, commands: SignalValues) -> None:
    """Write the stages that a position's operator sets in this cycle into `commands`.

    A retarder serves the front cut until that cut has left it, and then the cut behind. It is never set above the
    permitted stage of the cut that it serves, or of a cut that is about to enter it.
    """
    site = plant.site
    time_s = state.world[0].step * plant.settings[0].step_s
    front = state.positions[position].cuts[0]
    rear = state.positions[position].cuts[1]
    placed = site.positions[position]
    front_stage = (
        _choose_stage(plant, state, operators, position, front, time_s)
        if NONE < front < state.world[0].end_active
        else 0
    )
    rear_stage = (
        _choose_stage(plant, state, operators, position, rear, time_s)
        if NONE < rear < state.world[0].end_active
        else 0
    )
    for index in range(placed.first_retarder, placed.end_retarder):
        retarder = site.retarders[index]
        stage = 0
        front_has_left = front != NONE and state.cuts[front].cleared_m >= retarder.end_m - 1e-6
        cut, wanted_stage = (rear, rear_stage) if front_has_left else (front, front_stage)
        if wanted_stage > 0:
            motion = state.cuts[cut]
            if (
                commands.retarders[index].stage > 0
                or motion.s_m + motion.speed_mps * _notice_s(retarder) >= retarder.start_m
            ):
                stage = min(wanted_stage, permitted_stage(retarder, plant.bodies[cut].lightest_t))
        if stage > 0 and rear != NONE and not front_has_left:
            behind = state.cuts[rear]
            opening_s = retarder.release_dead_s + retarder.release_s + _EARLY_S
            if behind.s_m + behind.speed_mps * opening_s > retarder.start_m:
                stage = min(stage, permitted_stage(retarder, plant.bodies[rear].lightest_t))
        commands.retarders[index].stage = stage
