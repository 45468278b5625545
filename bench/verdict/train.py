"""What became of the train as a whole: intervals, couplings, gaps and air."""

from collections.abc import Collection

import numpy as np

from adapters.store.reader import StoredRun
from bench.verdict.result import Coupling, Gap, Interval
from twin.planning.meetings import find_meetings
from twin.planning.plan import describe_meeting


def read_intervals(run: StoredRun) -> list[Interval]:
    """The intervals between the cuts that met, on the routes that they really took."""
    job, route_of = run.job, run.job.layout.tracks
    times_s = run.visits_s
    planned_s = {(i.leader, i.follower, i.device): i.interval_s for i in run.plan.intervals}
    intervals = []
    routes = np.array([route_of[run.track_of(cut.number)] for cut in job.cuts])
    for meeting in find_meetings(job.site, routes, [cut.no_hump for cut in job.cuts]):
        met = describe_meeting(job, meeting)
        left_s, entered_s = (
            times_s.get(("leave", met.leader, met.device)),
            times_s.get(("enter", met.follower, met.device)),
        )
        if left_s is not None and entered_s is not None:
            pair = (met.leader, met.follower, met.device)
            intervals.append(
                Interval(
                    *pair, met.kind, met.neighbours, entered_s - left_s, met.minimum_s, planned_s.get(pair)
                )
            )
    return intervals


def read_couplings(run: StoredRun) -> list[Coupling]:
    limit_mps = run.job.conditions.planning.max_coupling_mps
    return [
        Coupling(e.cut, e.other, e.time_s, e.s_m, e.value, e.value > limit_mps)
        for e in run.events
        if e.kind == "coupling" and e.cut is not None and e.s_m is not None
    ]


def read_gaps(run: StoredRun) -> list[Gap]:
    return [Gap(rest.cut, rest.track, rest.gap_m) for rest in run.rests if rest.gap_m]


def air_used_m3(run: StoredRun, positions: Collection[str] | None = None) -> float:
    """The air of every application, whether or not a cut came, at these positions or at all."""
    layout = run.job.layout
    air_m3 = {
        retarder.name: retarder.type.air_m3
        for retarder in layout.retarders
        if positions is None or layout.positions[retarder.position].name in positions
    }
    stages: dict[str, float] = {}
    total_m3 = 0.0
    for event in run.events:
        if event.kind == "stage" and event.device in air_m3:
            total_m3 += air_m3[event.device] * (event.value > stages.get(event.device, 0))
            stages[event.device] = event.value
    return total_m3


def count_empty_applications(run: StoredRun) -> dict[str, tuple[int, int]]:
    """By retarder: its applications that no axle met, beyond one in each gap between cuts; and its cuts."""
    names = [retarder.name for retarder in run.job.layout.retarders]
    inside, cuts, in_this_gap, beyond_one = (dict.fromkeys(names, 0) for _ in range(4))
    applied, met = dict.fromkeys(names, False), dict.fromkeys(names, False)
    for event in run.events:
        name = event.device
        if name is None or name not in inside:
            continue
        if event.kind == "enter":
            inside[name] += 1
            cuts[name] += 1
            in_this_gap[name] = 0
            met[name] = True
        elif event.kind == "leave":
            inside[name] = max(inside[name] - 1, 0)
        elif event.kind == "stage" and applied[name] != (event.value > 0):
            applied[name] = event.value > 0
            if applied[name]:
                met[name] = inside[name] > 0
            elif not met[name]:
                beyond_one[name] += in_this_gap[name] > 0
                in_this_gap[name] += 1
    return {name: (beyond_one[name], cuts[name]) for name in names}
