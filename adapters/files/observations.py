"""Read a station's own observations of couplings and gaps. See docs/results/study-accuracy.md."""

from pathlib import Path

from adapters.files.cut_columns import LENGTH_UNITS
from adapters.files.log_columns import SPEED_UNITS
from adapters.files.tables import Column, read_table
from adapters.files.tables.words import split_list
from adapters.files.units import column_units
from twin.errors import InputError

MAX_COUPLING_MPS = 15.0
MAX_GAP_M = 5000.0

_COLUMNS = (
    Column(
        "coupling_mps",
        split_list(
            "coupling speed, impact speed, speed, скорость, скорость соударения, скорость сцепления, "
            "швидкість, швидкість зіткнення, швидкість співудару, швидкість зчеплення"
        ),
        column_units(*SPEED_UNITS),
    ),
    Column(
        "gap_m",
        split_list("gaps, gap length, окно, окна, длина окна, вікно, вікна, довжина вікна"),
        LENGTH_UNITS,
    ),
    Column(
        "gap_m_per_wagon",
        split_list("gap per wagon, gap per car, окно на вагон, вікно на вагон"),
        LENGTH_UNITS,
    ),
)


def read_observations(path: Path) -> tuple[dict[str, list[float]], list[str]]:
    """Return the observed values by column key, in m/s or metres, and the warnings about the file.

    Each column is a sample of its own, so cells may be blank. A coupling speed or a gap of 0 means that there was
    none, and is left out. A gap per wagon of 0 is kept. Raises `InputError` for a bad value, or if no value is
    left.
    """
    table = read_table(path, _COLUMNS, least=1)
    observed: dict[str, list[float]] = {}
    for key, heading in table.headings.items():
        highest, unit = (MAX_COUPLING_MPS, "m/s") if key == "coupling_mps" else (MAX_GAP_M, "m")
        if table.lacks_unit(key) and key == "coupling_mps":
            raise table.unit_error(key)
        if table.lacks_unit(key) and heading.text != key:
            table.warn(table.header, f"the column {heading.text!r} names no unit: read as metres")
        for row in (row for row in table.rows if table.has(row, key)):
            value = table.number(row, key, (0, highest))
            if not 0 <= value <= highest:
                cause = f"{table.text(row, key)} is negative, or above the limit of {highest:g} {unit}"
                raise table.error(row, cause, key)
            if value or key == "gap_m_per_wagon":
                observed.setdefault(key, []).append(value)
    for total in table.totals:
        table.warn(total, "left out as a total")
    if not observed:
        raise InputError(f"{path}: there is no observation above 0 under the header")
    return observed, list(table.brief_warnings())
