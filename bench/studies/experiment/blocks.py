"""Hump one block of the experiment: consecutive trains on tracks that fill, braked with errors of one size."""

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
from bench.studies.experiment.steady_state import StaggeredLedger
from bench.studies.factors import traffic_of
from bench.studies.tasks import Answer, Task
from twin.core.compiled import Record, Records
from twin.core.tracks import ArrivingCut
from twin.field.orders import SLOWEST_ORDER_MPS
from twin.inputs.traffic import train_seed

PILOT_TRAINS = 2  # These are humped before a block's own trains, to set up its tracks.
FEWEST_BLOCKS = 5
_MAX_TRAINS_IN_BLOCK = 10


@dataclass
class Block:
    """The sums and samples of a block, without its pilot trains. The journal stores these fields by name."""

    trains: int = 0
    wagons: int = 0
    trims: int = 0
    gap_m: float = 0.0
    too_fast: int = 0
    stalled: int = 0
    fetches: int = 0
    safety_events: int = 0
    couplings_mps: list[float] = field(default_factory=list)
    # For each coupling, the wagons in the cut that struck.
    coupling_wagons: list[int] = field(default_factory=list)
    gaps_m: list[float] = field(default_factory=list)  # The length of each gap.
    train_gaps_m_per_wagon: list[float] = field(default_factory=list)
    # Each exit speed, less the order as it was before its error was added.
    errors_mps: list[float] = field(default_factory=list)
    # For each of those, whether some braking could have met the order. Release 1.0.0 did not store this.
    within_reach: list[bool] = field(default_factory=list)


def block_tasks(
    key: str,
    scenario: Scenario,
    trains: int,
    sigma_mps: float,
    levels: Collection[str],
    mean_mps: float = 0.0,
) -> list[Task]:
    """Return the tasks of one point: one for each block, with `trains` shared out evenly among them.

    `key` names the point in the journal. The last three arguments are those of `inject_errors`.
    """
    count = max(min(trains, FEWEST_BLOCKS), math.ceil(trains / _MAX_TRAINS_IN_BLOCK))
    smallest, extra = divmod(trains, count)
    sizes = [smallest + 1 if block < extra else smallest for block in range(count)]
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
    """Hump the pilot trains and then `trains` more, and return the fields of their `Block` as a dictionary.

    The trains and all draws follow from the scenario's seed and the block's `number`. They do not depend on sigma
    or the grade, so that points can be compared block by block.
    """
    job = scenario.job
    scenario = replace(scenario, job=job.with_conditions(seed=train_seed(job.conditions.seed, number)))
    ledger = StaggeredLedger(scenario)
    block = Block()
    drawn = list(Trains(scenario, count=PILOT_TRAINS + trains))
    for train in drawn[:PILOT_TRAINS]:
        _hump_train(scenario, ledger, train, sigma_mps, levels, mean_mps, Block())
    loads = [
        ArrivingCut(c.track, len(c.wagons), job.length_m(c)) for t in drawn[:PILOT_TRAINS] for c in t.job.cuts
    ]
    ledger.replay_pilot(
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
    """Hump one train onto the ledger's tracks, and add its figures to `block`."""
    wagons = {cut.number: len(cut.wagons) for cut in train.job.cuts}
    wagons_by_coupling_speed: dict[float, int] = {}
    planned: list[Records] = []

    def prepare(rig: Rig) -> None:
        planned.append(rig.hump.state.passages.copy())
        inject_errors(rig, sigma_mps, levels, mean_mps)

    def inspect(rig: Rig, events: list[Event]) -> None:
        wagons_by_coupling_speed.update(
            {e.value: wagons[e.cut] for e in events if e.kind == "coupling" and e.cut is not None}
        )
        for error_mps, within_reach in _errors(rig, planned.pop(), levels):
            block.errors_mps.append(error_mps)
            block.within_reach.append(within_reach)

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
    block.coupling_wagons += [wagons_by_coupling_speed[speed_mps] for speed_mps in outcome.couplings_mps]
    block.train_gaps_m_per_wagon.append(outcome.gap_m / outcome.wagons)


def _errors(rig: Rig, planned: Records, levels: Collection[str]) -> list[tuple[float, bool]]:
    """Return the braking errors of a finished run at `levels`, against the orders without their added errors.

    Each comes with whether its order was within reach. `planned` is a copy of the passages from before the errors
    were added.
    """
    passages = rig.hump.state.passages
    bodies = rig.hump.plant.bodies
    errors = []
    aims_mps = []
    clipped = []
    for cut, route in enumerate(rig.hump.state.cuts["route"].tolist()):
        for rank, level in enumerate(rig.job.layout.routes[route].levels):
            passage = passages[cut, rank]
            if level not in levels or not passage["done"] or bodies["shunted"][cut]:
                continue
            exit_mps = float(passage["exit_mps"])
            aim_mps = float(passage["target_mps"] - bodies["aim_error_mps"][cut])
            within_reach = _within_reach(passage)
            if level != "park":
                errors.append((exit_mps - float(planned["target_mps"][cut, rank]), within_reach))
            elif passage["target_mps"] <= SLOWEST_ORDER_MPS + 1e-6:
                clipped.append((exit_mps, aim_mps, within_reach))
            else:
                errors.append((exit_mps - aim_mps, within_reach))
                aims_mps.append(aim_mps)
    least_mps = rig.job.conditions.planning.min_exit_mps
    return errors + [
        (exit_mps - _likely_aim_mps(aims_mps, most_mps, least_mps), within_reach)
        for exit_mps, most_mps, within_reach in clipped
    ]


def _within_reach(passage: Record) -> bool:
    """Return whether the order lay between the exit speeds of full braking and of none.

    It did not if the cut met another one in the position, because the braking then does not decide its speed.
    """
    lowest_mps = math.sqrt(max(passage["exit_mps"] ** 2 - passage["spare"], 0.0))
    return bool(lowest_mps <= passage["target_mps"] <= passage["highest_mps"] and not passage["disturbed"])


def _likely_aim_mps(aims_mps: Sequence[float], most_mps: float, least_mps: float) -> float:
    """Estimate the true aim of an order that its error took down to `SLOWEST_ORDER_MPS`.

    Such an order tells only that its aim was at most `most_mps`. The estimate is the mean of the run's other aims
    that are no higher, or `least_mps` if there are none.
    """
    return float(np.mean([aim_mps for aim_mps in aims_mps if aim_mps <= most_mps] or [least_mps]))
