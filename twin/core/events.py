"""This module defines the events that the twin logs. Compiled code appends them, and the twin's caller drains them."""

from enum import IntEnum

from twin.core.compiled import Record, Records, inner, record


class Kind(IntEnum):
    """The kinds of event. Each comment says what has happened, and what `device`, `other` and `value` then hold."""

    DETACH = 0  # The cut has left the train.
    # The train has reached a cut that slowed. other: the pushing cut, if any; value: the closing speed.
    PUSH = 1
    STOP = 2  # The cut has come to rest.
    MARK = 3  # The cut has reached one of `Plant.marks_m`. device: that mark's index.
    PASSAGE = 4  # A passage has ended, and its record is final. device: the position; other: its rank.
    ENTER = 5  # The cut's first axle has truly entered a track circuit. device: the circuit.
    LEAVE = 6  # The cut's last axle has truly left a track circuit. device: the circuit.
    CIRCUIT = 7  # A circuit shows a change. device: the circuit; value: 1 for occupied, 0 for clear.
    STAGE = 8  # A retarder starts to move. device: the retarder; value: the new stage.
    THROW = 9  # A switch starts to move. device: the switch; value: the new leg.
    COMMAND = 10  # A command has changed. device: its slot; value: the value that was latched.
    # The cut has met wagons on its sorting track. other: the cut ahead, or none for the wagons that stood there at
    # the start; value: the closing speed.
    COUPLING = 11
    CATCH_UP = 12  # The cut has run into another before its sorting track. The fields are as for COUPLING.
    # The cut took the wrong leg. device: the switch; value: the track that it rolls to instead.
    MISROUTE = 13
    SWITCH_MOVED = 14  # A switch moved under the cut, or just ahead of it. device: the switch.
    # A retarder braked an axle above its permitted stage. device: the retarder; other: the cut that the position's
    # order named; value: the stage.
    STAGE_TOO_HIGH = 15
    ENTRY_TOO_FAST = 16  # The cut entered a retarder too fast. device: the retarder; value: its speed limit.
    RAN_OFF = 17  # The cut has reached the end of an empty track. value: its speed.
    FAULT = 18  # A fault has begun to take effect. value: its index in the scenario's list.
    FAULT_OVER = 19  # That fault has ended. value: as for FAULT.
    TARGET = 20  # A target replaces the plan's. device: the position; value: the exit speed, or 0 for none.
    # In the next two, `speed_mps` is the train's speed, and `s_m` is how far the train has been pushed.
    PHASE = 21  # The train begins a phase. value: the `Phase`.
    # Logged each second and at each change of notch, unless the speed is steady. value: the notch.
    TRAIN = 22
    SHUNT = 23  # The locomotive leaves with a cut that may not be humped. value: its time away, in seconds.
    SET_DOWN = 24  # The shunted cut stands on its track.
    # A cut with a sloshing liquid has entered a position. device: the position; value: the liquid's shift in metres.
    # Here `speed_mps` is the liquid's speed.
    SLOSH = 25
    # A retarder that has been worked by its valves starts to move. device: the retarder; value: a stage, or one of the
    # valves' moves in `twin.core.ramps`. From then on, its `STAGE` events only say what its pressure is like.
    MOVE = 26
    # The bench has aimed a cut whose controller chooses its own target, and is not told of this one. device: the park
    # position; value: the exit speed.
    AIM = 27
    CAPPING = 28  # A speed cap has begun to brake the cut. device: the cap; value: its set speed.
    CAPPED = 29  # The cut has left that cap. device: the cap; value: the energy height that it took.
    # A capping retarder has been found faulty. device: that retarder; value: the share of its force that it gave.
    CAP_FAULTY = 30
    SPARE = 31  # A spare is being raised. device: that capping retarder; value: the time until it works.
    SWITCH_TOO_FAST = (
        32  # An axle took a switch's points too fast. device: the switch; value: its speed limit.
    )
    # A speed trap has sent the cut into a catch track. device: the catch track; value: the trap's speed.
    CAUGHT_TOO_FAST = 33
    CAUGHT_ROLLING_BACK = 34  # The cut has rolled back into a catch track. device: the catch track.
    # A caught cut has struck something. device: the catch track; other: the cut that it struck, or none for the
    # buffer stop; value: the closing speed.
    CATCH_OVERRUN = 35


class Phase(IntEnum):
    """The phases of the train's movement.

    The first four follow the Ukrainian State Academy of Railway Transport (2012).
    """

    START = 0  # The locomotive gathers speed from rest.
    APPROACH = 1  # The train runs towards the crest.
    TRANSITION = 2  # The locomotive slows to the humping speed.
    HUMPING = 3  # From when the first axle is on the crest until the last one is.
    SHUNTING = 4  # The locomotive is away with a cut that may not be humped.
    DONE = 5


# The kinds of event that are safety violations.
VIOLATIONS = tuple(
    kind
    for kind in Kind
    if Kind.CATCH_UP <= kind <= Kind.RAN_OFF or Kind.SWITCH_TOO_FAST <= kind <= Kind.CATCH_OVERRUN
)
CAUGHT = ("caught_too_fast", "caught_rolling_back")  # As a record names them.

# One event.
#   time_s: when it happened.
#   kind: a `Kind`, which gives the meaning of `device`, `other` and `value`.
#   cut: the cut that it concerns, or -1.
#   s_m, speed_mps: that cut's place and speed.
EVENT = record(floats="time_s s_m speed_mps value", ints="kind cut other device")
# One sample of a cut's motion.
#   cut, time_s: the cut, and when the sample was taken.
#   s_m, speed_mps: its true place and speed.
#   radar_mps: the reading of the radar that follows it, or NaN if there is none.
TRACE = record(floats="time_s s_m speed_mps radar_mps", ints="cut")
# How full the two logs are.
#   events, traces: the number of entries in each.
#   lost: the number of events that were overwritten because their log was full.
LOG_COUNTS = record(ints="events traces lost")


@inner
def append(log: Records, counts: Records, kind: int, time_s: float, device: int, value: float) -> Record:
    """Log an event that concerns no cut, and return its record, so that the caller can add to it.

    If the log is full, the event overwrites the last one, which is counted as lost.
    """
    if counts[0].events == len(log):
        counts[0].lost += 1
        counts[0].events -= 1
    event = log[counts[0].events]
    counts[0].events += 1
    event.kind = kind
    event.time_s = time_s
    event.device = device
    event.value = value
    event.cut = event.other = -1
    event.s_m = event.speed_mps = 0.0
    return event
