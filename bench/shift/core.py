"""Hump a shift in memory, with no record. Studies hump their trains in this way, because it is the fastest."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from adapters.store.record import Event, Rest
from adapters.store.rows import event_rows, rest_rows
from bench.running.control_mode import assign_controllers
from bench.running.rig import Rig
from bench.scenario.loading import Scenario
from bench.shift.outcome import TrainOutcome
from bench.shift.sorting import KINDS_READ, Sorting, new_ledger
from bench.shift.trains import Train, Trains
from twin.core.events import Kind
from twin.core.job import Job
from twin.core.tracks import Ledger
from twin.inputs.traffic import Traffic
from twin.planning.plan import Plan, plan_without_hazards

_IS_READ = np.isin(np.arange(max(Kind) + 1), KINDS_READ)  # By kind of event.


def hump_shift(
    scenario: Scenario,
    trains: Iterable[Train] | None = None,
    planner: Callable[[Job], Plan] = plan_without_hazards,
    prepare: Callable[[Rig], None] = lambda rig: None,
    inspect: Callable[[Rig, list[Event]], None] = lambda rig, events: None,
    ledger: Ledger | None = None,
) -> Iterator[TrainOutcome]:
    """Hump train after train under the scenario's built-in controller, and yield the outcome of each.

    A train that is split has several runs, and the three hooks are called for each run. A hook that draws random
    numbers should seed them from `rig.job.conditions.seed`, which is different for each run.

    Args:
        trains: The trains to hump. The default is the scenario's synthetic trains.
        planner: Makes a run's plan from its job.
        prepare: Is called before a run starts, and may alter the rig's arrays in place.
        inspect: Is called after a run, with the rig and the run's phases, couplings and safety violations.
        ledger: The tracks to go on with, which are changed in place. The default is the scenario's tracks.
    """
    ledger = ledger or new_ledger(scenario)
    time_s = 0.0
    for train in Trains(scenario) if trains is None else trains:
        sorting = Sorting(scenario, ledger, train, time_s)
        while not sorting.done:
            mode = assign_controllers(sorting.next_run())
            rig = mode.rig(planner(mode.scenario.job))
            prepare(rig)
            events: list[Event] = []
            for logged in rig.run_unrecorded():
                events += map(Event._make, event_rows(rig.job, logged[_IS_READ[logged["kind"]]]))
            inspect(rig, events)
            sorting.finish_run(events, list(map(Rest._make, rest_rows(rig.job, rig.hump))), rig.hump.time_s)
        time_s = sorting.outcome.end_s
        yield sorting.outcome


def warm_up(scenario: Scenario) -> None:
    """Hump one tiny train, so that all the code that a shift needs is compiled and in the cache."""
    scenario = replace(scenario, traffic=Traffic(wagons=4, one_wagon_share=1))
    for _ in hump_shift(scenario, Trains(scenario, count=1)):
        pass


staff = assign_controllers  # Release 1.0.0 offered it here under this name.
