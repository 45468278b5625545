"""The yard's dispatcher: which cut each device is to expect, and the park position's target.

An order never changes while it is shown, so firmware may latch it. That is why a park position shows no
order for a cut until the cut has been aimed.
"""

import numpy as np

from twin.core.aiming import mean_drag_m2, park_exit_mps
from twin.core.compiled import Record, inner
from twin.core.events import Kind
from twin.core.model import Model, State, report
from twin.core.signals import (
    DRAG_STEP_M2,
    LENGTH_STEP_M,
    LOAD_STEP_T,
    MASS_STEP_T,
    SPEED_STEP_MPS,
    W0_STEP,
    Image,
)
from twin.core.site import NONE

AIM_AHEAD_M = 60.0  # how far before its park position a cut is aimed
SLOWEST_ORDER_MPS = 0.2  # even with an error put in by a study


@inner
def rounded(value: float, resolution: float) -> float:
    """The value as a 16-bit register carries it. Adding zero leaves no negative zero."""
    return float(np.rint(value / resolution)) * resolution + 0.0


@inner
def nearest_wagon_m(model: Model, state: State, route: int, before_cut: int, standing: bool) -> float:
    """The rear coupler of the last wagon past the park position, among the cuts ahead of `before_cut`.

    With `standing`, a cut that is still on its way counts as already closed up to those ahead of it.
    """
    place_m: float = model.tracks[route].standing_m
    if model.settings[0].drawn_off:
        return place_m
    for cut in range(before_cut):
        motion, body = state.cuts[cut], model.bodies[cut]
        if motion.route != route:
            continue
        if standing and motion.speed_mps != 0.0:
            place_m -= body.length_m
        elif standing or motion.s_m > model.site.routes[route].park_end_m:
            place_m = min(place_m, motion.s_m + body.nose_m - body.length_m)
    return place_m


@inner
def aim(model: Model, state: State, cut: int) -> None:
    """Set the park target from the measured free length and the measured w0."""
    motion, body = state.cuts[cut], model.bodies[cut]
    route, track = model.site.routes[motion.route], model.tracks[motion.route]
    park = state.passes[cut, route.position_count - 1]
    wagon_m = nearest_wagon_m(model, state, motion.route, cut, True)
    free_m = max(wagon_m - route.park_end_m + body.fill_error_m, 0.0)
    w0 = max(body.w0 + body.w0_error, 0.0)
    if not (park.open or park.done):
        empty = track.empty and wagon_m == track.standing_m
        target_mps = park_exit_mps(model, cut, motion.route, w0, free_m, empty) + body.aim_error_mps
        park.target_mps = rounded(max(target_mps, SLOWEST_ORDER_MPS), SPEED_STEP_MPS)
        park.w0 = w0
        time_s = state.world[0].step * model.settings[0].step_s
        report(state, Kind.TARGET.value, time_s, cut, park.position, NONE, park.target_mps)
    motion.aimed = True
    state.world[0].orders_stale = True


@inner
def _write_order(model: Model, state: State, order: Record, cut: int, position: int) -> None:
    order.cut = order.target_mps = order.axles = order.mass_t = order.length_m = 0.0
    order.axle_load_t = order.track = order.entry_mps = order.w0 = order.drag_m2 = 0.0
    if cut == NONE:
        return
    body, motion = model.bodies[cut], state.cuts[cut]
    route, rank = model.site.routes[motion.route], model.site.ranks[motion.route, position]
    if rank == route.position_count - 1 and not motion.aimed:
        return
    planned = state.passes[cut, rank]
    order.cut, order.axles, order.track = body.number, body.end_axle - body.first_axle, route.track
    order.target_mps = rounded(planned.target_mps, SPEED_STEP_MPS)
    order.mass_t, order.length_m = rounded(body.mass_t, MASS_STEP_T), rounded(body.length_m, LENGTH_STEP_M)
    # Rounded down: rounding up could permit a stage that squeezes the wagon out.
    order.axle_load_t = np.floor(body.lightest_t / LOAD_STEP_T + 1e-9) * LOAD_STEP_T
    order.entry_mps = rounded(planned.planned_entry_mps, SPEED_STEP_MPS)
    order.w0 = rounded(planned.w0, W0_STEP)
    order.drag_m2 = rounded(mean_drag_m2(model, cut, planned.target_mps), DRAG_STEP_M2)


@inner
def refresh_orders(model: Model, state: State, image: Image) -> None:
    """Find the cuts that each position and switch is waiting for, and show their orders."""
    site, world = model.site, state.world[0]
    world.orders_stale = False
    for position in range(len(site.positions)):
        queue, found = state.posts[position].cuts, 0
        queue[0] = queue[1] = NONE
        for cut in range(world.live, len(state.cuts)):
            motion = state.cuts[cut]
            if (
                site.ranks[motion.route, position] != NONE
                and not model.bodies[cut].shunted
                and motion.cleared_m < site.positions[position].end_m
            ):
                queue[found] = cut
                found += 1
                if found == len(queue):
                    break
        for slot in range(len(queue)):
            _write_order(model, state, image.orders[position, slot], queue[slot], position)
    for switch in range(len(site.switches)):
        blades = state.blades[switch]
        blades.next_cut, leg = NONE, blades.leg
        for cut in range(world.live, len(state.cuts)):
            motion = state.cuts[cut]
            if (
                site.legs[motion.route, switch] != NONE
                and not model.bodies[cut].shunted
                and motion.cleared_m < site.switches[switch].circuit_end_m
            ):
                blades.next_cut, leg = cut, site.legs[motion.route, switch]
                break
        image.switches[switch].route = leg
