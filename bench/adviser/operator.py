"""A model of the operators, one to a position. They are part of the world, so they see the cuts, though not well.

An operator reads a hint after a reaction time, closes the retarders at its stage as the cut comes, and opens
them when the cut looks slow enough to leave at its speed. They allow for their usual reaction, so only its
scatter tells. They go a stage higher when the hint's is plainly too weak. With no hint they guess a speed, and
brake as hard as the cut permits.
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

_EARLY_S = 0.5  # the beams are closed this long before the cut comes
_PLAIN_MPS = 0.6  # an excess that an operator acts on unasked
_SLOWEST_MPS = 0.9
_LATE_S = 1.5  # the three mistakes: a lapse of attention, a misread speed, and the wrong stage
_MISREAD_MPS = 1.0

PANEL = record(floats="cut stage speed_mps final since_s")
HABIT = record(
    floats="eye_mps reaction_s guess_mps misread_mps read_mps acted_s",
    ints="slip read_stage level",
    flags="read applied",
)
SHIFT = record(floats="reaction_s", ints="cycles", flags="advised")


class Crew(NamedTuple):
    shift: Records  # one record
    manned: Floats  # by position: 0 where someone outside has the controls
    panels: Records  # [position, 2]: the hints for the next cut and the one after
    habits: Records  # [cut, rank]
    capacities: Floats  # scratch


def new_crew(job: Job, settings: OperatorSettings, manned: list[bool]) -> Crew:
    habits = np.zeros((len(job.cuts), MAX_POSITIONS), HABIT)
    random = job.conditions.randomness.enabled
    draws = np.random.default_rng([job.conditions.seed, Stream.OPERATOR])
    eye, reaction, guess, side = np.moveaxis(draws.standard_normal((*habits.shape, 4)) * random, -1, 0)
    erring = np.random.default_rng([job.conditions.seed, Stream.OPERATOR, 1]).random(habits.shape)
    mistake = np.where(
        erring < settings.mistake_share * random, erring * 3 // max(settings.mistake_share, 1e-9), -1
    )
    habits["eye_mps"] = settings.eye_sigma_mps * eye
    habits["guess_mps"] = settings.guess_sigma_mps * guess
    habits["reaction_s"] = np.maximum(
        settings.reaction_s + settings.reaction_sigma_s * reaction, 0
    ) + _LATE_S * (mistake == 0)
    habits["misread_mps"] = _MISREAD_MPS * np.sign(side) * (mistake == 1)
    habits["slip"] = np.sign(side) * (mistake == 2)
    shift = np.array([(settings.reaction_s, 0, settings.advised)], SHIFT)
    return Crew(
        shift, np.array(manned, float), np.zeros((len(manned), 2), PANEL), habits, np.zeros(MAX_STAGES + 1)
    )


@inner
def _read_hint(plant: Plant, crew: Crew, position: int, cut: int, habit: Record, time_s: float) -> None:
    for panel in crew.panels[position]:
        if panel.cut == plant.bodies[cut].number and time_s >= panel.since_s + habit.reaction_s:
            habit.read = True
            habit.read_mps = max(panel.speed_mps + habit.misread_mps, _SLOWEST_MPS)
            habit.read_stage = max(int(panel.stage) + habit.slip, 0)


@inner
def _level(plant: Plant, state: State, crew: Crew, position: int, cut: int, time_s: float) -> int:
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
    falling = per_grip * brake_sum(plant, state, cut, time_s) * motion.speed_mps  # the excess, per second
    over -= falling * (first.release_s / 2 - late_s)
    capacities = crew.capacities[: placed.stages + 1]
    ahead_m = motion.s_m + motion.speed_mps * first.apply_s / 2
    fill_capacities(
        site,
        position,
        ahead_m + LEAD_M * (habit.level == 0),
        offsets_m,
        body.lightest_t,
        per_grip,
        capacities,
    )
    level = habit.level
    ready = time_s > habit.acted_s + habit.reaction_s + first.apply_s
    if over <= 0.0 or motion.speed_mps < _SLOWEST_MPS - 0.1:
        level = 0
    elif level == 0 and not habit.applied and stage > 0:
        level = stage if over > USED * capacities[1] else 0  # a short application is best left until late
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
