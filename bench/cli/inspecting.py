"""The commands that look at a scenario without running a test."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bench.cli.arguments import Controls, Json, ScenarioPath, Seed, Train, device_names
from bench.cli.printing import announce_compiling, print_json, print_table, say, warn
from bench.cli.ranges import words
from twin.errors import InputError


def init(folder: Annotated[Path, Argument(metavar="DIR", show_default=False)], json: Json = False) -> None:
    """Write a scenario, yard, cut list, wiring and locomotive to edit."""
    from bench.samples import write_starter

    paths = write_starter(folder)
    if json:
        return print_json({"files": [str(path) for path in paths]})
    print(f"Wrote {', '.join(path.name for path in paths)} in {folder}. Next: humpbench run {paths[0]}")


def check(scenario: ScenarioPath, train: Train = None, seed: Seed = None, json: Json = False) -> None:
    """Validate a scenario, and show what was read."""
    from bench.scenario.loading import load_scenario

    loaded = load_scenario(scenario, train, seed)
    job = loaded.job
    layout = loaded.job.layout
    warn(loaded.warnings)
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
            "criteria": loaded.criteria.model_dump(),
        }
        yard = {"name": layout.yard.name, **counts}
        return print_json({"yard": yard, **settings, "cuts": cuts, "warnings": loaded.warnings})
    weather = job.conditions.weather
    print(f"Yard {layout.yard.name}: {', '.join(f'{count} {name}' for name, count in counts.items())}.")
    print(
        f"Humping at {job.conditions.humping_speed_mps:g} m/s in {weather.temperature_c:g} C, with wind of "
        f"{weather.wind_speed_mps:g} m/s at {weather.wind_angle_deg:g} degrees; seed {job.conditions.seed}."
    )
    print(f"Train: {len(cuts)} cuts, {sum(len(cut.wagons) for cut in job.cuts)} wagons.\n")
    header = ("cut", "track", "wagons", "mass_t", "length_m", "category")
    rows = ([*(cut[key] for key in header), "may not be humped" if cut["no_hump"] else ""] for cut in cuts)
    print_table((*header, ""), rows, left=(5, 6))


def roll(
    scenario: ScenarioPath,
    at: Annotated[
        list[str], Option(metavar="M,...", help="Marks, in metres from the crest.", show_default=False)
    ],
    hold: Annotated[
        list[str] | None, Option(metavar="NAME=STAGE", help="Hold a retarder; may be repeated.")
    ] = None,
    train: Train = None,
    seed: Seed = None,
    json: Json = False,
) -> None:
    """Roll each cut alone, with no randomness."""
    try:
        marks_m = [float(word) for word in words(at)]
    except ValueError:
        raise InputError(f"--at takes distances such as 30,58.5, not {','.join(at)!r}") from None
    held = {}
    for name, _, stage in (word.rpartition("=") for word in hold or ()):
        if not name or not stage.isdecimal():
            raise InputError("--hold takes a retarder and a stage, such as U1a=2")
        held[name] = int(stage)
    from bench.scenario.loading import read_scenario
    from twin.simulation.roll import roll

    announce_compiling()
    loaded = read_scenario(scenario, train, seed)[0]
    warn(loaded.warnings)
    rolls = roll(loaded.job, marks_m, held)
    if json:
        return print_json(
            {"scenario": scenario.name, "at": marks_m, "hold": held, "cuts": list(map(asdict, rolls))}
        )
    for rolled in rolls:
        if rolled.no_hump:
            print(f"Cut {rolled.cut} may not be humped")
            continue
        ending = f", stops at {rolled.stop_m:.1f} m" if rolled.stop_m is not None else ""
        ending += ", runs off the end of its track" * rolled.ran_off
        start = (
            "stays on the train"
            if rolled.detach_m is None
            else f"leaves the train at {rolled.detach_m:.2f} m"
        )
        print(f"Cut {rolled.cut} {start}{ending}")
        rows = ((f"{mark.s_m:8.1f}", f"{mark.t_s:.2f}", f"{mark.speed_mps:.3f}") for mark in rolled.marks)
        print_table(("s_m", "t_s", "speed_mps"), rows)


def signals(
    scenario: ScenarioPath,
    controls: Controls = None,
    wiring: Annotated[
        Path | None, Option(metavar="FILE", help="Check and show this wiring in place of the default map.")
    ] = None,
    sheet: Annotated[
        Path | None, Option(metavar="FILE", help="Write the list to a new .csv, .xlsx or .toml file.")
    ] = None,
    protocol: Annotated[
        str | None, Option(metavar="NAME", help="Whose default map: modbus (the default), mqtt or opcua.")
    ] = None,
    facts: Annotated[
        bool, Option("--facts", help="Print the devices' fixed facts as JSON, to configure a controller.")
    ] = False,
    hints: Annotated[bool, Option("--hints", help="List what the link of `advise` carries.")] = False,
    train: Train = None,
    seed: Seed = None,
    json: Json = False,
) -> None:
    """List the signals, and where each link puts them."""
    from adapters.io_list import fixed_facts, io_list, listed_wiring, wired_list
    from adapters.wiring.export import export_wiring, wiring_rows
    from adapters.wiring.files import read_wiring
    from adapters.wiring.spellings import protocol_name
    from bench.scenario.loading import read_scenario
    from twin.field.signal_table import signal_table

    if facts and (wiring or sheet or protocol):
        raise InputError("--facts does not go with --wiring, --sheet or --protocol")
    chosen = protocol_name(protocol or "modbus")
    loaded = read_scenario(scenario, train, seed)[0]
    if hints:
        from bench.adviser.panel import hint_table
        from bench.running.advised_rig import advised

        job = advised(loaded).job
        table = hint_table(job.layout, device_names(controls))
    else:
        job = loaded.job
        table = signal_table(loaded.job.layout, device_names(controls))
    if facts:
        return print_json(fixed_facts(job, table))
    shown, warnings = read_wiring(wiring, table, job) if wiring else (listed_wiring(table, chosen), ())
    if protocol and chosen != shown.protocol:
        raise InputError(f"{wiring} is a wiring for {shown.protocol}, and --protocol says {chosen}")
    warn(warnings)
    if sheet:
        export_wiring(sheet, shown, job)
        say(f"Wrote {len(shown.wires)} wires for {shown.protocol} to {sheet}.")
    if json:
        print_json(wired_list(shown) if wiring else io_list(table))
    elif not sheet:
        columns = [c for c in zip(*wiring_rows(shown), strict=True) if any(value != "" for value in c[1:])]
        header, *rows = zip(*columns, strict=True)
        print_table(header, rows, left=[n for n, key in enumerate(header) if key not in ("address", "bit")])
        if shown.protocol == "modbus":
            say("Addresses count from 0. The value, in its unit, is raw x scale + offset.")
