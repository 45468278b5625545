"""Hump one train onto the tracks as the scenario sets them, and measure it as a verdict would.

Such a trial is the task of the neck study and of the tuning study. Unlike the trains of a shift, trials are
independent of each other.
"""

import statistics
from collections.abc import Sequence
from typing import NotRequired, TypedDict

from bench.running.rig import Rig
from bench.running.simulation import simulate
from bench.scenario.loading import Scenario
from bench.shift.sorting import Sorting, new_ledger
from bench.shift.trains import Train
from bench.studies.braking_errors import inject_errors
from bench.studies.intervals import Figures
from bench.verdict.passages import read_passages
from bench.verdict.train import air_used_m3, read_intervals
from twin.inputs.layout import LEVELS

# The key and the heading of each figure of a trial.
MEASURES = {
    "mean_interval_s": "Mean interval, s",
    "train_min_interval_s": "A train's smallest interval, s",
    "too_short_percent": "Intervals too short, %",
    "gap_m_per_wagon": "Gap per wagon, m",
    "coupling_mps": "Coupling speed, m/s",
    "air_m3_per_train": "Air per train, m³",
    "safety_events_per_train": "Safety events per train",
}


class Trial(TypedDict):
    """What one train gave. The journal stores these keys."""

    figures: Figures
    errors_mps: dict[str, list[float]]  # The braking errors of the judged passages, by level.
    # The same passages' exit speeds minus their targets, whether or not braking could reach those.
    order_errors_mps: NotRequired[dict[str, list[float]]]
    passes: int  # The number of passages, judged or not.
    split: bool


def try_train(scenario: Scenario, train: Train, sigma_mps: float = 0.0) -> Trial:
    """Hump a train and return its figures. A train that does not fit on the tracks is split, as in a shift.

    If `sigma_mps` is not 0, errors with that sigma are added to the orders at every level.
    """

    def prepare(rig: Rig) -> None:
        if sigma_mps:
            inject_errors(rig, sigma_mps, LEVELS)

    sorting = Sorting(scenario, new_ledger(scenario), train, 0.0)
    runs = []
    while not sorting.done:
        run = simulate(sorting.next_run(), prepare=prepare, brief=True)
        runs.append(run)
        sorting.finish_run(run.events, run.rests, run.simulated_s)
    outcome = sorting.outcome
    passages = [passage for run in runs for passage in read_passages(run, scenario.criteria).of_controller]
    judged = {level: [p for p in passages if p.judged and p.level == level] for level in LEVELS}
    intervals = [interval for run in runs for interval in read_intervals(run)]
    return Trial(
        figures={
            "mean_interval_s": _mean([interval.interval_s for interval in intervals if interval.neighbours]),
            "train_min_interval_s": min((interval.interval_s for interval in intervals), default=None),
            "too_short_percent": _mean(
                [100.0 if interval.interval_s < interval.minimum_s else 0.0 for interval in intervals]
            ),
            "gap_m_per_wagon": outcome.gap_m / outcome.wagons,
            "coupling_mps": _mean(outcome.couplings_mps),
            "air_m3_per_train": sum(map(air_used_m3, runs)),
            "safety_events_per_train": outcome.violations,
        },
        errors_mps={level: [p.error_mps for p in judged[level]] for level in LEVELS},
        order_errors_mps={level: [p.exit_mps - p.target_mps for p in judged[level]] for level in LEVELS},
        passes=len(passages),
        split=len(runs) > 1,
    )


def worst_of(trials: Sequence[Trial]) -> Figures:
    """Return the smallest interval of all the trains, and the total of their safety events."""
    figures = [trial["figures"] for trial in trials]
    intervals_s = [s for train in figures if (s := train["train_min_interval_s"]) is not None]
    events = sum(train["safety_events_per_train"] or 0 for train in figures)
    return {"min_interval_s": min(intervals_s, default=None), "safety_events": events}


def _mean(values: list[float]) -> float | None:
    return statistics.fmean(values) if values else None
