"""The options with which `judge` and `calibrate` are told what is in a log."""

from collections.abc import Mapping
from typing import Annotated

from typer import Option

from twin.errors import InputError

SpeedUnit = Annotated[
    str | None,
    Option(metavar="U", help="The speeds' unit, if the headers name none: m/s, km/h, mph or ft/s."),
]
CutColumn = Annotated[str | None, Option(metavar="COL", help="The column that names the cut.")]
EntryColumn = Annotated[str | None, Option(metavar="COL", help="The column of entry speeds.")]
WeightColumn = Annotated[
    str | None, Option(metavar="COL", help="The column of gross weights, or of words such as L and E.")
]
WeightUnit = Annotated[
    str | None,
    Option(metavar="U", help="The weights' unit, if the header names none: t, 'short ton', lb, ..."),
]
WagonsColumn = Annotated[
    str | None, Option(metavar="COL", help="The column with the number of wagons, if a row is a whole cut.")
]
Mapped = Annotated[
    list[str] | None,
    Option(
        "--map",
        metavar="LOG=YARD",
        help="The yard's position for one of the log's, as in Master=U1. Repeatable.",
    ),
]


def refuse_given(options: Mapping[str, object], because: str) -> None:
    """Raise `InputError` for the first of these options that has a value. `because` goes after its name."""
    for name, value in options.items():
        if value is not None:
            raise InputError(f"--{name} {because}")
