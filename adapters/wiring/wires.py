"""This module holds wires, and the arithmetic between a signal's value and the raw number that a link carries.

    raw × scale + offset = the value in the wire's unit = value × unit_factor + unit_zero

Links deal only in wires and raw numbers. They never apply a unit, invert a contact or combine a stage's coils.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from twin.core.signals import WRAP, Signal

Values = NDArray[np.float64]
DataType = Literal["bool", "uint8", "uint16", "int16", "uint32", "int32", "float32", "float64"]

WHOLE_WITHIN = 1e-4  # A float32 command this close to a whole number counts as that number.


@dataclass(frozen=True)
class Wire:
    """The connection between one signal and one place in the controller."""

    signal: Signal
    # None means whatever type the place holds, as with JSON or a PLC's node. Modbus wires always have a type.
    type: DataType | None = None
    scale: float = 1.0
    offset: float = 0.0
    unit: str = ""  # Empty if the unit is the signal's own.
    unit_factor: float = 1.0
    invert: bool = False
    # The wire is a boolean that is on for this stage of a retarder. Stage 0 is a release coil.
    stage: int | None = None
    # Where the wire ends in the controller, in its protocol's own form. `str()` of it is shown to the user.
    place: Hashable = None
    unit_zero: float = 0.0  # For example, 32 for °F.

    @property
    def is_bool(self) -> bool:
        """Whether the wire carries only 0 or 1."""
        return self.signal.kind == "bool" or self.stage is not None

    @property
    def name(self) -> str:
        """The signal's name, followed by the stage if the wire is one of a stage's coils."""
        return self.signal.name if self.stage is None else f"{self.signal.name} {self.stage}"

    @property
    def wraps(self) -> bool:
        """Whether the wire carries an unscaled 16-bit counter, which a PLC may hold as a signed integer."""
        plain = (self.scale, self.offset, self.unit_factor) == (1, 0, 1)
        return plain and self.signal.kind == "int" and self.signal.high == WRAP - 1


class Bundle:
    """The wires of one direction. A bundle converts the numbers of all its wires at once."""

    def __init__(self, wires: Sequence[Wire], signals: Sequence[Signal]) -> None:
        """Bundle the wires. `signals` are all those of this direction, in the order of an array of values."""
        self.wires = tuple(wires)
        self._count = len(signals)
        index = {signal.name: n for n, signal in enumerate(signals)}
        self.signal_indices = np.array([index[wire.signal.name] for wire in wires], np.int64)
        self._scales = np.array([wire.scale for wire in wires], np.float64)
        self._offsets = np.array([wire.offset - wire.unit_zero for wire in wires], np.float64)
        self._factors = np.array([wire.unit_factor for wire in wires], np.float64)
        self._lows, self._highs = np.array([limits(wire) for wire in wires], np.float64).reshape(-1, 2).T
        self._whole = self._lows > -np.inf
        self._inverted = np.flatnonzero([wire.invert for wire in wires])
        self._signed = np.flatnonzero([wire.wraps and wire.type == "int16" for wire in wires])
        self._bytes = np.flatnonzero([wire.wraps and wire.type == "uint8" for wire in wires])
        self._counters = np.flatnonzero([wire.wraps and wire.type in ("int16", None) for wire in wires])
        self._beats = np.flatnonzero([wire.signal.name == "bench.heartbeat" for wire in wires])
        self._coils = np.flatnonzero([wire.stage is not None for wire in wires])
        self._stages = np.array([wire.stage for wire in wires if wire.stage is not None], np.float64)
        self._discrete = np.flatnonzero([wire.signal.kind != "real" for wire in wires])
        # Unsigned 16-bit counts, as in the default Modbus map, are whole and in range as they come.
        self._inexact = any(
            wire.type not in ("uint16", "bool") or (wire.scale, wire.offset, wire.unit_factor) != (1, 0, 1)
            for wire in wires
            if wire.signal.kind != "real"
        )
        self._scaled = bool((self._scales != 1).any() or self._offsets.any() or (self._factors != 1).any())

    def encode(self, values: Values) -> Values:
        """Return each wire's raw number, given the signals' values. An integer type is rounded, and saturates."""
        raws = values[self.signal_indices]
        if len(self._coils):
            raws[self._coils] = raws[self._coils] == self._stages
        if len(self._inverted):
            raws[self._inverted] = 1.0 - raws[self._inverted]
        if len(self._signed) or len(self._bytes):
            raws[self._signed] = (raws[self._signed] + WRAP // 2) % WRAP - WRAP // 2
            raws[self._bytes] %= 256
        if self._scaled:
            raws = (raws * self._factors - self._offsets) / self._scales
        np.rint(raws, out=raws, where=self._whole)
        return np.minimum(np.maximum(raws, self._lows), self._highs)

    def decode(self, raws: Values) -> Values:
        """Return the signals' values, given each wire's raw number. A signal with no wire is 0.

        Of a stage's coils, the highest one that is on counts, unless the release coil is on. A value that is out of
        range or not whole is returned as it is, so that the inbox can refuse it.
        """
        plain = (raws * self._scales + self._offsets) / self._factors if self._scaled else raws.copy()
        if self._inexact:
            self._make_whole(plain)
        if len(self._inverted):
            plain[self._inverted] = 1.0 - plain[self._inverted]
        values = np.zeros(self._count)
        values[self.signal_indices] = plain
        if len(self._coils):
            owners = self.signal_indices[self._coils]
            on = plain[self._coils]
            values[owners] = 0.0
            np.maximum.at(values, owners[on == 1], self._stages[on == 1])
            values[owners[(on == 1) & (self._stages == 0)]] = 0.0
            values[owners[(on != 0) & (on != 1)]] = np.nan
        return values

    def _make_whole(self, plain: Values) -> None:
        discrete = plain[self._discrete]
        with np.errstate(invalid="ignore"):
            whole = np.rint(discrete)
            plain[self._discrete] = np.where(abs(discrete - whole) < WHOLE_WITHIN, whole, discrete)
            # Any changing value is a sign of life, such as a 32-bit count of milliseconds.
            plain[self._beats] = np.rint(plain[self._beats]) % WRAP
        counters = plain[self._counters]
        plain[self._counters] = counters + np.where((counters < 0) & (counters >= -WRAP // 2), WRAP, 0)

    def find(self, name: str) -> int | None:
        """Return the index of the first wire of the signal with this name, or None if the signal has no wire."""
        return next((n for n, wire in enumerate(self.wires) if wire.signal.name == name), None)


def limits(wire: Wire) -> tuple[float, float]:
    """Return the lowest and the highest raw number that the wire's type can hold."""
    if wire.type == "bool":
        return 0, 1
    if wire.type is None or wire.type.startswith("float"):
        return -np.inf, np.inf
    return np.iinfo(wire.type).min, np.iinfo(wire.type).max
