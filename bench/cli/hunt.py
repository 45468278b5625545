"""`humpbench hunt`: search for the scenario in which a controller does worst."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from bench.cli.shared.arguments import Controls, Firmware, Json, Scheduler, Workers, split_names
from bench.cli.shared.groups import ClockName, ControllerOptions, LinkOptions, ScenarioOptions, TargetOptions
from bench.cli.shared.printing import announce_compiling, print_each, printable, progress_bar, say, warn

if TYPE_CHECKING:
    from bench.hunt.result import HuntResult


def hunt(
    *,
    source: ScenarioOptions,
    budget: Annotated[
        int, Option(metavar="RUNS", help="The most runs for the search. Shrinking a find takes some more.")
    ] = 200,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The hunt's folder. By default a new one under runs/.")
    ] = None,
    requirement: Annotated[
        str | None,
        Option(metavar="ID", help="Hunt against this requirement alone, and not against all the criteria."),
    ] = None,
    finds: Annotated[int, Option(metavar="N", help="Go on until there are this many different finds.")] = 1,
    controls: Controls = None,
    built_in: ControllerOptions,
    choice: TargetOptions,
    link: LinkOptions,
    clock: Annotated[ClockName, Option(hidden=True)] = ClockName.LOCKSTEP,
    wait: Annotated[float, Option(metavar="S", help="Seconds to wait for the controller to appear.")] = 60.0,
    timeout: Annotated[
        float, Option(metavar="S", help="A controller that is silent for this long has hung.")
    ] = 10.0,
    label: Annotated[str | None, Option(metavar="TEXT", help="The firmware's name, for the report.")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    command: Firmware = None,
    json: Json = False,
) -> None:
    """Search for the train, weather, plant and fault timing in which a controller does worst.

    Exit codes: 0 no failure was found, 1 one was, 3 the hunt could not tell.
    """
    from bench.hunt import hunting
    from bench.running.options import RunOptions
    from bench.studies.running import StudyOptions

    written = source.read()
    scenario = choice.apply(built_in.apply(written))
    warn(scenario.warnings)
    options = RunOptions(
        controls=split_names(controls),
        listen=link.listen,
        connect=link.connect,
        wiring=link.wiring,
        expose=link.expose,
        clock=clock.value,
        command=command or (),
        wait_s=wait,
        timeout_s=timeout,
        label=label if link.listen or link.connect or link.wiring or scenario.python else None,
        say=lambda text: None if text.startswith("warning: cut ") else say(text),
    )
    announce_compiling()
    with progress_bar() as show:
        execution = StudyOptions(
            out=out,
            workers=workers,
            scheduler=scheduler,
            say=say,
            progress=lambda done, total: show(f"{done} of {total} runs", done, total),
        )
        result = hunting.hunt(scenario, budget, options, execution, requirement, finds, written.controller)
    if json:
        print(result.as_json())
    else:
        overrides = {"--plant": source.plant, "--seed": source.seed, "--targets": choice.targets}
        suite = [str(word) for pair in overrides.items() if pair[1] is not None for word in pair]
        _print_hunt(result, [str(source.scenario), *suite], _same_options(controls, built_in, options.linked))
    raise Exit(result.exit_code)


def _same_options(controls: list[str] | None, built_in: ControllerOptions, linked: bool) -> str:
    """Return the options that name the same controller. A link's are left out, as they may hold a password."""
    given = [("--controls", names) for names in controls or ()]
    given += [("--set", setting) for setting in built_in.settings or ()]
    named = {"--controller": built_in.controller, "--defect": built_in.defect}
    given += [(flag, value) for flag, value in named.items() if value]
    return shlex.join(word for pair in given for word in pair) + (" YOUR-LINK-OPTIONS" if linked else "")


def _print_hunt(result: "HuntResult", suite: list[str], options: str) -> None:
    from adapters.store.folder import REPORT_NAME
    from bench.hunt.page import conclusion_of

    print_each("", map(printable, conclusion_of(result)))
    for find in result.finds:
        path = Path(find.scenario)
        print(f"\n{path.stem} has:")
        print_each("  - ", map(printable, find.conditions))
        print(f"Of {find.other_seeds} other seeds, {find.recurred} gave the same failure.")
        plant_file = path.with_name("plant.toml")
        plant = ["--plant", str(plant_file) if plant_file.exists() else "ideal"] if find.own_plant else []
        print("To repeat it, and to add it to the suite:")
        print(f"  humpbench run {shlex.quote(find.scenario)} {options}")
        print(f"  humpbench accept {shlex.join([*suite, *plant, '--case', find.scenario])} {options}")
    if result.closest is not None:
        print(f"The closest run's scenario is {result.closest.scenario}")
    print_each("Note: ", map(printable, result.notes))
    print(f"Report: {Path(result.folder) / REPORT_NAME}")
