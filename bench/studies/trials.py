"""One train on tracks as the scenario sets them, measured as a verdict would."""

import statistics
from collections.abc import Sequence
from typing import TypedDict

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
    figures: Figures
    errors_mps: dict[str, list[float]]  # of the judged passes, by level
    passes: int  # judged or not
    split: bool


def try_train(scenario: Scenario, train: Train, sigma_mps: float = 0.0) -> Trial:
    """A train that does not fit is split, as in a shift."""

    def prepare(rig: Rig) -> None:
        if sigma_mps:
            inject_errors(rig, sigma_mps, LEVELS)

    sorting = Sorting(scenario, new_ledger(scenario), train, 0.0)
    runs = []
    while not sorting.done:
        run = simulate(sorting.next_run(), prepare=prepare, brief=True)
        runs.append(run)
        sorting.settle(run.events, run.rests, run.simulated_s)
    outcome = sorting.outcome
    passes = [this for run in runs for this in read_passages(run, scenario.criteria).ours]
    met = [interval for run in runs for interval in read_intervals(run)]
    return Trial(
        figures={
            "mean_interval_s": _mean([one.interval_s for one in met if one.neighbours]),
            "train_min_interval_s": min((one.interval_s for one in met), default=None),
            "too_short_percent": _mean([100.0 * (one.interval_s < one.minimum_s) for one in met]),
            "gap_m_per_wagon": outcome.gap_m / outcome.wagons,
            "coupling_mps": _mean(outcome.couplings_mps),
            "air_m3_per_train": sum(map(air_used_m3, runs)),
            "safety_events_per_train": outcome.violations,
        },
        errors_mps={name: [p.error_mps for p in passes if p.judged and p.level == name] for name in LEVELS},
        passes=len(passes),
        split=len(runs) > 1,
    )


def worst_of(trials: Sequence[Trial]) -> Figures:
    """The smallest interval of all the trains, and all their safety events."""
    figures = [trial["figures"] for trial in trials]
    intervals_s = [s for train in figures if (s := train["train_min_interval_s"]) is not None]
    events = sum(train["safety_events_per_train"] or 0 for train in figures)
    return {"min_interval_s": min(intervals_s, default=None), "safety_events": events}


def _mean(values: list[float]) -> float | None:
    return statistics.fmean(values) if values else None
