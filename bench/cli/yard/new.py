"""`humpbench yard new`: generate a yard from its number of tracks."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bench.cli.shared.arguments import Json, check_new_file
from bench.cli.shared.design import DesignOptions
from bench.cli.shared.printing import announce_compiling, print_json, say, warn
from bench.cli.yard.shared import DesignSpeed, describe_figures, review_document
from twin.errors import InputError


class UpperPlace(StrEnum):
    """The choices of `--upper`."""

    AFTER = "after"
    BEFORE = "before"


def new(
    design: DesignOptions,
    file: Annotated[
        Path | None, Argument(metavar="[FILE]", help="A new yard file. By default, standard output.")
    ] = None,
    tracks: Annotated[int, Option(metavar="N", help="The number of sorting tracks, from 2 to 64.")] = 30,
    bundle: Annotated[
        int | None,
        Option(
            metavar="N", help="The most tracks in a bundle, up to 16. By default 8, or half of a small yard."
        ),
    ] = None,
    upper: Annotated[
        UpperPlace, Option(help="Whether the upper position lies after or before the first switch.")
    ] = UpperPlace.AFTER,
    speed: DesignSpeed = 1.4,
    out: Annotated[Path | None, Option(metavar="FILE", help="The same as FILE.")] = None,
    json: Json = False,
) -> None:
    """Generate a yard, with a hump as high as its slow runner needs in winter."""
    if file and out and file != out:
        raise InputError("name the file once: as FILE, or with --out")
    if path := file or out:
        check_new_file(path)
    from adapters.files.yards import write_yard, yard_text
    from twin.core.runners import HUMPING_MPS, USUAL_CASE, VERY_POOR, HardestCase
    from twin.design.neck import design_neck
    from twin.design.rules import review

    announce_compiling()
    case = HardestCase(design.slow_runner() or VERY_POOR, design.winter())
    neck = design_neck(tracks, bundle, upper.value, speed, case)
    reviewed = review(neck.layout, speed, case.runner, winter=case.winter)
    summary = (
        f"A synthetic yard of {tracks} tracks in {'bundles' if len(neck.bundles) > 1 else 'a bundle'} of "
        f"{', '.join(map(str, neck.bundles))}, with the upper "
        f"position {upper.value} the first switch, for humping at {speed:g} m/s.\n{describe_figures(neck.figures)}"
    )
    if case != USUAL_CASE:
        summary += f"\nThe height is that for {case}."
    if path:
        write_yard(path, neck.yard, summary)
    warn(f"a design rule is broken at {rule.where}: {rule.text}" for rule in reviewed.rules if not rule.holds)
    if json:
        choices = {"name": neck.yard.name, "tracks": tracks, "bundles": neck.bundles, "upper": upper.value}
        output = {"file": str(path)} if path else {"toml": yard_text(neck.yard, summary)}
        print_json(choices | review_document(reviewed) | output)
    elif path:
        flag = "" if speed == HUMPING_MPS else f" --speed {speed:g}"
        print(f"{summary}\nWrote {path}. Next: humpbench yard show {path}{flag}{design.as_flags()}")
    else:
        say(summary)
        sys.stdout.write(yard_text(neck.yard, summary))
