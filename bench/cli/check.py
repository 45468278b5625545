"""`humpbench check`: validate a scenario, and show its yard, conditions and cuts."""

from bench.cli.shared.arguments import Json, Train
from bench.cli.shared.groups import ScenarioOptions
from bench.cli.shared.printing import print_json, print_table, warn


def check(source: ScenarioOptions, train: Train = None, json: Json = False) -> None:
    """Validate a scenario, and show what was read."""

    scenario = source.load(train)
    job = scenario.job
    layout = job.layout
    warn(scenario.warnings)
    counts = {
        "tracks": len(layout.routes),
        "switches": len(layout.switches),
        "positions": len(layout.positions),
        "retarders": len(layout.retarders),
    }
    cuts = [
        {
            "cut": cut.number,
            "track": cut.track,
            "wagons": len(cut.wagons),
            "mass_t": round(cut.mass_t, 3),
            "length_m": round(job.length_m(cut), 2),
            "category": cut.category,
            "no_hump": cut.no_hump,
            "ids": [wagon.id for wagon in cut.wagons],
            "kinds": [wagon.kind for wagon in cut.wagons],
        }
        for cut in job.cuts
    ]
    if json:
        settings = {
            "conditions": job.conditions.model_dump(mode="json"),
            "criteria": scenario.criteria.model_dump(),
        }
        yard = {"name": layout.yard.name, **counts}
        return print_json(
            {
                "yard": yard,
                "plant": job.conditions.plant.name,
                **settings,
                "cuts": cuts,
                "warnings": scenario.warnings,
            }
        )
    weather = job.conditions.weather
    print(f"Yard {layout.yard.name}: {', '.join(f'{count} {name}' for name, count in counts.items())}.")
    print(
        f"Humping at {job.conditions.humping_speed_mps:g} m/s in {weather.temperature_c:g} C, with wind of "
        f"{weather.wind_speed_mps:g} m/s at {weather.wind_angle_deg:g} degrees; seed {job.conditions.seed}."
    )
    print(f"Plant: {job.conditions.plant.name}; the reference is the {scenario.reference} controller.")
    print(f"Train: {len(cuts)} cuts, {sum(len(cut.wagons) for cut in job.cuts)} wagons.\n")
    header = ("cut", "track", "wagons", "mass_t", "length_m", "category")
    rows = ([*(cut[key] for key in header), "may not be humped" if cut["no_hump"] else ""] for cut in cuts)
    print_table((*header, ""), rows, left=(5, 6))
