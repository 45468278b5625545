"""This module moves the train: it sets the train's speed and phase, and stops it for cuts that may not be humped.

The speed follows the plan's pace, or a controller's command. With no locomotive it follows exactly, within the
limits on acceleration. Neither the pace nor a command can take the train past a stop for shunting, and the cut that
it stops for never rolls free.
"""

import math

from twin.core.compiled import inlined, inner
from twin.core.events import Kind, Phase, append
from twin.core.plant import Plant, planned_mps
from twin.core.site import NONE
from twin.core.state import State, report
from twin.inputs.locomotive import BRAKING
from twin.motion.locomotive import drive
from twin.motion.wind import PERIOD_MS

_LOGGED_MS = 1000  # The period at which the train's speed is logged.
_ARRIVED_M = 1e-6  # The train has reached its stop when it is this near.
_LOOK_S = 1.0  # The driver finds the wanted acceleration from the wanted speed this much later.
_RESTART_M = 0.25  # After a stop, the wanted speed is that for this much further on, or it would stay 0.


@inner
def _stopping_mps(plant: Plant, state: State, pushed_m: float) -> float:
    """Return the highest speed from which the train can make its next stop, once it has been pushed this far."""
    if state.world[0].next_stop == len(plant.stops):
        return math.inf
    left_m = max(plant.stops[state.world[0].next_stop].at_m - pushed_m, 0.0)
    return math.sqrt(2 * plant.settings[0].slowing_mps2 * left_m)


@inner
def _wanted_mps(plant: Plant, state: State, pushed_m: float) -> float:
    """Return the speed that the pace or the controller asks for, limited near a stop."""
    wanted_mps = (
        state.latched.hump[0].set_speed if plant.settings[0].commanded else planned_mps(plant, pushed_m)
    )
    # The plan assumes that the train restarts no faster than this.
    if plant.settings[0].driven and state.world[0].next_stop > 0:
        since_m = pushed_m - plant.stops[state.world[0].next_stop - 1].at_m
        wanted_mps = min(wanted_mps, math.sqrt(2 * plant.settings[0].gaining_mps2 * (since_m + _RESTART_M)))
    return min(wanted_mps, _stopping_mps(plant, state, pushed_m))


@inner
def _log(state: State, kind: int, time_s: float, value: float) -> None:
    """Log an event that concerns the train, with how far the train has been pushed and its speed."""
    event = append(state.events, state.log_counts, kind, time_s, NONE, value)
    event.s_m = state.world[0].train_m
    event.speed_mps = state.world[0].train_mps


@inner
def enter_phase(state: State, phase: int, time_s: float) -> None:
    """Set the train's `Phase`, and log the change."""
    state.world[0].phase = phase
    _log(state, Kind.PHASE.value, time_s, float(phase))


@inlined
def push_train(plant: Plant, state: State, start_ms: int) -> None:
    """Set the train's speed for the step that starts at `start_ms`, and advance `train_m` to the end of that step."""
    settings = plant.settings[0]
    world = state.world[0]
    start_s = world.step * settings.step_s
    if settings.steady:
        world.train_m = settings.humping_mps * (world.step + 1) * settings.step_s
    elif start_s < world.train_gone_s:
        _step_varying_train(plant, state, start_s, start_ms)
    if world.train_m >= world.phase_ends_m:
        _next_phase(plant, state, start_s + settings.step_s)


@inner
def _next_phase(plant: Plant, state: State, time_s: float) -> None:
    """Enter the phase that belongs to the train's place, and note where that phase ends."""
    world = state.world[0]
    first = plant.bodies[0]
    last = plant.bodies[-1]
    crest_m = -first.start_m
    phase = Phase.APPROACH.value
    end_m = math.inf if last.shunted else last.wheelbase_m - last.start_m
    transition_m = crest_m - plant.engine[0].transition_m
    if world.train_m >= end_m:
        phase = Phase.DONE.value
        world.phase_ends_m = math.inf
    elif world.train_m >= crest_m:
        phase = Phase.HUMPING.value
        world.phase_ends_m = end_m
    elif plant.settings[0].driven and world.train_m >= transition_m:
        phase = Phase.TRANSITION.value
        world.phase_ends_m = crest_m
    else:
        world.phase_ends_m = transition_m if plant.settings[0].driven else crest_m
    if world.phase != Phase.SHUNTING.value:
        enter_phase(state, phase, time_s)


@inner
def start_train(plant: Plant, state: State) -> None:
    """Enter the train's first phase. Only a train with a locomotive starts from rest."""
    if plant.settings[0].driven:
        state.world[0].phase_ends_m = -plant.bodies[0].start_m
        enter_phase(state, Phase.START.value, 0.0)
    else:
        _next_phase(plant, state, 0.0)


@inner
def _step_varying_train(plant: Plant, state: State, start_s: float, start_ms: int) -> None:
    """Advance a train whose speed is not steady by one step, and give its speed to the cuts that it pushes."""
    settings = plant.settings[0]
    world = state.world[0]
    before_mps = world.train_mps
    notch = world.notch
    step_s = settings.step_s
    left_m = (
        math.inf if world.next_stop == len(plant.stops) else plant.stops[world.next_stop].at_m - world.train_m
    )
    if left_m <= _ARRIVED_M:
        speed_mps = world.train_mps2 = 0.0
        _shunt(plant, state, start_s)
    else:
        speed_mps = _free_speed_mps(plant, state, start_s, start_ms)
        stopping_mps = min(
            _stopping_mps(plant, state, world.train_m + before_mps * step_s / 4), left_m / step_s
        )
        if speed_mps > stopping_mps:
            speed_mps = max(stopping_mps, min(1e-3, left_m / step_s))
            world.train_mps2 = -settings.slowing_mps2
    world.train_mps = speed_mps
    if world.notch != notch or start_ms % _LOGGED_MS < settings.step_ms:
        _log(state, Kind.TRAIN.value, start_s, float(world.notch))
    world.train_m += speed_mps * step_s
    for cut in range(world.first_active, world.end_active):
        if state.cuts[state.cuts[cut].head].pushed:
            state.cuts[cut].speed_mps = speed_mps


@inner
def _free_speed_mps(plant: Plant, state: State, start_s: float, start_ms: int) -> float:
    """Return the train's speed for this step, before any limit for its next stop is enforced."""
    settings = plant.settings[0]
    world = state.world[0]
    if not settings.driven:
        wanted_mps = _wanted_mps(plant, state, world.train_m + world.train_mps * settings.step_s / 2)
        change_mps2 = (wanted_mps - world.train_mps) / settings.step_s
        world.train_mps2 = min(max(change_mps2, -settings.slowing_mps2), settings.gaining_mps2)
    elif start_ms % PERIOD_MS < settings.step_ms:
        wanted_mps = _wanted_mps(plant, state, world.train_m)
        later_mps = _wanted_mps(plant, state, world.train_m + world.train_mps * _LOOK_S)
        if (
            world.phase == Phase.START.value
            and world.train_mps >= wanted_mps - plant.engine[0].band_mps / 2 > 0.0
        ):
            _next_phase(plant, state, start_s)
        world.train_mps2 = drive(plant, state, wanted_mps, (later_mps - wanted_mps) / _LOOK_S, start_s)
    speed_mps: float = world.train_mps + world.train_mps2 * settings.step_s
    if speed_mps <= 0.0:  # The brakes keep the train from rolling back.
        speed_mps = world.train_mps2 = 0.0
    return speed_mps


@inner
def _shunt(plant: Plant, state: State, time_s: float) -> None:
    """Simulate one step of shunting. The twin's train waits at the crest for as long as the real one would be away."""
    world = state.world[0]
    stop = plant.stops[world.next_stop]
    motion = state.cuts[stop.cut]
    if world.phase != Phase.SHUNTING.value:
        if world.leading < stop.cut:  # The cut ahead has yet to roll away.
            world.notch = BRAKING if plant.settings[0].driven else 0
            return
        if world.phase < Phase.HUMPING.value:
            enter_phase(state, Phase.HUMPING.value, time_s)
        enter_phase(state, Phase.SHUNTING.value, time_s)
        report(state, Kind.SHUNT.value, time_s, stop.cut, NONE, NONE, stop.out_s + stop.back_s)
        world.shunt_began_s = time_s
        world.notch = plant.engine[0].shunting_notch
    world.moved_s = time_s
    if motion.pushed and time_s >= world.shunt_began_s + stop.out_s:
        _set_down(plant, state, stop.cut, stop.distance_m, time_s)
    if time_s >= world.shunt_began_s + stop.out_s + stop.back_s:
        world.next_stop += 1
        world.phase = Phase.HUMPING.value
        world.notch = 0
        if world.leading < len(state.cuts):
            _next_phase(plant, state, time_s)
        else:
            world.train_gone_s = time_s
            enter_phase(state, Phase.DONE.value, time_s)


@inner
def _set_down(plant: Plant, state: State, cut: int, far_m: float, time_s: float) -> None:
    """Put a shunted cut on its track, behind the cuts that are there, and push all of those together.

    On an empty track, the cut's front goes to `far_m`.
    """
    world = state.world[0]
    route = state.cuts[cut].route
    wagon_m = math.inf if plant.tracks[route].empty else plant.tracks[route].standing_m
    for member in range(cut + 1):
        motion = state.cuts[member]
        body = plant.bodies[member]
        if motion.route != route or (member < cut and motion.cleared_m < plant.site.routes[route].park_end_m):
            continue
        if wagon_m == math.inf:
            wagon_m = far_m if member == cut else motion.s_m + body.nose_m
        moved = abs(wagon_m - body.nose_m - motion.s_m) > 0.01 or motion.speed_mps != 0.0
        motion.s_m = wagon_m - body.nose_m
        motion.speed_mps = 0.0
        motion.anchored = True
        wagon_m -= body.length_m
        if member == cut:
            motion.pushed = False
            motion.cleared_m = math.inf
            report(state, Kind.SET_DOWN.value, time_s, cut, NONE, NONE, 0.0)
        elif moved:
            report(state, Kind.STOP.value, time_s, member, NONE, NONE, 0.0)
    world.leading = cut + 1
