"""`humpbench demo`: a whole test over a real link, which needs no files and no firmware."""

import sys
from functools import partial

from typer import Exit

from bench.cli.shared.arguments import Json, Out, Plant, Seed, TraceToFile, Train
from bench.cli.shared.groups import BenchOptions, ClockOptions, LinkOptions, MonitorOptions
from bench.cli.shared.printing import say, warn
from bench.cli.shared.running import record_test, report_folder

_CONTROLS = "upper,middle"


def demo(
    monitors: MonitorOptions,
    out: Out = None,
    trace_link: TraceToFile = False,
    train: Train = None,
    seed: Seed = None,
    plant: Plant = None,
    json: Json = False,
) -> None:
    """Hump a train against the emulator, over Modbus TCP."""
    from bench.running.runner import Run
    from bench.samples import DEMO
    from bench.scenario.loading import load_scenario

    say("Planning a train for the 32-track hump. The emulator will control the upper and middle positions.")
    scenario = load_scenario(DEMO, train, seed, plant)
    warn(scenario.warnings)
    options = BenchOptions(
        LinkOptions(listen="modbus://127.0.0.1:0"),
        ClockOptions(wait=300.0, timeout=60.0),  # With no cache to share, the emulator has to compile too.
        monitors,
        label=f"emulated {scenario.reference} controller",
        out=out,
        trace_link=trace_link,
    )
    # With -P, a folder named `bench` in the working directory cannot take the place of this package.
    humpbench = [sys.executable, "-P", "-m", "bench"]
    emulator = [*humpbench, "emulate", str(DEMO), "--controls", _CONTROLS, "--connect", "{url}"]
    emulator += ["--controller", scenario.reference]
    folder = record_test(partial(Run, scenario), options.for_run([_CONTROLS], emulator))
    raise Exit(report_folder(folder, json).exit_code)
