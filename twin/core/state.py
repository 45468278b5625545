"""The state: all that changes while a train is humped."""

from typing import Protocol

from twin.core.compiled import Floats, Ints, Records, inner, record
from twin.core.events import append
from twin.core.signals import SignalValues

WORLD = record(
    floats="gust veer wind_mps wind_deg headwind_mps crosswind_mps moved_s train_gone_s link_delay_s "
    "train_m train_mps train_mps2 phase_ends_m notched_s shunted_s",
    # With `unwatched` nothing is latched or measured any more, and the cuts only roll out.
    # Cuts from `live` up to `placed` are simulated. `leading` heads the train, and only it can leave.
    ints="step live placed leading phase notch next_stop",
    flags="over blocked orders_stale link_down link_idle untraced unwatched",
)
MOTION = record(
    # The sums hold while s_m stays from low_m to high_m: until some axle changes segment.
    floats="s_m speed_mps low_m high_m grade_sum k_sum drag_m2 drag_headwind_mps drag_crosswind_mps "
    "cleared_m stopped_m look_s grease",
    # Coupled cuts form a chain from `head` through each `follower`. The head keeps the flags of all.
    ints="route head follower gripped_axles next_mark open_passages split_at",
    flags="pushed anchored aimed drawn_off",
)
PASSAGE = record(
    # spent is the squared speed that this position took, and spare what more it could have taken.
    floats="target_mps planned_entry_mps w0 entry_s entry_mps exit_s exit_mps spent spare highest_mps air_m3",
    ints="position top_stage applications",
    flags="open done stalled overlapped manual disturbed squeezed",
)
FAULT_STATE = record(floats="begun_s kept miscounted", flags="begun armed acting forcing")


class State(Protocol):
    """A named tuple of arrays, which `twin.simulation.building.new_state` makes.

    Besides the members below, it has one for each kind of device that has a state, such as `retarders` and
    `switches`. Each of those has one record for each device.
    """

    world: Records  # One record.
    cuts: Records
    axles: Ints  # Each axle's segment, counted along its route.
    speeds_mps: Floats  # [cut, step modulo the length]: the recent past, for the radars' delay.
    passages: Records  # [cut, the position's rank on its route]
    faults: Records
    latched: SignalValues  # The commands that the equipment is obeying.
    events: Records
    traces: Records
    fill: Records  # One record: how full the two logs are.

    def __getattr__(self, kind: str) -> Records: ...


@inner
def report(state: State, kind: int, time_s: float, cut: int, device: int, other: int, value: float) -> None:
    """Log an event that concerns a cut, with the cut's place and speed."""
    event = append(state.events, state.fill, kind, time_s, device, value)
    event.cut = cut
    event.other = other
    event.s_m = state.cuts[cut].s_m
    event.speed_mps = state.cuts[cut].speed_mps
