"""What the built-in controllers keep from one cycle to the next."""

from enum import IntEnum
from typing import NamedTuple

from twin.compiled import Floats, Ints, Records, record
from twin.signals import Image


class Law(IntEnum):
    """Who commands a device."""

    OUTSIDE = 0
    PREDICTIVE = 1
    LEAD = 2


CLOCK = record(floats="now_s last_ms temperature_c headwind_mps crosswind_mps", flags="running")
FOLLOWED = record(
    # bias is resistance beyond the order's, and gain the retarders' force over their rating.
    # The six p_* are the covariance of speed (v), bias (b) and gain (g).
    floats="cut s_m speed_mps acceleration bias gain doubted_s p_vv p_vb p_vg p_bb p_bg p_gg",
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
    position_laws: Ints
    switch_laws: Ints
    hump_laws: Ints  # one
    desks: Records  # by position
    leads: Records  # by position: the lead controller's parameters
    followed: Records  # [position, 2]: the ordered cut and the next, in either order; a desk's `front` says
    offsets_m: Floats  # [position, 2, axle]
    ramps: Records  # by retarder: where its own commands should have put the beams
    ones: Floats  # equal axle loads
    capacities: Floats  # scratch, by level


FLAW = record(ints="defect", flags="latched")
QUIRK = record(floats="cut counted_from target_mps stale_mps", flags="gone shunted")
HELD = record(floats="stage since_s")


class Subject(NamedTuple):
    """A built-in controller under test, with a copy of the signals that is its own to misread."""

    memory: Memory
    image: Image
    answer: Floats  # its commands, as they go out
    flaw: Records  # one record; this and the rest are the defects' own memory
    quirks: Records  # by position
    held: Records  # by retarder
