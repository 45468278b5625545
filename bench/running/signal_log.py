"""This module logs each change of the signals that the requirements over time name, as the controller saw them.

An input is logged as it was shown, and a command as the controller gave it in answer. Whatever a link fault or the
fallback then did to that command is not the controller's doing, and is not in this log.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from adapters.store.schema import LINK_DOWN, Row
from twin.core.by_address import by_address
from twin.core.compiled import Floats, Records, inlined, record
from twin.core.signals import Signal
from twin.simulation.hump import LOG_SIZE

_INPUT, _COMMAND, _LINK = 0, 1, 2
_LOGGED = record(floats="value", ints="source slot")
_CHANGE = record(floats="time_s value", ints="signal")
_SPARE_CYCLES = 16  # A half-full log has room for this many cycles in which every signal changes.


@by_address
class SignalLog(NamedTuple):
    """The signals to log, with the last value of each, and the changes that have yet to go to the record."""

    signals: Records
    changes: Records
    count: Records  # One record.


def new_signal_log(signals: Sequence[Signal] = ()) -> SignalLog:
    """Return an empty log of these signals. Unless there are none, it also logs when a fault keeps the link down."""
    logged = [
        (np.nan, _INPUT if signal.direction == "input" else _COMMAND, signal.slot) for signal in signals
    ]
    if logged:
        logged.append((np.nan, _LINK, 0))
    size = LOG_SIZE + _SPARE_CYCLES * len(logged) if logged else 0
    return SignalLog(np.array(logged, _LOGGED), np.zeros(size, _CHANGE), np.zeros(1, record(ints="changes")))


@inlined
def log_changes(log: SignalLog, inputs: Floats, commands: Floats, link_down: bool, time_s: float) -> None:
    """Log each signal whose value differs from its last."""
    count = log.count[0]
    for index in range(len(log.signals)):
        signal = log.signals[index]
        if signal.source == _LINK:
            value = 1.0 if link_down else 0.0
        else:
            value = inputs[signal.slot] if signal.source == _INPUT else commands[signal.slot]
        if value != signal.value and count.changes < len(log.changes):
            signal.value = value
            change = log.changes[count.changes]
            change.time_s = time_s
            change.signal = index
            change.value = value
            count.changes += 1


def drain_changes(log: SignalLog, signals: Sequence[Signal]) -> list[Row]:
    """Empty the log of these signals, and return its rows for the record's table `signals`."""
    names = [*(signal.name for signal in signals), LINK_DOWN]
    changes = log.changes[: log.count[0]["changes"]].tolist()
    log.count["changes"] = 0
    return [(time_s, names[index], value) for time_s, value, index in changes]
