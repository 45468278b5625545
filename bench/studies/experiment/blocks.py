"""The experiment's task: consecutive trains on tracks that fill, braked with errors of one size."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from adapters.store.record import Event
from bench.running.rig import Rig
from bench.scenario.loading import Scenario
from bench.shift.core import hump_shift
from bench.shift.trains import Train, Trains
from bench.studies.braking_errors import inject_errors
from bench.studies.experiment.settling import StaggeredLedger
from bench.studies.factors import traffic_of
from bench.studies.tasks import Answer, Task
from twin.core.compiled import Records
from twin.core.tracks import Load
from twin.field.orders import SLOWEST_ORDER_MPS
from twin.inputs.traffic import train_seed

PILOT_TRAINS = 2
FEWEST_BLOCKS = 5
_MOST_IN_BLOCK = 10


@dataclass
class Block:
    """Raw sums and samples. The pilot trains are in none of them."""

    trains: int = 0
    wagons: int = 0
    trims: int = 0
    gap_m: float = 0.0
    too_fast: int = 0
    stalled: int = 0
    fetches: int = 0
    safety_events: int = 0
    couplings_mps: list[float] = field(default_factory=list)
    coupling_wagons: list[int] = field(default_factory=list)  # in the cut that struck
    gaps_m: list[float] = field(default_factory=list)  # each one
    train_gaps_m_per_wagon: list[float] = field(default_factory=list)
    errors_mps: list[float] = field(default_factory=list)  # exit speeds, less the orders without their errors


def block_tasks(
    key: str,
    scenario: Scenario,
    trains: int,
    sigma_mps: float,
    levels: Collection[str],
    mean_mps: float = 0.0,
) -> list[Task]:
    """One point's trains, shared out evenly among its blocks."""
    count = max(min(trains, FEWEST_BLOCKS), math.ceil(trains / _MOST_IN_BLOCK))
    sizes = [trains // count + (block < trains % count) for block in range(count)]
    return [
        Task(f"{key}, block {n}", partial(hump_block, scenario, n, size, sigma_mps, levels, mean_mps), size)
        for n, size in enumerate(sizes, 1)
    ]


def hump_block(
    scenario: Scenario,
    number: int,
    trains: int,
    sigma_mps: float,
    levels: Collection[str],
    mean_mps: float = 0.0,
) -> Answer:
    """Its trains and draws follow from the scenario's seed and `number`, and not from sigma or the grade."""
    job = scenario.job
    scenario = replace(scenario, job=job.with_conditions(seed=train_seed(job.conditions.seed, number)))
    ledger = StaggeredLedger(scenario)
    block = Block()
    drawn = list(Trains(scenario, count=PILOT_TRAINS + trains))
    for train in drawn[:PILOT_TRAINS]:
        _hump_train(scenario, ledger, train, sigma_mps, levels, mean_mps, Block())
    loads = [Load(c.track, len(c.wagons), job.length_m(c)) for t in drawn[:PILOT_TRAINS] for c in t.job.cuts]
    ledger.settle(
        loads, len(loads) // PILOT_TRAINS, traffic_of(scenario).track_weights(list(job.layout.tracks))
    )
    for train in drawn[PILOT_TRAINS:]:
        _hump_train(scenario, ledger, train, sigma_mps, levels, mean_mps, block)
    block.gaps_m = [arrival.gap_m for arrival in ledger.arrivals if arrival.gap_m]
    return vars(block)


def _hump_train(
    scenario: Scenario,
    ledger: StaggeredLedger,
    train: Train,
    sigma_mps: float,
    levels: Collection[str],
    mean_mps: float,
    block: Block,
) -> None:
    """As in a shift, but on the given tracks, and adding to `block` what a shift does not keep."""
    wagons = {cut.number: len(cut.wagons) for cut in train.job.cuts}
    striking: dict[float, int] = {}
    planned: list[Records] = []

    def prepare(rig: Rig) -> None:
        planned.append(rig.hump.state.passages.copy())
        inject_errors(rig, sigma_mps, levels, mean_mps)

    def inspect(rig: Rig, events: list[Event]) -> None:
        striking.update(
            {e.value: wagons[e.cut] for e in events if e.kind == "coupling" and e.cut is not None}
        )
        block.errors_mps += _errors_mps(rig, planned.pop(), levels)

    (outcome,) = hump_shift(scenario, [train], prepare=prepare, inspect=inspect, ledger=ledger)
    block.trains += 1
    block.wagons += outcome.wagons
    block.trims += outcome.count("trim")
    block.gap_m += outcome.gap_m
    block.too_fast += outcome.too_fast
    block.stalled += outcome.stalled
    block.fetches += outcome.count("fetch")
    block.safety_events += outcome.violations
    block.couplings_mps += outcome.couplings_mps
    block.coupling_wagons += [striking[speed_mps] for speed_mps in outcome.couplings_mps]
    block.train_gaps_m_per_wagon.append(outcome.gap_m / outcome.wagons)


def _errors_mps(rig: Rig, planned: Records, levels: Collection[str]) -> list[float]:
    passes = rig.hump.state.passages
    bodies = rig.hump.plant.bodies
    errors_mps = []
    aims_mps = []
    floored = []
    for cut, route in enumerate(rig.hump.state.cuts["route"].tolist()):
        for rank, level in enumerate(rig.job.layout.routes[route].levels):
            this = passes[cut, rank]
            if level not in levels or not this["done"] or bodies["shunted"][cut]:
                continue
            exit_mps = float(this["exit_mps"])
            aim_mps = float(this["target_mps"] - bodies["aim_error_mps"][cut])
            if level != "park":
                errors_mps.append(exit_mps - float(planned["target_mps"][cut, rank]))
            elif this["target_mps"] <= SLOWEST_ORDER_MPS + 1e-6:
                floored.append((exit_mps, aim_mps))
            else:
                errors_mps.append(exit_mps - aim_mps)
                aims_mps.append(aim_mps)
    least_mps = rig.job.conditions.planning.min_exit_mps
    return errors_mps + [
        exit_mps - _usual_mps(aims_mps, most_mps, least_mps) for exit_mps, most_mps in floored
    ]


def _usual_mps(aims_mps: Sequence[float], most_mps: float, least_mps: float) -> float:
    """An order that its error took down to the slowest there is tells only how high its aim was at most."""
    return float(np.mean([aim_mps for aim_mps in aims_mps if aim_mps <= most_mps] or [least_mps]))
