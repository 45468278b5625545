"""This module simulates the switches: how they throw, and what happens when an axle reaches their points."""

from twin.core.compiled import Records, inlined, inner, record
from twin.core.events import Kind, append
from twin.core.model import Model
from twin.core.plant import Plant
from twin.core.signals import (
    SignalValues,
    flag_signal,
)
from twin.core.site import NONE
from twin.core.state import State, link_route, report
from twin.field.catch_tracks import is_in_catch_track
from twin.field.circuits import needs_showing, shows_occupied
from twin.field.device_kind import Device, DeviceKind

# The lowest target of a misrouted cut, whose new route may have more positions than its plan. This is assumed.
_MISROUTED_TARGET_MPS = 3.0


@inlined
def _throw(plant: Plant, state: State, switch: int, leg: int, time_s: float) -> None:
    """Start throwing the switch to this leg, unless it lies there already, is moving or jammed, or shows occupied."""
    switch_state = state.switches[switch]
    if leg == switch_state.leg or switch_state.jammed or time_s < switch_state.moving_until_s:
        return
    if not shows_occupied(plant, state, len(state.retarders) + switch, time_s):
        switch_state.leg = leg
        switch_state.thrown_s = time_s
        state.circuits[len(state.retarders) + switch].settled = False
        switch_state.moving_until_s = time_s + plant.site.equipment[0].throw_s * (1.0 + switch_state.slowness)
        append(state.events, state.log_counts, Kind.THROW.value, time_s, switch, float(leg))
        _report_straddling(plant, state, switch, time_s)


@inner
def _report_straddling(plant: Plant, state: State, switch: int, time_s: float) -> None:
    """Log a violation for any cut that has axles on both sides of the points as the switch starts to move.

    The switch may be back before the next axle comes, but it has moved under the cut all the same.
    """
    points_m = plant.site.switches[switch].points_m
    for cut in range(state.world[0].first_active, state.world[0].end_active):
        motion = state.cuts[cut]
        astride = motion.s_m - plant.bodies[cut].wheelbase_m < points_m < motion.s_m
        astride &= not is_in_catch_track(plant, motion, points_m)
        if astride and plant.site.legs[motion.route, switch] != NONE and motion.moved_switch != switch:
            motion.moved_switch = switch
            report(state, Kind.SWITCH_MOVED.value, time_s, cut, switch, NONE, 0.0)


@inner
def meet_points(plant: Plant, state: State, cut: int, switch: int, first_axle: bool, time_s: float) -> None:
    """Handle one axle of the cut reaching the switch's points, and log any safety violation.

    The first axle takes the leg in which the switch lies. The other axles follow the first, whatever the switch
    does.
    """
    site = plant.site
    motion = state.cuts[cut]
    switch_state = state.switches[switch]
    wrong = switch_state.leg != site.legs[motion.route, switch]
    if (time_s < switch_state.moving_until_s or (wrong and not first_axle)) and motion.moved_switch != switch:
        motion.moved_switch = switch
        report(state, Kind.SWITCH_MOVED.value, time_s, cut, switch, NONE, 0.0)
    limit_mps = site.equipment[0].switch_max_mps
    if motion.speed_mps > limit_mps and switch_state.fast_cut != cut:
        switch_state.fast_cut = cut
        report(state, Kind.SWITCH_TOO_FAST.value, time_s, cut, switch, NONE, limit_mps)
    if wrong and first_axle:
        _reroute(plant, state, cut, site.switches[switch].leg_routes[switch_state.leg])
        report(state, Kind.MISROUTE.value, time_s, cut, switch, NONE, float(site.routes[motion.route].track))


@inner
def _reroute(plant: Plant, state: State, cut: int, route: int) -> None:
    """Put a misrouted cut on another route. It keeps its targets, rank by rank, and is aimed again."""
    motion = state.cuts[cut]
    new_route = plant.site.routes[route]
    old_route = motion.route
    motion.route = route
    link_route(state, old_route)
    link_route(state, route)
    motion.next_look_s = 0.0
    world = state.world[0]
    world.orders_stale = True
    # The cut may have rolled back from its track, after the neck had done with it.
    world.first_in_neck = min(world.first_in_neck, cut)
    world.resting = False
    for rank in range(len(new_route.positions)):
        passage = state.passages[cut, rank]
        if passage.position != new_route.positions[rank]:
            passage.position = new_route.positions[rank]
            motion.aimed = False
            passage.target_mps = max(passage.target_mps, _MISROUTED_TARGET_MPS)
            passage.w0 = state.passages[cut, 0].w0


@inlined
def wanted_leg(state: State, switch: int) -> int:
    """Return the leg that the switch is told to lie in.

    A coil acts only while it is on, so a pulse is lost on a switch that cannot start. Two coils at once do nothing.
    """
    commands = state.latched.switches[switch]
    if not state.switches[switch].coiled:
        return int(commands.leg)
    if commands.throw_left == commands.throw_right:
        return int(state.switches[switch].leg)
    return int(commands.throw_right)


@inlined
def _obey(plant: Plant, state: State, time_s: float) -> None:
    for switch in range(len(state.switches)):
        commands = state.latched.switches[switch]
        if commands.throw_left > 0.0 or commands.throw_right > 0.0:
            state.switches[switch].coiled = True
        _throw(plant, state, switch, wanted_leg(state, switch), time_s)


@inner
def _find_next_cut(plant: Plant, state: State, switch: int) -> int:
    """Note which cut the switch is waiting for, and return the leg that it needs, or the present leg for no cut."""
    site = plant.site
    switch_state = state.switches[switch]
    switch_state.next_cut = NONE
    for cut in range(state.world[0].first_in_neck, len(state.cuts)):
        motion = state.cuts[cut]
        leg: int = site.legs[motion.route, switch]
        if (
            leg != NONE
            and not plant.bodies[cut].shunted
            and motion.cleared_m < site.switches[switch].circuit_end_m < motion.leaves_line_m
        ):
            switch_state.next_cut = cut
            return leg
    return int(switch_state.leg)


@inlined
def _show(plant: Plant, model: Model, state: State, inputs: SignalValues, time_s: float) -> None:
    for index in range(len(inputs.switches)):
        switch = state.switches[index]
        shown = inputs.switches[index]
        if state.world[0].orders_stale:
            shown.route = _find_next_cut(plant, state, index)
        circuit = state.circuits[len(state.retarders) + index]
        if not needs_showing(circuit):
            continue
        at_rest = time_s >= switch.moving_until_s - 1e-9
        shown.occupied = shows_occupied(plant, state, len(state.retarders) + index, time_s)
        shown.left = at_rest and switch.leg == 0
        shown.right = at_rest and switch.leg == 1
        circuit.settled = at_rest


def _set_up(plant: Plant, switches: Records) -> None:
    switches["fast_cut"] = NONE


SWITCHES = DeviceKind(
    name="switches",
    devices=lambda layout: [Device(switch.name, switch.name) for switch in layout.switches],
    inputs=(
        flag_signal("occupied", "The track circuit shows an axle"),
        flag_signal("left", "Detected in its left position"),
        flag_signal("right", "Detected in its right position"),
        flag_signal("route", "The leg that the next cut needs: 0 left, 1 right"),
    ),
    commands=(
        flag_signal("set", "The leg to lie in: 0 left, 1 right", field="leg"),
        flag_signal(
            "throw_left", "A pulse throws it left", given="wired", on_silence="clears", instead_of="set"
        ),
        flag_signal(
            "throw_right", "A pulse throws it right", given="wired", on_silence="clears", instead_of="set"
        ),
    ),
    # leg: the leg that the switch lies in, or is moving to.
    # thrown_s, moving_until_s: the start and the end of its latest throw.
    # next_cut: the cut that it is waiting for, or NONE.
    # fast_cut: the last cut that was logged as too fast over it, or NONE.
    # slowness: the share by which a fault lengthens a throw.
    # jammed: a fault keeps it from starting.
    # coiled: it has been worked by its two coils, so `set` no longer counts.
    state=record(
        floats="thrown_s moving_until_s slowness", ints="leg next_cut fast_cut", flags="jammed coiled"
    ),
    set_up=_set_up,
    obey=_obey,
    show=_show,
)
