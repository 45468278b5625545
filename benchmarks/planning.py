"""How good plans are, and how long they take: the bound, the varied speed, the risks, and longer trains."""

import sys
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import bench
import twin
from adapters.files.toml_file import read_spec
from bench.running.rig import Rig
from bench.samples import SHUNTER
from twin.core.events import VIOLATIONS, Kind, Phase
from twin.field.signal_table import signal_table
from twin.inputs.conditions import Conditions
from twin.inputs.locomotive import Locomotive
from twin.planning.bound import grid_bound
from twin.planning.plan import Plan, describe, solve
from twin.planning.risk import pair_risks

CASES = Path(__file__).parents[1] / "cases"
FLOOR_S = 3.5


class Humped(NamedTuple):
    humping_s: float
    intervals_s: list[float]  # as the plan lists them; NaN where a cut did not pass the device
    violations: list[str]


def synthetic(seed: int, wagons: int = 55, case: str = "day.toml", **changes: Any) -> bench.Scenario:
    loaded = bench.load_scenario(CASES / case)
    layout, settings = loaded.job.layout, loaded.job.conditions.model_dump()
    cuts = twin.random_train(seed, list(layout.tracks), wagons)
    return replace(loaded, job=twin.Job(layout, cuts, Conditions(**settings | {"seed": seed} | changes)))


def hump(scenario: bench.Scenario, plan: Plan) -> Humped:
    """The closed loop under the built-in controller, until the neck is clear."""
    job, logs = scenario.job, []
    rig = Rig(scenario, plan, signal_table(job.layout))
    while not (rig.hump.over or rig.neck_clear):
        rig.advance(500)
        logs.append(rig.hump.drain()[0])
    events = np.concatenate(logs)
    visits_s = {
        (kind, job.cuts[cut].number, job.layout.circuits[device]): time_s
        for time_s, kind, cut, device in events[::-1][["time_s", "kind", "cut", "device"]].tolist()
        if kind in (Kind.ENTER, Kind.LEAVE)
    }
    phases_s = dict(events[events["kind"] == Kind.PHASE][["value", "time_s"]][::-1].tolist())
    intervals_s = [
        visits_s.get((Kind.ENTER, i.follower, i.device), np.nan)
        - visits_s.get((Kind.LEAVE, i.leader, i.device), np.nan)
        for i in plan.intervals
    ]
    violations = [Kind(kind).name.lower() for kind in events["kind"].tolist() if kind in VIOLATIONS]
    return Humped(phases_s.get(Phase.DONE, np.nan) - phases_s[Phase.HUMPING], intervals_s, violations)


def failures(
    scenario: bench.Scenario, plan: Plan, sigma_mps: float, under_s: float | None, runs: int
) -> Counter[tuple[int, int]]:
    """How often each pair has too short an interval, with errors of this sigma added to the plan's orders."""
    counts, job = Counter[tuple[int, int]](), scenario.job
    draws, lowest_mps = np.random.default_rng(job.conditions.seed), job.conditions.planning.min_exit_mps
    for _ in range(runs):
        cuts = tuple(
            replace(
                cut,
                passes=tuple(
                    replace(p, target_mps=max(draws.normal(p.target_mps, sigma_mps), lowest_mps))
                    for p in cut.passes
                ),
            )
            for cut in plan.cuts
        )
        conditions = job.conditions.model_copy(update={"seed": int(draws.integers(2**31))})
        humped = hump(replace(scenario, job=replace(job, conditions=conditions)), replace(plan, cuts=cuts))
        counts.update(
            {
                (i.leader, i.follower)
                for i, actual_s in zip(plan.intervals, humped.intervals_s, strict=True)
                if actual_s < (i.minimum_s if under_s is None else under_s)
            }
        )
    return counts


def bound(trains: int = 40) -> None:
    for case, wagons in (("day.toml", 55), ("small.toml", 30)):
        over_s, proved = [], 0
        for seed in range(trains):
            for speed_mps in (1.0, 1.4, 1.7, 2.2):
                problem = solve(synthetic(seed, wagons, case, humping_speed_mps=speed_mps).job)
                if best := grid_bound(problem):
                    over_s.append(problem.intervals_s.min() - best.interval_s)
                    proved += best.exact
        print(
            f"{case}, {len(over_s)} plans at 1 to 2.2 m/s: the smallest interval less the bound is from "
            f"{min(over_s):+.3f} to {max(over_s):+.3f} s; {proved} bounds proved"
        )


def varied(trains: int = 100, **changes: Any) -> None:
    planned, actual = (
        [],
        {(kind, random): list[Humped]() for kind in ("constant", "varied") for random in (False, True)},
    )
    for seed in range(trains):
        scenario, started_s = synthetic(seed, planning={"floor_s": FLOOR_S}, **changes), time.process_time()
        problem = solve(scenario.job)
        took_s, steady = time.process_time() - started_s, problem.best_steady
        assert steady is not None
        planned.append(
            (1 - problem.humping_s / steady.humping_s, took_s, steady.speed_mps, problem.intervals_s.min())
        )
        constant = twin.plan(synthetic(seed, humping_speed_mps=steady.speed_mps, **changes).job)
        for (kind, random), runs in actual.items():
            case = synthetic(seed, randomness={"enabled": random}, **changes)
            runs.append(hump(case, describe(problem) if kind == "varied" else constant))
    savings, took_s, speeds_mps, smallest_s = np.transpose(planned)
    print(
        f"{trains} trains{' with the locomotive' * bool(changes)}, floor {FLOOR_S} s: "
        f"planned saving {savings.mean():.1%} "
        f"({savings.min():.1%} to {savings.max():.1%}) on {speeds_mps.mean():.2f} m/s; smallest planned interval "
        f"{smallest_s.min():.3f} s; planning takes {np.median(took_s):.2f} s, at most {took_s.max():.2f} s"
    )
    for (kind, random), runs in actual.items():
        least_s = [np.nanmin(run.intervals_s) for run in runs]
        saved = np.mean(
            [1 - a.humping_s / b.humping_s for a, b in zip(runs, actual["constant", random], strict=True)]
        )
        print(
            f"  {kind:8} randomness {'on ' if random else 'off'}: "
            f"humping {np.mean([run.humping_s for run in runs]):.1f} s, "
            f"saving {saved:.1%}; smallest interval median {np.median(least_s):.2f} s, least {min(least_s):.2f} s; "
            f"safety events: {dict(Counter(kind for run in runs for kind in run.violations)) or 'none'}"
        )


def risks(trains: int = 6, runs: int = 100, sigma_mps: float = 0.3) -> None:
    for under_s, speed_mps in ((3.5, 1.7), (None, 2.5)):
        rows = []
        for seed in range(trains):
            scenario = synthetic(seed, 25, humping_speed_mps=speed_mps)
            problem = solve(scenario.job)
            counts = failures(scenario, describe(problem), sigma_mps, under_s, runs)
            rows += [
                (r.probability, counts[r.leader, r.follower] / runs)
                for r in pair_risks(problem, sigma_mps, under_s)
            ]
        predicted, seen = np.transpose(rows)
        print(
            f"under {under_s or 'the minimum'} at {speed_mps} m/s, sigma {sigma_mps} m/s, "
            f"{trains} trains humped {runs} times each:"
        )
        classes = np.digitize(predicted, (0.001, 0.05, 0.3, 0.7))
        for these in (classes == n for n in np.unique(classes)):
            print(
                f"  {these.sum():3} pairs: predicted {predicted[these].mean():.4f}, "
                f"closed loop {seen[these].mean():.4f}"
            )


def growth() -> None:
    for name, planning, trains in (("constant", {}, 8), ("varied", {"floor_s": FLOOR_S}, 2)):
        totals = []
        for wagons in (55, 550):
            jobs = [synthetic(seed, wagons, planning=planning).job for seed in range(trains)]
            twin.plan(synthetic(0, 10, planning=planning).job)
            started_s = time.process_time()
            cuts = sum(len(twin.plan(job).cuts) for job in jobs)
            totals.append((cuts / trains, (time.process_time() - started_s) / trains))
        (few, short_s), (many, long_s) = totals
        print(
            f"{name} speed: {few:.0f} cuts in {short_s:.3f} s, {many:.0f} in {long_s:.3f} s: "
            f"{long_s / short_s:.1f} times as long for {many / few:.1f} times the cuts"
        )


def with_locomotive() -> None:
    varied(30, locomotive=read_spec(SHUNTER, Locomotive))


if __name__ == "__main__":
    for part in (bound, growth, varied, with_locomotive, risks):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
