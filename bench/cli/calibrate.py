"""`humpbench calibrate`: fit a plant to a real hump's log."""

import time
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from bench.cli.shared.arguments import Json, Seed, check_new_file
from bench.cli.shared.columns import (
    CutColumn,
    EntryColumn,
    Mapped,
    SpeedUnit,
    WagonsColumn,
    WeightColumn,
    WeightUnit,
    refuse_given,
)
from bench.cli.shared.exit_codes import INCONCLUSIVE
from bench.cli.shared.printing import (
    announce_compiling,
    print_json,
    print_table,
    printable,
    progress_bar,
    warn,
)
from twin.errors import InputError

if TYPE_CHECKING:
    from bench.calibration.result import Calibration


def calibrate(
    log: Annotated[Path, Argument(metavar="LOG", help="The log: CSV or Excel.")],
    scenario: Annotated[Path, Option(metavar="FILE", help="The scenario, for its yard and its weather.")],
    actual: Annotated[
        str, Option(metavar="COL", help="The column of measured exit speeds, or with --traces of speeds.")
    ],
    out: Annotated[Path, Option(metavar="FILE", help="The plant's file. The page goes beside it, as .html.")],
    position: Annotated[
        str | None, Option(metavar="COL", help="The column that names the braking position.")
    ] = None,
    entry: EntryColumn = None,
    target: Annotated[str | None, Option(metavar="COL", help="The column of requested exit speeds.")] = None,
    unit: SpeedUnit = None,
    cut: CutColumn = None,
    weight: WeightColumn = None,
    weight_unit: WeightUnit = None,
    wagons: WagonsColumn = None,
    mapped: Mapped = None,
    traces: Annotated[
        bool, Option("--traces", help="The log has one row for each sample of a speed.")
    ] = False,
    time_column: Annotated[
        str | None, Option("--time", metavar="COL", help="With --traces: the column of times.")
    ] = None,
    distance: Annotated[
        str | None, Option(metavar="COL", help="With --traces: the column of distances, in place of --time.")
    ] = None,
    plant: Annotated[
        str | None,
        Option(
            metavar="NAME|FILE",
            help="The plant to start from. By default the scenario's, or typical for ideal.",
        ),
    ] = None,
    seed: Seed = None,
    json: Json = False,
) -> None:
    """Fit a plant to a real hump's log, and compare the twin with rows that the fit did not see.

    A log with one row for each passage needs --position, --entry, --target and --actual. With --traces, it needs
    --cut, --actual, and --time or --distance.
    """
    from adapters.files.log_loads import LoadColumns
    from adapters.files.log_traces import TraceColumns, read_traces
    from adapters.files.logs import read_log
    from adapters.files.plants import name_of
    from bench.calibration import from_passages, from_traces
    from bench.calibration.plants import starting_plant
    from bench.scenario.loading import read_scenario

    started = time.monotonic()
    page = out.parent / f"{out.stem}.html"
    if page.name.casefold() == out.name.casefold():
        raise InputError(f"--out: {out} is the name that the page would get; end it with .toml")
    for path in (out, page):
        check_new_file(path)
    loaded = read_scenario(scenario, seed=seed, plant=plant)[0]
    start = starting_plant(loaded.job.conditions.plant, chosen=plant is not None)
    loads = LoadColumns(weight, weight_unit, wagons)
    announce_compiling()
    if traces:
        refuse_given({"entry": entry, "target": target}, "cannot go with --traces")
        if (time_column is None) == (distance is None):
            raise InputError("--traces needs either --time or --distance")
        (cut,) = _required({"cut": cut}, "--traces needs it to tell the traces apart")
        samples = read_traces(log, TraceColumns(cut, actual, time_column, distance, position), unit, loads)
        warnings = samples.warnings
        warn(warnings)
        result = from_traces.calibrate(samples, loaded, start, name_of(out), mapped or ())
    else:
        refuse_given({"time": time_column, "distance": distance}, "needs --traces")
        position, entry, target = _required(
            {"position": position, "entry": entry, "target": target}, "name its column in the log"
        )
        rows = read_log(log, position, target, actual, unit, cut, entry, loads)
        warnings = rows.warnings
        warn(warnings)
        with progress_bar() as show:
            result = from_passages.calibrate(rows, loaded, start, name_of(out), mapped or (), show)
    files = _write(result, out, page)
    if json:
        print_json(result.as_dict() | files | {"warnings": warnings, "wall_s": time.monotonic() - started})
    else:
        _print_result(result, out, page)
    raise Exit(0 if result.status == "done" else INCONCLUSIVE)


def _required(options: Mapping[str, str | None], hint: str) -> list[str]:
    for name, value in options.items():
        if not value:
            raise InputError(f"--{name} is missing; {hint}")
    return [value for value in options.values() if value]


def _write(result: "Calibration", out: Path, page: Path) -> dict[str, str | None]:
    """Write the plant's file and the page, if there is a plant. Return their paths by their keys in the JSON."""
    from adapters.files.safe_write import create_files
    from bench.calibration.page import calibration_page
    from bench.calibration.plant_file import plant_file_text
    from dashboards.study import render_study

    if result.plant is None:
        return {"file": None, "page": None}
    texts = {out: plant_file_text(result), page: render_study(calibration_page(result))}
    create_files([(path, text.encode(errors="replace")) for path, text in texts.items()])
    return {"file": str(out), "page": str(page)}


def _print_result(result: "Calibration", out: Path, page: Path) -> None:
    from bench.calibration.conclusion import conclusion_texts
    from bench.calibration.page import estimates_table, held_out_table
    from dashboards.study import table_texts, text_columns

    lines = [f"Note: {note}" for note in result.notes]
    if result.plant is not None:
        tables = {
            "Fitted values:": estimates_table(result),
            f"Held out from the fit, in m/s ({result.measure}):": held_out_table(result),
        }
        for title, table in tables.items():
            print(title)
            print_table(table.headings, table_texts(table), left=text_columns(table))
            print()
        keys = "; ".join(entry.keys for entry in result.undetermined)
        lines.append(f"Note: The log cannot determine these, so they are unchanged: {keys}.")
    lines += ["", *conclusion_texts(result)]
    if result.plant is not None:
        lines.append(
            f"Wrote {out} and {page}. Name the plant with the scenario's key plant, or with --plant."
        )
    print(printable("\n".join(lines)))
