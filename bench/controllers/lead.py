"""The lead controller (Dorosh 2016): brake while the speed exceeds the target plus a lead.

The lead allows for the speed that is lost while the retarder lets go. It does not begin to brake for an
excess under its tolerance, or when less than its shortest zone is left. With `release`, it stops braking
at the upper and middle positions once the cut ahead is past the switch where the two part.
"""

from pydantic import Field

from bench.controllers.memory import Memory
from twin.core.compiled import inner
from twin.core.signals import Image
from twin.core.site import Site, permitted_stage
from twin.inputs.spec import Spec

_SMOOTHING_S = 0.08
_OVERHANGS_M = 2.9


class LeadParameters(Spec):
    upper_lead_mps: float = Field(default=0.03, ge=-2, le=3)
    middle_lead_mps: float = Field(default=0.1, ge=-2, le=3)
    park_lead_mps: float = Field(default=0.25, ge=-2, le=3)  # the published controller has no park position
    tolerance_mps: float = Field(default=0.10, ge=0, le=3)  # dV
    shortest_zone_m: float = Field(default=3.0, ge=0, le=100)
    release: bool = False


@inner
def control_position(site: Site, memory: Memory, image: Image, position: int, cycle_s: float) -> None:
    desk = memory.desks[position]
    lead = memory.leads[position]
    placed = site.positions[position]
    shown = image.inputs.positions[position]
    order = image.inputs.orders[position, 0]
    if order.cut != desk.cut:
        desk.cut = order.cut
        desk.counted_from = int(shown.axles_out)
        desk.speed_mps = 0.0
        desk.rolled_m = 0.0
        desk.braking = False
    if shown.speed_valid and desk.speed_mps > 0.0:
        desk.speed_mps += (shown.speed - desk.speed_mps) * cycle_s / (cycle_s + _SMOOTHING_S)
    else:
        desk.speed_mps = shown.speed
    if shown.axles_in != desk.counted_from:
        desk.rolled_m += desk.speed_mps * cycle_s
    zone_m = placed.end_m - placed.start_m + order.length_m - _OVERHANGS_M - desk.rolled_m
    over_mps = desk.speed_mps - order.target_mps - lead.lead_mps
    if order.cut == 0.0 or not shown.speed_valid or over_mps <= 0.0 or (lead.release and shown.leader_clear):
        desk.braking = False
    elif over_mps >= lead.tolerance_mps and zone_m >= lead.shortest_zone_m:
        desk.braking = True
    for index in range(placed.first_retarder, placed.end_retarder):
        retarder = site.retarders[index]
        early_m = desk.speed_mps * retarder.apply_s
        wanted = retarder.start_m - early_m <= placed.start_m + desk.rolled_m
        passed = placed.start_m + desk.rolled_m - order.length_m > retarder.end_m
        braking = desk.braking and (wanted or image.commands.retarders[index].stage > 0) and not passed
        image.commands.retarders[index].stage = permitted_stage(retarder, order.axle_load_t) if braking else 0
