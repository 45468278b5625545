"""Switches: throwing, and what an axle finds at the points."""

from twin.core.compiled import inlined, inner
from twin.core.events import Kind, append
from twin.core.model import Model, State, report
from twin.core.site import NONE
from twin.field.circuits import shows_occupied

_STRAY_MPS = 3.0  # the least target of a misrouted cut, whose new route may have more positions than its plan


@inlined
def throw(model: Model, state: State, switch: int, leg: int, time_s: float) -> None:
    """Start for the commanded leg, unless the switch is there, on the move, or shown occupied."""
    blades = state.blades[switch]
    if leg == blades.leg or blades.jammed or time_s < blades.moving_until_s:
        return
    if not shows_occupied(model, state, len(state.ramps) + switch, time_s):
        blades.leg, blades.thrown_s = leg, time_s
        blades.moving_until_s = time_s + model.site.equipment[0].throw_s * (1.0 + blades.slowness)
        append(state.events, state.fill, Kind.THROW.value, time_s, switch, float(leg))
        _report_straddling(model, state, switch, time_s)


@inner
def _report_straddling(model: Model, state: State, switch: int, time_s: float) -> None:
    """The blades may be back before the next axle comes, but they have moved under the cut all the same."""
    points_m = model.site.switches[switch].points_m
    for cut in range(state.world[0].live, state.world[0].placed):
        motion = state.cuts[cut]
        astride = motion.s_m - model.bodies[cut].wheelbase_m < points_m < motion.s_m
        if astride and model.site.legs[motion.route, switch] != NONE and motion.split_at != switch:
            motion.split_at = switch
            report(state, Kind.SWITCH_MOVED.value, time_s, cut, switch, NONE, 0.0)


@inner
def meet_points(model: Model, state: State, cut: int, switch: int, first_axle: bool, time_s: float) -> None:
    """The first axle takes the leg that the blades lie in. The others follow it, whatever the blades do."""
    site, motion, blades = model.site, state.cuts[cut], state.blades[switch]
    wrong = blades.leg != site.legs[motion.route, switch]
    if (time_s < blades.moving_until_s or (wrong and not first_axle)) and motion.split_at != switch:
        motion.split_at = switch
        report(state, Kind.SWITCH_MOVED.value, time_s, cut, switch, NONE, 0.0)
    if wrong and first_axle:
        _reroute(model, state, cut, site.switches[switch].detour[blades.leg])
        report(state, Kind.MISROUTE.value, time_s, cut, switch, NONE, float(site.routes[motion.route].track))


@inner
def _reroute(model: Model, state: State, cut: int, route: int) -> None:
    """A stray cut keeps its planned speeds, rank by rank, and is aimed anew at its new track."""
    motion, way = state.cuts[cut], model.site.routes[route]
    motion.route, motion.look_s = route, 0.0
    state.world[0].orders_stale = True
    for rank in range(len(way.positions)):
        ahead = state.passes[cut, rank]
        if ahead.position != way.positions[rank]:
            ahead.position = way.positions[rank]
            motion.aimed = False
            ahead.target_mps, ahead.w0 = max(ahead.target_mps, _STRAY_MPS), state.passes[cut, 0].w0
