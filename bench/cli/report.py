"""`humpbench report`: judge a stored folder again."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from bench.cli.shared.arguments import Json, RunFolder, UnitsOption
from bench.cli.shared.exit_codes import INCONCLUSIVE
from bench.cli.shared.running import report_folder, warn_if_changed


def report(
    folder: RunFolder,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write only the report's page, to this file.")
    ] = None,
    units: UnitsOption = None,
    json: Json = False,
) -> None:
    """Judge a stored run, suite or shift again, even after a crash, and rewrite its result and report."""
    warn_if_changed(folder)
    if report_folder(folder, json, out, units).seal.broken:
        raise Exit(INCONCLUSIVE)
