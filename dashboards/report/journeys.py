"""Tell where each cut was at each time, so that any event can be drawn at a place on that cut's plot."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from adapters.store.record import RowsByCut, RunRecord, as_trace_table
from dashboards.report.thinning import Floats


@dataclass(frozen=True)
class Journey:
    """The samples of one cut's first axle, in order of time."""

    times_s: Floats
    places_m: Floats
    speeds_mps: Floats
    radar_mps: Floats  # NaN where there is no reading.

    def place_m(self, time_s: float) -> float:
        """Return the cut's place at a time, by linear interpolation."""
        return round(float(np.interp(time_s, self.times_s, self.places_m)), 2)

    def first_at_s(self, place_m: float) -> float | None:
        """Return the time of the first sample at or past a place, or None if the cut never got there."""
        past = np.flatnonzero(self.places_m >= place_m)
        return float(self.times_s[past[0]]) if len(past) else None

    def reached_m(self, time_s: float) -> float:
        """Return the furthest place reached by a time. A cut that rolls back thus does not draw over its own plot."""
        return round(float(np.interp(time_s, self.times_s, self._furthest_m)), 2)

    @cached_property
    def _furthest_m(self) -> Floats:
        return np.maximum.accumulate(self.places_m)


class Journeys:
    """The cuts' journeys from `from_m` onwards. Each is made when it is asked for, to spare the memory.

    A cut's events are added to its traces. They fill in between the samples, and show where the cut stopped.
    """

    def __init__(self, run: RunRecord, from_m: float) -> None:
        at_events = as_trace_table(
            (e.time_s, e.cut, e.s_m, e.speed_mps, None)
            for e in run.events
            if e.cut is not None and e.s_m is not None and e.speed_mps is not None
        )
        self._sources = (run.traces_by_cut(), RowsByCut(at_events))
        self._from_m = from_m

    def of(self, cut: int) -> Journey | None:
        """Return the journey of the cut with this number, or None if the cut never got so far."""
        rows = np.concatenate([source.get(cut, as_trace_table(())) for source in self._sources])
        rows = rows[rows[:, 2] >= self._from_m]
        order = np.argsort(rows[:, 0], kind="stable")
        return Journey(*(rows[order, column] for column in (0, 2, 3, 4))) if len(rows) else None
