"""A block as `blocks.hump_block` humps it, but with errors that have a mean, and keeping only what is priced."""

from dataclasses import replace

import numpy as np

from adapters.store.reader import Event, Rest
from adapters.store.rows import event_rows, rest_rows
from bench.running.rig import Rig
from bench.scenario import Scenario
from bench.shift.sorting import KINDS_READ, Sorting
from bench.shift.trains import Train, Trains
from bench.studies.blocks import PILOT_TRAINS, Block
from bench.studies.errors import inject_errors
from bench.studies.factors import traffic_of
from bench.studies.settling import StaggeredLedger
from bench.studies.tasks import Answer
from twin.job import Job
from twin.planning.plan import plan
from twin.signals import signal_table
from twin.tracks import Load
from twin.traffic import train_seed


def hump_biased_block(
    scenario: Scenario, number: int, trains: int, mean_mps: float, sigma_mps: float
) -> Answer:
    job = scenario.job
    conditions = job.conditions.model_copy(update={"seed": train_seed(job.conditions.seed, number)})
    scenario = replace(scenario, job=Job(job.layout, job.cuts, conditions))
    ledger, table = StaggeredLedger(scenario), signal_table(job.layout, None)

    def hump(train: Train, block: Block) -> None:
        sorting, wagons = (
            Sorting(scenario, ledger, train, 0.0),
            {c.number: len(c.wagons) for c in train.job.cuts},
        )
        striking: dict[float, int] = {}
        while not sorting.done:
            part = sorting.next_run()
            rig = Rig(part, plan(part.job), table, linked=False)
            inject_errors(rig, sigma_mps, mean_mps=mean_mps)
            events: list[Event] = []
            for logged in rig.run_unrecorded():
                events += map(Event._make, event_rows(rig.job, logged[np.isin(logged["kind"], KINDS_READ)]))
            sorting.settle(events, list(map(Rest._make, rest_rows(rig.job, rig.hump))), rig.hump.time_s)
            striking |= {e.value: wagons[e.cut] for e in events if e.kind == "coupling" and e.cut is not None}
        outcome = sorting.outcome
        block.trains += 1
        block.wagons += outcome.wagons
        block.trims += outcome.count("trim")
        block.gap_m += outcome.gap_m
        block.couplings_mps += outcome.couplings_mps
        block.coupling_wagons += [striking[speed_mps] for speed_mps in outcome.couplings_mps]

    drawn, block = list(Trains(scenario, count=PILOT_TRAINS + trains)), Block()
    for train in drawn[:PILOT_TRAINS]:
        hump(train, Block())
    loads = [Load(c.track, len(c.wagons), job.length_m(c)) for t in drawn[:PILOT_TRAINS] for c in t.job.cuts]
    ledger.settle(
        loads, len(loads) // PILOT_TRAINS, traffic_of(scenario).track_weights(list(job.layout.tracks))
    )
    for train in drawn[PILOT_TRAINS:]:
        hump(train, block)
    return vars(block)
