"""When each injected fault acted, and which passes it may have touched."""

from adapters.store.record import RunRecord, StoredPassage
from bench.verdict.result import InjectedFault
from twin.inputs.faults import Fault
from twin.inputs.layout import Layout

_APPROACH_S = 4.0  # a controller is already at work on a cut this long before it enters
_LASTING = ("axle_missed", "axle_doubled")  # the counter stays wrong


def read_spells(run: RunRecord) -> list[list[tuple[float, float]]]:
    """For each fault of the scenario: when it began to act and when it ended, each time that it did."""
    spells_s: list[list[tuple[float, float]]] = [[] for _ in run.job.conditions.faults]
    acting = [0] * len(spells_s)  # a fault at a position acts at each of its retarders
    for event in run.events if spells_s else ():
        if event.kind == "fault":
            number = int(event.value)
            if acting[number] == 0:
                spells_s[number].append((event.time_s, run.recorded_s))
            acting[number] += 1
        elif event.kind == "fault_over":
            number = int(event.value)
            acting[number] -= 1
            if acting[number] == 0:
                spells_s[number][-1] = (spells_s[number][-1][0], event.time_s)
    return spells_s


def read_faults(run: RunRecord) -> list[InjectedFault]:
    found = []
    for number, (fault, spells_s) in enumerate(
        zip(run.job.conditions.faults, read_spells(run), strict=True), 1
    ):
        span_s = (spells_s[0][0], spells_s[-1][1]) if spells_s else (None, None)
        found.append(
            InjectedFault(
                number, fault.kind, fault.device, fault.cut, fault.describe(), bool(spells_s), *span_s
            )
        )
    return found


def struck_by(fault: Fault) -> str | None:
    """The device or group of signals; None for the link, where a device only says when."""
    return None if fault.kind.startswith("link_") else (fault.signal or "").rpartition(".")[0] or fault.device


def touches(layout: Layout, fault: Fault, acted: InjectedFault, stored: StoredPassage) -> bool:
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
