"""This module declares what the built-in controllers and their defects keep from one cycle to the next."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from twin.core.by_address import by_address
from twin.core.compiled import Floats, Ints, Records, record
from twin.core.signals import Image, SignalValues
from twin.core.site import Site
from twin.inputs.layout import MAX_POSITIONS
from twin.inputs.train import YAWS_DEG


class ControllerKind(IntEnum):
    """Who commands a device. OUTSIDE means that this controller leaves the device to another."""

    OUTSIDE = 0
    PREDICTIVE = 1
    LEAD = 2
    LEARNING = 3


# The controller's own time, which it adds up from the signal `bench.time`, and the latest weather.
CLOCK = record(floats="now_s last_ms temperature_c headwind_mps crosswind_mps", flags="running")
# What the predictive or the learning controller believes about one cut at one position.
CUT_ESTIMATE = record(
    # bias is the resistance beyond the order's, in N/kN. gain is the retarders' force over their rating.
    # rejected_s is how long the radar's readings have been rejected as outliers.
    # The six p_* are the covariance of speed (v), bias (b) and gain (g).
    # unmeasured_s is how long the cut has been in the position with no radar reading of its own.
    # reserve is the share of the retarders' force that is too uncertain to count on.
    floats="cut s_m speed_mps acceleration bias gain rejected_s unmeasured_s reserve p_vv p_vb p_vg p_bb p_bg p_gg",
    ints="axles axles_seen stage applications",
    # located: the radar or the wheel sensor has found the cut.
    # unknown_force: another position may be braking the cut, or its place, and so its grade, is only guessed.
    # filtered: the learning controller's filter follows this cut.
    flags="located place_guessed unknown_force filtered",
)
# What a controller keeps for one position.
POSITION_STATE = record(
    # speed_mps, rolled_m, cut and braking are the lead controller's. radar_mps is the radar's last reading.
    # The last four are values of the learning controller's filter.
    floats="speed_mps rolled_m cut radar_mps wander_mps apply_shift_s release_shift_s load_exponent",
    # front says which of the two estimates is the ordered cut's. counted_from is the axle count before that
    # cut. miscount is the entry counter's lead over the exit counter when the position is empty.
    ints="front counted_from miscount radar_repeats",
    # began_in_range: the cut was already within the radar's range when its order came.
    flags="braking began_in_range",
)
LEAD = record(floats="lead_mps tolerance_mps shortest_zone_m", flags="release fallback")
# How the learning controller times one retarder.
#   commanded_s, rises: when the latest command was given, and whether it was for a higher stage.
#   running, resting_s: that command is being timed, and when the contacts last showed the retarder at rest.
#   applies, releases: how many dead times of each kind have been measured.
TIMING = record(floats="commanded_s resting_s applies releases", flags="running rises")


@by_address
class Memory(NamedTuple):
    """All that one built-in controller remembers."""

    clock: Records  # One record.
    position_kinds: Ints  # The `ControllerKind` of each position.
    switch_kinds: Ints
    hump_kinds: Ints  # One value, for the humping speed.
    position_states: Records  # By position.
    leads: Records  # By position: the lead controller's parameters.
    estimates: Records  # [position, 2]: the ordered cut and the next. `front` says which is which.
    offsets_m: Floats  # [position, 2, axle]: each axle's distance behind the first axle of its cut.
    ramps: Records  # By retarder: where this controller's commands should have put the beams.
    equal_loads: Floats  # A 1 for each axle, since an order does not tell how the load is spread.
    capacities: Floats  # Working space, by stage.
    # The rest is the learning controller's.
    learnt: Site  # The site with its own copy of the retarders, whose forces and dead times it learns.
    earlier_ramps: Records  # By retarder: the ramp before the one in `ramps`.
    timings: Records  # By retarder.
    covariances: Floats  # [position, value, value]
    filter_space: Floats  # Working space: two rows, by value.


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
DEFECT_STATE = record(
    floats="size now_s last_ms halted_until_s",
    ints="effect key",  # key seeds the random offsets.
    flags="running latched",  # latched: there has been a gap in the link.
    lowest=(np.float64, len(CONDITIONS)),  # The defect acts while every condition is within these.
    highest=(np.float64, len(CONDITIONS)),
)
DEFECT_AT_POSITION = record(
    floats="cut counted_from target_mps previous_target_mps",
    ints="cuts_seen",
    # affected: the position is in the defect's scope. active: the present cut meets the defect's conditions.
    # gone: the defect takes the cut for gone. halted: it has already halted the controller for this cut.
    flags="affected active gone was_occupied halted",
)
MOST_DELAYED = 32  # The number of changes of one command that can be on their way.
DEFECT_AT_RETARDER = record(
    # stage is what goes out, and wanted is what the controller last asked for.
    floats="stage since_s wanted",
    ints="sent arrived",
    flags="affected",
    # A ring of the delayed stages, with the time at which each goes out.
    due_s=(np.float64, MOST_DELAYED),
    delayed=(np.float64, MOST_DELAYED),
)


# How a built-in controller chooses its own exit speeds. `bench.controllers.own_targets.Rules` explains the values.
CHOICE_RULES = record(
    floats="pace_w0 capacity_share aim_mps least_exit_mps gauge_sigma_m snow_resistance",
    flags="chooses declares",
    extra_mps=(np.float64, MAX_POSITIONS),
    first_drag_m2=(np.float64, len(YAWS_DEG)),
    further_drag_m2=(np.float64, len(YAWS_DEG)),
)
# What it has worked out for one order: the fields that the bench would otherwise have given.
CHOICE = record(floats="cut target_mps entry_mps w0 drag_m2")
# What it believes of one track.
#   steady_m, steady_s: the gauge's reading when it last changed much, and when that was.
#   left_m: the free length that will be left behind the last cut that was aimed, if `aimed` is set.
TRACK_FILL = record(floats="steady_m steady_s left_m", flags="aimed")
# The mean head wind and cross wind. read_s: when the last of their `readings` was taken.
MEAN_WIND = record(floats="head_mps cross_mps read_s", ints="readings")


@by_address
class Chooser(NamedTuple):
    """What a built-in controller needs in order to choose its own exit speeds."""

    rules: Records  # One record.
    choices: Records  # [position, 2]: for the ordered cut and the next.
    fills: Records  # By route.
    wind: Records  # One record.
    offsets_m: Floats  # Working space, by axle.


@by_address
class ControllerUnderTest(NamedTuple):
    """A built-in controller under test. It has its own copy of the image, which its defects may distort."""

    memory: Memory
    image: Image
    answer: SignalValues  # Its commands, as they go out.
    defects: Records  # By defect. This and the next two are the defects' own memory.
    at_positions: Records  # [defect, position]
    at_retarders: Records  # [defect, retarder]
    chooser: Chooser
