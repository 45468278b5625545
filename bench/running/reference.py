"""This module runs a job again under the reference controller, which shows what could not have been avoided."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace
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
    return "recorded", _batches(scenario, plan, table)


def _batches(scenario: Scenario, plan: Plan, table: SignalTable) -> Iterator[Batch]:
    _logger.info("running the same job under the reference")
    # The reference takes the place of the controller under test, so that link faults act on it too.
    rig = Rig(replace(scenario, controller=BuiltIn()), plan, signal_table(scenario.job.layout, table.devices))
    while not rig.hump.over:
        rig.advance(_CYCLES_PER_TURN)
        yield _as_reference(drain(rig.job, rig.hump))
    rests = rest_rows(rig.job, rig.hump)
    yield _as_reference(lambda: {"rests": rests})


def _as_reference(batch: Batch) -> Batch:
    def renamed() -> dict[str, Iterable[Row]]:
        return {REFERENCE + table: rows for table, rows in batch().items() if table != "traces"}

    return renamed
