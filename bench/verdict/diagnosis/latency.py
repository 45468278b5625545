"""This module measures how promptly the controller applies its brakes.

That tells a controller whose releases are late from one whose outputs are all late. Most controllers apply the brakes
on a cue: a new order, the first radar reading, the first axle, or the track circuit. A controller that is modelled on
the reference applies them when the reference does. Either way, many applications follow their cue by the very same
time.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np

from adapters.store.record import RunRecord
from bench.verdict.diagnosis.facts import Commands, Facts, commands_of
from twin.core.compiled import Floats
from twin.inputs.layout import Position

_LONGEST_S = 2.0
_CROWDED = 6.0  # A cluster needs this many times the latencies that lie, on average, within its width.
_FEWEST = 8


def application_latency_s(facts: Facts) -> float | None:
    """Return the usual time from the cue to the command, less half a cycle, or None if no cue stands out."""
    latencies_s: defaultdict[str, list[float]] = defaultdict(list)
    cycle_s = 0.0
    for run, _, _ in facts.runs:
        if run.job.conditions.faults:
            continue
        cycle_s = run.job.conditions.cycle_ms / 1000
        commands = commands_of(run)
        traces = run.traces_by_cut()
        for position in run.job.layout.positions:
            applied_s = _applications_s(commands, run.job.layout.retarders[position.retarders[0]].name)
            for cue, times_s in _cues(run, position, traces) if applied_s else ():
                latest = (bisect_right(times_s, time_s + 1e-9) - 1 for time_s in applied_s)
                latencies_s[cue] += [t - times_s[n] for t, n in zip(applied_s, latest, strict=True) if n >= 0]
    clusters = [_densest(after_cue, 1.5 * cycle_s) for after_cue in latencies_s.values()]
    most, latency_s = max(clusters, default=(0, 0.0))
    return max(latency_s - cycle_s / 2, 0.0) if most >= _FEWEST else None


def _applications_s(commands: Commands, retarder: str) -> list[float]:
    sent = commands.get(retarder, [])
    return [now.time_s for before, now in pairwise(sent) if now.value > 0 and before.value == 0]


def _cues(
    run: RunRecord, position: Position, traces: Mapping[int, Floats]
) -> Iterator[tuple[str, list[float]]]:
    """Yield the name of each possible cue at a position, with the times at which it occurred."""
    layout = run.job.layout
    first, last = (layout.retarders[position.retarders[n]].name for n in (0, -1))
    entries = [event for event in run.events if (event.kind, event.device) == ("enter", first)]
    yield "axle", [event.time_s for event in entries]
    yield "order", [e.time_s for e in run.events if (e.kind, e.device) == ("leave", last)]
    yield "circuit", [e.time_s for e in run.events if (e.kind, e.device, e.value) == ("circuit", first, 1)]
    if run.reference is not None:
        # On average a command follows any other cue by half a cycle.
        half_cycle_s = run.job.conditions.cycle_ms / 2000
        yield "reference", [t - half_cycle_s for t in _applications_s(commands_of(run.reference), first)]
    seen_m = position.start_m - layout.yard.radars.range_m
    sighted_s = []
    for cut in set(traces).intersection(event.cut for event in entries):
        times_s, _, places_m, _, _ = traces[cut].T
        for n in np.flatnonzero((places_m[:-1] < seen_m) & (places_m[1:] >= seen_m)):
            sighted_s.append(float(np.interp(seen_m, places_m[n : n + 2], times_s[n : n + 2])))
    yield "radar", sorted(sighted_s)


def _densest(latencies_s: list[float], width_s: float) -> tuple[int, float]:
    """Return the largest number of latencies that lie within `width_s` of each other, and their median.

    Both are 0 if chance explains that number.
    """
    short_s = np.sort([latency_s for latency_s in latencies_s if latency_s < _LONGEST_S])
    if not len(short_s):
        return 0, 0.0
    counts = np.searchsorted(short_s, short_s + width_s) - np.arange(len(short_s))
    first = int(counts.argmax())
    if counts[first] < _CROWDED * len(short_s) * width_s / _LONGEST_S:
        return 0, 0.0
    return int(counts[first]), float(np.median(short_s[first : first + counts[first]]))
