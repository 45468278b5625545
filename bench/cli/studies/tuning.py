"""`humpbench study tuning`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from bench.cli.arguments import Json, ScenarioPath, Seed
from bench.cli.printing import print_json, warn
from bench.cli.studies.necks import show_table
from bench.cli.studies.options import Scheduler, StudyOut, Workers, numbers, studying
from twin.errors import InputError

Leads = Annotated[str | None, Option(metavar="LIST", help="Leads to try, in m/s, such as 0,0.1,0.2.")]


def tuning(
    path: ScenarioPath,
    upper_lead: Leads = None,
    middle_lead: Leads = None,
    park_lead: Leads = None,
    tolerance: Annotated[str | None, Option(metavar="LIST", help="Tolerances dV to try, in m/s.")] = None,
    shortest_zone: Annotated[str | None, Option(metavar="LIST", help="Shortest zones to try, in m.")] = None,
    release: Annotated[str, Option(metavar="LIST", help="off, on, or both.")] = "off,on",
    trains: Annotated[int, Option(metavar="N", help="Trains for each setting.")] = 6,
    seed: Seed = None,
    out: StudyOut = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    json: Json = False,
) -> None:
    """Sweep the lead controller's parameters, and show error against air.

    With no list of numbers it tries a coarse grid. With one, the other parameters are the scenario's.
    """
    from bench.scenario import read_scenario
    from bench.studies.tuning import page as report
    from bench.studies.tuning.study import study_tuning

    lists = {
        "upper_lead_mps": (upper_lead, "--upper-lead", -2, 3),
        "middle_lead_mps": (middle_lead, "--middle-lead", -2, 3),
        "park_lead_mps": (park_lead, "--park-lead", -2, 3),
        "tolerance_mps": (tolerance, "--tolerance", 0, 3),
        "shortest_zone_m": (shortest_zone, "--shortest-zone", 0, 100),
    }
    sweep = {
        name: numbers(text, flag, low, high)
        for name, (text, flag, low, high) in lists.items()
        if text is not None
    }
    words = {word.strip() for word in release.split(",")}
    if not words <= {"off", "on"}:
        raise InputError(f"--release takes off, on or off,on; not {release!r}")
    sweep["release"] = [word == "on" for word in sorted(words)]
    scenario, _ = read_scenario(path, seed=seed)
    warn(scenario.warnings)
    with studying(out, workers, scheduler) as options:
        result = study_tuning(scenario, sweep, trains, options)
    if json:
        print_json(result)
        return
    shown = [row for row in result["settings"] if row["on_front"] or row["setting"] == result["best"]]
    print(*result["notes"], f"The front and the best, of {len(result['settings'])} settings:", sep="\n")
    show_table(report.settings_table(result, shown))
    print(report.release_text(result))
    for table in report.release_tables(result):
        show_table(table)
    print(report.best_text(result), *report.best_toml(result), sep="\n")
    print(f"\nReport: {Path(result['folder'], 'report.html')}")
