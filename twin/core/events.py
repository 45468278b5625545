"""What the twin reports. Compiled code appends to a log, and whoever drives the twin drains it."""

from enum import IntEnum

from twin.core.compiled import Records, inner, record


class Kind(IntEnum):
    """After each kind: what `device`, `other` and `value` hold, where it uses them."""

    DETACH = 0
    PUSH = 1  # the train has reached a cut that slowed
    STOP = 2
    MARK = 3
    PASSAGE = 4  # position; other: the passage's rank on the route. Its record is now final
    ENTER = 5  # circuit: the first axle, in true time
    LEAVE = 6  # circuit: the last axle
    CIRCUIT = 7  # circuit; value: what it now shows
    STAGE = 8  # retarder; value: the stage that it starts moving to
    THROW = 9  # switch; value: the leg that it starts moving to
    COMMAND = 10  # slot among the commands; value: what was latched
    COUPLING = 11  # other: the cut ahead, or none for the standing wagons; value: closing speed
    CATCH_UP = 12  # as COUPLING
    MISROUTE = 13  # switch; value: the track that it now rolls to
    SWITCH_MOVED = 14  # switch
    STAGE_TOO_HIGH = 15  # retarder; other: the cut that the position's order named; value: the stage
    ENTRY_TOO_FAST = 16  # retarder; value: the limit
    RAN_OFF = 17
    FAULT = 18  # value: its place in the scenario's list, from 0. It has begun to take effect
    FAULT_OVER = 19
    TARGET = 20  # position; value: the exit speed now ordered, in place of the plan's
    # These two have the train's speed, and as their place how far it has been pushed.
    PHASE = 21  # value: the `Phase` that begins
    TRAIN = 22  # each second and each change of notch, unless its speed is steady; value: the notch
    SHUNT = 23  # the locomotive leaves with a cut that may not be humped; value: how long it will be away
    SET_DOWN = 24  # that cut is on its track


class Phase(IntEnum):
    START = 0
    APPROACH = 1
    TRANSITION = 2
    HUMPING = 3  # from the first axle on the crest to the last
    SHUNTING = 4
    DONE = 5


VIOLATIONS = tuple(kind for kind in Kind if Kind.CATCH_UP <= kind <= Kind.RAN_OFF)

EVENT = record(floats="time_s s_m speed_mps value", ints="kind cut other device")
TRACE = record(floats="time_s s_m speed_mps radar_mps", ints="cut")
FILL = record(ints="events traces lost")


@inner
def append(log: Records, fill: Records, kind: int, time_s: float, device: int, value: float) -> Records:
    """Add an event that concerns no cut, and return it."""
    if fill[0].events == len(log):
        fill[0].lost += 1
        fill[0].events -= 1
    event = log[fill[0].events]
    fill[0].events += 1
    event.kind = kind
    event.time_s = time_s
    event.device = device
    event.value = value
    event.cut = event.other = -1
    event.s_m = event.speed_mps = 0.0
    return event
