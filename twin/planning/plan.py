"""A whole train's braking modes (Dorosh 2016).

The first cut takes its fastest mode and the last its slowest. Then the cut whose smallest intervals ahead and
behind differ most is optimised between its neighbours, again and again, until none differs by more than the
tolerance. A cut that cannot be improved is passed over until a cut that it meets has moved.
"""

from dataclasses import dataclass

import numpy as np

from twin.bodies import expected_bodies
from twin.compiled import Floats, Records
from twin.job import Job
from twin.model import Model, build_model
from twin.planning.aiming import aim_place_m, park_exit_mps
from twin.planning.box import POINTS, best_mode, smallest_intervals, try_mode
from twin.planning.course import PARK, Courses, build_courses, follow, ride
from twin.planning.meetings import Meetings, build_meetings
from twin.planning.region import MEANINGS, Bound, build_region, second_range
from twin.planning.schedule import Pace, Schedule, steady_pace
from twin.shunting import Shunt, plan_shunts
from twin.site import NONE

_MOST_ROUNDS = 40  # optimisations per cut, on average
_IMPROVED_S = 0.002


@dataclass(frozen=True)
class PlannedPass:
    position: str
    level: str
    entry_mps: float
    target_mps: float  # at the park position, what is expected: the order is set as the cut approaches


@dataclass(frozen=True)
class CutPlan:
    cut: int
    track: int
    w0: float  # what the plan expects
    crest_s: float  # when its first axle is on the crest
    passes: tuple[PlannedPass, ...]
    broken_bounds: tuple[int, ...]
    times_s: tuple[float, ...]  # at each metre from the crest, counted from crest_s
    speeds_mps: tuple[float, ...]


@dataclass(frozen=True)
class Interval:
    leader: int
    follower: int
    device: str
    kind: str  # "switch" or "retarder"
    neighbours: bool
    interval_s: float
    minimum_s: float


@dataclass(frozen=True)
class Plan:
    cuts: tuple[CutPlan, ...]
    intervals: tuple[Interval, ...]
    humping_s: float  # from the first axle on the crest to the last
    warnings: tuple[str, ...]
    pace: Pace
    shunts: tuple[Shunt, ...]

    @property
    def min_interval_s(self) -> float | None:
        return min((interval.interval_s for interval in self.intervals), default=None)


def plan(job: Job, pace: Pace | None = None) -> Plan:
    """Optimise the modes. The plan rests on what is known before humping, so the seed plays no part."""
    planning = job.conditions.planning
    model = build_model(job, expected_bodies(job, planning.known_w0))
    courses, meetings = build_courses(model, planning.capacity_share), build_meetings(job.site, model.bodies)
    pace = pace or steady_pace(job.conditions)
    schedule = Schedule(model, pace)
    crests_s = follow(courses, model.bodies, schedule)
    regions = _regions(job, model, courses)
    regions["broken"][model.bodies["shunted"]] = 0
    modes = _balance(courses, meetings, regions, crests_s, planning.tolerance_s)
    intervals = tuple(describe_meeting(job, meeting) for meeting in meetings.all)
    broken = [[bound for bound in Bound if bits >> bound & 1] for bits in regions["broken"].tolist()]
    warnings = [
        f"cut {cut.number} has no admissible mode; the nearest breaks bound {bound.value}, {MEANINGS[bound]}"
        for cut, bounds in zip(job.cuts, broken, strict=True)
        for bound in bounds
    ]
    for meeting, interval in zip(meetings.all, intervals, strict=True):
        if interval.interval_s < interval.minimum_s:
            bound = Bound.SWITCH_AHEAD if interval.kind == "switch" else Bound.RETARDER_AHEAD
            broken[meeting["follower"]].append(bound)
            broken[meeting["leader"]].append(Bound(bound + 1))
            warnings.append(
                f"cut {interval.follower} has no admissible mode; the nearest breaks bound {bound.value}, "
                f"{MEANINGS[bound]}: {interval.interval_s:.2f} s after cut {interval.leader} at "
                f"{interval.device}, which needs {interval.minimum_s:.2f} s"
            )
    cuts = tuple(
        _cut_plan(
            job,
            model,
            courses,
            index,
            (*modes[index], regions["park_mps"][index]),
            broken[index],
            crests_s[index],
        )
        for index in range(len(job.cuts))
    )
    last = model.bodies[-1]
    humping_s = float(schedule.time_s(last["wheelbase_m"] - last["start_m"]) - crests_s[0])
    if last["shunted"]:
        humping_s = float(crests_s[-1] + model.stops["out_s"][-1] + model.stops["back_s"][-1] - crests_s[0])
    return Plan(cuts, intervals, humping_s, tuple(warnings), pace, plan_shunts(job))


def _regions(job: Job, model: Model, courses: Courses) -> Records:
    free_m = model.tracks["standing_m"] - job.site.routes["park_end_m"]
    empty = model.tracks["empty"].copy()
    regions = []
    for cut, (route, w0, length_m) in enumerate(model.bodies[["route", "w0", "length_m"]].tolist()):
        room = (max(float(free_m[route]), 0.0), bool(empty[route]))
        park_mps, aim_m = park_exit_mps(model, cut, route, w0, *room), aim_place_m(model, cut, route, *room)
        regions.append(build_region(model, courses, cut, job.conditions.planning, park_mps, aim_m))
        free_m[route] = aim_m + model.bodies["nose_m"][cut] - length_m - job.site.routes["park_end_m"][route]
        empty[route] = False
    return np.concatenate(regions, dtype=regions[0].dtype)


def _balance(
    courses: Courses, meetings: Meetings, regions: Records, crests_s: Floats, tolerance_s: float
) -> Floats:
    count = len(regions)
    modes = np.empty((count, 2))
    leaders, followers = set(meetings.all["leader"].tolist()), set(meetings.all["follower"].tolist())
    for cut, region in enumerate(regions):
        pace = 1.0 if cut not in followers else 0.0 if cut not in leaders else 0.5
        first_mps = float(np.interp(pace, (0, 1), (region["first_low_mps"], region["first_high_mps"])))
        modes[cut] = first_mps, np.interp(pace, (0, 1), second_range(region, first_mps))
        try_mode(courses, meetings, cut, crests_s[cut], (first_mps, modes[cut, 1], region["park_mps"]))

    def imbalance_s(cut: int) -> float:
        ahead_s, behind_s = smallest_intervals(meetings, cut)
        return abs(ahead_s - behind_s) if max(ahead_s, behind_s) < np.inf else 0.0

    imbalances_s = np.array([imbalance_s(cut) for cut in range(count)])
    draws = np.random.default_rng(0)
    for _ in range(_MOST_ROUNDS * count):
        cut = int(imbalances_s.argmax())
        if imbalances_s[cut] <= tolerance_s:
            break
        before_s = min(smallest_intervals(meetings, cut))
        after_s = best_mode(
            courses, meetings, regions[cut], cut, crests_s[cut], modes[cut], draws.random(2 * POINTS)
        )
        if after_s > before_s + _IMPROVED_S:
            met = meetings.all[meetings.of_cut[cut][meetings.of_cut[cut] != NONE]]
            for other in {*met["leader"].tolist(), *met["follower"].tolist()}:
                imbalances_s[other] = imbalance_s(other)
        imbalances_s[cut] = 0.0
    return modes


def describe_meeting(job: Job, meeting: Records) -> Interval:
    leader, follower, circuit = meeting["leader"], meeting["follower"], meeting["circuit"]
    return Interval(
        leader=job.cuts[leader].number,
        follower=job.cuts[follower].number,
        device=job.layout.circuits[circuit],
        kind="retarder" if circuit < len(job.layout.retarders) else "switch",
        neighbours=bool(follower == leader + 1),
        interval_s=float(meeting["enter_s"] - meeting["leave_s"]),
        minimum_s=float(meeting["minimum_s"]),
    )


def _cut_plan(
    job: Job,
    model: Model,
    courses: Courses,
    index: int,
    targets_mps: tuple[float, float, float],
    broken: list[Bound],
    crest_s: float,
) -> CutPlan:
    body, slots, cut = model.bodies[index], courses.slots[index], job.cuts[index]
    if cut.no_hump:
        return CutPlan(cut.number, cut.track, float(body["w0"]), float(crest_s), (), (), (), ())
    end_m = float(slots["exit_m"][PARK])
    ride(courses, index, targets_mps, (0.0, float(courses.riders["humping_mps"][index]), 0.0), end_m)
    metres = np.arange(int(end_m) + 2)
    speeds_mps = courses.speeds_mps[metres]
    route = job.layout.routes[body["route"]]
    present = [
        (slot, target) for slot, target in zip(slots, targets_mps, strict=True) if slot["position"] != NONE
    ]
    passes = tuple(
        PlannedPass(
            position=job.layout.positions[slot["position"]].name,
            level=level,
            entry_mps=float(np.interp(slot["entry_m"], metres, speeds_mps)),
            target_mps=round(max(float(target_mps), job.conditions.planning.min_exit_mps), 3),
        )
        for (slot, target_mps), level in zip(present, route.levels, strict=True)
    )
    return CutPlan(
        cut=int(body["number"]),
        track=route.track,
        w0=float(body["w0"]),
        crest_s=float(crest_s),
        passes=passes,
        broken_bounds=tuple(sorted({bound.value for bound in broken})),
        times_s=tuple(courses.times_s[metres].round(3).tolist()),
        speeds_mps=tuple(speeds_mps.round(3).tolist()),
    )
