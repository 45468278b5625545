"""`humpbench emulate`: stand in for firmware, with a built-in or a Python controller at the far end of a link."""

import os

from typer import Exit

from bench import interrupts
from bench.cli.shared.arguments import Controls, Json, Plant, ScenarioPath, TraceToStderr, split_names
from bench.cli.shared.exit_codes import INCONCLUSIVE
from bench.cli.shared.groups import ControllerOptions, LinkOptions, TargetOptions
from bench.cli.shared.logs import trace_link_to_stderr
from bench.cli.shared.printing import announce_compiling, print_json, say, warn
from bench.pauses import short_pauses
from twin.errors import InputError


def emulate(
    scenario: ScenarioPath,
    link: LinkOptions,
    built_in: ControllerOptions,
    choice: TargetOptions,
    controls: Controls = None,
    plant: Plant = None,
    trace_link: TraceToStderr = False,
    json: Json = False,
) -> None:
    """Run a built-in or a Python controller at the far end of a link.

    With neither --listen nor --connect, it connects to the URL in HUMPBENCH_URL. The plant only decides which
    controller runs by default.
    """
    from adapters.links.factory import controller_end
    from adapters.links.link import ARRIVAL_S, Crash, LinkError
    from bench.running.emulator import Emulator, PythonEmulator
    from bench.running.linking import choose_address, choose_wiring
    from bench.scenario.loading import read_scenario

    announce_compiling()
    loaded = choice.apply(built_in.apply(read_scenario(scenario, plant=plant)[0]))
    connect = link.connect or (None if link.listen else os.environ.get("HUMPBENCH_URL"))
    address = choose_address(link.listen, connect)
    if address is None:
        raise InputError("emulate needs a link: add --connect or --listen")
    if address.host and not address.port:
        raise address.error("give the emulator a port that the bench can be told, not 0")
    conditions = loaded.job.conditions
    choosing_for = conditions if conditions.targets == "own" else None
    emulator: Emulator
    if loaded.python is not None:
        emulator = PythonEmulator(loaded, split_names(controls))
    elif choosing_for is not None and loaded.controller.name == "adviser":
        from bench.running.advised_emulator import AdvisedEmulator

        emulator = AdvisedEmulator(loaded, split_names(controls))
    else:
        emulator = Emulator(loaded.job.layout, loaded.controller, split_names(controls), choosing_for)
    wiring, warnings = choose_wiring(link.wiring, address, emulator.table, loaded.job)
    warn(warnings)
    emulator.check_wiring(wiring)
    if link.listen:
        say(f"waiting up to {ARRIVAL_S:g} s for the bench to connect")
    try:
        with trace_link_to_stderr(trace_link), short_pauses():
            exchanges = interrupts.run(emulator.serve(controller_end(address, wiring, link.expose), say))
    except LinkError as error:
        for line in (*(error.log if isinstance(error, Crash) else ()), f"error: {error}"):
            say(line)
        raise Exit(INCONCLUSIVE) from None
    if json:
        return print_json({"exchanges": exchanges})
    print(f"The run finished after {exchanges} exchanges.")
