"""This module runs a job again under the reference controller, which shows what could not have been avoided."""

import logging
from collections.abc import Collection, Iterable, Iterator
from typing import Literal

from adapters.store.rows import drain, rest_rows
from adapters.store.schema import REFERENCE, Row
from adapters.store.writer import Batch
from bench.controllers.built_in import BuiltIn
from bench.running.rig import Rig
from bench.scenario.loading import Scenario
from twin.core.signals import SignalTable
from twin.field.signal_table import signal_table
from twin.planning.plan import Plan

_logger = logging.getLogger(__name__)
_CYCLES_PER_TURN = 2000


def reference_run(
    scenario: Scenario, plan: Plan, table: SignalTable, linked: bool
) -> tuple[Literal["itself", "recorded"], Iterable[Batch]]:
    """Return what a record is to say of the reference's run, and the rows for the record's reference tables.

    If the reference itself was under test, no second run is needed and there are no rows. Otherwise the job is run as
    the rows are read, with the reference at the devices of `table`.
    """
    if not linked and scenario.tests_the_reference:
        return "itself", ()
    return "recorded", _reference_batches(scenario, plan, table)


def _reference_batches(scenario: Scenario, plan: Plan, table: SignalTable) -> Iterator[Batch]:
    _logger.info("running the same job under the reference")
    yield from side_batches(reference_rig(scenario, plan, table.devices), REFERENCE)


def reference_rig(scenario: Scenario, plan: Plan, devices: Collection[str]) -> Rig:
    """Return a rig in which the reference has the plan's targets at these devices.

    It takes the place of the controller under test, so that link faults act on it too.
    """
    return Rig(scenario.with_built_in(BuiltIn()), plan, signal_table(scenario.job.layout, devices))


def side_batches(rig: Rig, prefix: str) -> Iterator[Batch]:
    """Run a rig to its end, and yield its rows without the traces, for the tables with this prefix."""
    rig.hump.state.world["untraced"] = True
    while not rig.hump.over:
        rig.run_on(_CYCLES_PER_TURN)
        rig.drain_signals()
        yield _with_prefix(drain(rig.job, rig.hump), prefix)
    rests = rest_rows(rig.job, rig.hump)
    yield _with_prefix(lambda: {"rests": rests}, prefix)


def _with_prefix(batch: Batch, prefix: str) -> Batch:
    def renamed() -> dict[str, Iterable[Row]]:
        return {prefix + table: rows for table, rows in batch().items() if table != "traces"}

    return renamed
