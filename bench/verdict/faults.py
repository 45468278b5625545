"""This module finds out when each injected fault acted, and which passages it may have touched."""

from adapters.store.record import RunRecord, StoredPassage
from bench.verdict.result import InjectedFault
from twin.inputs.faults import Fault
from twin.inputs.layout import Layout

_APPROACH_S = 4.0  # A controller is already at work on a cut this long before the cut enters.
_LASTING = ("axle_missed", "axle_doubled")  # After these faults, the axle counter stays wrong.


def read_fault_periods(run: RunRecord) -> list[list[tuple[float, float]]]:
    """Return, for each of the scenario's faults, the start and the end of every period in which it acted."""
    periods_s: list[list[tuple[float, float]]] = [[] for _ in run.job.conditions.faults]
    acting = [0] * len(periods_s)  # A fault at a position acts at each of its retarders.
    for event in run.events if periods_s else ():
        if event.kind == "fault":
            number = int(event.value)
            if acting[number] == 0:
                periods_s[number].append((event.time_s, run.recorded_s))
            acting[number] += 1
        elif event.kind == "fault_over":
            number = int(event.value)
            acting[number] -= 1
            if acting[number] == 0:
                periods_s[number][-1] = (periods_s[number][-1][0], event.time_s)
    return periods_s


def read_faults(run: RunRecord) -> list[InjectedFault]:
    """Return the scenario's faults, each with the time at which it first acted and the time at which it last ended."""
    injected = []
    for number, (fault, periods_s) in enumerate(
        zip(run.job.conditions.faults, read_fault_periods(run), strict=True), 1
    ):
        span_s = (periods_s[0][0], periods_s[-1][1]) if periods_s else (None, None)
        injected.append(
            InjectedFault(
                number, fault.kind, fault.device, fault.cut, fault.describe(), bool(periods_s), *span_s
            )
        )
    return injected


def device_of_fault(fault: Fault) -> str | None:
    """Return the name of the device or the group of signals that a fault acts on.

    A fault of the link gives None, because its `device` only says when the fault begins.
    """
    return None if fault.kind.startswith("link_") else (fault.signal or "").rpartition(".")[0] or fault.device


def touches(layout: Layout, fault: Fault, acted: InjectedFault, stored: StoredPassage) -> bool:
    """Return whether a fault may have affected a passage. `acted` is what `read_faults` gives for that fault."""
    if acted.from_s is None or acted.to_s is None or acted.from_s > stored.exit_s:
        return False
    if fault.kind not in _LASTING and acted.to_s < stored.entry_s - _APPROACH_S:
        return False
    if fault.kind == "greasy_wheels":
        return stored.cut == fault.cut
    position = next(p for p in layout.positions if p.name == stored.position)
    return device_of_fault(fault) in (
        None,
        "bench",
        "weather",
        position.name,
        *(layout.retarders[n].name for n in position.retarders),
    )
