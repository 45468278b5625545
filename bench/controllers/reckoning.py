"""This module is the lead controller's fallback: dead reckoning of a cut that the radar does not measure.

That is a cut whose radar has dropped out or frozen, or one that has entered the position behind another. Its speed
follows from the last reading or the planned entry speed, the grades, and the retarders' rated force. The axle
counters are set level whenever the position is empty. `slot` is 0 for
the ordered cut and 1 for the next.
"""

from bench.controllers.memory import Memory
from bench.controllers.tracking import (
    FROZEN_REPEATS,
    correct,
    count_axles,
    is_empty,
    predict,
    route_to,
    start_estimate,
)
from twin.core.compiled import inner
from twin.core.signals import WRAP, Image
from twin.core.site import NONE, Site


@inner
def reckon(site: Site, memory: Memory, image: Image, position: int, cycle_s: float) -> bool:
    """Bring both cuts' estimates up to date, and return whether the radar measures the ordered cut."""
    state = memory.position_states[position]
    inputs = image.inputs.positions[position]
    if image.inputs.orders[position, 0].cut != memory.estimates[position, state.front].cut:
        state.front = 1 - state.front
        if is_empty(
            site, image, position
        ):  # Any difference in the counts, or any cut seen entering, is a miscount.
            state.miscount = int(inputs.axles_in - inputs.axles_out)
            memory.estimates[position, state.front].cut = -1.0
        state.counted_from = (int(inputs.axles_out) + state.miscount) % WRAP
    state.radar_repeats = state.radar_repeats + 1 if inputs.speed == state.radar_mps else 0
    state.radar_mps = inputs.speed
    measured = bool(inputs.speed_valid and state.radar_repeats < FROZEN_REPEATS)
    axles = (int(inputs.axles_in) - state.counted_from + WRAP // 2) % WRAP - WRAP // 2
    age_s = (image.inputs.bench[0].time - inputs.axle_in_time) % WRAP / 1000
    for slot in range(2):
        side = (state.front + slot) % 2
        order = image.inputs.orders[position, slot]
        estimate = memory.estimates[position, side]
        if order.cut != estimate.cut:
            start_estimate(site, position, estimate, order, memory.offsets_m[position, side])
        route = route_to(site, order.track)
        if route == NONE or estimate.axles == 0 or order.mass_t == 0.0:
            break
        offsets_m = memory.offsets_m[position, side, : estimate.axles]
        if estimate.located:
            clock = memory.clock[0]
            predict(
                site,
                position,
                route,
                estimate,
                order,
                offsets_m,
                memory.equal_loads,
                memory.ramps,
                clock,
                cycle_s,
            )
        if slot == 0 and measured:
            if estimate.located:
                correct(site.equipment[0], estimate, inputs.speed, cycle_s)
            else:
                estimate.speed_mps = inputs.speed
        count_axles(estimate, offsets_m, site.positions[position].start_m, axles, age_s)
        axles -= estimate.axles
    return measured
