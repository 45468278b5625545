"""A stored run as each position saw it: the leading cut's speed against its target, and the stage."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from adapters.store.reader import Event, Sample, StoredRun


class PositionSample(NamedTuple):
    time_s: float
    position: str
    cut: int
    speed_mps: float
    radar_mps: float | None
    target_mps: float
    stage: int  # the highest among its retarders


def position_samples(run: StoredRun, samples: Iterable[Sample]) -> Iterator[PositionSample]:
    """Those of the run's trace samples in which a cut leads at a position, from radar range to its exit."""
    layout, range_m = run.job.layout, run.job.layout.yard.radars.range_m
    changes: defaultdict[tuple[str, str | None, int | None], list[Event]] = defaultdict(list)
    for event in run.events:
        if event.kind in ("stage", "target"):
            changes[event.kind, event.device, event.cut].append(event)

    def latest(key: tuple[str, str | None, int | None], time_s: float, default: float) -> float:
        count = bisect_left(changes[key], time_s, key=lambda event: event.time_s)
        return changes[key][count - 1].value if count else default

    routes = {route.track: route for route in layout.routes}
    plans = {cut.cut: cut for cut in run.plan.cuts}
    exits_s = {(stored.cut, stored.position): stored.exit_s for stored in run.passes}
    seen_s: dict[int, float] = {}
    for time_s, cut, s_m, speed_mps, radar_mps in samples:
        planned, followed = plans[cut], False
        route = routes[run.track_of(cut, time_s)]
        for index, ordered in zip(route.positions, planned.passes, strict=False):
            name, retarders, start_m, _ = layout.positions[index]
            if s_m < start_m - range_m or time_s > exits_s.get((cut, name), time_s):
                continue
            # A moment's samples come in the train's order, so the first at a position is the leader's. A long
            # cut's sample holds the radar of the first position that it is in.
            if seen_s.get(index) != time_s:
                seen_s[index] = time_s
                stage = max(latest(("stage", layout.retarders[r].name, None), time_s, 0) for r in retarders)
                target_mps = latest(("target", name, cut), time_s, ordered.target_mps)
                reading_mps = None if followed else radar_mps
                yield PositionSample(time_s, name, cut, speed_mps, reading_mps, target_mps, int(stage))
                followed = True
