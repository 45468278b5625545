"""This module makes a run in memory, with no file, link or clock. Studies and searches need thousands of such runs."""

from collections.abc import Callable, Collection
from datetime import UTC, datetime
from itertools import chain

import numpy as np

from adapters.store.memory import MemoryWriter
from adapters.store.record import RunRecord
from adapters.store.rows import batch_of
from adapters.store.schema import COMPLETE
from bench.running.control_mode import assign_controllers
from bench.running.options import RunOptions
from bench.running.own_targets import own_target_runs
from bench.running.recording import describe_run, end_run
from bench.running.reference import reference_run
from bench.running.rig import Rig
from bench.scenario.loading import Scenario
from twin.core.events import Kind
from twin.planning.plan import plan, plan_without_hazards

_CYCLES_PER_TURN = 5000
_LEFT_OUT_IF_BRIEF = (Kind.COMMAND, Kind.CIRCUIT, Kind.THROW)


def simulate(
    scenario: Scenario,
    controls: Collection[str] | None = None,
    prepare: Callable[[Rig], None] = lambda rig: None,
    brief: bool = False,
) -> RunRecord:
    """Run a scenario with its built-in controller at the devices in `controls`, and return the record.

    `bench.verdict.verdict.judge` gives that record the same verdict as a stored run. `prepare` may alter the rig
    before it starts.

    A `brief` record is quicker to make. It has no traces, no commands, no hazards in its plan and no run of the
    reference, so it serves for measuring passages, intervals and air, and cannot pass.
    """
    mode = assign_controllers(scenario, controls)
    scenario = mode.scenario
    planned = (plan_without_hazards if brief else plan)(scenario.job)
    meta = describe_run(mode, planned, RunOptions(), datetime.now(UTC))
    rig = mode.rig(planned)
    rig.writer = writer = MemoryWriter()
    prepare(rig)
    rig.timing.start()
    if brief:
        for events in rig.run_unrecorded():
            kept = events[~np.isin(events["kind"], _LEFT_OUT_IF_BRIEF)]
            writer.put(batch_of(rig.job, rig.hump, kept, rig.hump.state.traces[:0]))
    while not rig.hump.over:
        rig.run_on(_CYCLES_PER_TURN)
        rig.flush()
    meta = meta.changed(ending=end_run(rig, mode.table.devices, COMPLETE))
    if not brief:
        reference, batches = reference_run(scenario, planned, mode.table, linked=False)
        for batch in chain(batches, own_target_runs(rig, planned, meta)):
            writer.put(batch)
        meta = meta.changed(reference=reference)
    return writer.record(meta, scenario.job, planned)
