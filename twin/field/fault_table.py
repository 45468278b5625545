"""This module turns a scenario's faults into an array for compiled code, with each name replaced by an index."""

from collections.abc import Sequence
from enum import IntEnum
from itertools import pairwise

import numpy as np

from twin.core.compiled import Records, record
from twin.core.site import NONE
from twin.errors import InputError, Place
from twin.field.signal_table import every_signal
from twin.inputs.faults import FAULT_KINDS, Fault
from twin.inputs.layout import Layout
from twin.inputs.spec import suggestion
from twin.inputs.train import Cut


class FaultKind(IntEnum):
    """The kinds of fault, as compiled code knows them. The order matters, because the code tests for ranges of them."""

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
    FORCE_COMMAND = 18  # What a `force` fault becomes when its signal is a command.
    CAP_WEAK = 19


# One fault at one device. A fault of a whole position can have a row for each of its retarders.
#   number: the fault's index in the scenario's list.
#   kind: a `FaultKind`.
#   from_s, to_s, for_s: as in the scenario, with infinity for no limit.
#   cut: the cut that triggers the fault, or NONE.
#   from_m, to_m: that cut is at the device from when its first axle reaches `from_m` until its last passes `to_m`.
#   target: the index of what the fault acts on. By kind, that is a retarder, a circuit, a position, a control point,
#     a switch, a capping retarder, or a signal's slot.
#   sensor: which wheel sensor miscounts, as one of the three constants below.
#   size: whichever of the settings `factor`, `size_mps`, `axles`, `value` and `delay_ms` the kind has.
#   share: the share of the readings or of the exchanges that are affected.
FAULT = record(
    floats="from_s to_s for_s from_m to_m size share",
    ints="number kind cut target sensor",
)
SENSOR_IN, SENSOR_OUT, SENSOR_POINT = range(3)  # At a position's entry, at its exit, and at a control point.
_UNFORCEABLE = ("bench.tick", "bench.state", "bench.run", "bench.ack", "bench.heartbeat")


def build_faults(layout: Layout, cuts: Sequence[Cut], faults: Sequence[Fault]) -> Records:
    """Return a `FAULT` row for each device that each fault acts on.

    Raises `InputError` for a fault that could never take effect in this yard with these cuts.
    """
    rows = []
    for number, fault in enumerate(faults):
        place = ("faults", number)
        kind = FaultKind[fault.kind.upper()]
        device_kind, index, start_m, end_m = _find_device(layout, fault, place)
        cut = _find_cut(layout, cuts, fault, place)
        if device_kind == "" and cut != NONE:
            end_m = layout.routes[layout.tracks[cuts[cut].track]].park_end_m
        targets = [index]
        sensor = SENSOR_OUT if fault.sensor == "out" else SENSOR_IN
        if device_kind == "control point":
            sensor = SENSOR_POINT
        if kind == FaultKind.FORCE:
            kind, targets = _find_signal(layout, fault, place)
        elif kind <= FaultKind.CIRCUIT_STUCK and kind != FaultKind.GREASY_WHEELS:
            members = layout.positions[index].retarders if device_kind == "position" else [index]
            targets = [len(layout.retarders) + index] if device_kind == "switch" else list(members)
        elif device_kind == "speed cap":
            targets = [layout.capping_retarders.index(name) for name in layout.caps[index].retarders]
        # A switch is thrown long before its cut comes, so its faults begin as soon as that cut is the next.
        early_m = (
            np.inf
            if device_kind == "switch" and kind >= FaultKind.SWITCH_SLOW
            else layout.yard.radars.range_m
        )
        from_m = start_m + (-early_m if fault.after_m is None else fault.after_m)
        settings = [
            fault.setting(name) for name in ("factor", "size_mps", "axles", "value", "delay_ms", "share")
        ]
        size = next((value for value in settings[:-1] if value is not None), 0)
        share = settings[-1] or 0
        times_s = (fault.from_s, fault.to_s or np.inf, fault.for_s or np.inf)
        rows += [
            (*times_s, from_m, end_m, size, share, number, kind, cut, target, sensor) for target in targets
        ]
    return np.array(rows, FAULT)


def _find_device(layout: Layout, fault: Fault, place: Place) -> tuple[str, int, float, float]:
    """Return the kind of the fault's device, its index, and where it starts and ends. The kind is "" for none."""
    if fault.device is None:
        return "", NONE, 0.0, np.inf
    devices = {
        **{d.name: ("retarder", n, d.start_m, d.end_m) for n, d in enumerate(layout.retarders)},
        **{d.name: ("position", n, d.start_m, d.end_m) for n, d in enumerate(layout.positions)},
        **{d.name: ("switch", n, d.start_m, d.end_m) for n, d in enumerate(layout.switches)},
        **{d.name: ("control point", n, d.s_m, d.s_m + 1e-3) for n, d in enumerate(layout.control_points)},
    }
    capping = layout.capping_retarders
    for n, cap in enumerate(layout.caps):
        devices[cap.name] = ("speed cap", n, cap.at_m, cap.end_m)
        for name, (start_m, end_m) in zip(cap.retarders, pairwise(cap.edges_m), strict=True):
            devices[name] = ("capping retarder", capping.index(name), start_m, end_m)
    devices |= {d.name: ("catch track", n, d.at_m, d.at_m) for n, d in enumerate(layout.catch_tracks)}
    if fault.device not in devices:
        hint = suggestion(fault.device, devices)
        raise InputError(f"the yard has no device {fault.device!r}{hint}", (*place, "device"))
    device_kind = devices[fault.device][0]
    allowed = FAULT_KINDS[fault.kind].device_kinds
    if device_kind not in allowed:
        cause = f"{fault.device} is a {device_kind}, and a {fault.kind} fault needs a {' or '.join(allowed)}"
        raise InputError(cause, (*place, "device"))
    return devices[fault.device]


def _find_cut(layout: Layout, cuts: Sequence[Cut], fault: Fault, place: Place) -> int:
    """Return the index of the fault's cut, or NONE if it names none."""
    if fault.cut is None:
        return NONE
    index = next((n for n, cut in enumerate(cuts) if cut.number == fault.cut), None)
    if index is None:
        raise InputError(f"the train has no cut {fault.cut}", (*place, "cut"))
    if cuts[index].no_hump:
        raise InputError(f"cut {fault.cut} may not be humped, so the fault would never act", place)
    route = layout.routes[layout.tracks[cuts[index].track]]
    passed = {name for e, _, _ in route.elements for name in (e.switch, e.retarder, e.position)}
    passed |= {layout.control_points[point].name for point in route.control_points}
    passed |= {name for n in route.caps for name in (layout.caps[n].name, *layout.caps[n].retarders)}
    if fault.device is not None and fault.device not in passed:
        raise InputError(f"cut {fault.cut} does not pass {fault.device}, so the fault would never act", place)
    return index


def _find_signal(layout: Layout, fault: Fault, place: Place) -> tuple[FaultKind, list[int]]:
    """Return FORCE for a forced input or FORCE_COMMAND for a forced command, and a list of the signal's one slot."""
    # The humping speed has signals only in a test of it, and pulses follow their counters.
    signals = {
        signal.name: signal
        for signal in every_signal(layout, ["all"])
        if not signal.quantity.startswith("pulse")
    }
    name = fault.signal or ""
    if name not in signals:
        raise InputError(f"the yard has no signal {name!r}{suggestion(name, signals)}", (*place, "signal"))
    if name in _UNFORCEABLE:
        raise InputError(f"{name} runs the link itself; use a link fault", (*place, "signal"))
    signal = signals[name]
    signal.check(float(fault.value or 0), (*place, "value"))
    return FaultKind.FORCE if signal.direction == "input" else FaultKind.FORCE_COMMAND, [signal.slot]
