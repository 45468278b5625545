"""This module turns a log's samples into traces, and measures a trace. The same measures are taken of the twin's.

Every measure uses medians, so that a radar's spikes do not count.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from adapters.files.log_loads import MOST_WAGONS
from adapters.files.log_traces import Sample, TraceLog
from bench.calibration.passages import SLOWEST_MPS, Passage, wagons_in
from bench.calibration.wild import robust_sigma
from twin.core.compiled import Floats, Records

_FEWEST_SAMPLES = 8
_GAP_S = 20.0  # After a longer gap, the same name stands for another cut.
_GAP_M = 60.0
_GRID_S = 0.1
_SMOOTHED_S = 0.5
_STRETCH_M = 10.0
_SECOND_DIFFERENCE = 6**0.5  # The sigma of a - 2b + c, if each has the sigma 1.


class Trace(NamedTuple):
    """One cut's speeds in one place. Times and distances count from its first sample."""

    row: int
    cut: str
    position: str  # Blank if the cut rolls free.
    wagons: int
    wagon_t: float | None
    times_s: Floats
    distances_m: Floats
    speeds_mps: Floats

    @property
    def smoothed_mps(self) -> Floats:
        """Its speeds, each replaced by the median over half a second, or over three samples if that is longer."""
        half = max(round(_SMOOTHED_S / 2 / float(np.median(np.diff(self.times_s)))), 1)
        return np.array(ndimage.median_filter(self.speeds_mps, 2 * half + 1, mode="nearest"))

    @property
    def passage(self) -> Passage:
        """The passage that enters at its highest speed, and is asked for the speed at which it ends."""
        speeds_mps = self.smoothed_mps
        exit_mps = float(np.median(speeds_mps[-3:]))
        return Passage(
            self.row, self.cut, float(speeds_mps.max()), exit_mps, exit_mps, self.wagons, self.wagon_t
        )

    def up_to(self, length_m: float) -> "Trace":
        """Return the part of the trace within this distance of its start."""
        kept = self.distances_m <= length_m
        return self._replace(
            times_s=self.times_s[kept], distances_m=self.distances_m[kept], speeds_mps=self.speeds_mps[kept]
        )

    def of_twin(self, samples: Records) -> "Trace | None":
        """Return the twin's radar readings, as far apart as this trace's, or None if there are too few."""
        if len(samples) < _FEWEST_SAMPLES:
            return None
        times_s = samples["time_s"] - samples["time_s"][0]
        wanted_s = np.arange(0.0, times_s[-1], float(np.median(np.diff(self.times_s))))
        picked = np.unique(np.searchsorted(times_s, wanted_s - 1e-6))
        if len(picked) < _FEWEST_SAMPLES / 2:
            return None
        distances_m = samples["s_m"][picked] - samples["s_m"][0]
        return self._replace(
            times_s=times_s[picked], distances_m=distances_m, speeds_mps=samples["radar_mps"][picked]
        )


def traces_of(log: TraceLog) -> list[Trace]:
    """Return the log's traces that have enough samples of a moving cut."""
    traces = []
    for (cut, position), samples in log.samples.items():
        for run in _runs([sample for sample in samples if sample.speed_mps >= SLOWEST_MPS], log.by_time):
            # A distance may count down, as one to the standing wagons does.
            along, indices = np.unique(np.abs([sample.at - run[0].at for sample in run]), return_index=True)
            if len(along) < _FEWEST_SAMPLES:
                continue
            speeds_mps = np.array([run[index].speed_mps for index in indices])
            steady_mps = ndimage.median_filter(speeds_mps, 3, mode="nearest")
            means_mps = (steady_mps[1:] + steady_mps[:-1]) / 2
            steps = np.diff(along) * means_mps if log.by_time else np.diff(along) / means_mps
            other = np.concatenate([[0.0], np.cumsum(steps)])
            first = run[0]
            wagons = min(wagons_in(first.mass_t, first.wagons), MOST_WAGONS)
            wagon_t = None if first.mass_t is None else first.mass_t / wagons
            times_s, distances_m = (along, other) if log.by_time else (other, along)
            traces.append(Trace(first.row, cut, position, wagons, wagon_t, times_s, distances_m, speeds_mps))
    return traces


def _runs(samples: Sequence[Sample], by_time: bool) -> Iterator[Sequence[Sample]]:
    """Split one name's samples where they jump, or where their time goes back."""
    steps = np.diff([sample.at for sample in samples])
    jumps = (steps < 0) | (steps > _GAP_S) if by_time else np.abs(steps) > _GAP_M
    ends = [0, *(np.flatnonzero(jumps) + 1).tolist(), len(samples)]
    return (samples[start:end] for start, end in pairwise(ends) if end > start)


def hardest_second_mps(trace: Trace) -> float:
    """Return the most speed that the cut lost in any one second."""
    grid_s = np.arange(0.0, max(trace.times_s[-1], 1.0 + 2 * _GRID_S), _GRID_S)
    speeds_mps = ndimage.uniform_filter1d(
        np.interp(grid_s, trace.times_s, trace.smoothed_mps), 3, mode="nearest"
    )
    second = round(1 / _GRID_S)
    return float(np.max(speeds_mps[:-second] - speeds_mps[second:]))


class Rolling(NamedTuple):
    """The constant acceleration that fits a trace best, and how far the trace is from it."""

    start_mps: float
    acceleration_mps2: float
    departure_mps: float  # The root of the mean square, over the medians of stretches of 10 m.


def rolling(trace: Trace) -> Rolling | None:
    """Fit a constant net resistance, under which the squared speed is linear in distance. It takes four stretches."""
    stretches = (trace.distances_m // _STRETCH_M).astype(int)
    starts = np.flatnonzero(np.diff(stretches)) + 1
    if len(starts) < 3:
        return None
    distances_m, speeds_mps = (
        np.array([np.median(part) for part in np.split(values, starts)])
        for values in (trace.distances_m, trace.speeds_mps)
    )
    slope, start = np.polyfit(distances_m, speeds_mps**2, 1)
    fitted_mps = np.sqrt(np.maximum(start + slope * distances_m, 0.0))
    return Rolling(
        float(fitted_mps[0]), float(slope / 2), float(np.sqrt(np.mean((speeds_mps - fitted_mps) ** 2)))
    )


def noise_mps(traces: Sequence[Trace], apart_m: float) -> float | None:
    """Return the sigma of the noise between readings that are at least this far apart, or None if too few are.

    It comes from second differences, which a constant acceleration does not change.
    """
    differences = []
    for trace in traces:
        lag = max(int(np.ceil(apart_m / np.median(np.diff(trace.distances_m)))), 1)
        speeds_mps = trace.speeds_mps
        if len(speeds_mps) > 2 * lag:
            differences.append(speeds_mps[2 * lag :] - 2 * speeds_mps[lag:-lag] + speeds_mps[: -2 * lag])
    if sum(map(len, differences)) < 25 * _FEWEST_SAMPLES:
        return None
    pooled = np.concatenate(differences)
    # Rounded speeds make the median too coarse a measure, so it only serves to find the spikes.
    limit_mps = max(4 * robust_sigma(pooled), float(np.quantile(np.abs(pooled), 0.9)))
    return float(pooled[np.abs(pooled) <= limit_mps].std()) / _SECOND_DIFFERENCE
