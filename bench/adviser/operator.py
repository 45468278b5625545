"""This module models the operators, one for each position. The model and all its values are assumed.

The operators are part of the simulated world, so they see the true cuts, though they misjudge their speeds. An
operator reads a hint after a reaction time, applies the retarders at the hint's stage as the cut arrives, and
releases them when the cut looks slow enough to leave at the hint's speed. Operators allow for their mean reaction
time, so only its scatter causes an error. They go a stage higher when the hint's stage is plainly too weak. Without
a hint they guess a speed, and brake at the permitted stage.
"""

from typing import NamedTuple

import numpy as np

from bench.controllers.adviser_settings import OperatorSettings
from twin.core.aiming import mean_air_resistance
from twin.core.compiled import Floats, Record, Records, inner, record
from twin.core.forces import reduced_gravity
from twin.core.job import Job
from twin.core.noise import Stream
from twin.core.plant import Plant
from twin.core.signals import SignalValues
from twin.core.site import NONE, mean_ground, permitted_stage
from twin.core.state import State
from twin.field.retarders import brake_sum
from twin.inputs.layout import MAX_POSITIONS
from twin.inputs.yard import MAX_STAGES
from twin.planning.braking import LEAD_M, USED, excess, fill_capacities

_EARLY_S = 0.5  # A retarder is applied this long before the cut arrives.
_PLAIN_MPS = 0.6  # An operator acts on an excess of this size without being told.
_SLOWEST_MPS = 0.9
# There are three mistakes: a lapse of attention this long, a misread hint speed, and the wrong stage.
_LATE_S = 1.5
_MISREAD_MPS = 1.0

# One hint on a panel. `cut` is the cut's listed number, and since_s the time at which the hint was given.
PANEL = record(floats="cut stage speed_mps final since_s")
# How the operator handles one passage. The errors and the reaction time are drawn in advance. hint_mps and hint_stage
# are the hint as it was read. `stage` is the operator's present choice, made at acted_s. `applied` is set once the
# operator has changed the stage with the cut in the position.
HABIT = record(
    floats="eye_mps reaction_s guess_mps misread_mps read_mps acted_s",
    ints="slip read_stage level",
    flags="read applied",
)
# What all the operators share: their mean reaction time, the number of cycles that the latest advance took, and
# whether they get hints.
SHIFT = record(floats="reaction_s", ints="cycles", flags="advised")


class Crew(NamedTuple):
    """The state of all the operators, and the panels that they read."""

    shift: Records  # One record.
    manned: Floats  # By position: 1, or 0 if someone outside the bench works it.
    panels: Records  # [position, 2]: the hints for the next cut and for the one after it.
    habits: Records  # [cut, rank]
    capacities: Floats  # Working space for `fill_capacities`.


def new_crew(job: Job, settings: OperatorSettings, manned: list[bool]) -> Crew:
    """Return the operators for a job, with their errors drawn for every passage.

    `manned` says for each position whether a modelled operator works it. If the job has randomness off, the
    operators make no random errors.
    """
    habits = np.zeros((len(job.cuts), MAX_POSITIONS), HABIT)
    random = job.conditions.randomness.enabled
    draws = np.random.default_rng([job.conditions.seed, Stream.OPERATOR])
    normals = draws.standard_normal((*habits.shape, 4)) if random else np.zeros((*habits.shape, 4))
    eye, reaction, guess, side = np.moveaxis(normals, -1, 0)
    erring = np.random.default_rng([job.conditions.seed, Stream.OPERATOR, 1]).random(habits.shape)
    mistake_share = settings.mistake_share if random else 0.0
    # Each passage gets one of the three mistakes, numbered from 0, or -1 for none.
    mistake = np.where(erring < mistake_share, erring * 3 // max(mistake_share, 1e-9), -1)
    habits["eye_mps"] = settings.eye_sigma_mps * eye
    habits["guess_mps"] = settings.guess_sigma_mps * guess
    habits["reaction_s"] = np.maximum(settings.reaction_s + settings.reaction_sigma_s * reaction, 0)
    habits["reaction_s"][mistake == 0] += _LATE_S
    habits["misread_mps"] = np.where(mistake == 1, _MISREAD_MPS * np.sign(side), 0.0)
    habits["slip"] = np.where(mistake == 2, np.sign(side), 0)
    shift = np.array([(settings.reaction_s, 0, settings.advised)], SHIFT)
    return Crew(
        shift, np.array(manned, float), np.zeros((len(manned), 2), PANEL), habits, np.zeros(MAX_STAGES + 1)
    )


@inner
def _read_hint(plant: Plant, crew: Crew, position: int, cut: int, habit: Record, time_s: float) -> None:
    """Let the operator read the cut's hint, if the panel has shown it for the reaction time."""
    for panel in crew.panels[position]:
        if panel.cut == plant.bodies[cut].number and time_s >= panel.since_s + habit.reaction_s:
            habit.read = True
            habit.read_mps = max(panel.speed_mps + habit.misread_mps, _SLOWEST_MPS)
            habit.read_stage = max(int(panel.stage) + habit.slip, 0)


@inner
def _level(plant: Plant, state: State, crew: Crew, position: int, cut: int, time_s: float) -> int:
    """Return the stage at which the operator wants to brake this cut, and remember any change."""
    site = plant.site
    body = plant.bodies[cut]
    motion = state.cuts[cut]
    rank = site.ranks[motion.route, position]
    placed = site.positions[position]
    habit = crew.habits[cut, rank]
    first = site.retarders[placed.first_retarder]
    this = state.passages[cut, rank]
    _read_hint(plant, crew, position, cut, habit, time_s)
    if motion.s_m + motion.speed_mps * (first.apply_s + _EARLY_S) < placed.start_m:
        return 0
    target_mps = habit.read_mps if habit.read else max(this.target_mps + habit.guess_mps, _SLOWEST_MPS)
    stage = min(habit.read_stage, placed.stages) if habit.read else placed.stages
    offsets_m = plant.offsets_m[body.first_axle : body.end_axle]
    loads_t = plant.loads_t[body.first_axle : body.end_axle]
    left_m = max(placed.end_m + body.wheelbase_m - motion.s_m, 0.0)
    fall_m, curve_loss = mean_ground(site, motion.route, motion.s_m, offsets_m, loads_t)
    exit_fall_m, exit_curve_loss = mean_ground(site, motion.route, motion.s_m + left_m, offsets_m, loads_t)
    gravity = reduced_gravity(body.mass_t, float(len(loads_t)))
    seen_mps = max(motion.speed_mps + habit.eye_mps, 0.0)
    resistance_m = (this.w0 + mean_air_resistance(plant, cut, target_mps)) * left_m
    over = excess(
        seen_mps, target_mps, gravity, exit_fall_m - fall_m, exit_curve_loss - curve_loss, resistance_m
    )
    per_grip = 2 * gravity / (1000 * body.mass_t)
    late_s = habit.reaction_s - crew.shift[0].reaction_s
    # The excess that is lost per second.
    falling = per_grip * brake_sum(plant, state, cut, time_s) * motion.speed_mps
    over -= falling * (first.release_s / 2 - late_s)
    capacities = crew.capacities[: placed.stages + 1]
    ahead_m = motion.s_m + motion.speed_mps * first.apply_s / 2
    if habit.level == 0:
        ahead_m += LEAD_M
    fill_capacities(site, position, ahead_m, offsets_m, body.lightest_t, per_grip, capacities)
    level = habit.level
    ready = time_s > habit.acted_s + habit.reaction_s + first.apply_s
    if over <= 0.0 or motion.speed_mps < _SLOWEST_MPS - 0.1:
        level = 0
    elif level == 0 and not habit.applied and stage > 0:
        level = stage if over > USED * capacities[1] else 0  # A short application is best left until late.
    elif level == 0 and ready and over > 2 * target_mps * _PLAIN_MPS and capacities[1] > 0.0:
        level = max(stage, 1)
    elif level > 0 and ready and over > capacities[level] + target_mps * _PLAIN_MPS / 2:
        level = min(level + 1, placed.stages)
    if level != habit.level:
        habit.level = level
        habit.acted_s = time_s
        habit.applied |= motion.s_m > placed.start_m
    return int(level)


@inner
def operate(plant: Plant, state: State, crew: Crew, position: int, commands: SignalValues) -> None:
    """Write the stages that a position's operator sets in this cycle into `commands`.

    A retarder serves the front cut until that cut has left it, and then the cut behind. It is never set above the
    permitted stage of the cut that it serves, or of a cut that is about to enter it.
    """
    site = plant.site
    time_s = state.world[0].step * plant.settings[0].step_s
    front = state.positions[position].cuts[0]
    rear = state.positions[position].cuts[1]
    placed = site.positions[position]
    front_level = (
        _level(plant, state, crew, position, front, time_s) if NONE < front < state.world[0].placed else 0
    )
    rear_level = (
        _level(plant, state, crew, position, rear, time_s) if NONE < rear < state.world[0].placed else 0
    )
    for index in range(placed.first_retarder, placed.end_retarder):
        retarder = site.retarders[index]
        stage = 0
        left = front != NONE and state.cuts[front].cleared_m >= retarder.end_m - 1e-6
        cut, level = (rear, rear_level) if left else (front, front_level)
        if level > 0:
            motion = state.cuts[cut]
            if (
                commands.retarders[index].stage > 0
                or motion.s_m + motion.speed_mps * (retarder.apply_s + _EARLY_S) >= retarder.start_m
            ):
                stage = min(level, permitted_stage(retarder, plant.bodies[cut].lightest_t))
        if stage > 0 and rear != NONE and not left:
            behind = state.cuts[rear]
            if behind.s_m + behind.speed_mps * (retarder.release_s + _EARLY_S) > retarder.start_m:
                stage = min(stage, permitted_stage(retarder, plant.bodies[rear].lightest_t))
        commands.retarders[index].stage = stage
