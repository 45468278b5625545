"""This module makes a train's plan: its pace, and each cut's braking mode (Dorosh 2016)."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from twin.core.compiled import Records
from twin.core.job import Job
from twin.core.shunting import Shunt, plan_shunts
from twin.errors import InputError
from twin.planning.balance import optimise
from twin.planning.hazards import EXACT, find_hazards
from twin.planning.ladders import Window, aim_windows, keep_intervals
from twin.planning.overspeed import overspeed_warnings
from twin.planning.prediction import PARK, predict_roll
from twin.planning.problem import Problem
from twin.planning.reaching import reach_aims
from twin.planning.region import MEANINGS, Bound
from twin.planning.schedule import Pace, steady_pace

_MOST_REPLANS = 3


@dataclass(frozen=True)
class PlannedPassage:
    """What the plan expects of one cut at one position."""

    position: str
    level: str
    entry_mps: float
    # At the park position this is only an expectation, because the order is set as the cut approaches.
    target_mps: float


@dataclass(frozen=True)
class CutPlan:
    """One cut's part of the plan. A cut that may not be humped has no passages, times or speeds."""

    cut: int
    track: int
    w0: float  # The basic resistance that the plan expects, in N/kN.
    crest_s: float  # The time at which its first axle is on the crest.
    passes: tuple[PlannedPassage, ...]
    broken_bounds: tuple[int, ...]  # Numbered as in `Bound`.
    times_s: tuple[float, ...]  # The time at each metre from the crest, counted from crest_s.
    speeds_mps: tuple[float, ...]
    # If switches follow its last position, the rows of a `twin.planning.ladders.Window`, which limits its aim.
    aim_window: tuple[tuple[float, ...], ...] = ()

    @property
    def crest_mps(self) -> float:
        """The speed on the crest. It is 0 for a cut that may not be humped, because the train stops for it."""
        return self.speeds_mps[0] if self.speeds_mps else 0.0


@dataclass(frozen=True)
class Interval:
    """The planned time from one cut leaving a device to the next entering it. Cuts go by their listed numbers."""

    leader: int
    follower: int
    device: str
    kind: str  # "switch" or "retarder"
    neighbours: bool  # The two cuts are next to each other in the train.
    interval_s: float
    minimum_s: float


@dataclass(frozen=True)
class Plan:
    """The modes of all the cuts and the pace, with the intervals and the humping time that follow from them."""

    cuts: tuple[CutPlan, ...]
    intervals: tuple[Interval, ...]
    humping_s: float  # The time from the first axle on the crest to the last.
    warnings: tuple[str, ...]
    pace: Pace
    shunts: tuple[Shunt, ...]
    # The cuts that the warnings of safety violations name, by their listed numbers.
    endangered: tuple[int, ...] = ()

    @property
    def min_interval_s(self) -> float | None:
        """The smallest interval, or None if no cut follows another over a device."""
        return min((interval.interval_s for interval in self.intervals), default=None)


def plan(job: Job) -> Plan:
    """Plan a job. The plan rests on what is known before humping, so the seed plays no part.

    The humping speed is the scenario's, unless the planning settings have a `floor_s`, in which case it is varied.
    Raises `InputError` if the train has no cuts, or if no speed keeps that floor.
    """
    return describe(solve(job))


def plan_without_hazards(job: Job) -> Plan:
    """Plan a job as `plan` does, but a quarter faster, for a caller that shows no warnings of safety violations."""
    return describe(solve(job), with_hazards=False)


def solve(job: Job) -> Problem:
    """Plan a job as `plan` does, but return the solved problem, for a caller that goes on to study it.

    With `keep_apart`, a cut that would be braked in its park position at the stage of a heavier cut ahead is given an
    interval there, and the train is planned again. Of all the plans, the first with the fewest hazards is kept.
    """
    planning = job.conditions.planning
    best = solve_once(job)
    if not planning.keep_apart or planning.fixed_mode is not None or planning.method == "switches":
        return best
    hazards = fewest = find_hazards(best, aim_windows(best), EXACT)
    kept_apart: set[int] = set()
    for _ in range(_MOST_REPLANS):
        if not (more := {hazard.cut for hazard in hazards if hazard.in_park} - kept_apart):
            break
        kept_apart |= more
        try:
            problem = solve_once(job, kept_apart)
        except InputError:  # No speed keeps the floor there, so the hazard stays, with its warning.
            break
        hazards = find_hazards(problem, aim_windows(problem), EXACT)
        if len(hazards) < len(fewest):
            best, fewest = problem, hazards
    return best


def solve_once(job: Job, kept_apart: Collection[int] = ()) -> Problem:
    """Choose the pace and the modes, with an interval at the park position ahead of each cut in `kept_apart`."""
    planning = job.conditions.planning
    problem = Problem(job, steady_pace(job.conditions), kept_apart)
    if planning.fixed_mode is not None:
        problem.set_shares(np.tile(planning.fixed_mode, (len(job.cuts), 1)))
        return problem
    if planning.floor_s is not None:
        from twin.planning.pacing import vary_speed  # SciPy's optimiser is slow to import.

        vary_speed(problem, planning.floor_s)
    else:
        optimise(problem)
    if planning.reach_aim:
        reach_aims(problem)
    keep_intervals(problem)
    return problem


def describe(problem: Problem, with_hazards: bool = True) -> Plan:
    """Return the plan of a solved problem, with a warning for each hazard, and each bound that a cut breaks."""
    job = problem.job
    records = problem.intervals.all
    intervals = tuple(describe_interval(job, record) for record in records)
    broken = [[bound for bound in Bound if bits >> bound & 1] for bits in problem.regions["broken"].tolist()]
    warnings = [
        f"cut {cut.number} has no admissible mode; the nearest breaks bound {bound.value}, {MEANINGS[bound]}"
        for cut, bounds in zip(job.cuts, broken, strict=True)
        for bound in bounds
    ]
    for record, interval in zip(records, intervals, strict=True):
        if interval.interval_s < interval.minimum_s:
            bound = Bound.SWITCH_AHEAD if interval.kind == "switch" else Bound.RETARDER_AHEAD
            broken[record["follower"]].append(bound)
            broken[record["leader"]].append(Bound(bound + 1))
            ignored = interval.kind == "retarder" and job.conditions.planning.method == "switches"
            why = "is planned by switches only, and" if ignored else "has no admissible mode; the nearest"
            warnings.append(
                f"cut {interval.follower} {why} breaks bound {bound.value}, "
                f"{MEANINGS[bound]}: {interval.interval_s:.2f} s after cut {interval.leader} at "
                f"{interval.device}, which needs {interval.minimum_s:.2f} s"
            )
    windows = aim_windows(problem)
    cuts = tuple(_cut_plan(problem, index, bounds, windows.get(index)) for index, bounds in enumerate(broken))
    for cut, wheelbase_m in zip(cuts, problem.model.bodies["wheelbase_m"].tolist(), strict=True):
        warnings += overspeed_warnings(job.layout, cut.cut, cut.track, wheelbase_m, cut.speeds_mps)
    hazards = find_hazards(problem, windows) if with_hazards else []
    warnings[:0] = [f"the plan risks a safety violation: {hazard.text}" for hazard in hazards]
    named = {index for hazard in hazards for index in (hazard.cut, hazard.ahead) if index is not None}
    endangered = tuple(job.cuts[index].number for index in sorted(named))
    return Plan(
        cuts, intervals, problem.humping_s, tuple(warnings), problem.pace, plan_shunts(job), endangered
    )


def describe_interval(job: Job, record: Records) -> Interval:
    """Return one record of `twin.planning.intervals` as an `Interval`, with cut numbers and the device's name."""
    leader = record["leader"]
    follower = record["follower"]
    circuit = record["circuit"]
    return Interval(
        leader=job.cuts[leader].number,
        follower=job.cuts[follower].number,
        device=job.layout.circuits[circuit],
        kind="retarder" if circuit < len(job.layout.retarders) else "switch",
        neighbours=bool(follower == leader + 1),
        interval_s=float(record["enter_s"] - record["leave_s"]),
        minimum_s=float(record["minimum_s"]),
    )


def _cut_plan(problem: Problem, index: int, broken: list[Bound], window: Window | None) -> CutPlan:
    job = problem.job
    predictor = problem.predictor
    targets_mps = problem.targets_mps(index)
    crest_s = problem.crests_s[index]
    body = problem.model.bodies[index]
    slots = predictor.slots[index]
    cut = job.cuts[index]
    if cut.no_hump:
        return CutPlan(cut.number, cut.track, float(body["w0"]), float(crest_s), (), (), (), ())
    end_m = float(slots["exit_m"][PARK])
    predict_roll(
        predictor, index, targets_mps, (0.0, float(predictor.parameters["humping_mps"][index]), 0.0), end_m
    )
    metres = np.arange(int(end_m) + 2)
    speeds_mps = predictor.speeds_mps[metres]
    route = job.layout.routes[body["route"]]
    by_position = {
        int(slot["position"]): target_mps for slot, target_mps in zip(slots, targets_mps, strict=True)
    }
    passages = []
    for position_index, level in zip(route.positions, route.levels, strict=True):
        position = job.layout.positions[position_index]
        # The earlier of two middle positions is to let the cut out at the speed that the prediction has there.
        predicted_mps = np.interp(position.end_m + body["wheelbase_m"], metres, speeds_mps)
        target_mps = max(
            float(by_position.get(position_index, predicted_mps)), job.conditions.planning.min_exit_mps
        )
        entry_mps = float(np.interp(position.start_m, metres, speeds_mps))
        passages.append(PlannedPassage(position.name, level, entry_mps, round(target_mps, 3)))
    return CutPlan(
        cut=int(body["number"]),
        track=route.track,
        w0=float(body["w0"]),
        crest_s=float(crest_s),
        passes=tuple(passages),
        broken_bounds=tuple(sorted({bound.value for bound in broken})),
        times_s=tuple(predictor.times_s[metres].round(3).tolist()),
        speeds_mps=tuple(speeds_mps.round(3).tolist()),
        aim_window=tuple(window or ()),
    )
