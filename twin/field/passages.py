"""Keeping the books on each pass: its speeds, its stages, and the exit speeds that were within reach.

While a pass is open the twin adds up the squared speed that the position has taken from the cut, and what
more the highest permitted stage would have taken. Both fade as speed-dependent resistance evens them out.
They give the fastest and slowest reachable exits under the true wind, w0 and grip, and are exact in the
cases that decide a verdict: a cut left alone, and one braked in full.
"""

import math

from twin.core.aiming import coast
from twin.core.compiled import inlined, inner
from twin.core.events import Kind
from twin.core.forces import air_factor, reduced_gravity
from twin.core.plant import Plant
from twin.core.ramps import share_at
from twin.core.site import NONE, permitted_stage
from twin.core.state import State, report
from twin.field.retarders import grip_on
from twin.inputs.layout import MAX_POSITIONS


@inner
def open_passage(plant: Plant, state: State, cut: int, position: int, time_s: float) -> None:
    motion = state.cuts[cut]
    this = state.passages[cut, plant.site.ranks[motion.route, position]]
    if not (this.open or this.done):
        this.open = True
        this.entry_s = time_s
        this.entry_mps = motion.speed_mps
        motion.open_passages += 1


@inner
def close_passage(state: State, cut: int, rank: int, time_s: float) -> None:
    this = state.passages[cut, rank]
    motion = state.cuts[cut]
    if this.open:
        this.open = False
        this.done = True
        this.exit_s = time_s
        this.exit_mps = motion.speed_mps
        this.highest_mps = math.sqrt(motion.speed_mps**2 + this.spent)
        motion.open_passages -= 1
        report(state, Kind.PASSAGE.value, time_s, cut, this.position, rank, 0.0)


@inner
def stall(plant: Plant, state: State, cut: int, time_s: float) -> None:
    """A cut that stops in a position leaves it at speed 0, even if it later rolls on."""
    motion = state.cuts[cut]
    body = plant.bodies[cut]
    for rank in range(MAX_POSITIONS):
        this = state.passages[cut, rank]
        if this.open:
            close_passage(state, cut, rank, time_s)
            exit_m = plant.site.positions[this.position].end_m + body.wheelbase_m
            this.stalled = True
            this.highest_mps = coast(plant, cut, motion.route, body.w0, motion.s_m, exit_m, this.highest_mps)


@inner
def disturb(state: State, cut: int) -> None:
    """Another cut has a hand in this one's speed, or in the stage that it gets."""
    for rank in range(MAX_POSITIONS):
        state.passages[cut, rank].disturbed |= state.passages[cut, rank].open


@inner
def propel(state: State, head: int, gain: float) -> None:
    """The train gives a group back this much squared speed. No braking could have held it back further."""
    member = head
    while member != NONE:
        for rank in range(MAX_POSITIONS):
            this = state.passages[member, rank]
            if this.open:
                this.spent = max(this.spent - gain, 0.0)
                this.spare = 0.0
        member = state.cuts[member].follower


@inlined
def account(plant: Plant, state: State, cut: int, time_s: float) -> None:
    """Book the step whose middle is `time_s` to the cut's open passes."""
    site = plant.site
    body = plant.bodies[cut]
    motion = state.cuts[cut]
    settings = plant.settings[0]
    gravity = reduced_gravity(body.mass_t, float(body.end_axle - body.first_axle))
    per_resistance = 2 * gravity / 1000 * motion.speed_mps * settings.step_s
    k = motion.k_sum / body.mass_t + air_factor(motion.drag_m2, settings.temperature_c, body.mass_t)
    for rank in range(MAX_POSITIONS):
        this = state.passages[cut, rank]
        if this.open:
            this.spent *= 1.0 - per_resistance * k
            this.spare *= 1.0 - per_resistance * k
            this.disturbed |= motion.head != cut or motion.follower != NONE
    for axle in range(body.first_axle, body.end_axle):
        index = site.segments[site.paths[motion.route, state.axles[axle]]].retarder
        if index == NONE:
            continue
        retarder = site.retarders[index]
        ramp = state.retarders[index]
        rank = site.ranks[motion.route, retarder.position]
        this = state.passages[cut, rank]
        share = share_at(ramp, time_s)
        if (
            share > retarder.shares[permitted_stage(retarder, plant.loads_t[axle])] + 1e-9
            and not this.squeezed
        ):
            this.squeezed = True
            ordered = state.positions[retarder.position].cuts[0]
            report(state, Kind.STAGE_TOO_HIGH.value, time_s, cut, index, ordered, float(ramp.stage))
        if not this.open:
            continue
        full = per_resistance * grip_on(retarder, ramp, body, motion, rank) / body.mass_t
        this.spent += full * share
        this.spare += full * (retarder.shares[permitted_stage(retarder, body.lightest_t)] - share)
        this.top_stage = max(this.top_stage, ramp.stage)
        this.manual |= ramp.manual
        for earlier in range(rank):
            state.passages[cut, earlier].overlapped |= share > 0.0 and state.passages[cut, earlier].open
