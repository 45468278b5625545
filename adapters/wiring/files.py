"""This module reads a wiring from a TOML file, or from an I/O list in CSV or Excel."""

from collections.abc import Collection, Sequence
from pathlib import Path

from adapters.files.tables.cells import tidy
from adapters.files.tables.words import fold_letters
from adapters.wiring.building import build_wire, common_notation
from adapters.wiring.checks import check_commands, check_overlaps, first_few, missing_orders
from adapters.wiring.entries import Entry, Settings
from adapters.wiring.from_sheet import sheet_entries
from adapters.wiring.from_toml import toml_entries
from adapters.wiring.notation import Notation
from adapters.wiring.ranges import WorkingRanges, check_range
from adapters.wiring.wires import Wire
from adapters.wiring.wiring import Wiring
from twin.core.job import Job
from twin.core.signals import HUMP, SignalTable
from twin.errors import InputError
from twin.field.signal_table import signal_table
from twin.inputs.spec import suggestion

_MOST_NAMED = 6


def read_wiring_file(
    path: Path, table: SignalTable, job: Job, notations: Sequence[Notation]
) -> tuple[Wiring, tuple[str, ...]]:
    """Return the wiring of the signals in `table`, in the file's order, and the warnings.

    The file may use any one of the `notations`. Wires for other signals of the yard are skipped with a warning.
    Raises `InputError` if the file is wrong, or if its wires cannot carry the values of this job.
    """
    in_yard = {signal.name: signal for signal in (*signal_table(job.layout, ["all", HUMP]), *table)}
    warnings: list[str] = []
    spares: list[Settings] = []
    if path.suffix.lower() == ".toml":
        entries, defaults = toml_entries(path, notations)
    else:
        # The table reader joins runs of spaces, which a device's name may have.
        in_yard = {tidy(name): signal for name, signal in in_yard.items()} | in_yard
        entries, spares, sheet_warnings = sheet_entries(path, in_yard.__contains__, notations)
        defaults = {}
        warnings = list(sheet_warnings)
    if not entries:
        raise InputError(f"{path}: it wires no signal")
    notation = common_notation(entries, notations)
    ranges = WorkingRanges(job)
    carried = {s.name: s for s in table}
    wired: list[tuple[Entry, Wire]] = []
    skipped: list[str] = []
    entries_by_warning: dict[str, list[Entry]] = {}
    for entry in entries:
        if entry.name not in in_yard:
            hint = _hint(entry.name, in_yard)
            raise InputError(f"{entry.locate()}: the yard has no signal {entry.name!r}{hint}")
        signal = in_yard[entry.name]
        if signal.name not in carried:
            skipped.append(signal.device)
            spares.append(entry.settings)
            continue
        try:
            wire = build_wire(carried[signal.name], entry.settings, defaults, notation, notations)
            if warning := check_range(wire, ranges):
                entries_by_warning.setdefault(warning, []).append(entry)
        except InputError as error:
            raise entry.error(str(error)) from None
        wired.append((entry, wire))
    notation.check_together(wired)
    check_overlaps(wired, notation)
    check_commands(path, wired, table)
    for warning, (first, *others) in entries_by_warning.items():
        also = f" (also {first_few((entry.name for entry in others), _MOST_NAMED)})" if others else ""
        warnings.append(first.message(warning + also))
    if skipped:
        warnings.append(
            f"{path}: the wires of {first_few(skipped, _MOST_NAMED)} are skipped, as they are outside --controls"
        )
    warnings += missing_orders(path, wired, table)
    places = tuple(place for spare in spares for place in notation.spare_places(spare, defaults))
    return Wiring(notation, table, tuple(wire for _, wire in wired), str(path), places), tuple(warnings)


def _hint(name: str, known: Collection[str]) -> str:
    # For U1a with a Cyrillic а, the ordinary suggestion could just as well be U1b.
    for other in known:
        if fold_letters(other) == fold_letters(name) and other.casefold() != name.casefold():
            return f"; did you mean {other!r}? A letter is from another alphabet"
    return suggestion(name, known) or "; `humpbench signals` lists them"
