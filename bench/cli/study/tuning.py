"""`humpbench study tuning`: search for good settings of the lead controller."""

from typing import Annotated

from bench.cli.shared.arguments import Json
from bench.cli.shared.groups import ScenarioOptions
from bench.cli.shared.printing import print_json, warn
from bench.cli.shared.ranges import TRAINS_RANGE, list_option, number_option, parse_numbers, split_words
from bench.cli.study.shared import ExecutionOptions, print_plant, print_report_path, print_study_table
from bench.wording import counted
from twin.errors import InputError


def tuning(
    source: ScenarioOptions,
    execution: ExecutionOptions,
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
    trains: Annotated[
        int, number_option("N", TRAINS_RANGE, "How many synthetic trains to hump for each setting.")
    ] = 6,
    json: Json = False,
) -> None:
    """Sweep the lead controller's parameters, and show error against air.

    If you give no list of numbers, it tries a coarse grid. Otherwise, a number with no list keeps the scenario's
    value.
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
    print(page.release_text(result))
    for table in page.release_tables(result):
        print_study_table(table)
    print_plant(result)
    print(page.best_text(result), *page.best_toml(result), "", sep="\n")
    print_report_path(result)
