"""`humpbench roll`: roll each cut alone, and print its time and speed at given places."""

from dataclasses import asdict
from typing import Annotated

from typer import Option

from bench.cli.shared.arguments import Json, Train
from bench.cli.shared.groups import ScenarioOptions
from bench.cli.shared.printing import announce_compiling, print_json, print_table, warn
from bench.cli.shared.ranges import list_option, split_words
from twin.errors import InputError


def roll(
    source: ScenarioOptions,
    at: Annotated[list[str], list_option("M", "Where to give the time and speed, in metres from the crest.")],
    hold: Annotated[
        list[str] | None, Option(metavar="NAME=STAGE", help="Hold a retarder at a stage; may be repeated.")
    ] = None,
    train: Train = None,
    json: Json = False,
) -> None:
    """Roll each cut alone, with no randomness."""
    try:
        marks_m = [float(word) for word in split_words(at)]
    except ValueError:
        raise InputError(f"--at takes distances such as 30,58.5, not {','.join(at)!r}") from None
    stages = {}
    for name, _, stage in (word.rpartition("=") for word in hold or ()):
        if not name or not stage.isdecimal():
            raise InputError("--hold takes a retarder and a stage, such as U1a=2")
        stages[name] = int(stage)
    from twin.simulation.roll import roll

    announce_compiling()
    scenario = source.read(train)
    warn(scenario.warnings)
    rolls = roll(scenario.job, marks_m, stages)
    if json:
        return print_json(
            {
                "scenario": source.scenario.name,
                "plant": scenario.job.conditions.plant.name,
                "at": marks_m,
                "hold": stages,
                "cuts": list(map(asdict, rolls)),
            }
        )
    for rolled in rolls:
        if rolled.no_hump:
            print(f"Cut {rolled.cut} may not be humped")
            continue
        text = (
            "stays on the train"
            if rolled.detach_m is None
            else f"leaves the train at {rolled.detach_m:.2f} m"
        )
        if rolled.stop_m is not None:
            text += f", stops at {rolled.stop_m:.1f} m"
        if rolled.ran_off:
            text += ", runs off the end of its track"
        if rolled.caught:
            text += f", is too fast and is sent into catch track {rolled.caught}"
        print(f"Cut {rolled.cut} {text}")
        rows = ((f"{mark.s_m:8.1f}", f"{mark.t_s:.2f}", f"{mark.speed_mps:.3f}") for mark in rolled.marks)
        print_table(("s_m", "t_s", "speed_mps"), rows)
