"""One train on tracks as the scenario sets them, measured as a verdict would. `study tuning` uses it too."""

import statistics
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypedDict

import numpy as np

from adapters.store.reader import Event, Rest, StoredPass, StoredRun
from adapters.store.rows import event_rows, pass_rows, rest_rows
from bench.acceptance.estimates import Estimate
from bench.acceptance.passes import read_passes
from bench.acceptance.train import air_used_m3, read_intervals
from bench.controllers.built_in import BuiltIn
from bench.running.rig import Rig
from bench.scenario import Scenario
from bench.shift.sorting import KINDS_READ, Sorting, new_ledger
from bench.shift.trains import Train
from bench.studies.braking_errors import inject_errors
from twin.events import Kind
from twin.layout import LEVELS
from twin.planning.plan import plan
from twin.signals import signal_table

Figures = dict[str, float | None]
_KINDS = (*KINDS_READ, Kind.ENTER, Kind.LEAVE, Kind.STAGE)


class Trial(TypedDict):
    figures: Figures  # None where there was nothing to measure
    errors_mps: dict[str, list[float]]  # of the judged passes, by level
    passes: int  # judged or not
    split: bool


class Mean(TypedDict):
    """Over trains, with its 95 % interval if there are two or more."""

    mean: float | None
    low: float | None
    high: float | None
    trains: int


def undisturbed(scenario: Scenario) -> tuple[Scenario, list[str]]:
    """Under the reference controller, without faults or manual spells; and a note of what that left out."""
    conditions = scenario.job.conditions
    left_out = {
        "faults": bool(conditions.faults),
        "manual spells": bool(conditions.manual),
        "choice of controller": not scenario.controller.is_reference,
    }
    job = replace(scenario.job, conditions=conditions.model_copy(update={"faults": (), "manual": ()}))
    return replace(scenario, job=job, controller=BuiltIn(lead=scenario.controller.lead)), [
        f"This study leaves out the scenario's {name}." for name, had in left_out.items() if had
    ]


def try_train(scenario: Scenario, train: Train, sigma_mps: float = 0.0) -> Trial:
    """A train that does not fit is split, as in a shift."""
    sorting = Sorting(scenario, new_ledger(scenario), train, 0.0)
    runs = []
    while not sorting.done:
        runs.append(run := _run(sorting.next_run(), sigma_mps))
        sorting.settle(run.events, run.rests, run.recorded_s)
    outcome = sorting.outcome
    passes = [this for run in runs for this in read_passes(run, 0.0)]
    met = [interval for run in runs for interval in read_intervals(run)]
    return Trial(
        figures={
            "mean_interval_s": _mean([one.interval_s for one in met if one.neighbours]),
            "min_interval_s": min((one.interval_s for one in met), default=None),
            "short_percent": _mean([100.0 * (one.interval_s < one.minimum_s) for one in met]),
            "gap_m_per_wagon": outcome.gap_m / outcome.wagons,
            "aim_mps": _mean(outcome.couplings_mps),
            "air_m3": sum(map(air_used_m3, runs)),
            "safety_events": outcome.violations,
        },
        errors_mps={name: [p.error_mps for p in passes if p.judged and p.level == name] for name in LEVELS},
        passes=len(passes),
        split=len(runs) > 1,
    )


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


def over_trains(values: Iterable[float | None]) -> Mean:
    """Trains are independent, so Student's t applies."""
    known = [value for value in values if value is not None]
    if len(known) < 2:
        return Mean(mean=_mean(known), low=None, high=None, trains=len(known))
    estimate = Estimate(False, len(known), statistics.fmean(known), statistics.stdev(known), 0.975)
    return Mean(mean=estimate.mean, low=estimate.bounds[0], high=estimate.bounds[1], trains=len(known))


def paired(ours: Iterable[Figures], theirs: Iterable[Figures], key: str) -> Mean:
    """Ours less theirs, train by train."""
    pairs = ((a[key], b[key]) for a, b in zip(ours, theirs, strict=True))
    return over_trains(a - b for a, b in pairs if a is not None and b is not None)


def mean_text(value: Mean, form: str = ".2f") -> str:
    if value["mean"] is None:
        return "-"
    half = "" if value["high"] is None else f" ± {value['high'] - value['mean']:{form.lstrip('+')}}"
    return f"{value['mean']:{form}}{half}"
