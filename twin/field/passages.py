"""This module records each passage: its speeds, its stages, and the exit speeds that were within reach.

While a passage is open, the twin adds up the squared speed that the position has taken from the cut (`spent`), and
how much more the permitted stage would have taken (`spare`). Both sums decay along the way, because a faster cut
would have lost more to curves and to the air.

The two sums give the fastest and the slowest reachable exit speed, under the true wind, w0 and grip. This method is
our own. It is exact in the two cases that decide a verdict, a cut that is not braked and one that is braked in full,
and is an estimate between them.
"""

import math

from twin.core.aiming import coast
from twin.core.compiled import Record, inlined, inner
from twin.core.events import Kind, append
from twin.core.forces import air_factor, reduced_gravity
from twin.core.plant import Plant
from twin.core.ramps import PRESSURE_TOLERANCE, share_at
from twin.core.site import NONE, permitted_stage
from twin.core.state import State, report
from twin.field.retarders import actual_grip, axle_factor, common_factor
from twin.inputs.layout import MAX_POSITIONS


@inlined
def judged_axle_load_t(body: Record) -> float:
    """Return the axle load that gives the stage of full braking: the true one, or the order's if that is lighter."""
    load_t: float = body.lightest_t + min(body.axle_load_error_t, 0.0)
    return load_t


@inner
def open_passage(plant: Plant, state: State, cut: int, position: int, time_s: float) -> None:
    """Begin the cut's passage as its first axle enters the position, unless the passage has begun before."""
    motion = state.cuts[cut]
    passage = state.passages[cut, plant.site.ranks[motion.route, position]]
    if not (passage.open or passage.done):
        passage.open = True
        passage.entry_s = time_s
        passage.entry_mps = motion.speed_mps
        if state.declarations[position].chooses:
            passage.target_mps = 0.0  # It has none until the controller's own is taken.
        motion.open_passages += 1
        if plant.bodies[cut].slosh_share > 0.0:  # The verdict needs this to roll the passage again.
            event = append(state.events, state.log_counts, Kind.SLOSH.value, time_s, position, motion.shift_m)
            event.cut = cut
            event.s_m = motion.s_m
            event.speed_mps = motion.speed_mps + motion.surge_mps


@inner
def close_passage(state: State, cut: int, rank: int, time_s: float) -> None:
    """End the cut's passage of this rank, if that passage is open, and log it."""
    passage = state.passages[cut, rank]
    motion = state.cuts[cut]
    if passage.open:
        passage.open = False
        passage.done = True
        passage.exit_s = time_s
        passage.exit_mps = motion.speed_mps
        passage.highest_mps = math.sqrt(motion.speed_mps**2 + passage.spent)
        motion.open_passages -= 1
        report(state, Kind.PASSAGE.value, time_s, cut, passage.position, rank, 0.0)


@inner
def close_stalled_passages(plant: Plant, state: State, cut: int, time_s: float) -> None:
    """End the open passages of a cut that has stopped. Their exit speed is 0, even if the cut later rolls on.

    The fastest reachable exit speed is then found by letting the unbraked cut coast from here to the position's
    exit.
    """
    motion = state.cuts[cut]
    body = plant.bodies[cut]
    for rank in range(MAX_POSITIONS):
        passage = state.passages[cut, rank]
        if passage.open:
            close_passage(state, cut, rank, time_s)
            exit_m = plant.site.positions[passage.position].end_m + body.wheelbase_m
            passage.stalled = True
            passage.highest_mps = coast(
                plant, cut, motion.route, body.w0, motion.s_m, exit_m, passage.highest_mps
            )


@inner
def mark_disturbed(state: State, cut: int) -> None:
    """Mark the cut's open passages as disturbed: another cut has affected its speed, or the stage that it gets."""
    for rank in range(MAX_POSITIONS):
        state.passages[cut, rank].disturbed |= state.passages[cut, rank].open


@inner
def allow_for_push(state: State, head: int, gain: float) -> None:
    """Correct a group's open passages for the squared speed `gain` that the train has given to the group.

    The gain cancels that much of the braking. No braking was left to spare, since the train would have overcome it.
    """
    member = head
    while member != NONE:
        for rank in range(MAX_POSITIONS):
            passage = state.passages[member, rank]
            if passage.open:
                passage.spent = max(passage.spent - gain, 0.0)
                passage.spare = 0.0
        member = state.cuts[member].follower


@inlined
def update_passages(plant: Plant, state: State, cut: int, time_s: float) -> None:
    """Add the step whose middle is `time_s` to the cut's open passages, and log a stage that is too high.

    A stage that the order's axle load permits is never too high, even if that load is wrong.
    """
    site = plant.site
    body = plant.bodies[cut]
    motion = state.cuts[cut]
    settings = plant.settings[0]
    gravity = reduced_gravity(body.mass_t, float(body.end_axle - body.first_axle))
    # This is the squared speed that a resistance of 1 N/kN takes from the cut in this step.
    loss_per_resistance = 2 * gravity / 1000 * motion.speed_mps * settings.step_s
    k = motion.k_sum / body.mass_t + air_factor(motion.drag_m2, settings.temperature_c, body.mass_t)
    for rank in range(MAX_POSITIONS):
        passage = state.passages[cut, rank]
        if passage.open:
            passage.spent *= 1.0 - loss_per_resistance * k
            passage.spare *= 1.0 - loss_per_resistance * k
            passage.disturbed |= motion.head != cut or motion.follower != NONE
    told_t = body.lightest_t + body.axle_load_error_t
    factor = common_factor(plant, state, cut)
    for axle in range(body.first_axle, body.end_axle):
        index = site.segments[site.paths[motion.route, state.axles[axle]]].retarder
        if index == NONE:
            continue
        retarder = site.retarders[index]
        retarder_state = state.retarders[index]
        rank = site.ranks[motion.route, retarder.position]
        passage = state.passages[cut, rank]
        share = share_at(retarder_state, time_s)
        permitted = retarder.shares[permitted_stage(retarder, max(plant.loads_t[axle], told_t))]
        tolerance = PRESSURE_TOLERANCE if retarder_state.valved else 1e-9
        if share > permitted + tolerance and not passage.squeezed:
            passage.squeezed = True
            ordered_cut = state.positions[retarder.position].cuts[0]
            report(
                state, Kind.STAGE_TOO_HIGH.value, time_s, cut, index, ordered_cut, float(retarder_state.stage)
            )
        if not passage.open:
            continue
        full_loss = (
            loss_per_resistance * actual_grip(retarder, retarder_state, body, motion, rank) / body.mass_t
        )
        full_loss *= factor * axle_factor(plant, retarder, axle, rank)
        passage.spent += full_loss * share
        passage.spare += full_loss * (
            retarder.shares[permitted_stage(retarder, judged_axle_load_t(body))] - share
        )
        passage.top_stage = max(passage.top_stage, retarder_state.logged_stage)
        passage.manual |= retarder_state.manual
        for earlier in range(rank):
            state.passages[cut, earlier].overlapped |= share > 0.0 and state.passages[cut, earlier].open
