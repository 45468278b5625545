"""One train on tracks as the scenario sets them, measured as a verdict would."""

import statistics
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypedDict

import numpy as np

from adapters.store.reader import Event, Rest, StoredPass, StoredRun
from adapters.store.rows import event_rows, pass_rows, rest_rows
from bench.running.rig import Rig
from bench.scenario.loading import Scenario
from bench.shift.sorting import KINDS_READ, Sorting, new_ledger
from bench.shift.trains import Train
from bench.studies.braking_errors import inject_errors
from bench.studies.intervals import Figures
from bench.verdict.passages import read_passages
from bench.verdict.train import air_used_m3, read_intervals
from twin.core.events import Kind
from twin.core.signals import signal_table
from twin.inputs.layout import LEVELS
from twin.planning.plan import plan

MEASURES = {
    "mean_interval_s": "Mean interval, s",
    "train_min_interval_s": "A train's smallest interval, s",
    "too_short_percent": "Intervals too short, %",
    "gap_m_per_wagon": "Gap per wagon, m",
    "coupling_mps": "Coupling speed, m/s",
    "air_m3_per_train": "Air per train, m³",
    "safety_events_per_train": "Safety events per train",
}
_KINDS = (*KINDS_READ, Kind.ENTER, Kind.LEAVE, Kind.STAGE, Kind.DETACH, Kind.MISROUTE)


class Trial(TypedDict):
    figures: Figures
    errors_mps: dict[str, list[float]]  # of the judged passes, by level
    passes: int  # judged or not
    split: bool


def try_train(scenario: Scenario, train: Train, sigma_mps: float = 0.0) -> Trial:
    """A train that does not fit is split, as in a shift."""
    sorting = Sorting(scenario, new_ledger(scenario), train, 0.0)
    runs = []
    while not sorting.done:
        runs.append(run := _run(sorting.next_run(), sigma_mps))
        sorting.settle(run.events, run.rests, run.recorded_s)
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


def _run(scenario: Scenario, sigma_mps: float) -> StoredRun:
    """A record that is only in memory."""
    job, planned = scenario.job, plan(scenario.job)
    rig = Rig(scenario, planned, signal_table(job.layout, None), linked=False)
    if sigma_mps:
        inject_errors(rig, sigma_mps, LEVELS)
    logged, state = np.concatenate(list(rig.run_unrecorded())), rig.hump.state
    events = map(Event._make, event_rows(job, logged[np.isin(logged["kind"], _KINDS)]))
    closed = logged[logged["kind"] == Kind.PASS]
    passes = pass_rows(
        job, closed, state.passes[closed["cut"], closed["other"]], state.cuts["route"][closed["cut"]]
    )
    meta: dict[str, Any] = {"test": {"controls": [p.name for p in job.layout.positions], "clock": "lockstep"}}
    run = StoredRun(
        Path(),
        meta,
        sorted(events, key=lambda event: event.time_s),
        list(map(StoredPass._make, passes)),
        list(map(Rest._make, rest_rows(job, rig.hump))),
        rig.hump.time_s,
    )
    vars(run).update(job=job, plan=planned)  # or they would be parsed from `meta`
    return run


def _mean(values: list[float]) -> float | None:
    return statistics.fmean(values) if values else None
