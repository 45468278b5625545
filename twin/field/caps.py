"""This module simulates the speed caps: their force on a cut, and the change over to a spare.

A cap supervises its own retarders. It finds a fault only when a retarder has to brake and gives too little force.
It then raises a spare, which stays in service for the rest of the run. All of this is assumed.
"""

import math

from twin.core.caps import cap_resistance, cap_share
from twin.core.compiled import inlined, inner
from twin.core.events import Kind
from twin.core.plant import Plant
from twin.core.site import NONE, capping_retarder
from twin.core.state import State, report
from twin.inputs.protection import MAX_CAPS

_NOTICED_WEAKNESS = 0.2  # A retarder that has lost no more than this share of its force is not found faulty.


@inlined
def _is_asked(plant: Plant, state: State, index: int, cut: int, time_s: float) -> bool:
    """Return whether this capping retarder, which may be NONE, is in service and has to brake the cut."""
    return bool(
        index != NONE
        and time_s >= state.world[0].capping[index].serves_from_s
        and state.cuts[cut].speed_mps > capping_retarder(plant.site, index).set_mps
    )


@inlined
def _resistance(plant: Plant, state: State, index: int, cut: int) -> float:
    """Return the resistance in N/kN that a capping retarder in service offers to an axle of the cut."""
    retarder = capping_retarder(plant.site, index)
    motion = state.cuts[cut]
    full = cap_resistance(retarder, plant.bodies[cut].cap_grip_z)
    left = (1.0 - state.world[0].capping[index].weakness) * (1.0 - motion.grease)
    resistance: float = full * left * cap_share(retarder.set_mps, motion.speed_mps)
    return resistance


@inlined
def capping_force(plant: Plant, state: State, cut: int, time_s: float) -> float:
    """Return the force of all capping retarders on the cut, in t·N/kN."""
    site = plant.site
    total = 0.0
    for axle in range(plant.bodies[cut].first_axle, plant.bodies[cut].end_axle):
        index = site.segments[site.paths[state.cuts[cut].route, state.axles[axle]]].capping
        if _is_asked(plant, state, index, cut, time_s):
            total += plant.loads_t[axle] * _resistance(plant, state, index, cut)
    return total


@inner
def _change_over(plant: Plant, state: State, faulty: int, cut: int, time_s: float) -> None:
    """Log that a retarder is faulty, and raise the first spare of its cap that is still idle, if there is one."""
    retarders = plant.site.equipment[0].capping
    state.world[0].capping[faulty].found_faulty = True
    report(
        state, Kind.CAP_FAULTY.value, time_s, cut, faulty, NONE, 1.0 - state.world[0].capping[faulty].weakness
    )
    for index in range(plant.site.equipment[0].capping_count):
        if (
            retarders[index].cap == retarders[faulty].cap
            and state.world[0].capping[index].serves_from_s == math.inf
        ):
            state.world[0].capping[index].serves_from_s = time_s + retarders[index].changeover_s
            report(state, Kind.SPARE.value, time_s, cut, index, NONE, retarders[index].changeover_s)
            return


@inlined
def _note_braking(plant: Plant, state: State, cut: int, time_s: float) -> None:
    """Add this step to the energy height that each cap has taken from the cut, and look for faulty retarders."""
    site = plant.site
    body = plant.bodies[cut]
    motion = state.cuts[cut]
    rolled_m = motion.speed_mps * plant.settings[0].step_s
    for axle in range(body.first_axle, body.end_axle):
        index = site.segments[site.paths[motion.route, state.axles[axle]]].capping
        if not _is_asked(plant, state, index, cut, time_s):
            continue
        retarder = capping_retarder(site, index)
        if motion.capped_by[retarder.rank] == NONE:
            motion.capped_by[retarder.rank] = index
            motion.capped_m[retarder.rank] = 0.0
            report(state, Kind.CAPPING.value, time_s, cut, retarder.cap, NONE, retarder.set_mps)
        force = plant.loads_t[axle] * _resistance(plant, state, index, cut)
        motion.capped_m[retarder.rank] += force / (1000 * body.mass_t) * rolled_m
        state.world[0].capping[index].asked = True
        if (
            state.world[0].capping[index].weakness > _NOTICED_WEAKNESS
            and not state.world[0].capping[index].found_faulty
        ):
            _change_over(plant, state, index, cut, time_s)


@inner
def supervise_caps(plant: Plant, state: State, time_s: float) -> None:
    """After a step, log each cut that a cap has begun to brake or has let go, and change over to any spare needed."""
    for cut in range(state.world[0].first_active, state.world[0].end_active):
        motion = state.cuts[cut]
        if motion.capped_axles > 0:
            _note_braking(plant, state, cut, time_s)
        for rank in range(MAX_CAPS):
            if motion.capped_by[rank] == NONE:
                continue
            retarder = capping_retarder(plant.site, motion.capped_by[rank])
            if motion.s_m - plant.bodies[cut].wheelbase_m > retarder.cap_end_m or motion.speed_mps <= 0.0:
                motion.capped_by[rank] = NONE
                report(state, Kind.CAPPED.value, time_s, cut, retarder.cap, NONE, motion.capped_m[rank])
