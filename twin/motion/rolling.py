"""This module moves one group of coupled cuts through one step.

Forces jump where an axle changes segment, so the step is split at each such place. Within each part the acceleration
is taken as constant, and the equations of uniformly accelerated motion apply. Devices therefore see every axle at
its exact time, however long the step is.
"""

import math

from twin.core.compiled import inlined, inner
from twin.core.events import Kind
from twin.core.forces import air_factor, air_resistance, drag_area_m2, net_grade, reduced_gravity
from twin.core.plant import Plant
from twin.core.site import NONE
from twin.core.state import State, report
from twin.field.caps import capping_force
from twin.field.passages import allow_for_push, close_stalled_passages
from twin.field.retarders import braking_force
from twin.motion.axles import REACHED_M, cross_boundaries

# Cx varies slowly with yaw, and finding the yaw costs an arc tangent. So a cut's drag area is worked out again only
# when the air speed has changed by this share.
_DRAG_TOLERANCE = 0.0005
_NEW_STOP_M = 0.1  # A stop is logged only if it is this far from the cut's last one.


@inner
def detach(state: State, head: int, time_s: float) -> None:
    """Let the train's leading group roll free, and make the next cut that is still pushed the leading one."""
    world = state.world[0]
    state.cuts[head].pushed = False
    report(state, Kind.DETACH.value, time_s, head, NONE, NONE, 0.0)
    while world.leading < len(state.cuts) and not state.cuts[world.leading].pushed:
        world.leading += 1


@inner
def halt(plant: Plant, state: State, head: int, time_s: float) -> None:
    """Bring a group to rest, end its open passages as stalls, and log the stop."""
    member = head
    while member != NONE:
        motion = state.cuts[member]
        motion.speed_mps = 0.0
        close_stalled_passages(plant, state, member, time_s)
        if abs(motion.s_m - motion.stopped_m) > _NEW_STOP_M:
            motion.stopped_m = motion.s_m
            report(state, Kind.STOP.value, time_s, member, NONE, NONE, 0.0)
        member = motion.follower


@inlined
def free_acceleration(plant: Plant, state: State, head: int, time_s: float) -> float:
    """Return the acceleration in m/s² that the force law gives the group if it rolls free."""
    world = state.world[0]
    speed_mps = state.cuts[head].speed_mps
    headwind_mps = speed_mps + world.headwind_mps
    crosswind_mps = world.crosswind_mps
    mass_t = axles = grade = friction = k = area_m2 = 0.0
    member = head
    while member != NONE:
        body = plant.bodies[member]
        motion = state.cuts[member]
        change_mps = abs(headwind_mps - motion.drag_headwind_mps) + abs(
            crosswind_mps - motion.drag_crosswind_mps
        )
        if change_mps > _DRAG_TOLERANCE * (abs(headwind_mps) + abs(crosswind_mps)):
            by_yaw_m2 = body.drag_m2 if member == head else body.drag_behind_m2
            motion.drag_m2 = drag_area_m2(by_yaw_m2, headwind_mps, crosswind_mps)
            motion.drag_headwind_mps = headwind_mps
            motion.drag_crosswind_mps = crosswind_mps
        mass_t += body.mass_t
        axles += body.end_axle - body.first_axle
        grade += motion.grade_sum
        k += motion.k_sum
        area_m2 += motion.drag_m2
        friction += body.w0 * motion.w0_factor * body.mass_t + motion.skate_force
        if motion.gripped_axles > 0:
            friction += braking_force(plant, state, member, time_s)
        if motion.capped_axles > 0:
            friction += capping_force(plant, state, member, time_s)
        member = motion.follower
    # Every term is still multiplied by the mass, so one division serves them all.
    air = air_resistance(
        air_factor(area_m2, plant.settings[0].temperature_c, 1.0), headwind_mps, crosswind_mps
    )
    rigid_mps2 = net_grade(speed_mps, grade, friction, k, air) * (
        reduced_gravity(mass_t, axles) / (1000 * mass_t)
    )
    acceleration: float = rigid_mps2 + state.cuts[head].slosh_mps2
    return acceleration


@inlined
def _room_m(state: State, head: int, direction: int) -> float:
    """Return how far the group can go before one of its axles changes segment, or reaches a mark."""
    room_m = math.inf
    member = head
    while member != NONE:
        motion = state.cuts[member]
        room_m = min(room_m, motion.high_m - motion.s_m if direction > 0 else motion.s_m - motion.low_m)
        member = motion.follower
    return max(room_m, 0.0)


@inlined
def _may_detach(plant: Plant, state: State, head: int) -> bool:
    """Return whether a pushed group may leave the train: it leads, has reached the crest, and may be humped."""
    at_crest = head == state.world[0].leading and state.cuts[head].s_m >= -REACHED_M
    return bool(at_crest and not plant.bodies[head].shunted)


@inlined
def move_group(plant: Plant, state: State, head: int, start_s: float, step_s: float) -> None:
    """Move a group through the step that begins at `start_s`.

    A pushed group keeps the train's speed. It leaves the train as soon as it may, and would gain speed faster than
    the train does.
    """
    group = state.cuts[head]
    left_s = step_s
    while left_s > 0.0:
        now_s = start_s + step_s - left_s
        acceleration = 0.0
        if not group.pushed or _may_detach(plant, state, head):
            acceleration = free_acceleration(plant, state, head, start_s + step_s / 2)
            if group.pushed and acceleration > state.world[0].train_mps2:
                detach(state, head, now_s)
            elif group.pushed:
                if left_s == step_s and group.open_passages > 0:
                    allow_for_push(
                        state, head, 2 * (state.world[0].train_mps2 - acceleration) * group.speed_mps * step_s
                    )
                acceleration = 0.0
        if group.speed_mps == 0.0 and acceleration == 0.0:
            return
        direction = 1 if group.speed_mps > 0.0 or (group.speed_mps == 0.0 and acceleration > 0.0) else -1
        # From here on, speeds and distances are along the direction of travel.
        speed_mps = direction * group.speed_mps
        acceleration = direction * acceleration
        part_s = left_s
        end_mps = speed_mps + acceleration * left_s
        stops = end_mps <= 0.0
        if stops:
            part_s = -speed_mps / acceleration
            end_mps = 0.0
        travel_m = (speed_mps + end_mps) / 2 * part_s
        room_m = _room_m(state, head, direction)
        crosses = travel_m >= room_m
        if crosses:
            travel_m = room_m
            end_mps = math.sqrt(max(speed_mps**2 + 2 * acceleration * room_m, 0.0))
            part_s = 2 * room_m / (speed_mps + end_mps) if room_m > 0.0 else 0.0
        member = head
        while member != NONE:
            motion = state.cuts[member]
            motion.s_m += direction * travel_m
            motion.speed_mps = direction * end_mps
            if crosses:
                cross_boundaries(plant, state, member, direction, now_s + part_s)
            member = motion.follower
        if end_mps == 0.0:
            halt(plant, state, head, now_s + part_s)
            return
        left_s = left_s - part_s if crosses else 0.0
