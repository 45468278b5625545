"""Prepare the lanes under a cut's plot, which show the retarders' stages and commands and the track circuits.

Each change is drawn at the place where the cut was at that time.
"""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from adapters.store.record import Event
from dashboards.report.journeys import Journey
from twin.inputs.layout import Retarder

_LEAD_IN_M = 25.0  # A lane starts this far before its retarder, which is often set before the cut arrives.
_RUN_OUT_S = 1.5  # A lane ends this long after the cut has left.


class Equipment:
    """A run's events, sorted by device so that the lanes of each cut can be looked up."""

    def __init__(self, events: Sequence[Event]) -> None:
        self._changes: defaultdict[tuple[str, str | None], list[Event]] = defaultdict(list)
        self._visits_s: dict[tuple[str, int | None, str | None], float] = {}
        for event in events:
            if event.kind in ("enter", "leave"):
                # Only the first visit is kept. A cut that rolls back can come again.
                self._visits_s.setdefault((event.kind, event.cut, event.device), event.time_s)
            else:
                self._changes[event.kind, event.device].append(event)

    def stages(self, cut: int, journey: Journey, retarder: Retarder) -> dict[str, Any]:
        """Return a retarder's lane, from shortly before the cut enters until shortly after it leaves.

        Its keys "stage" and "command" each hold the steps as [place in metres, stage].
        """
        lane: dict[str, Any] = {"name": retarder.name, "top": len(retarder.type.stage_shares)}
        from_s = journey.first_at_s(retarder.start_m - _LEAD_IN_M)
        left_s = self._visits_s.get(("leave", cut, retarder.name), math.inf)
        to_s = min(left_s + _RUN_OUT_S, float(journey.times_s[-1]))
        for kind in ("stage", "command"):
            spells = [] if from_s is None else list(self._spells(kind, retarder.name, from_s, to_s))
            steps = [[journey.reached_m(start_s), int(value)] for start_s, _, value in spells]
            lane[kind] = [*steps, [journey.reached_m(to_s), steps[-1][1]]] if steps else []
        return lane

    def occupancy(self, cut: int, journey: Journey, device: str, to_s: float) -> dict[str, Any]:
        """Return a track circuit's lane, with the spans in metres over which it showed occupied until `to_s`.

        The key "own" holds the spans in which this cut was in the device, and "others" holds the rest.
        """
        entered_s = self._visits_s.get(("enter", cut, device), math.inf)
        left_s = self._visits_s.get(("leave", cut, device), math.inf)
        lane: dict[str, Any] = {"name": device, "own": [], "others": []}
        for start_s, end_s, occupied in self._spells("circuit", device, float(journey.times_s[0]), to_s):
            if occupied:
                own = start_s <= left_s and end_s >= entered_s
                span_m = journey.reached_m(start_s), journey.reached_m(end_s)
                lane["own" if own else "others"].append(span_m)
        return lane

    def _spells(
        self, kind: str, device: str, from_s: float, to_s: float
    ) -> Iterator[tuple[float, float, float]]:
        """Yield the start, the end and the value of each spell in which a signal was constant. Signals start at 0."""
        changes = self._changes[kind, device]
        first = bisect_right(changes, from_s, key=lambda event: event.time_s)
        end = bisect_left(changes, to_s, key=lambda event: event.time_s)
        value = changes[first - 1].value if first else 0.0
        for change in changes[first:end]:
            yield from_s, change.time_s, value
            from_s = change.time_s
            value = change.value
        yield from_s, to_s, value
