"""What the built-in controllers keep from one cycle to the next."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from twin.core.compiled import Floats, Ints, Records, record
from twin.core.signals import Image, SignalValues


class ControllerKind(IntEnum):
    """Who commands a device."""

    OUTSIDE = 0
    PREDICTIVE = 1
    LEAD = 2


CLOCK = record(floats="now_s last_ms temperature_c headwind_mps crosswind_mps", flags="running")
FOLLOWED = record(
    # bias is resistance beyond the order's, and gain the retarders' force over their rating.
    # The six p_* are the covariance of speed (v), bias (b) and gain (g).
    # unmeasured_s is how long it has been in the position with no radar reading of its own.
    floats="cut s_m speed_mps acceleration bias gain doubted_s unmeasured_s p_vv p_vb p_vg p_bb p_bg p_gg",
    ints="axles axles_seen level applications",
    # A guessed place means a guessed grade. That, or another position's braking, is an unknown force.
    flags="located place_guessed unknown_force",
)
DESK = record(
    floats="speed_mps rolled_m cut radar_mps",
    ints="front counted_from skew repeats",
    flags="braking handed_over",
)
LEAD = record(floats="lead_mps tolerance_mps shortest_zone_m", flags="release")


class Memory(NamedTuple):
    clock: Records  # one record: the time and the weather
    position_kinds: Ints
    switch_kinds: Ints
    hump_kinds: Ints  # one
    desks: Records  # by position
    leads: Records  # by position: the lead controller's parameters
    followed: Records  # [position, 2]: the ordered cut and the next, in either order; a desk's `front` says
    offsets_m: Floats  # [position, 2, axle]
    ramps: Records  # by retarder: where its own commands should have put the beams
    ones: Floats  # equal axle loads
    capacities: Floats  # scratch, by level


# What a defect can depend on. All of it is told to a controller, or can be sensed by it.
CONDITIONS = (
    "wagon_mass_t",
    "wagons",
    "wagon_length_m",
    "target_mps",
    "entry_mps",
    "free_length_m",
    "temperature_c",
    "head_wind_mps",
    "cross_wind_mps",
    "humping_speed_mps",
    "cuts_before",
)
FLAW = record(
    floats="size now_s last_ms halted_until_s",
    ints="effect key",
    flags="running latched",
    lowest=(np.float64, len(CONDITIONS)),  # it acts while every condition lies between these
    highest=(np.float64, len(CONDITIONS)),
)
QUIRK = record(
    floats="cut counted_from target_mps stale_mps",
    ints="cuts_seen",
    flags="chosen acting gone shunted halted",
)
MOST_DELAYED = 32  # changes of one output that can be on their way
HELD = record(
    floats="stage since_s wanted",
    ints="sent arrived",
    flags="chosen",
    due_s=(np.float64, MOST_DELAYED),
    delayed=(np.float64, MOST_DELAYED),
)


class ControllerUnderTest(NamedTuple):
    """A built-in controller under test, with a copy of the signals that is its own to misread."""

    memory: Memory
    image: Image
    answer: SignalValues  # its commands, as they go out
    flaws: Records  # one for each defect; this and the rest are the defects' own memory
    quirks: Records  # [defect, position]
    held: Records  # [defect, retarder]
