"""This module defines how a kind of field device is declared."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from twin.core.compiled import Record, Records
from twin.core.model import Model
from twin.core.plant import Plant
from twin.core.signals import Signal, SignalValues
from twin.core.state import State
from twin.inputs.layout import Layout


class Device(NamedTuple):
    """One device of a yard."""

    name: str
    # The name by which `--controls` gives its signals to a controller. A retarder's owner is its position.
    # With None, no controller gets those of its signals that are not common.
    owner: str | None
    highs: Mapping[str, float] = {}  # The highest values of some of its signals, if the yard decides them.


@dataclass(frozen=True, kw_only=True)
class DeviceKind:
    """All that the twin needs to know of one kind of device.

    The four behaviours are compiled functions. Each serves every device of its kind, and each is optional.
    """

    name: str  # Its member of `State`, of `Image.inputs` and of `Image.commands`.
    devices: Callable[[Layout], Sequence[Device]]
    inputs: tuple[Signal, ...] = ()
    # A copy of `inputs` under other names, for the next cut. Compiled code then reads the inputs as [device, 0 or 1].
    next_inputs: tuple[Signal, ...] = ()
    commands: tuple[Signal, ...] = ()
    state: np.dtype[np.void] | None = None  # What each device remembers.
    set_up: Callable[[Plant, Records], None] | None = None  # Fills in that state, unless zeros will do.
    # At the start of each cycle: act on `state.latched`. The last argument is the time in seconds.
    obey: Callable[[Plant, State, float], None] | None = None
    # An axle has passed from one segment to another. After the state come the axle, the segment that it left,
    # the one that it entered, its direction (1 forwards, -1 back), and the time in seconds.
    notice_axle: Callable[[Plant, State, int, Record, Record, int, float], None] | None = None
    # At the end of each cycle: write the inputs. The last argument is the time in seconds.
    show: Callable[[Plant, Model, State, SignalValues, float], None] | None = None
    # After the faults have acted on the inputs: write the inputs that follow from others. It is called only in a run
    # whose wiring asks for raw signals.
    derive: Callable[[Plant, State, SignalValues], None] | None = None
