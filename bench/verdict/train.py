"""This module reads from a record what became of the train as a whole: its intervals, couplings, gaps and air."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from adapters.store.record import Event, RunRecord
from bench.verdict.result import Coupling, Gap, Interval
from twin.inputs.layout import Retarder
from twin.planning.intervals import find_intervals
from twin.planning.plan import describe_interval

_SLOWEST_MPS = 0.3


def read_intervals(run: RunRecord) -> list[Interval]:
    """Return the intervals between cuts that followed each other over a device, on the routes that they really took."""
    job = run.job
    route_of = job.layout.tracks
    times_s = run.visits_s
    planned_s = {(i.leader, i.follower, i.device): i.interval_s for i in run.plan.intervals}
    intervals = []
    routes = np.array([route_of[run.track_of(cut.number)] for cut in job.cuts])
    for meeting in find_intervals(job.site, routes, [cut.no_hump for cut in job.cuts]):
        met = describe_interval(job, meeting)
        left_s = times_s.get(("leave", met.leader, met.device))
        entered_s = times_s.get(("enter", met.follower, met.device))
        if left_s is not None and entered_s is not None:
            pair = (met.leader, met.follower, met.device)
            intervals.append(
                Interval(
                    *pair, met.kind, met.neighbours, entered_s - left_s, met.minimum_s, planned_s.get(pair)
                )
            )
    return intervals


def read_couplings(run: RunRecord) -> list[Coupling]:
    """Return the couplings on the sorting tracks, in order of time."""
    limit_mps = run.job.conditions.planning.max_coupling_mps
    return [
        Coupling(e.cut, e.other, e.time_s, e.s_m, e.value, e.value > limit_mps)
        for e in run.events
        if e.kind == "coupling" and e.cut is not None and e.s_m is not None
    ]


def read_gaps(run: RunRecord) -> list[Gap]:
    """Return a gap for each cut that stopped short of the wagons on its track."""
    return [Gap(rest.cut, rest.track, rest.gap_m) for rest in run.rests if rest.gap_m]


def read_applications(run: RunRecord) -> Iterator[tuple[float, Retarder, float]]:
    """Yield the time, the retarder and the air of every application, with or without a cut."""
    retarders: dict[str | None, Retarder] = {retarder.name: retarder for retarder in run.job.layout.retarders}
    stages: dict[str | None, float] = {}
    for event in run.events:
        if event.kind == "stage" and (retarder := retarders.get(event.device)) is not None:
            if event.value > stages.get(event.device, 0):
                yield event.time_s, retarder, retarder.type.air_m3
            stages[event.device] = event.value


def air_used_m3(run: RunRecord, positions: Collection[str] | None = None) -> float:
    """Return the air that all applications used, at these positions or by default at all."""
    total_m3 = 0.0
    for _, retarder, air_m3 in read_applications(run):
        if positions is None or run.job.layout.positions[retarder.position].name in positions:
            total_m3 += air_m3
    return total_m3


def count_empty_applications(run: RunRecord) -> dict[str, tuple[int, int]]:
    """Return, by retarder, the number of its empty applications and the number of cuts that entered it.

    An application is empty if no cut is in the position while it lasts. The first in each gap between cuts is not
    counted. While the radar follows a cut towards the position, a controller may change its mind many times, and all
    of that counts as one application here. The limit on a passage's applications covers the rest.
    """
    layout = run.job.layout
    position_of: dict[str | None, int] = {retarder.name: retarder.position for retarder in layout.retarders}
    events: list[list[Event]] = [[] for _ in layout.positions]
    for event in run.events:
        if event.device in position_of:
            events[position_of[event.device]].append(event)
    range_m = layout.yard.radars.range_m
    return {r.name: _count_empty(r.name, events[r.position], range_m) for r in layout.retarders}


def _count_empty(retarder: str, events: Sequence[Event], range_m: float) -> tuple[int, int]:
    """Count for one retarder. `events` are those of all the retarders in its position."""
    inside = cuts = beyond_one = 0
    applied = met_a_cut = False
    released_s: list[float] = []  # When each application in this gap that met no cut was released.
    for event in events:
        if event.kind == "enter":
            sighted_s = event.time_s - range_m / max(event.speed_mps or 0.0, _SLOWEST_MPS)
            before = sum(time_s < sighted_s for time_s in released_s)
            beyond_one += max(min(before + 1, len(released_s)) - 1, 0)
            released_s = []
            inside += 1
            if event.device == retarder:
                cuts += 1
            met_a_cut = True
        elif event.kind == "leave":
            inside = max(inside - 1, 0)
        elif (event.kind, event.device) == ("stage", retarder) and applied != (event.value > 0):
            applied = event.value > 0
            if applied:
                met_a_cut = inside > 0
            elif not met_a_cut:
                released_s.append(event.time_s)
    return beyond_one + max(len(released_s) - 1, 0), cuts
