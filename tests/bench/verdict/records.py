"""Records with one thing altered, and controllers that cheat, for the tests of the verdict."""

import functools
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import bench
from adapters.store.memory import MemoryWriter
from adapters.store.metadata import ChannelInfo, ChannelOutcome
from adapters.store.reader import read_run
from adapters.store.record import Event
from adapters.store.rows import rest_rows
from bench.controllers.built_in import BuiltIn
from bench.running.emulator import Emulator
from bench.running.rig import Rig
from bench.verdict.verdict import examine
from benchmarks.verdicts.trying import scenario_with
from tests.kit import cuts, scenario
from twin.core.events import Phase
from twin.field.signal_table import signal_table
from twin.planning.plan import plan

TRAIN = cuts((1, 85), (2, 85), (1, 80), (2, 84), (1, 82), (2, 83), (1, 81), (2, 85))
# Every cut needs about 1.3 m/s taken at the upper position, and could be stopped there.
LOADED = {"planning": {"fixed_mode": (0.65, 0.8)}, "humping_speed_mps": 1.0, "cycle_ms": 50, "step_ms": 25}
LINKED = {"clock": "realtime", "link": "modbus://127.0.0.1:502"}


# Records are made once in a process, and not by fixtures, so that the forks of a mutation test share them.
_KEPT = tempfile.TemporaryDirectory()


def new_folder():
    return Path(tempfile.mkdtemp(dir=_KEPT.name))


@functools.cache
def sound_record():
    folder = new_folder()
    assert bench.run(scenario(train=TRAIN, **LOADED), controls=["U1", "S2_1"], out=folder).verdict == "pass"
    return read_run(folder)


@functools.cache
def examined_suite(defect, cases, controls="upper,middle", starter=False):
    """What the diagnosis is given, for these cases of the suite. `cases` and `controls` have commas between."""
    flawed, folder = BuiltIn(defect=defect), new_folder()
    base = scenario_with(flawed, 11) if starter else replace(scenario(), controller=flawed)
    result = bench.accept(base, cases.split(","), controls=controls.split(","), out=folder)
    return [examine(read_run(folder / case.name)).for_diagnosis for case in result.cases]


def event(time_s, kind, cut=None, device=None, other=None, value=0.0, s_m=100.0, speed_mps=3.0, cause=None):
    return Event(time_s, kind, cut, other, device, s_m, speed_mps, value, None, cause)


def at_u1(run, cut):
    return next(p for p in run.passages if (p.cut, p.position) == (cut, "U1"))


def off(run, cut, error_mps, **more):
    """The cut's passage at U1, as if it had left this much too fast."""
    passage = at_u1(run, cut)
    return passage._replace(exit_mps=passage.target_mps + error_mps, **more)


def humped(run, took_s):
    """The run with only its phases, as if humping took this long. None is a train that never got through."""
    phases = [(0, Phase.HUMPING), *([] if took_s is None else [(took_s, Phase.DONE)])]
    return replace(run, events=[event(time_s, "phase", value=float(which)) for time_s, which in phases])


def changed(run, events=(), passages=()):
    new = {(p.cut, p.position): p for p in passages}
    return replace(
        run,
        events=sorted([*run.events, *events], key=lambda e: e.time_s),
        passages=[new.get((p.cut, p.position), p) for p in run.passages],
    )


def with_meta(run, **changes):
    return replace(run, meta=run.meta.changed(**changes))


def with_cuts(run, cuts):
    return replace(run, job=replace(run.job, cuts=tuple(cuts)))


def craft(run, events=(), passages=(), reference_events=(), reference_passages=(), conditions=None, **meta):
    """Each of `meta` is laid over the part of that name. The keys of a channel's outcome may stand in `ending`."""
    job = run.job.with_conditions(**conditions or {})
    outcome = {k: v for k, v in meta.get("ending", {}).items() if k in ChannelOutcome.model_fields}
    if outcome:
        rest = {key: value for key, value in meta["ending"].items() if key not in outcome}
        meta["ending"] = rest | {"channels": [ChannelOutcome(name="main", **outcome)]}
    parts = {key: getattr(run.meta, key).changed(**value) for key, value in meta.items()}
    run = with_meta(replace(run, job=job), **parts, reference="recorded", issued=None)
    if run.meta.test.link or outcome:
        run = with_meta(run, channels=[ChannelInfo(name="main", link="", devices=run.meta.test.controls)])
    of_reference = replace(run.reference, job=job)
    return replace(
        changed(run, events, passages), reference=changed(of_reference, reference_events, reference_passages)
    )


def cheated(honest, case, controls, cheat):
    """The record of `honest` as it would be if `cheat(inputs, commands)` altered each answer, both dicts by name."""
    table, planned = signal_table(case.job.layout, controls), plan(case.job)
    rig = Rig(replace(case, controller=BuiltIn()), planned, table, [table])
    rig.writer = MemoryWriter()
    emulator = Emulator(case.job.layout, rig.scenario.controller, controls)
    input_names = [signal.name for signal in table.inputs]
    command_names = [signal.name for signal in table.commands]
    while not rig.hump.over:
        if rig.tested_devices_needed:
            (image,) = rig.images()
            commands = dict(zip(command_names, emulator.answer(image), strict=True))
            cheat(dict(zip(input_names, image, strict=True)), commands)
            rig.receive(0, np.array(list(commands.values())))
        rig.advance(1 if rig.tested_devices_needed else 2000)
        rig.flush_if_due()
    rig.flush()
    rig.writer.put(lambda: {"rests": rest_rows(rig.job, rig.hump)})
    run = rig.writer.record(honest.meta.changed(reference="recorded", issued=None), case.job, planned)
    return replace(run, reference=honest.reference)
