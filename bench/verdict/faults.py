"""When each injected fault acted, and which passes it may have touched."""

from adapters.store.reader import StoredPass, StoredRun
from bench.verdict.result import InjectedFault
from twin.faults import Fault
from twin.layout import Layout

_APPROACH_S = 4.0  # a controller is already at work on a cut this long before it enters
_LASTING = ("axle_missed", "axle_doubled")  # the counter stays wrong


def read_faults(run: StoredRun) -> list[InjectedFault]:
    found = []
    for number, fault in enumerate(run.job.conditions.faults):
        spells_s: list[tuple[float, float]] = []
        acting = 0  # a fault at a position acts at each of its retarders
        for event in run.events:
            if event.kind == "fault" and event.value == number:
                spells_s += [(event.time_s, run.recorded_s)] * (acting == 0)
                acting += 1
            elif event.kind == "fault_over" and event.value == number:
                acting -= 1
                spells_s[-1] = (spells_s[-1][0], event.time_s if acting == 0 else run.recorded_s)
        span_s = (spells_s[0][0], spells_s[-1][1]) if spells_s else (None, None)
        found.append(
            InjectedFault(
                number + 1, fault.kind, fault.device, fault.cut, fault.describe(), bool(spells_s), *span_s
            )
        )
    return found


def struck_by(fault: Fault) -> str | None:
    """The device or group of signals; None for the link, where a device only says when."""
    return None if fault.kind.startswith("link_") else (fault.signal or "").rpartition(".")[0] or fault.device


def touches(layout: Layout, fault: Fault, acted: InjectedFault, stored: StoredPass) -> bool:
    if acted.from_s is None or acted.to_s is None or acted.from_s > stored.exit_s:
        return False
    if fault.kind not in _LASTING and acted.to_s < stored.entry_s - _APPROACH_S:
        return False
    if fault.kind == "greasy_wheels":
        return stored.cut == fault.cut
    position = next(p for p in layout.positions if p.name == stored.position)
    return struck_by(fault) in (
        None,
        "bench",
        "weather",
        position.name,
        *(layout.retarders[n].name for n in position.retarders),
    )
