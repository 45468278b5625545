"""Records with one thing altered, and controllers that cheat, for the tests of the verdict."""

import functools
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import bench
from adapters.store.reader import Event, Rest, StoredPass, StoredRun, read_run
from adapters.store.rows import drain, rest_rows
from bench.controllers.built_in import BuiltIn
from bench.running.emulator import Emulator
from bench.running.rig import Rig
from bench.verdict.verdict import examine
from benchmarks.verdicts.trying import scenario_with
from tests.kit import cuts, scenario
from twin.core.events import Phase
from twin.core.signals import signal_table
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
    return [examine(read_run(folder / case.name)).examined for case in result.cases]


def event(time_s, kind, cut=None, device=None, other=None, value=0.0, s_m=100.0, speed_mps=3.0, cause=None):
    return Event(time_s, kind, cut, other, device, s_m, speed_mps, value, None, cause)


def at_u1(run, cut):
    return next(p for p in run.passes if (p.cut, p.position) == (cut, "U1"))


def off(run, cut, error_mps, **more):
    """The cut's passage at U1, as if it had left this much too fast."""
    this = at_u1(run, cut)
    return this._replace(exit_mps=this.target_mps + error_mps, **more)


def humped(run, took_s):
    """The run with only its phases, as if humping took this long. None is a train that never got through."""
    phases = [(0, Phase.HUMPING), *([] if took_s is None else [(took_s, Phase.DONE)])]
    return replace(run, events=[event(time_s, "phase", value=float(which)) for time_s, which in phases])


def changed(run, events=(), passes=()):
    new = {(p.cut, p.position): p for p in passes}
    return replace(
        run,
        events=sorted([*run.events, *events], key=lambda e: e.time_s),
        passes=[new.get((p.cut, p.position), p) for p in run.passes],
    )


def craft(run, events=(), passes=(), their_events=(), their_passes=(), **meta):
    """Each of `meta` is laid over the table of that name."""
    tables = {key: run.meta[key] | value for key, value in meta.items()}
    run = replace(run, meta=run.meta | tables | {"reference": "recorded", "issued": None})
    theirs = replace(run.reference, meta=run.reference.meta | {"conditions": run.meta["conditions"]})
    return replace(changed(run, events, passes), reference=changed(theirs, their_events, their_passes))


def _recorded(rig, meta, step):
    events, passes = [], []
    while not rig.hump.over:
        step()
        rows = drain(rig.job, rig.hump)()
        events += map(Event._make, rows["events"])
        passes += map(StoredPass._make, rows["passes"])
    rests = list(map(Rest._make, rest_rows(rig.job, rig.hump)))
    return StoredRun(
        Path("run.sqlite"), meta, sorted(events, key=lambda e: e.time_s), passes, rests, rig.hump.time_s
    )


def cheated(honest, case, controls, cheat):
    """The record of `honest` as it would be if `cheat(inputs, commands)` altered each answer, both dicts by name."""
    table, planned = signal_table(case.job.layout, controls), plan(case.job)
    rig = Rig(replace(case, controller=BuiltIn()), planned, table, linked=True)
    emulator = Emulator(case.job.layout, BuiltIn(), controls)
    subject = emulator._subject
    input_slots, command_slots = (
        [signal.slot for signal in signals] for signals in (table.inputs, table.commands)
    )
    input_names, command_names = (
        [signal.name for signal in signals] for signals in (table.inputs, table.commands)
    )

    def step():
        for _ in range(200):
            if not rig.outside_needed:
                return rig.advance(2000)
            subject.image.inputs[input_slots] = image = rig.image()
            emulator._answer(subject)
            commands = dict(zip(command_names, subject.answer[command_slots], strict=True))
            cheat(dict(zip(input_names, image, strict=True)), commands)
            rig.advance(1, np.array(list(commands.values())))

    run = _recorded(rig, honest.meta | {"reference": "recorded", "issued": None}, step)
    return replace(run, reference=honest.reference)
