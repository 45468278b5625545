"""`humpbench approach`: compare profiles of the track on which the train is pushed to the crest."""

from dataclasses import asdict, replace
from typing import Annotated

from typer import Option

from bench.cli.shared.arguments import Json, Train
from bench.cli.shared.groups import ScenarioOptions
from bench.cli.shared.printing import announce_compiling, figure, print_json, print_table, say, warn

_PHASES = ("start", "approach", "transition", "humping", "shunting")


def approach(
    source: ScenarioOptions,
    profile: Annotated[
        list[str] | None,
        Option(
            metavar="M:GRADE,...",
            help="An approach as lengths and grades up to the crest, such as 1100:-2,50:-16; may be repeated.",
        ),
    ] = None,
    train: Train = None,
    json: Json = False,
) -> None:
    """Compare approach profiles by the locomotive's fuel and the time of each phase."""
    from adapters.files.toml_file import read_spec
    from bench.samples import SHUNTER
    from bench.studies.approaches import compare_approaches, parse_profile, usual_profiles
    from twin.core.job import check_fit
    from twin.inputs.locomotive import Locomotive

    given = {text: parse_profile(text) for text in profile or ()}
    announce_compiling()
    scenario = source.read(train)
    job = scenario.job
    locomotive = job.conditions.locomotive or read_spec(SHUNTER, Locomotive)
    # The check leaves out the locomotive, because each profile's result says whether it can start the train.
    warn([*scenario.warnings, *check_fit(job.with_conditions(locomotive=None))])
    yard_profile = job.layout.yard.approach
    results = compare_approaches(
        replace(scenario, job=job.with_conditions(locomotive=locomotive)),
        {"the yard's": yard_profile} | given if given else usual_profiles(yard_profile),
    )
    if json:
        approaches = list(map(asdict, results))
        return print_json(
            {
                "locomotive": locomotive.name,
                "assumed": locomotive.assumed,
                "plant": job.conditions.plant.name,
                "approaches": approaches,
            }
        )
    say(f"Locomotive: {locomotive.name}{'; its figures are assumed' if locomotive.assumed else ''}.")
    phases = [
        name
        for name in _PHASES
        if any(result.humping and name in result.humping.phases for result in results)
    ]
    rows = []
    for result in results:
        totals = result.humping.phases if result.humping else {}
        durations = (figure(totals[name].duration_s if name in totals else None, ".0f") for name in phases)
        fuel_kg = result.humping.fuel_kg if result.humping and result.humping.humping_s else None
        rows.append((result.name, figure(result.rise_m), *durations, figure(fuel_kg), result.trouble or ""))
    header = ("profile", "rise_m", *(f"{name}_s" for name in phases), "fuel_kg", "")
    print_table(header, rows, left=(0, len(header) - 1))
    print(f"Plant: {job.conditions.plant.name}")
