"""Retarders: any change of stage is a linear ramp from wherever the beams are."""

from twin.core.compiled import Record, inlined, inner
from twin.core.events import Kind, append
from twin.core.model import Model, State
from twin.core.site import NONE

_WEAKEST_GRIP = 0.2


@inlined
def share_at(ramp: Record, time_s: float) -> float:
    """The share of the top stage's force that the beams exert."""
    share: float = ramp.to_share
    if time_s < ramp.end_s:
        share -= (ramp.to_share - ramp.from_share) * (ramp.end_s - time_s) / (ramp.end_s - ramp.start_s)
    return share


@inner
def start_ramp(ramp: Record, retarder: Record, stage: int, time_s: float) -> None:
    ramp.from_share, ramp.to_share = share_at(ramp, time_s), retarder.shares[stage]
    ramp.start_s = time_s
    moving_s = retarder.apply_s if ramp.to_share > ramp.from_share else retarder.release_s
    ramp.end_s = time_s + moving_s * (1.0 + ramp.slowness)
    ramp.stage = stage


@inlined
def healthy_grip(retarder: Record, body: Record, rank: int) -> float:
    """The top stage's force on one axle of this cut, in this passage, with no fault."""
    grip: float = retarder.grip * max(1.0 + retarder.force_sigma * body.grip_z[rank], _WEAKEST_GRIP)
    return grip


@inlined
def grip_on(retarder: Record, ramp: Record, body: Record, motion: Record, rank: int) -> float:
    """As `healthy_grip`, with the faults that are acting."""
    grip: float = healthy_grip(retarder, body, rank) * ((1.0 - ramp.weakness) * (1.0 - motion.grease))
    return grip


@inlined
def brake_sum(model: Model, state: State, cut: int, time_s: float) -> float:
    """w_brake times the cut's mass."""
    site, body, route = model.site, model.bodies[cut], state.cuts[cut].route
    total = 0.0
    for axle in range(body.first_axle, body.end_axle):
        index = site.segments[site.paths[route, state.axles[axle]]].retarder
        if index != NONE:
            retarder = site.retarders[index]
            grip = grip_on(
                retarder, state.ramps[index], body, state.cuts[cut], site.ranks[route, retarder.position]
            )
            total += grip * share_at(state.ramps[index], time_s)
    return total


@inner
def set_stage(model: Model, state: State, index: int, stage: int, time_s: float) -> None:
    """Start moving to another stage. Each move up is an application, and uses air."""
    retarder, ramp = model.site.retarders[index], state.ramps[index]
    if stage > ramp.stage:
        for cut in state.posts[retarder.position].cuts:
            if cut != NONE and state.cuts[cut].cleared_m < retarder.end_m - 1e-6:
                served = state.passes[cut, model.site.ranks[state.cuts[cut].route, retarder.position]]
                served.air_m3 += retarder.air_m3
                served.applications += 1
                break
    start_ramp(ramp, retarder, stage, time_s)
    append(state.events, state.fill, Kind.STAGE.value, time_s, index, float(stage))
