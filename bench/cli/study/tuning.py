"""`humpbench study tuning`: search for good settings of a controller."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from bench.cli.shared.arguments import Controls, Firmware, Json, split_names, split_pairs
from bench.cli.shared.groups import ControllerOptions, ScenarioOptions
from bench.cli.shared.printing import print_json, warn
from bench.cli.shared.ranges import TRAINS_RANGE, list_option, number_option, parse_numbers, split_words
from bench.cli.study.shared import (
    ExecutionOptions,
    print_conclusion,
    print_plant,
    print_report_path,
    print_study_table,
)
from bench.wording import counted
from twin.errors import InputError


@dataclass
class SearchOptions:
    """The options for a search of any controller's parameters."""

    built_in: ControllerOptions
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=LOW:HIGH[:START]",
            help="Search this parameter: an argument of the Python controller, or {NAME} in the firmware's command. "
            "Repeatable.",
        ),
    ] = None
    budget: Annotated[int, number_option("N", (5, 2000), "With --vary, how many settings to try.")] = 30
    check_trains: Annotated[
        int, number_option("N", (2, 1000), "With --vary, on how many other seeds to check the winner.")
    ] = 10
    controls: Controls = None
    listen: Annotated[
        str | None,
        Option(metavar="URL", help="The link for the firmware. By default Modbus TCP on a free port."),
    ] = None
    wiring: Annotated[Path | None, Option(metavar="FILE", help="The firmware's own I/O map.")] = None
    command: Firmware = None


def tuning(
    source: ScenarioOptions,
    execution: ExecutionOptions,
    search: SearchOptions,
    upper_lead: Annotated[list[str] | None, list_option("MPS", "The upper positions' leads to try.")] = None,
    middle_lead: Annotated[
        list[str] | None, list_option("MPS", "The middle positions' leads to try.")
    ] = None,
    park_lead: Annotated[list[str] | None, list_option("MPS", "The park positions' leads to try.")] = None,
    tolerance: Annotated[
        list[str] | None,
        list_option("MPS", "The tolerances to try. No braking begins for a smaller excess of speed."),
    ] = None,
    shortest_zone: Annotated[
        list[str] | None,
        list_option("M", "The shortest zones to try. No braking begins with less left to the exit."),
    ] = None,
    release: Annotated[
        list[str] | None, list_option("off|on", "Whether to release early. By default off,on.")
    ] = None,
    trains: Annotated[int, number_option("N", TRAINS_RANGE, "How many trains to hump for each setting.")] = 6,
    json: Json = False,
) -> None:
    """Search a controller's parameters with --vary, or else sweep those of the lead controller.

    If you give the sweep no list of numbers, it tries a coarse grid. Otherwise, a number with no list keeps the
    scenario's value.
    """
    from bench.studies.tuning import page
    from bench.studies.tuning.study import study_tuning

    lists = {
        "upper_lead_mps": (upper_lead, "--upper-lead", -2, 3),
        "middle_lead_mps": (middle_lead, "--middle-lead", -2, 3),
        "park_lead_mps": (park_lead, "--park-lead", -2, 3),
        "tolerance_mps": (tolerance, "--tolerance", 0, 3),
        "shortest_zone_m": (shortest_zone, "--shortest-zone", 0, 100),
    }
    if search.vary:
        if release or any(values for values, *_ in lists.values()):
            raise InputError("give --vary or lists of the lead controller's values, not both")
        return _search(source, search, execution, trains, json)
    if search != SearchOptions(ControllerOptions()):
        raise InputError("say what to search, with --vary NAME=LOW:HIGH")
    sweep = {
        name: parse_numbers(values, flag, low, high)
        for name, (values, flag, low, high) in lists.items()
        if values
    }
    choices = set(split_words(release or ["off,on"]))
    if unknown := choices - {"off", "on"}:
        raise InputError(f"--release takes off, on or off,on; not {min(unknown)!r}")
    sweep["release"] = tuple(choice == "on" for choice in sorted(choices))
    scenario = source.read()
    warn(scenario.warnings)
    with execution.with_progress() as options:
        result = study_tuning(scenario, sweep, trains, options)
    if json:
        return print_json(result)
    shown = [row for row in result["settings"] if row["on_front"] or row["setting"] == result["best"]]
    print(
        *result["notes"],
        f"The front and the best, of {counted(len(result['settings']), 'setting')}:",
        sep="\n",
    )
    print_study_table(page.settings_table(result, shown))
    for table in page.release_tables(result):
        print_study_table(table)
    print_plant(result)
    print_conclusion(result)
    print(*page.best_toml(result), "", sep="\n")
    print_report_path(result)


def _search(
    source: ScenarioOptions, search: SearchOptions, execution: ExecutionOptions, trains: int, json: bool
) -> None:
    from adapters.wiring.link_tables import names_links
    from bench.studies.tuning import search_page
    from bench.studies.tuning.candidates import Tunable
    from bench.studies.tuning.search import Search, parse_range

    given = split_pairs(search.vary, "--vary", "NAME=LOW:HIGH")
    ranges = {name: parse_range(name, text) for name, text in given.items()}
    scenario = search.built_in.apply(source.load())
    warn(scenario.warnings)
    if search.built_in.defect or (
        scenario.python is None and search.built_in.controller not in (None, "lead")
    ):
        raise InputError(
            "of the built-in controllers, only lead has parameters to search, and it takes no defect"
        )
    if search.command and search.built_in.controller:
        raise InputError("give --controller or a firmware command, not both")
    if (search.listen or search.wiring) and not search.command:
        raise InputError(
            "--listen and --wiring go with a firmware command, which the search starts for each run"
        )
    link: dict[str, Any] = {"listen": search.listen, "wiring": search.wiring}
    if search.listen is None and not (search.wiring and names_links(search.wiring)):
        link["listen"] = "modbus://127.0.0.1:0"
    tunable = Tunable(scenario, split_names(search.controls), search.command or (), link)
    with execution.with_progress() as options:
        result = Search(tunable, ranges, search.budget, trains, search.check_trains).run(options)
    if json:
        return print_json(result)
    print_study_table(search_page.check_table(result))
    print_plant(result)
    print_conclusion(result)
    print_report_path(result)
