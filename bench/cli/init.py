"""`humpbench init`: write a set of sample files to start from."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from bench.cli.shared.arguments import Json
from bench.cli.shared.printing import print_json


def init(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder to write them in.")], json: Json = False
) -> None:
    """Write a scenario, yard, cut list, wiring and locomotive to edit."""
    from bench.samples import write_starter

    paths = write_starter(folder)
    if json:
        return print_json({"files": [str(path) for path in paths]})
    print(f"Wrote {', '.join(path.name for path in paths)} in {folder}. Next: humpbench run {paths[0]}")
