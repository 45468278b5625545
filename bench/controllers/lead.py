"""This module holds the lead controller (Dorosh 2016), which brakes while the speed exceeds the target plus a lead.

The lead allows for the speed that is lost while the retarder lets go. The controller does not begin to brake for an
excess under its tolerance, or when less than its shortest zone is left. With `release`, it stops braking at the upper
and middle positions once the cut ahead is past the switch where the two part. The parameters are the published ones,
and this use of them is our own reading.
"""

from pydantic import Field

from bench.controllers.memory import Memory
from twin.core.compiled import inner
from twin.core.signals import Image
from twin.core.site import Site, permitted_stage
from twin.inputs.spec import Spec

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


@inner
def control_position(site: Site, memory: Memory, image: Image, position: int, cycle_s: float) -> None:
    """Read one position's inputs, and command its retarders. `cycle_s` is the time since the last call.

    A retarder that brakes does so at the cut's permitted stage.
    """
    state = memory.position_states[position]
    lead = memory.leads[position]
    geometry = site.positions[position]
    inputs = image.inputs.positions[position]
    order = image.inputs.orders[position, 0]
    if order.cut != state.cut:
        state.cut = order.cut
        state.counted_from = int(inputs.axles_out)
        state.speed_mps = 0.0
        state.rolled_m = 0.0
        state.braking = False
    if inputs.speed_valid and state.speed_mps > 0.0:
        state.speed_mps += (inputs.speed - state.speed_mps) * cycle_s / (cycle_s + _SMOOTHING_S)
    else:
        state.speed_mps = inputs.speed
    if inputs.axles_in != state.counted_from:
        state.rolled_m += state.speed_mps * cycle_s
    zone_m = geometry.end_m - geometry.start_m + order.length_m - _OVERHANGS_M - state.rolled_m
    excess_mps = state.speed_mps - order.target_mps - lead.lead_mps
    if (
        order.cut == 0.0
        or not inputs.speed_valid
        or excess_mps <= 0.0
        or (lead.release and inputs.leader_clear)
    ):
        state.braking = False
    elif excess_mps >= lead.tolerance_mps and zone_m >= lead.shortest_zone_m:
        state.braking = True
    for index in range(geometry.first_retarder, geometry.end_retarder):
        retarder = site.retarders[index]
        early_m = state.speed_mps * retarder.apply_s
        arriving = retarder.start_m - early_m <= geometry.start_m + state.rolled_m
        passed = geometry.start_m + state.rolled_m - order.length_m > retarder.end_m
        braking = state.braking and (arriving or image.commands.retarders[index].stage > 0) and not passed
        image.commands.retarders[index].stage = permitted_stage(retarder, order.axle_load_t) if braking else 0
