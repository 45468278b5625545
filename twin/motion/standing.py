"""This module lets the step pass over the cuts that stand still, which in a long run are nearly all of them.

The forces on a cut that stands clear of every retarder change only with the wind. So each time that the wind changes,
the twin notes which cuts will stand still until it next does. Only another cut can move one of those sooner, so after
any contact between cuts, the step passes over none.
"""

from twin.core.compiled import inlined, inner
from twin.core.plant import Plant
from twin.core.site import NONE
from twin.core.state import State
from twin.motion.rolling import free_acceleration


@inner
def find_standing_cuts(plant: Plant, state: State, until_s: float) -> None:
    """Note which cuts stand still in the present wind, and link the others, which `next_to_step` then follows.

    A standing group that is due to check the gap ahead by `until_s` is linked too.
    """
    world = state.world[0]
    world.in_contact = False
    for cut in range(world.first_active, world.end_active):
        motion = state.cuts[cut]
        if not _is_quiet(state, cut):
            motion.standing = False
        elif motion.anchored or motion.head != cut:
            motion.standing = motion.anchored or (motion.head < cut and state.cuts[motion.head].standing)
        else:
            motion.standing = _stays_at_rest(plant, state, cut)
    linked = world.end_active
    for cut in range(world.end_active - 1, world.first_active - 1, -1):
        motion = state.cuts[cut]
        motion.next_linked = linked
        if not motion.standing or (
            motion.head == cut and not motion.anchored and motion.next_look_s <= until_s
        ):
            linked = cut


@inlined
def next_to_step(state: State, cut: int) -> int:
    """Return the next cut after this one that the step cannot pass over, or `end_active` if there is none."""
    following: int = cut + 1 if state.world[0].in_contact else state.cuts[cut].next_linked
    return following


@inlined
def _is_quiet(state: State, cut: int) -> bool:
    """Return whether the cut is clear of every retarder, and has been at rest for as long as a radar looks back."""
    motion = state.cuts[cut]
    if motion.speed_mps != 0.0 or motion.open_passages + motion.gripped_axles + motion.capped_axles > 0:
        return False
    quiet = True
    for speed_mps in state.speeds_mps[cut]:
        quiet &= speed_mps == 0.0
    return bool(quiet)


@inner
def _stays_at_rest(plant: Plant, state: State, head: int) -> bool:
    """Return whether nothing but a change of wind or another cut can start this group, which is not held fast."""
    if state.cuts[head].pushed or plant.bodies[head].slosh_share > 0.0:
        return False
    member = state.cuts[head].follower
    while member != NONE:
        if not _is_quiet(state, member):
            return False
        member = state.cuts[member].follower
    return free_acceleration(plant, state, head, 0.0) == 0.0  # The time matters only in a retarder.
