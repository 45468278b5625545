"""A controller written in Python, on the raw numbers of a wiring, with no link in between."""

from datetime import UTC, datetime
from itertools import chain
from types import SimpleNamespace

from adapters.links.inbox import Inbox
from adapters.links.wirings import default_wiring, read_wiring
from adapters.store.memory import MemoryWriter
from adapters.store.schema import COMPLETE
from bench.running.control_mode import assign_controllers
from bench.running.options import RunOptions
from bench.running.own_targets import own_target_runs
from bench.running.recording import describe_run, end_run
from bench.running.reference import reference_run
from bench.running.watchdog import LinkEvents
from twin.planning.plan import plan


def wiring_of(folder, case, controls, wires):
    """`wires` gives each signal the inside of its table, or a list of them. Each gets a topic of its own."""
    lines = ["format = 1", "[signals]"]
    for name, given in wires.items():
        tables = [
            f'{{ topic = "{name}/{n}"{", " if keys else ""}{keys} }}'
            for n, keys in enumerate([given] if isinstance(given, str) else given)
        ]
        lines.append(f'"{name}" = [{", ".join(tables)}]')
    path = folder / "wiring.toml"
    path.write_text("\n".join(lines), "utf-8")
    return read_wiring(path, case.signals(controls), case.job)[0]


def driven(case, controls, controller, wiring=None):
    """The record of a run in which `controller(inputs, time_s)` returns the commands that it writes in each cycle.

    Both are raw numbers by the wires' names.
    """
    mode = assign_controllers(case, controls)
    wiring = wiring or default_wiring(mode.table, "mqtt")
    planned = plan(case.job)
    rig = mode.rig(planned, [wiring.table])
    rig.writer = MemoryWriter()
    inbox = Inbox(wiring, lockstep=True)
    events = LinkEvents(rig, SimpleNamespace(inbox=inbox, name="main", wiring=wiring))
    input_names = [wire.name for wire in wiring.inputs.wires]
    indices = {wire.name: n for n, wire in enumerate(wiring.commands.wires)}
    while rig.tested_devices_needed:
        (image,) = rig.images()
        inputs = dict(zip(input_names, wiring.inputs.encode(image).tolist(), strict=True))
        if commands := controller(inputs, rig.hump.time_s):
            assert inbox.write([indices[name] for name in commands], list(map(float, commands.values())))
        events.hand_over(0)
        rig.advance(1)
        rig.flush_if_due()
    rig.hand_back()
    while not rig.hump.over:
        rig.advance(2000)
        rig.flush()
    meta = describe_run(mode, planned, RunOptions(), datetime.now(UTC))
    meta = meta.changed(ending=end_run(rig, mode.table.devices, COMPLETE), reference="recorded")
    batches = reference_run(case, planned, mode.table, linked=True)[1]
    for batch in chain(batches, own_target_runs(rig, planned, meta)):
        rig.writer.put(batch)
    return rig.writer.record(meta, case.job, planned)
