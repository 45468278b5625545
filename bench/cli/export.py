"""`humpbench export`: hand a stored run to other tools."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from bench.cli.shared.arguments import Json, stored_folder
from bench.cli.shared.exit_codes import INCONCLUSIVE, OK
from bench.cli.shared.printing import print_json
from bench.cli.shared.running import warn_if_changed
from twin.errors import InputError


def export(
    folder: Annotated[
        Path,
        Argument(metavar="RUN", callback=stored_folder, help="The folder or the id of a run or a suite."),
    ],
    csv: Annotated[Path | None, Option(metavar="DIR", help="Write one CSV file for each table.")] = None,
    decimal_comma: Annotated[
        bool, Option("--decimal-comma", help="In CSV, write 1,5 and separate the columns with semicolons.")
    ] = False,
    cycles: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Write what the controller was sent and what it answered in every cycle, as CSV.",
        ),
    ] = None,
    mdf: Annotated[
        Path | None, Option(metavar="FILE", help="Write an ASAM MDF4 file, such as run.mf4.")
    ] = None,
    influx: Annotated[
        str | None, Option(metavar="URL", help="Send the record to InfluxDB at http://HOST:PORT/DATABASE.")
    ] = None,
    json: Json = False,
) -> None:
    """Export a stored run, suite or shift, even after a crash, as CSV, as MDF4 or to InfluxDB."""
    if csv is None and cycles is None and mdf is None and influx is None:
        raise InputError(
            "export needs somewhere to go: add --csv DIR, --cycles FILE, --mdf FILE or --influx URL"
        )
    if decimal_comma and csv is None and cycles is None:
        raise InputError("--decimal-comma is for CSV: add --csv DIR")
    from bench.suite.sealing import judged_seal
    from bench.verdict.sealing import describe_changes

    warn_if_changed(folder)
    seal = judged_seal(folder)
    outcome: dict[str, Any] = {"files": [], "influx": None, "seal": asdict(seal)}
    lines = []
    unsent = 0
    if csv is not None or cycles is not None or mdf is not None:
        from bench.export import export_files

        outcome["files"] = [str(path) for path in export_files(folder, csv, mdf, decimal_comma, cycles)]
        lines += [f"Wrote {path}" for path in outcome["files"]]
    if influx is not None:
        from bench.monitoring.sender import send_stored

        delivery = send_stored(folder, influx)
        outcome["influx"] = {key: getattr(delivery, key) for key in ("sent", "unsent", "trouble")}
        lines.append(delivery.describe())
        unsent = delivery.unsent
    if seal.broken:
        lines.append(describe_changes(seal))
    if json:
        print_json(outcome)
    else:
        print("\n".join(lines))
    raise Exit(INCONCLUSIVE if unsent or seal.broken else OK)
