"""This module defines the state, which is all that changes while a train is humped.

Cuts that have run into each other roll on as one *group*. A group is a linked list, which starts at its leading cut,
the *head*. A cut that rolls alone is a group of one.
"""

from typing import Protocol

import numpy as np

from twin.core.compiled import Floats, Ints, Records, inner, record
from twin.core.events import append
from twin.core.signals import SignalValues
from twin.core.site import NONE
from twin.inputs.protection import MAX_CAPS, MAX_IN_YARD

# The state of one capping retarder.
#   serves_from_s: when it comes into service. For a spare that has not been raised, that is never.
#   weakness: the share of its force that faults take away.
#   asked: it has had to brake since the faults were last applied.
#   found_faulty: its cap has found that it gives too little force.
CAPPING_STATE = record(floats="serves_from_s weakness", flags="asked found_faulty")
# The part of the state that belongs to no single cut or device.
#   step: the number of steps so far.
#   gust, veer: how far the wind's speed and direction are from their means, in sigmas.
#   wind_mps, wind_deg: the wind at this moment.
#   headwind_mps, crosswind_mps: the same wind, along the track and across it.
#   moved_s: when a cut last moved.
#   train_m, train_mps, train_mps2: how far the train has been pushed, its speed and its acceleration.
#   train_gone_s: when the train stopped following its last cut. Until then it is infinite.
#   phase, phase_ends_m: the train's `Phase`, and the `train_m` at which that phase ends.
#   notch, notch_changed_s: the locomotive's notch, and when the driver last changed it.
#   next_stop: the index of the train's next stop for shunting, or of the one that it is making.
#   shunt_began_s: when the locomotive last left to shunt a cut.
#   first_active, end_active: the slice of the cuts that are simulated. Those before it will never move again, and
#     those after it are still far back in the train.
#   first_in_neck: the first cut that has yet to be aimed, or to reach its track's free length.
#   in_contact: cuts have met or parted since the wind last changed, so the step passes over no cut.
#   leading: the cut at the front of the train. No other can leave the train.
#   air_deficit_m3, sag: the air that the supply has yet to make up, and the share of its pressure that this costs.
#   waiting_moves: how many commands to retarders are still in their dead time.
#   over: the run has ended.
#   blocked: the train has run into wagons that are held fast.
#   orders_stale: the orders and the switches' routes must be worked out again.
#   commands_changed: a command has changed in this cycle.
#   valved: some retarder has been worked by its valves.
#   link_delay_s, link_down: the delay and the outage that faults impose on the links in this cycle.
#   link_idle: the devices under test have nothing to do, so a link fault does not count as having acted.
#   untraced: no trace samples are logged.
#   resting: no command is latched and no input is measured, until an axle enters or leaves a track circuit.
#   own_targets: a controller chooses the targets at some position.
#   raw_signals: a link carries an input that is given only if it is wired, so those are worked out too.
#   capping: the state of the capping retarders.
WORLD = record(
    floats="gust veer wind_mps wind_deg headwind_mps crosswind_mps moved_s train_gone_s link_delay_s "
    "train_m train_mps train_mps2 phase_ends_m notch_changed_s shunt_began_s air_deficit_m3 sag",
    ints="step first_active end_active first_in_neck leading phase notch next_stop waiting_moves",
    flags="over blocked orders_stale commands_changed valved link_down link_idle untraced own_targets "
    "in_contact resting raw_signals",
    capping=(CAPPING_STATE, MAX_IN_YARD),
)
# The state of one cut. The head's flags apply to its whole group.
#   s_m, speed_mps: the place of its first axle, and its speed, which is negative while it rolls back.
#   route: the route that it is really on. A misroute changes it.
#   head, follower: the leading cut of its group, and the next cut behind it in the group or NONE.
#   grade_sum, k_sum: the sums over its axles of load times grade, and of load times curve loss coefficient.
#   skate_force: the force of the skate retarders or of a sand drag on its axles, in t·N/kN.
#   gripped_axles: how many of its axles are in a retarder, whether that is applied or not.
#   capped_axles: how many of its axles are in a capping retarder.
#   capped_by, capped_m: by the rank of a speed cap that is braking it, the first retarder that did, or else NONE, and
#     the energy height that the cap has taken.
#   catch_track, leaves_line_m: the catch track that it has been sent into and the place of the points, or else NONE
#     and infinity.
#   low_m, high_m: the range of `s_m` in which no axle changes segment, so that those sums stay valid.
#   drag_m2: its drag area, as last worked out.
#   drag_headwind_mps, drag_crosswind_mps: the air speeds for which that area was worked out.
#   cleared_m: the farthest boundary between segments that its last axle has passed.
#   stopped_m: the place of its last logged stop.
#   next_look_s: when its group next checks the gap ahead.
#   grease: the share of the retarders' force that greasy wheels take away.
#   stretch, w0_factor: the stretch of track that it is on, and the factor on its w0 there.
#   shift_m, surge_mps, slosh_mps2: the place and the speed of its sloshing liquid relative to the wagon, and the
#     acceleration that this gives to the wagon.
#   next_mark: the index of the next of `Plant.marks_m` that it will reach.
#   open_passages: how many positions it is in.
#   moved_switch: the last switch that was logged as moving under it, or NONE. This prevents a second event.
#   earlier_on_route: the simulated cut before it on the same route, or NONE.
#   latest_on_route: the last simulated cut on the same route.
#   standing, next_linked: see `twin.motion.standing`.
#   pushed: it moves with the train.
#   anchored: it is held fast, and will not move again.
#   aimed: its park target is set.
#   drawn_off: it has been taken off its track.
MOTION = record(
    floats="s_m speed_mps low_m high_m grade_sum k_sum skate_force drag_m2 drag_headwind_mps drag_crosswind_mps "
    "cleared_m stopped_m next_look_s grease w0_factor shift_m surge_mps slosh_mps2 leaves_line_m",
    ints="route head follower gripped_axles next_mark open_passages moved_switch stretch capped_axles catch_track "
    "earlier_on_route latest_on_route next_linked",
    flags="pushed anchored aimed drawn_off standing",
    capped_by=(np.int64, MAX_CAPS),
    capped_m=(np.float64, MAX_CAPS),
)
# One cut's way through one position. `twin.field.passages` fills most of it in.
#   position: the position, or NONE if the route has none of this rank.
#   target_mps, planned_entry_mps, w0: what the position's order tells the controller.
#   entry_s, entry_mps: the time and the true speed when the first axle entered.
#   exit_s, exit_mps: the time and the true speed when the last axle left, or when the cut stalled.
#   spent: the squared speed that this position has taken from the cut, in m²/s².
#   spare: how much more squared speed the permitted stage would have taken.
#   highest_mps: the exit speed that the cut would have had if this position had not braked it.
#   top_stage: the highest stage that an axle met.
#   applications, air_m3: the number of applications for this cut, and the air that they used.
#   open, done: the passage is under way, or has ended.
#   stalled: the cut stopped in the position.
#   overlapped: a later position braked the cut while it was still in this one.
#   manual: an operator held a retarder while an axle was in it.
#   disturbed: another cut affected this one's speed, or the stage that it got.
#   squeezed: a stage above the permitted one has been logged.
#   declared: the controller's own target has been taken.
PASSAGE = record(
    floats="target_mps planned_entry_mps w0 entry_s entry_mps exit_s exit_mps spent spare highest_mps air_m3",
    ints="position top_stage applications",
    flags="open done stalled overlapped manual disturbed squeezed declared",
)
# The state of one row of `Plant.faults`.
#   begun, begun_s: whether its conditions have ever been met, and when they first were.
#   armed: it applies in this cycle.
#   acting: it has taken effect since it was armed.
#   forcing: it has overwritten an input, which must be restored.
#   saved_value: that input's true value, or a frozen radar's reading, or a wheel sensor's last true count.
#   miscounted: how many axles the wheel sensor has missed or doubled so far.
FAULT_STATE = record(floats="begun_s saved_value miscounted", flags="begun armed acting forcing")


class State(Protocol):
    """A named tuple of arrays, which `twin.simulation.building.new_state` makes.

    Besides the members below, it has one for each kind of device that has a state, such as `retarders` and
    `switches`. Each of those has one record for each device.
    """

    world: Records  # One record.
    cuts: Records  # One `MOTION` for each cut.
    axles: Ints  # By axle: the segment that it is on, counted along its route.
    speeds_mps: Floats  # [cut, step modulo the length]: recent speeds, from which the radars read late.
    passages: Records  # [cut, the position's rank on its route]
    aim_windows: Floats  # [cut]: rows of w0, and of the slowest and the fastest aim. All are 0 for no limit.
    faults: Records  # One `FAULT_STATE` for each row of `Plant.faults`.
    latched: SignalValues  # The commands that the equipment is obeying.
    events: Records  # The log of events.
    traces: Records  # The log of samples of the cuts' motion.
    log_counts: Records  # One record: how full the two logs are.

    def __getattr__(self, kind: str) -> Records: ...


@inner
def report(state: State, kind: int, time_s: float, cut: int, device: int, other: int, value: float) -> None:
    """Log an event that concerns a cut, with the cut's place and speed."""
    event = append(state.events, state.log_counts, kind, time_s, device, value)
    event.cut = cut
    event.other = other
    event.s_m = state.cuts[cut].s_m
    event.speed_mps = state.cuts[cut].speed_mps


@inner
def link_route(state: State, route: int) -> None:
    """Link the simulated cuts that are on this route. Call this whenever one joins it or leaves it."""
    latest = NONE
    for cut in range(state.world[0].end_active):
        if state.cuts[cut].route == route:
            state.cuts[cut].earlier_on_route = latest
            latest = cut
    cut = latest
    while cut != NONE:
        state.cuts[cut].latest_on_route = latest
        cut = state.cuts[cut].earlier_on_route
