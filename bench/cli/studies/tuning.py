"""`study tuning`."""

from typing import Annotated

from bench.cli.arguments import Json, ScenarioPath, Seed
from bench.cli.printing import print_json, warn
from bench.cli.ranges import TRAINS, listing, numbers, ranged, words
from bench.cli.studies.options import (
    Scheduler,
    StudyOut,
    Workers,
    print_report,
    print_study_table,
    studying,
)
from bench.wording import counted
from twin.errors import InputError


def tuning(
    scenario: ScenarioPath,
    upper_lead: Annotated[list[str] | None, listing("MPS", "The upper positions' leads to try.")] = None,
    middle_lead: Annotated[list[str] | None, listing("MPS", "The middle positions' leads to try.")] = None,
    park_lead: Annotated[list[str] | None, listing("MPS", "The park positions' leads to try.")] = None,
    tolerance: Annotated[list[str] | None, listing("MPS", "The tolerances dV to try.")] = None,
    shortest_zone: Annotated[list[str] | None, listing("M", "The shortest zones to try.")] = None,
    release: Annotated[
        list[str] | None, listing("off|on", "Whether to release early. By default off,on.")
    ] = None,
    trains: Annotated[int, ranged("N", TRAINS, "Synthetic trains for each setting.")] = 6,
    seed: Seed = None,
    out: StudyOut = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    json: Json = False,
) -> None:
    """Sweep the lead controller's parameters, and show error against air.

    With no list of numbers it tries a coarse grid. With one, the other parameters are the scenario's.
    """
    from bench.scenario.loading import read_scenario
    from bench.studies.tuning import page
    from bench.studies.tuning.study import study_tuning

    lists = {
        "upper_lead_mps": (upper_lead, "--upper-lead", -2, 3),
        "middle_lead_mps": (middle_lead, "--middle-lead", -2, 3),
        "park_lead_mps": (park_lead, "--park-lead", -2, 3),
        "tolerance_mps": (tolerance, "--tolerance", 0, 3),
        "shortest_zone_m": (shortest_zone, "--shortest-zone", 0, 100),
    }
    sweep = {name: numbers(text, flag, low, high) for name, (text, flag, low, high) in lists.items() if text}
    ways = set(words(release or ["off,on"]))
    if strange := ways - {"off", "on"}:
        raise InputError(f"--release takes off, on or off,on; not {min(strange)!r}")
    sweep["release"] = tuple(way == "on" for way in sorted(ways))
    loaded, _ = read_scenario(scenario, seed=seed)
    warn(loaded.warnings)
    with studying(out, workers, scheduler) as options:
        result = study_tuning(loaded, sweep, trains, options)
    if json:
        print_json(result)
        return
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
    print(page.best_text(result), *page.best_toml(result), "", sep="\n")
    print_report(result)
