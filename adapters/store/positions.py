"""Derive each position's signals from a record: the leading cut's speed, its target, and the stage.

A cut leads at a position once it is within the radar's range and the cut before it has left. It leads until it
leaves the position itself.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from adapters.store.record import RowsByCut, RunRecord
from twin.core.compiled import Floats

_Changes = Sequence[tuple[float, float]]  # The time of each change, and the new value.


class PositionSample(NamedTuple):
    """One position's signals at one moment."""

    time_s: float
    position: str
    cut: int
    speed_mps: float
    radar_mps: float | None
    target_mps: float  # It is 0 until a controller that chooses its own has declared one.
    stage: int  # The highest stage among the position's retarders.


def position_columns(run: RunRecord, traces: Floats) -> dict[str, dict[str, Any]]:
    """Return the fields of `PositionSample` as arrays, by position name and then by field.

    `traces` has a row for each `Sample`. Only the samples of a leading cut are used. A radar with no reading gives
    NaN.
    """
    layout = run.job.layout
    range_m = layout.yard.radars.range_m
    changes: defaultdict[tuple[str | None, int | None], list[tuple[float, float]]] = defaultdict(list)
    for event in run.events:
        if event.kind in ("stage", "target"):
            changes[event.device, event.cut].append((event.time_s, event.value))
    exits_s = {(stored.cut, stored.position): stored.exit_s for stored in run.passages}
    routes = {route.track: route for route in layout.routes}
    by_cut = RowsByCut(traces)
    free_from_s: dict[int, float] = {}
    parts: defaultdict[int, list[Floats]] = defaultdict(list)
    for planned in run.plan.cuts:
        time_s, cut, s_m, speed_mps, radar_mps = by_cut.get(planned.cut, traces[:0]).T.copy()
        for index, ordered in zip(routes[run.track_of(planned.cut)].positions, planned.passes, strict=False):
            name, _, start_m, _ = layout.positions[index]
            from_s = free_from_s.get(index, -math.inf)
            to_s = exits_s.get((planned.cut, name), math.inf)
            free_from_s[index] = max(from_s, to_s)
            if (leads := (s_m >= start_m - range_m) & (time_s > from_s) & (time_s <= to_s)).any():
                first_mps = 0.0 if run.chose_targets_at(name) else ordered.target_mps
                target_mps = _value_at(changes[name, planned.cut], time_s, first_mps)
                parts[index].append(np.array((time_s, cut, speed_mps, radar_mps, target_mps))[:, leads])
                # A long cut can be in two positions, and its sample holds the radar of only the first.
                radar_mps[leads] = np.nan
    by_position = {}
    for index, pieces in sorted(parts.items()):
        time_s, cut, speed_mps, radar_mps, target_mps = np.hstack(pieces)
        name, retarders, _, _ = layout.positions[index]
        stages = [_value_at(changes[layout.retarders[r].name, None], time_s, 0) for r in retarders]
        columns = (time_s, cut.astype(int), speed_mps, radar_mps, target_mps, np.max(stages, 0).astype(int))
        by_position[name] = dict(
            zip((f for f in PositionSample._fields if f != "position"), columns, strict=True)
        )
    return by_position


def position_samples(run: RunRecord, traces: Floats) -> Iterator[PositionSample]:
    """Yield the values of `position_columns` as rows in order of time. A radar with no reading gives None."""
    by_position = position_columns(run, traces)
    names = list(by_position)
    parts = [
        np.column_stack((np.full(len(columns["cut"]), index), *columns.values()))
        for index, columns in enumerate(by_position.values())
    ]
    if not parts:
        return
    table = np.concatenate(parts)
    for row in table[np.argsort(table[:, 1], kind="stable")]:
        index, time_s, cut, speed_mps, radar_mps, target_mps, stage = row.tolist()
        reading_mps = None if math.isnan(radar_mps) else radar_mps
        yield PositionSample(
            time_s, names[int(index)], int(cut), speed_mps, reading_mps, target_mps, int(stage)
        )


def _value_at(changes: _Changes, times_s: Floats, initial: float) -> Floats:
    """Return the value in force at each time: that of the last change before it, or else `initial`."""
    values = np.array([initial, *(value for _, value in changes)], float)
    return values[np.searchsorted([time_s for time_s, _ in changes], times_s)]
