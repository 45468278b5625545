"""Switches: throwing, and what an axle finds at the points."""

from twin.core.compiled import inlined, inner, record
from twin.core.events import Kind, append
from twin.core.model import Model
from twin.core.plant import Plant
from twin.core.signals import (
    SignalValues,
    flag_signal,
)
from twin.core.site import NONE
from twin.core.state import State, report
from twin.field.circuits import shows_occupied
from twin.field.device_kind import Device, DeviceKind

_STRAY_MPS = 3.0  # the least target of a misrouted cut, whose new route may have more positions than its plan


@inlined
def _throw(plant: Plant, state: State, switch: int, leg: int, time_s: float) -> None:
    """Start for the commanded leg, unless the switch is there, on the move, or shown occupied."""
    points = state.switches[switch]
    if leg == points.leg or points.jammed or time_s < points.moving_until_s:
        return
    if not shows_occupied(plant, state, len(state.retarders) + switch, time_s):
        points.leg = leg
        points.thrown_s = time_s
        points.moving_until_s = time_s + plant.site.equipment[0].throw_s * (1.0 + points.slowness)
        append(state.events, state.fill, Kind.THROW.value, time_s, switch, float(leg))
        _report_straddling(plant, state, switch, time_s)


@inner
def _report_straddling(plant: Plant, state: State, switch: int, time_s: float) -> None:
    """The blades may be back before the next axle comes, but they have moved under the cut all the same."""
    points_m = plant.site.switches[switch].points_m
    for cut in range(state.world[0].live, state.world[0].placed):
        motion = state.cuts[cut]
        astride = motion.s_m - plant.bodies[cut].wheelbase_m < points_m < motion.s_m
        if astride and plant.site.legs[motion.route, switch] != NONE and motion.split_at != switch:
            motion.split_at = switch
            report(state, Kind.SWITCH_MOVED.value, time_s, cut, switch, NONE, 0.0)


@inner
def meet_points(plant: Plant, state: State, cut: int, switch: int, first_axle: bool, time_s: float) -> None:
    """The first axle takes the leg that the blades lie in. The others follow it, whatever the blades do."""
    site = plant.site
    motion = state.cuts[cut]
    points = state.switches[switch]
    wrong = points.leg != site.legs[motion.route, switch]
    if (time_s < points.moving_until_s or (wrong and not first_axle)) and motion.split_at != switch:
        motion.split_at = switch
        report(state, Kind.SWITCH_MOVED.value, time_s, cut, switch, NONE, 0.0)
    if wrong and first_axle:
        _reroute(plant, state, cut, site.switches[switch].detour[points.leg])
        report(state, Kind.MISROUTE.value, time_s, cut, switch, NONE, float(site.routes[motion.route].track))


@inner
def _reroute(plant: Plant, state: State, cut: int, route: int) -> None:
    """A stray cut keeps its planned speeds, rank by rank, and is aimed anew at its new track."""
    motion = state.cuts[cut]
    way = plant.site.routes[route]
    motion.route = route
    motion.look_s = 0.0
    state.world[0].orders_stale = True
    for rank in range(len(way.positions)):
        ahead = state.passages[cut, rank]
        if ahead.position != way.positions[rank]:
            ahead.position = way.positions[rank]
            motion.aimed = False
            ahead.target_mps = max(ahead.target_mps, _STRAY_MPS)
            ahead.w0 = state.passages[cut, 0].w0


@inlined
def _obey(plant: Plant, state: State, time_s: float) -> None:
    for switch in range(len(state.switches)):
        _throw(plant, state, switch, int(state.latched.switches[switch].leg), time_s)


@inner
def _find_next_cut(plant: Plant, state: State, switch: int) -> int:
    """Note which cut the switch is waiting for, and return the leg that it needs. With no cut, any leg will do."""
    site = plant.site
    points = state.switches[switch]
    points.next_cut = NONE
    for cut in range(state.world[0].live, len(state.cuts)):
        motion = state.cuts[cut]
        leg: int = site.legs[motion.route, switch]
        if (
            leg != NONE
            and not plant.bodies[cut].shunted
            and motion.cleared_m < site.switches[switch].circuit_end_m
        ):
            points.next_cut = cut
            return leg
    return int(points.leg)


@inlined
def _show(plant: Plant, model: Model, state: State, inputs: SignalValues, time_s: float) -> None:
    for index in range(len(inputs.switches)):
        points = state.switches[index]
        shown = inputs.switches[index]
        if state.world[0].orders_stale:
            shown.route = _find_next_cut(plant, state, index)
        at_rest = time_s >= points.moving_until_s - 1e-9
        shown.occupied = shows_occupied(plant, state, len(state.retarders) + index, time_s)
        shown.left = at_rest and points.leg == 0
        shown.right = at_rest and points.leg == 1


SWITCHES = DeviceKind(
    name="switches",
    devices=lambda layout: [Device(switch.name, switch.name) for switch in layout.switches],
    inputs=(
        flag_signal("occupied", "The track circuit shows an axle"),
        flag_signal("left", "Detected in its left position"),
        flag_signal("right", "Detected in its right position"),
        flag_signal("route", "The leg that the next cut needs: 0 left, 1 right"),
    ),
    commands=(flag_signal("set", "The leg to lie in: 0 left, 1 right", field="leg"),),
    state=record(floats="thrown_s moving_until_s slowness", ints="leg next_cut", flags="jammed"),
    obey=_obey,
    show=_show,
)
