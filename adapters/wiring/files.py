"""Reads a wiring from a TOML file, or from an I/O list in CSV or Excel."""

from collections.abc import Collection, Iterable
from pathlib import Path

from adapters.files.tables.cells import tidy
from adapters.files.tables.words import look
from adapters.wiring.building import PLACE_KEYS, build_wire, protocol_of, spare_places
from adapters.wiring.checks import check_commands, check_lost_zeros, check_overlaps, missing_orders
from adapters.wiring.entries import Defaults, Entry, Fields
from adapters.wiring.from_sheet import sheet_entries
from adapters.wiring.from_toml import toml_entries
from adapters.wiring.ranges import WorkingRanges, check_range
from adapters.wiring.wires import Protocol, Wire, Wiring
from twin.core.job import Job
from twin.core.signals import HUMP, SignalTable
from twin.errors import InputError
from twin.field.signal_table import signal_table
from twin.inputs.spec import suggestion

_MOST_NAMED = 6


def read_wiring(path: Path, table: SignalTable, job: Job) -> tuple[Wiring, tuple[str, ...]]:
    """The wiring of the signals in `table`, in the file's order, and any warnings."""
    in_yard = {signal.name: signal for signal in (*signal_table(job.layout, ["all", HUMP]), *table)}
    warnings: list[str] = []
    spares: list[Fields] = []
    if path.suffix.lower() == ".toml":
        entries, defaults = toml_entries(path)
    else:
        # The table reader joins runs of spaces, which a device's name may have.
        in_yard = {tidy(name): signal for name, signal in in_yard.items()} | in_yard
        entries, spares, remarks = sheet_entries(path, in_yard.__contains__)
        defaults = Defaults()
        warnings = list(remarks)
    if not entries:
        raise InputError(f"{path}: it wires no signal")
    protocol = _protocol(entries)
    ranges = WorkingRanges(job)
    carried = {s.name: s for s in table}
    wired: list[tuple[Entry, Wire]] = []
    skipped: list[str] = []
    alike: dict[str, list[Entry]] = {}
    for entry in entries:
        if entry.name not in in_yard:
            hint = _hint(entry.name, in_yard)
            raise InputError(f"{entry.locate()}: the yard has no signal {entry.name!r}{hint}")
        signal = in_yard[entry.name]
        if signal.name not in carried:
            skipped.append(signal.device)
            spares.append(entry.fields)
            continue
        try:
            wire = build_wire(carried[signal.name], entry.fields, defaults)
            if warning := check_range(wire, ranges):
                alike.setdefault(warning, []).append(entry)
        except InputError as error:
            raise entry.error(str(error)) from None
        wired.append((entry, wire))
    check_lost_zeros(wired)
    check_overlaps(wired)
    check_commands(path, wired, table)
    for warning, (first, *others) in alike.items():
        warnings.append(first.say(warning + f" (also {_listed(e.name for e in others)})" * bool(others)))
    if skipped:
        warnings.append(
            f"{path}: the wires of {_listed(skipped)} are skipped, as they are outside --controls"
        )
    warnings += missing_orders(path, wired, table)
    places = tuple(place for fields in spares for place in spare_places(fields, defaults))
    return Wiring(protocol, table, tuple(wire for _, wire in wired), str(path), places), tuple(warnings)


def _hint(name: str, known: Collection[str]) -> str:
    # With a Cyrillic а in U1a, U1b is just as close.
    for other in known:
        if look(other) == look(name) and other.casefold() != name.casefold():
            return f"; did you mean {other!r}? A letter is from another alphabet"
    return suggestion(name, known) or "; `humpbench signals` lists them"


def _protocol(entries: list[Entry]) -> Protocol:
    found: list[Protocol] = []
    for entry in entries:
        try:
            found.append(protocol_of(entry.fields))
        except InputError as error:
            raise entry.error(str(error)) from None
        if found[-1] != found[0]:
            raise entry.error(
                f"it gives its {PLACE_KEYS[found[-1]]}, and {entries[0].name} its {PLACE_KEYS[found[0]]}; "
                "a wiring is for one protocol"
            )
    return found[0]


def _listed(names: Iterable[str]) -> str:
    unique = list(dict.fromkeys(names))
    more = len(unique) - _MOST_NAMED
    return ", ".join(unique[:_MOST_NAMED]) + f" and {more} more" * (more > 0)
