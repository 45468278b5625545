"""This module runs a job again under the reference controller, which shows what could not have been avoided."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from adapters.store.rows import drain, rest_rows
from adapters.store.schema import REFERENCE, Row
from adapters.store.writer import Batch
from bench.controllers.built_in import BuiltIn
from bench.running.rig import Rig
from bench.scenario.loading import Scenario
from twin.core.signals import SignalTable
from twin.planning.plan import Plan

_CYCLES_PER_TURN = 2000


def reference_batches(scenario: Scenario, plan: Plan, table: SignalTable) -> Iterator[Batch]:
    """Run the job with the reference at the devices of `table`, and yield the rows for the record's reference tables.

    The reference takes the place of the controller under test, so that link faults act on it too.
    """
    rig = Rig(replace(scenario, controller=BuiltIn()), plan, table)
    while not rig.hump.over:
        rig.advance(_CYCLES_PER_TURN)
        yield _as_reference(drain(rig.job, rig.hump))
    rests = rest_rows(rig.job, rig.hump)
    yield _as_reference(lambda: {"rests": rests})


def _as_reference(batch: Batch) -> Batch:
    def renamed() -> dict[str, Iterable[Row]]:
        return {REFERENCE + table: rows for table, rows in batch().items() if table != "traces"}

    return renamed
