"""Where each cut was and when, which turns anything timed into a place on that cut's plot."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from adapters.store.record import RunRecord, Sample
from dashboards.report.thinning import Floats


@dataclass(frozen=True)
class Journey:
    times_s: Floats
    places_m: Floats
    speeds_mps: Floats
    radar_mps: Floats  # NaN where there is no reading

    def place_m(self, time_s: float) -> float:
        return round(float(np.interp(time_s, self.times_s, self.places_m)), 2)

    def first_at_s(self, place_m: float) -> float | None:
        """The time of the first sample at or past a place."""
        past = np.flatnonzero(self.places_m >= place_m)
        return float(self.times_s[past[0]]) if len(past) else None

    def reached_m(self, time_s: float) -> float:
        """The furthest place so far, so that a cut that rolls back does not draw over what it first saw."""
        return round(float(np.interp(time_s, self.times_s, self._furthest_m)), 2)

    @cached_property
    def _furthest_m(self) -> Floats:
        return np.maximum.accumulate(self.places_m)


def read_journeys(run: RunRecord, from_m: float) -> dict[int, Journey]:
    """Of the cuts that got as far as `from_m`. Events fill in between samples, and where a cut stopped."""
    samples: defaultdict[int, list[Sample]] = defaultdict(list)
    at_events = (
        Sample(e.time_s, e.cut, e.s_m, e.speed_mps, None)
        for e in run.events
        if e.cut is not None and e.s_m is not None and e.speed_mps is not None
    )
    for sample in chain(run.traces(), at_events):
        if sample.s_m >= from_m:
            samples[sample.cut].append(sample)
    journeys = {}
    for cut, own in samples.items():
        own.sort(key=lambda sample: sample.time_s)
        times_s, _, places_m, speeds_mps, radar_mps = np.array(list(zip(*own, strict=True)), dtype=float)
        journeys[cut] = Journey(times_s, places_m, speeds_mps, radar_mps)
    return journeys
