"""The command that compares approach profiles."""

from dataclasses import asdict, replace
from typing import Annotated

from typer import Option

from bench.cli.arguments import Json, ScenarioPath, Seed, Train
from bench.cli.printing import announce_compiling, figure, print_json, print_table, say, warn

_PHASES = ("start", "approach", "transition", "humping", "shunting")


def approach(
    scenario: ScenarioPath,
    profile: Annotated[
        list[str] | None,
        Option(
            metavar="M:GRADE,...",
            help="An approach, ending at the crest, such as 1100:-2,50:-16; may be repeated.",
        ),
    ] = None,
    train: Train = None,
    seed: Seed = None,
    json: Json = False,
) -> None:
    """Compare approach profiles by the locomotive's fuel and the time of each phase."""
    from adapters.files.toml_file import read_spec
    from bench.samples import SHUNTER
    from bench.scenario.loading import read_scenario
    from bench.studies.approaches import compare_approaches, parse_profile, usual_profiles
    from twin.core.job import check_fit
    from twin.inputs.locomotive import Locomotive

    given = {text: parse_profile(text) for text in profile or ()}
    announce_compiling()
    loaded = read_scenario(scenario, train, seed)[0]
    job = loaded.job
    own = loaded.job.layout.yard.approach
    engine = job.conditions.locomotive or read_spec(SHUNTER, Locomotive)
    # Whether the train starts is for each profile to show.
    warn([*loaded.warnings, *check_fit(job.with_conditions(locomotive=None))])
    driven = job.with_conditions(locomotive=engine)
    found = compare_approaches(
        replace(loaded, job=driven), {"the yard's": own} | given if given else usual_profiles(own)
    )
    if json:
        return print_json(
            {"locomotive": engine.name, "assumed": engine.assumed, "approaches": list(map(asdict, found))}
        )
    say(f"Locomotive: {engine.name}" + "; its figures are assumed" * engine.assumed + ".")
    phases = [name for name in _PHASES if any(one.humping and name in one.humping.phases for one in found)]
    rows = []
    for one in found:
        totals = one.humping.phases if one.humping else {}
        durations = (figure(totals[name].duration_s if name in totals else None, ".0f") for name in phases)
        fuel_kg = one.humping.fuel_kg if one.humping and one.humping.humping_s else None
        rows.append((one.name, figure(one.rise_m), *durations, figure(fuel_kg), one.trouble or ""))
    header = ("profile", "rise_m", *(f"{name}_s" for name in phases), "fuel_kg", "")
    print_table(header, rows, left=(0, len(header) - 1))
