"""Faults as a scenario describes them, and as arrays for the twin (`twin.field.faults` applies them).

A fault is active while all that it states holds: the time is within `from_s` to `to_s`; its `cut` is at its
device; and less than `for_s` has passed since it began.
"""

from collections.abc import Sequence
from enum import IntEnum
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from twin.core.compiled import Records, record
from twin.core.signals import signal_table
from twin.core.site import NONE
from twin.errors import InputError, Place
from twin.inputs.layout import Layout
from twin.inputs.spec import Name, Spec, suggestion
from twin.inputs.train import Cut


class FaultKind(IntEnum):
    RETARDER_WEAK = 0
    RETARDER_SLOW = 1
    RETARDER_STUCK = 2
    GREASY_WHEELS = 3
    SHUNT_LOST = 4
    CIRCUIT_STUCK = 5
    RADAR_DROPOUT = 6
    RADAR_FROZEN = 7
    RADAR_SPIKES = 8
    AXLE_MISSED = 9
    AXLE_DOUBLED = 10
    SWITCH_SLOW = 11
    SWITCH_JAMMED = 12
    FORCE = 13
    LINK_DELAY = 14
    LINK_JITTER = 15
    LINK_LOSS = 16
    LINK_OUTAGE = 17
    FORCE_COMMAND = 18  # what `force` becomes when its signal is a command


_BRAKES, _CIRCUITS = ("retarder", "position"), ("retarder", "position", "switch")
_ANY = (*_CIRCUITS, "control point")
# For each kind: the devices that it can strike or be triggered by, whether it needs one, and its settings.
# A setting with no default is required.
_KINDS: dict[str, tuple[tuple[str, ...], bool, dict[str, object]]] = {
    "retarder_weak": (_BRAKES, True, {"factor": 0.6}),
    "retarder_slow": (_BRAKES, True, {"factor": 2.0}),
    "retarder_stuck": (_BRAKES, True, {}),
    "greasy_wheels": (_BRAKES, False, {"factor": 0.6}),
    "shunt_lost": (_CIRCUITS, True, {}),
    "circuit_stuck": (_CIRCUITS, True, {}),
    "radar_dropout": (("position",), True, {}),
    "radar_frozen": (("position",), True, {}),
    "radar_spikes": (("position",), True, {"size_mps": 3.0, "share": 0.05}),
    "axle_missed": (("position", "control point"), True, {"axles": 1, "sensor": "in"}),
    "axle_doubled": (("position", "control point"), True, {"axles": 1, "sensor": "in"}),
    "switch_slow": (("switch",), True, {"factor": 3.0}),
    "switch_jammed": (("switch",), True, {}),
    "force": (_ANY, False, {"signal": None, "value": None}),
    "link_delay": (_ANY, False, {"delay_ms": None}),
    "link_jitter": (_ANY, False, {"delay_ms": None}),
    "link_loss": (_ANY, False, {"share": None}),
    "link_outage": (_ANY, False, {}),
}
_SETTINGS = ("factor", "size_mps", "share", "axles", "sensor", "signal", "value", "delay_ms")
_UNFORCEABLE = ("bench.tick", "bench.state", "bench.run", "bench.ack", "bench.heartbeat")
MAX_DELAY_MS = 2000
MAX_FAULTS = 1000  # in a scenario; and as many spells on manual


class Fault(Spec):
    kind: str
    device: Name | None = None
    cut: int | None = None
    # Of the cut's first axle, past the device's start.
    after_m: float | None = Field(default=None, ge=-500, le=2000)
    from_s: float = Field(default=0.0, ge=0)
    to_s: float | None = Field(default=None, gt=0)
    for_s: float | None = Field(default=None, gt=0)
    factor: float | None = Field(default=None, ge=0, le=100)
    size_mps: float | None = Field(default=None, ge=-30, le=30)
    share: float | None = Field(default=None, gt=0, le=1)
    axles: int | None = Field(default=None, ge=1, le=1000)
    sensor: Literal["in", "out"] | None = None
    signal: str | None = None
    value: float | bool | None = None
    delay_ms: float | None = Field(default=None, gt=0, le=MAX_DELAY_MS)

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if self.kind not in _KINDS:
            hint = suggestion(self.kind, _KINDS) or f"; the kinds are {', '.join(_KINDS)}"
            raise ValueError(f"unknown kind of fault {self.kind!r}{hint}")
        _, needs_device, settings = _KINDS[self.kind]
        for name in _SETTINGS:
            if name not in settings and getattr(self, name) is not None:
                raise ValueError(f"a {self.kind} fault takes no {name}")
            if name in settings and self.setting(name) is None:
                raise ValueError(f"a {self.kind} fault needs {name}")
        if needs_device and self.device is None:
            raise ValueError(f"a {self.kind} fault needs a device")
        if self.cut is None and (self.kind == "greasy_wheels" or self.after_m is not None):
            raise ValueError("greasy_wheels and after_m each need a cut")
        if self.to_s is not None and self.to_s <= self.from_s:
            raise ValueError("to_s must be later than from_s")
        if self.factor == 1 or self.size_mps == 0:
            raise ValueError("with that factor or size the fault would change nothing")
        return self

    def setting(self, name: str) -> object:
        given = getattr(self, name)
        return _KINDS[self.kind][2].get(name) if given is None else given

    def describe(self) -> str:
        where = "".join(
            f" {word} {name}" for word, name in (("of", self.signal), ("at", self.device)) if name
        )
        when = f" from {self.from_s:g} s" * bool(self.from_s) + (f" to {self.to_s:g} s" if self.to_s else "")
        return f"{self.kind}{where}{'' if self.cut is None else f' for cut {self.cut}'}{when}"


FAULT = record(
    # A cut is at the device from when its first axle reaches from_m until its last has cleared to_m.
    floats="from_s to_s for_s from_m to_m size share",
    # number is the place in the scenario's list. target is an index of whatever the kind strikes.
    ints="number kind cut target sensor",
)
SENSOR_IN, SENSOR_OUT, SENSOR_POINT = range(3)


def build_faults(layout: Layout, cuts: Sequence[Cut], faults: Sequence[Fault]) -> Records:
    """One row for each device that a fault strikes. Raises `InputError` for one that could never take effect."""
    rows = []
    for number, fault in enumerate(faults):
        place, kind = ("faults", number), FaultKind[fault.kind.upper()]
        sort, index, start_m, end_m = _find_device(layout, fault, place)
        cut = _find_cut(layout, cuts, fault, place)
        if sort == "" and cut != NONE:
            end_m = layout.routes[layout.tracks[cuts[cut].track]].park_end_m
        targets, sensor = [index], SENSOR_POINT if sort == "control point" else int(fault.sensor == "out")
        if kind == FaultKind.FORCE:
            kind, targets = _find_signal(layout, fault, place)
        elif kind <= FaultKind.CIRCUIT_STUCK and kind != FaultKind.GREASY_WHEELS:
            whole = layout.positions[index].retarders if sort == "position" else [index]
            targets = [len(layout.retarders) + index] if sort == "switch" else list(whole)
        # A switch is thrown long before its cut comes, so its faults begin as soon as that cut is the next.
        early_m = np.inf if sort == "switch" and kind >= FaultKind.SWITCH_SLOW else layout.yard.radars.range_m
        from_m = start_m + (-early_m if fault.after_m is None else fault.after_m)
        given = [
            fault.setting(name) for name in ("factor", "size_mps", "axles", "value", "delay_ms", "share")
        ]
        size, share = next((value for value in given[:-1] if value is not None), 0), given[-1] or 0
        times_s = (fault.from_s, fault.to_s or np.inf, fault.for_s or np.inf)
        rows += [
            (*times_s, from_m, end_m, size, share, number, kind, cut, target, sensor) for target in targets
        ]
    return np.array(rows, FAULT)


def _find_device(layout: Layout, fault: Fault, place: Place) -> tuple[str, int, float, float]:
    if fault.device is None:
        return "", NONE, 0.0, np.inf
    devices = {
        **{d.name: ("retarder", n, d.start_m, d.end_m) for n, d in enumerate(layout.retarders)},
        **{d.name: ("position", n, d.start_m, d.end_m) for n, d in enumerate(layout.positions)},
        **{d.name: ("switch", n, d.start_m, d.end_m) for n, d in enumerate(layout.switches)},
        **{d.name: ("control point", n, d.s_m, d.s_m + 1e-3) for n, d in enumerate(layout.control_points)},
    }
    if fault.device not in devices:
        hint = suggestion(fault.device, devices)
        raise InputError(f"the yard has no device {fault.device!r}{hint}", (*place, "device"))
    sort, allowed = devices[fault.device][0], _KINDS[fault.kind][0]
    if sort not in allowed:
        cause = f"{fault.device} is a {sort}, and a {fault.kind} fault needs a {' or '.join(allowed)}"
        raise InputError(cause, (*place, "device"))
    return devices[fault.device]


def _find_cut(layout: Layout, cuts: Sequence[Cut], fault: Fault, place: Place) -> int:
    if fault.cut is None:
        return NONE
    index = next((n for n, cut in enumerate(cuts) if cut.number == fault.cut), None)
    if index is None:
        raise InputError(f"the train has no cut {fault.cut}", (*place, "cut"))
    if cuts[index].no_hump:
        raise InputError(f"cut {fault.cut} may not be humped, so the fault would never act", place)
    route = layout.routes[layout.tracks[cuts[index].track]]
    passed = {name for e, _, _ in route.elements for name in (e.switch, e.retarder, e.position)}
    passed |= {layout.control_points[point].name for point in route.points}
    if fault.device is not None and fault.device not in passed:
        raise InputError(f"cut {fault.cut} does not pass {fault.device}, so the fault would never act", place)
    return index


def _find_signal(layout: Layout, fault: Fault, place: Place) -> tuple[FaultKind, list[int]]:
    signals, name = {signal.name: signal for signal in signal_table(layout)}, fault.signal or ""
    if name not in signals:
        raise InputError(f"the yard has no signal {name!r}{suggestion(name, signals)}", (*place, "signal"))
    if name in _UNFORCEABLE:
        raise InputError(f"{name} runs the link itself; use a link fault", (*place, "signal"))
    signal = signals[name]
    signal.check(float(fault.value or 0), (*place, "value"))
    return FaultKind.FORCE if signal.direction == "input" else FaultKind.FORCE_COMMAND, [signal.slot]
