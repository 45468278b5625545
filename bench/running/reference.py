"""The same job under the reference controller, which shows what could not have been avoided."""

import asyncio
from collections.abc import Iterable
from dataclasses import replace

from adapters.store.rows import drain, rest_rows
from adapters.store.schema import REFERENCE, Row
from adapters.store.writer import Batch, RecordWriter
from bench.controllers.built_in import BuiltIn
from bench.running.rig import Rig
from bench.scenario.loading import Scenario
from twin.core.signals import SignalTable
from twin.planning.plan import Plan

_CYCLES_PER_TURN = 2000


async def record_reference(scenario: Scenario, plan: Plan, table: SignalTable, writer: RecordWriter) -> None:
    """The reference takes the place of the controller under test, so that link faults strike it too."""
    rig = Rig(replace(scenario, controller=BuiltIn()), plan, table, linked=False)
    while not rig.hump.over:
        rig.advance(_CYCLES_PER_TURN)
        writer.put(_as_reference(drain(rig.job, rig.hump)))
        await asyncio.sleep(0)
    rests = rest_rows(rig.job, rig.hump)
    writer.put(_as_reference(lambda: {"rests": rests}))
    writer.put_meta(reference="recorded")


def _as_reference(batch: Batch) -> Batch:
    def renamed() -> dict[str, Iterable[Row]]:
        return {REFERENCE + table: rows for table, rows in batch().items() if table != "traces"}

    return renamed
