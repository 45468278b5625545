"""This module defines signals, which are all that a controller sees of the hump and all that it can command.

Inputs and commands are named from the controller's side. Each kind of device declares its own signals, in
`twin.field`, and `twin.field.signal_table` lists them for a yard. The twin rounds each input to its resolution, so a
link that carries 16-bit counts loses nothing.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np

from twin.core.by_address import by_address
from twin.core.compiled import Floats, Ints, Records, inner
from twin.errors import InputError, Place

WAITING, RUNNING, FINISHED = 0, 1, 2  # The values of `bench.state`.
BENCH = "bench"  # The device whose signals run the link itself.
HUMP = "hump"  # The device that sets the humping speed.
WRAP = 65536  # Counters and millisecond clocks run modulo this.
# These are the resolutions of the measured inputs.
SPEED_STEP_MPS = 0.001
MASS_STEP_T = 0.25
LENGTH_STEP_M = 0.02
LOAD_STEP_T = 0.01
W0_STEP = 0.01
DRAG_STEP_M2 = 0.1
FREE_LENGTH_STEP_M = 0.5
WEATHER_STEP = 0.1

Targets = Literal[
    "plan", "own"
]  # Who chooses the exit speeds: the bench's plan, or the controller under test.


@dataclass(frozen=True)
class Signal:
    """One named value. A kind of device declares it, and the signal table fills in the last three fields."""

    name: str  # As declared, such as `speed`. In a signal table the device comes first: `U1.speed`.
    meaning: str
    unit: str = ""
    kind: Literal["bool", "int", "real"] = "int"
    resolution: float = 1.0
    low: float = 0
    high: float = WRAP - 1
    field: str = ""  # Its name in compiled code, if that differs from the declared name.
    common: bool = False  # Every controller gets it, whichever devices that controller works.
    # When a link carries it: always, only with one kind of `Targets`, or only if a wiring names it.
    given: Literal["always", "plan", "own", "wired"] = "always"
    # What becomes of a command while its controller is silent. One that "holds" keeps its value, and a "stage"
    # follows the scenario's fallback. One that "stops" becomes 0, unless that fallback is to hold. One that "clears"
    # always becomes 0, and one that "releases" is 1 only if the fallback is to release.
    on_silence: Literal["holds", "stage", "stops", "clears", "releases"] = "holds"
    # The declared name of the device's command for which this one and its partner stand in.
    instead_of: str = ""
    # The length of the pulses of a wheel sensor, which its wiring gives. It is 0 for any other signal.
    pulse_ms: float = 0.0
    direction: Literal["input", "command"] = "input"
    device: str = ""
    slot: int = 0  # Its place in the array of all the yard's inputs, or of all its commands.

    @property
    def quantity(self) -> str:
        """Its declared name, without its device's and without `next_`."""
        return self.name.rpartition(".")[2].removeprefix("next_")

    def check(self, value: float, place: Place = ()) -> None:
        """Raise `InputError` at `place` unless the signal can take the value."""
        if not self.low <= value <= self.high or (self.kind != "real" and value != int(value)):
            whole = "" if self.kind == "real" else "whole "
            raise InputError(
                f"{self.name} takes a {whole}number from {self.low:g} to {self.high:g}, not {value:g}", place
            )


def flag_signal(name: str, meaning: str, **others: Any) -> Signal:
    """Declare a signal that is 0 or 1. `others` are further fields of `Signal`."""
    return Signal(name, meaning, kind="bool", high=1, **others)


def real_signal(
    name: str, meaning: str, unit: str, resolution: float, signed: bool = False, **others: Any
) -> Signal:
    """Declare a measured quantity. Unless `others` gives a `high`, its range is all that 16 bits can count."""
    lowest = -WRAP // 2 if signed else 0
    others.setdefault("high", (lowest + WRAP - 1) * resolution)
    return Signal(name, meaning, unit, "real", resolution, lowest * resolution, **others)


@inner
def rounded(value: float, resolution: float) -> float:
    """Return the nearest multiple of the resolution. Adding 0.0 turns a negative zero into a plain one."""
    return float(np.rint(value / resolution)) * resolution + 0.0


class SignalValues(Protocol):
    """The values of all a yard's inputs, or of all its commands, as a named tuple of arrays.

    `values` holds them by slot. Each other member is named after a kind of device, and shows the same memory with
    one record for each device, as in `inputs.retarders[3].occupied`.
    """

    values: Floats

    def __getattr__(self, kind: str) -> Records: ...


@by_address
class Image(NamedTuple):
    """The values of every signal of a yard at one moment."""

    inputs: SignalValues
    commands: SignalValues


@dataclass(frozen=True)
class SignalTable:
    """The signals of one controller, in the order in which links and maps list them."""

    devices: tuple[str, ...]  # The devices that it works, by the names that `--controls` takes.
    inputs: tuple[Signal, ...]
    commands: tuple[Signal, ...]
    targets: Targets = "plan"

    def __iter__(self) -> Iterator[Signal]:
        return iter((*self.inputs, *self.commands))

    @cached_property
    def input_slots(self) -> Ints:
        """Where each of these inputs lies among all those of the yard."""
        return np.array([signal.slot for signal in self.inputs], np.int64)

    @cached_property
    def command_slots(self) -> Ints:
        """Where each of these commands lies among all those of the yard."""
        return np.array([signal.slot for signal in self.commands], np.int64)
