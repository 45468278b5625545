"""`humpbench study prices`: write a price file for `study cost`."""

from pathlib import Path
from typing import Annotated

from typer import Argument


def prices(path: Annotated[Path, Argument(metavar="FILE", help="A new TOML file.")]) -> None:
    """Write the illustrative prices to a file, for you to edit."""
    from bench.studies.cost.prices import write_prices

    write_prices(path)
    print(
        f"Wrote {path}. Its prices are illustrative: put in yours, and give it to `study cost` as --prices."
    )
