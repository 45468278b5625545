"""The spells in which, in real time, the controller could not be heard. The bench cannot tell whose fault
that was, so what happened during them is not held against the controller."""

import math

from adapters.store.reader import StoredRun

_RECOVERY_S = 1.0  # a controller that has been blind needs a moment to find the cut again


def read_outages(run: StoredRun) -> list[tuple[float, float]]:
    """Each begins when the controller was last heard, which the opening event's value gives."""
    if run.meta["test"]["clock"] != "realtime":
        return []
    outages: list[tuple[float, float]] = []
    for opening, closing in (("lost", "restored"), ("fallback", "resumed")):
        from_s = None
        for event in run.events:
            if event.kind == opening and from_s is None:
                from_s = event.time_s - event.value
            elif event.kind == closing and from_s is not None:
                outages.append((from_s, event.time_s + _RECOVERY_S))
                from_s = None
        if from_s is not None:
            outages.append((from_s, math.inf))
    return outages
