"""This module holds wires, and the arithmetic between a signal's value and the raw number that a link carries.

    raw × scale + offset = the value in the wire's unit = value × unit_factor + unit_zero

A wire may have one of the `forms` in place of the scale and the offset.

Links deal only in wires and raw numbers. They never apply a unit, invert a contact or combine a stage's coils.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from adapters.wiring.forms import CodeBit, Contact, Form, Scale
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
    form: Form | None = None
    # What the wire of a radar's speed carries while that radar is out of order.
    fault_raw: float | None = None

    @property
    def is_bool(self) -> bool:
        """Whether the wire carries only 0 or 1."""
        return self.signal.kind == "bool" or self.is_part

    @property
    def is_part(self) -> bool:
        """Whether the wire is one of several contacts that stand for a number."""
        return self.stage is not None or isinstance(self.form, Contact)

    @property
    def name(self) -> str:
        """The signal's name, followed by the stage or the bit if the wire is one of a number's contacts."""
        if isinstance(self.form, CodeBit):
            return f"{self.signal.name} bit {self.form.bit}"
        return self.signal.name if self.stage is None else f"{self.signal.name} {self.stage}"

    @property
    def wraps(self) -> bool:
        """Whether the wire carries an unscaled 16-bit counter, which a PLC may hold as a signed integer."""
        plain = (self.scale, self.offset, self.unit_factor) == (1, 0, 1) and self.form is None
        return plain and self.signal.kind == "int" and self.signal.high == WRAP - 1


class Bundle:
    """The wires of one direction. A bundle converts the numbers of all its wires at once."""

    def __init__(self, wires: Sequence[Wire], signals: Sequence[Signal]) -> None:
        """Bundle the wires. `signals` are all those of this direction, in the order of an array of values."""
        self.wires = tuple(wires)
        # `encode` calls this with each wire whose type cannot hold its value.
        self.on_saturated: Callable[[Wire], None] = lambda wire: None
        self._count = len(signals)
        index = {signal.name: n for n, signal in enumerate(signals)}
        self.signal_indices = np.array([index[wire.signal.name] for wire in wires], np.int64)
        self._scales = np.array([wire.scale for wire in wires], np.float64)
        self._offsets = np.array(
            [0 if wire.is_bool else wire.offset - wire.unit_zero for wire in wires], np.float64
        )
        self._factors = np.array([1 if wire.is_bool else wire.unit_factor for wire in wires], np.float64)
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
        self._formed = [(n, wire, wire.form) for n, wire in enumerate(wires) if wire.form is not None]
        self._scaled_forms = [(n, wire, form) for n, wire, form in self._formed if isinstance(form, Scale)]
        self._bits = np.flatnonzero([isinstance(wire.form, CodeBit) for wire in wires])
        self._worths = np.array([2.0**form.bit for _, _, form in self._formed if isinstance(form, CodeBit)])
        self._highest = np.array([signal.high for signal in signals])
        self._not_contacts = np.flatnonzero([not isinstance(wire.form, Contact) for wire in wires])
        # For each wire that shows its radar's fault: its index, that of the radar's flag, and the raw number.
        self._faults = [
            (n, index[flag], wire.fault_raw)
            for n, wire in enumerate(wires)
            if wire.fault_raw is not None and (flag := fault_flag(wire)) in index
        ]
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
        if self._formed:
            self._encode_contacts(raws)
        if len(self._inverted):
            raws[self._inverted] = 1.0 - raws[self._inverted]
        if len(self._signed) or len(self._bytes):
            raws[self._signed] = (raws[self._signed] + WRAP // 2) % WRAP - WRAP // 2
            raws[self._bytes] %= 256
        if self._scaled:
            raws = (raws * self._factors - self._offsets) / self._scales
        for n, _, form in self._scaled_forms:
            raws[n] = form.raw(raws[n])
        for n, flag, fault_raw in self._faults:
            if not values[flag]:
                raws[n] = fault_raw
        np.rint(raws, out=raws, where=self._whole)
        fitted = np.minimum(np.maximum(raws, self._lows), self._highs)
        if fitted.tobytes() != raws.tobytes():  # This is several times faster than comparing the numbers.
            for n in np.flatnonzero((raws < self._lows) | (raws > self._highs)).tolist():
                self.on_saturated(self.wires[n])
        return fitted

    def _encode_contacts(self, raws: Values) -> None:
        for n, wire, form in self._formed:
            if isinstance(form, Contact):
                raws[n] = form.raw(raws[n] * wire.unit_factor + wire.unit_zero)

    def decode(self, raws: Values) -> Values:
        """Return the signals' values, given each wire's raw number. A signal with no wire is 0.

        Of a stage's coils, the highest one that is on counts, unless the release coil is on. A binary code that is too
        high counts as 0, since it can arise between the writes of two bits. Any other value that is out of range or not
        whole is returned as it is, so that the inbox can refuse it.
        """
        if self._scaled_forms or self._faults:
            raws = self._as_linear(raws)
        plain = (raws * self._scales + self._offsets) / self._factors if self._scaled else raws.copy()
        if self._inexact:
            self._make_whole(plain)
        if len(self._inverted):
            plain[self._inverted] = 1.0 - plain[self._inverted]
        values = np.zeros(self._count)
        if self._formed:
            self._decode_with_forms(values, plain)
        else:
            values[self.signal_indices] = plain
        if len(self._coils):
            owners = self.signal_indices[self._coils]
            on = plain[self._coils]
            values[owners] = 0.0
            np.maximum.at(values, owners[on == 1], self._stages[on == 1])
            values[owners[(on == 1) & (self._stages == 0)]] = 0.0
            values[owners[(on != 0) & (on != 1)]] = np.nan
        return values

    def _as_linear(self, raws: Values) -> Values:
        """Return the raw numbers that give the same values by the wires' scales and offsets alone."""
        linear = raws.copy()
        for n, _, form in self._scaled_forms:
            linear[n] = form.value(raws[n])
        for n, _, fault_raw in self._faults:
            if raws[n] == fault_raw:
                linear[n] = -self._offsets[n] / self._scales[n]
        return linear

    def _decode_with_forms(self, values: Values, plain: Values) -> None:
        owners = self.signal_indices[self._bits]
        on = plain[self._bits]
        np.add.at(values, owners, self._worths * (on == 1))
        values[values > self._highest] = 0.0
        values[owners[(on != 0) & (on != 1)]] = np.nan
        values[self.signal_indices[self._not_contacts]] = plain[self._not_contacts]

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


def fault_flag(wire: Wire) -> str:
    """Return the name of the signal that says whether the radar of this wire is in order."""
    return f"{wire.signal.device}.radar_ok"


def limits(wire: Wire) -> tuple[float, float]:
    """Return the lowest and the highest raw number that the wire's type can hold."""
    if wire.type == "bool":
        return 0, 1
    if wire.type is None or wire.type.startswith("float"):
        return -np.inf, np.inf
    return np.iinfo(wire.type).min, np.iinfo(wire.type).max
