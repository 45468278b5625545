"""This module holds the lead controller (Dorosh 2016), which brakes while the speed exceeds the target plus a lead.

The lead allows for the speed that is lost while the retarder lets go. The controller does not begin to brake for an
excess under its tolerance, or when less than its shortest zone is left. With `release`, it stops braking at the upper
and middle positions once the cut ahead is past the switch where the two part. The parameters are the published ones,
and this use of them is our own reading.

The source does not say what happens to a cut that the radar does not measure. Without `fallback` such a cut is not
braked. With it, the controller goes on by dead reckoning (`reckoning`).
"""

from pydantic import Field

from bench.controllers.memory import Memory
from bench.controllers.reckoning import reckon
from twin.core.compiled import Record, inner
from twin.core.ramps import start_ramp
from twin.core.signals import Image
from twin.core.site import Site, permitted_stage
from twin.inputs.spec import Spec, added_key

_SMOOTHING_S = 0.08  # The time constant of the filter on the radar's speed.
_OVERHANGS_M = 2.9  # A cut's length less its wheelbase.


class LeadParameters(Spec):
    """The scenario's `[controller.lead]` table."""

    upper_lead_mps: float = Field(default=0.03, ge=-2, le=3)
    middle_lead_mps: float = Field(default=0.1, ge=-2, le=3)
    park_lead_mps: float = Field(default=0.25, ge=-2, le=3)  # The published controller has no park position.
    tolerance_mps: float = Field(default=0.10, ge=0, le=3)  # The source calls it dV.
    shortest_zone_m: float = Field(default=3.0, ge=0, le=100)
    release: bool = False
    fallback: bool = added_key(False)


@inner
def _lagging_mps(site: Site, estimate: Record) -> float:
    """Return a reckoned speed as the filtered radar would show it, since the leads are set for that delay."""
    speed_mps: float = estimate.speed_mps - estimate.acceleration * (
        site.equipment[0].radar_delay_s + _SMOOTHING_S
    )
    return speed_mps


@inner
def _follow_ordered_cut(site: Site, memory: Memory, image: Image, position: int, cycle_s: float) -> bool:
    """Bring the ordered cut's speed and place up to date, and return whether the speed is known."""
    state = memory.position_states[position]
    inputs = image.inputs.positions[position]
    fallback = memory.leads[position].fallback
    is_new = image.inputs.orders[position, 0].cut != state.cut
    if is_new:
        state.cut = image.inputs.orders[position, 0].cut
        state.counted_from = int(inputs.axles_out)
        state.speed_mps = 0.0
        state.rolled_m = 0.0
        state.braking = False
    measured = not fallback or reckon(site, memory, image, position, cycle_s)
    estimate = memory.estimates[position, state.front]
    if fallback and is_new and estimate.located:
        state.rolled_m = estimate.s_m - site.positions[position].start_m
    reckoned = not measured and estimate.located
    if reckoned:
        state.speed_mps = _lagging_mps(site, estimate)
    elif inputs.speed_valid and state.speed_mps > 0.0:
        state.speed_mps += (inputs.speed - state.speed_mps) * cycle_s / (cycle_s + _SMOOTHING_S)
    else:
        state.speed_mps = inputs.speed
    if inputs.axles_in != state.counted_from:
        state.rolled_m += state.speed_mps * cycle_s
    return bool(inputs.speed_valid or reckoned)


@inner
def control_position(site: Site, memory: Memory, image: Image, position: int, cycle_s: float) -> None:
    """Read one position's inputs, and command its retarders. `cycle_s` is the time since the last call.

    A retarder that brakes does so at the cut's permitted stage.
    """
    state = memory.position_states[position]
    lead = memory.leads[position]
    geometry = site.positions[position]
    order = image.inputs.orders[position, 0]
    has_speed = _follow_ordered_cut(site, memory, image, position, cycle_s)
    zone_m = geometry.end_m - geometry.start_m + order.length_m - _OVERHANGS_M - state.rolled_m
    excess_mps = state.speed_mps - order.target_mps - lead.lead_mps
    releases = lead.release and image.inputs.positions[position].leader_clear
    if order.cut == 0.0 or not has_speed or excess_mps <= 0.0 or releases:
        state.braking = False
    elif excess_mps >= lead.tolerance_mps and zone_m >= lead.shortest_zone_m:
        state.braking = True
    next_order = image.inputs.orders[position, 1]
    behind = memory.estimates[position, 1 - state.front]
    brakes_next = (
        lead.fallback
        and behind.located
        and _lagging_mps(site, behind) - next_order.target_mps - lead.lead_mps > lead.tolerance_mps
    )
    for index in range(geometry.first_retarder, geometry.end_retarder):
        retarder = site.retarders[index]
        early_m = state.speed_mps * retarder.apply_s
        arriving = retarder.start_m - early_m <= geometry.start_m + state.rolled_m
        passed = geometry.start_m + state.rolled_m - order.length_m > retarder.end_m
        stage = 0
        if passed and brakes_next:
            stage = permitted_stage(retarder, next_order.axle_load_t)
        elif state.braking and (arriving or image.commands.retarders[index].stage > 0) and not passed:
            stage = permitted_stage(retarder, order.axle_load_t)
        if lead.fallback and stage != memory.ramps[index].stage:
            start_ramp(memory.ramps[index], retarder, stage, memory.clock[0].now_s, 0.0)
        image.commands.retarders[index].stage = stage
