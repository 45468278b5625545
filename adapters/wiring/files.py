"""This module reads a wiring from a TOML file, or from an I/O list in CSV or Excel."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from adapters.files.tables.cells import tidy
from adapters.files.tables.words import fold_letters
from adapters.wiring.building import build_wire, common_notation
from adapters.wiring.checks import check_commands, check_overlaps, first_few, missing_orders
from adapters.wiring.entries import Entry, Settings
from adapters.wiring.form_keys import without_unused_span
from adapters.wiring.from_sheet import sheet_entries
from adapters.wiring.from_toml import toml_entries
from adapters.wiring.link_tables import names_links
from adapters.wiring.notation import Notation
from adapters.wiring.pulses import check_pulses, pulse_name
from adapters.wiring.ranges import WorkingRanges, check_range
from adapters.wiring.wires import Wire, fault_flag
from adapters.wiring.wiring import Wiring
from twin.core.job import Job
from twin.core.signals import BENCH, HUMP, Signal, SignalTable
from twin.errors import InputError
from twin.field.signal_table import every_signal, owner_of, with_raw_signals, with_signals
from twin.inputs.spec import suggestion

_MOST_NAMED = 6


class Listing(NamedTuple):
    """The wires of one link as a file lists them, before they are checked against their signals."""

    path: Path
    entries: list[Entry]
    defaults: Settings
    spares: Sequence[Settings] = ()
    warnings: tuple[str, ...] = ()


def read_wiring_file(
    path: Path, table: SignalTable, job: Job, notations: Sequence[Notation]
) -> tuple[Wiring, tuple[str, ...]]:
    """Return the wiring of the signals in `table`, in the file's order, and the warnings.

    The wiring's own table also has the raw signals that the file names. The file may use any one of the
    `notations`. Wires for other signals of the yard are skipped with a warning.
    Raises `InputError` if the file is wrong, or if its wires cannot carry the values of this job.
    """
    wiring, warnings = build_wiring(read_listing(path, table, job, notations), table, job, notations)
    return wiring, (*warnings, *missing_orders(path, wiring.wires, table))


def read_listing(path: Path, table: SignalTable, job: Job, notations: Sequence[Notation]) -> Listing:
    """Return what the file of one link lists. Raises `InputError` if it cannot be read."""
    if _is_sheet(path):
        entries, spares, warnings = sheet_entries(path, _by_name(table, job).__contains__, notations)
        return Listing(path, entries, {}, spares, warnings)
    if names_links(path):
        raise InputError(
            f"{path}: it names several links with their URLs, and here the wiring of one link is needed"
        )
    return Listing(path, *toml_entries(path, notations))


def build_wiring(
    listing: Listing, table: SignalTable, job: Job, notations: Sequence[Notation], shared: bool = False
) -> tuple[Wiring, tuple[str, ...]]:
    """Return the wiring that a listing gives, and the warnings. Raises `InputError` as `read_wiring_file` does.

    With `shared`, other links carry the rest of the table. The wiring's table then has only the devices that the
    listing commands, though it may carry the inputs of any device under test.
    """
    path = listing.path
    in_yard = _by_name(table, job)
    if not listing.entries:
        raise InputError(f"{path}: it wires no signal")
    for entry in listing.entries:
        if entry.name not in in_yard:
            hint = _hint(entry.name, in_yard)
            raise InputError(f"{entry.locate()}: the yard has no signal {entry.name!r}{hint}")
    # The link of an adviser ends in its hints, and nothing can be added to it.
    offered = table if any(signal.slot < 0 for signal in table) else with_raw_signals(job.layout, table)
    if shared:
        listed = [in_yard[entry.name] for entry in listing.entries]
        table = _commanded_by(listed, table, job)
        offered = _commanded_by(listed, offered, job)
    notation = common_notation(listing.entries, notations)
    builder = _Builder(offered, WorkingRanges(job), listing.defaults, notation, notations)
    skipped = []
    spares = list(listing.spares)
    for entry in listing.entries:
        if (signal := builder.carried.get(in_yard[entry.name].name)) is None:
            skipped.append(in_yard[entry.name])
            spares.append(entry.settings)
        else:
            builder.add(entry, signal, _is_sheet(path))
    builder.check(path)
    wires = tuple(wire for _, wire in builder.wired)
    places = tuple(place for spare in spares for place in notation.spare_places(spare, listing.defaults))
    wiring = Wiring(notation, _with_wired(table, offered, wires), wires, str(path), places)
    return wiring, (*listing.warnings, *builder.warnings(), *_skipped_warnings(path, skipped, table))


def _is_sheet(path: Path) -> bool:
    return path.suffix.lower() != ".toml"


def _by_name(table: SignalTable, job: Job) -> dict[str, Signal]:
    """Return every signal of the yard by its name, and by its name as the table reader gives it."""
    in_yard = {signal.name: signal for signal in (*every_signal(job.layout, ["all", HUMP]), *table)}
    return {tidy(name): signal for name, signal in in_yard.items()} | in_yard


def _commanded_by(listed: Sequence[Signal], table: SignalTable, job: Job) -> SignalTable:
    """Return the table with only the devices that have a command among the listed signals, and their commands."""
    owners = {owner_of(job.layout, signal) for signal in listed if signal.direction == "command"} - {None}
    names = {signal.name for signal in listed}
    commands = (
        signal
        for signal in table.commands
        if signal.device == BENCH or signal.name in names or owner_of(job.layout, signal) in owners
    )
    return replace(
        table, devices=tuple(name for name in table.devices if name in owners), commands=tuple(commands)
    )


class _Builder:
    """Makes the wires of a file one by one, and gathers the warnings about them."""

    def __init__(
        self,
        offered: SignalTable,
        ranges: WorkingRanges,
        defaults: Settings,
        notation: Notation,
        notations: Sequence[Notation],
    ) -> None:
        self.notation = notation
        self.carried = {signal.name: signal for signal in offered}
        self.wired: list[tuple[Entry, Wire]] = []
        self._offered = offered
        self._ranges = ranges
        self._build = partial(build_wire, defaults=defaults, notation=notation, notations=notations)
        self._entries_by_warning: dict[str, list[Entry]] = {}

    def add(self, entry: Entry, signal: Signal, is_sheet: bool) -> None:
        """Make the wire of an entry. Raises `InputError`, with the entry's place, if its keys are wrong."""
        try:
            settings, of_span = (
                without_unused_span(signal, entry.settings) if is_sheet else (entry.settings, None)
            )
            wire = self._wire(signal, settings)
            of_range = check_range(wire, self._ranges)
        except InputError as error:
            raise entry.error(str(error)) from None
        self.wired.append((entry, wire))
        for warning in filter(None, (of_span, of_range)):
            self._entries_by_warning.setdefault(warning, []).append(entry)

    def _wire(self, signal: Signal, settings: Settings) -> Wire:
        """Return the wire. On a single bit, an axle counter becomes its pulses, and a life counter its lowest bit."""
        pulses = self.carried.get(pulse_name(signal) or "")
        if pulses is not None and "pulse_ms" in settings:
            return self._build(pulses, settings)
        wire = self._build(signal, settings)
        if wire.type != "bool" or wire.is_bool:
            return wire
        if pulses is not None:
            return self._build(pulses, settings)
        return self._build(signal, {**settings, "code_bit": 0}) if signal.quantity.endswith("life") else wire

    def check(self, path: Path) -> None:
        """Raise `InputError` for a mistake that only all the wires together show."""
        self.notation.check_together(self.wired)
        check_overlaps(self.wired, self.notation)
        check_commands(path, self.wired, self._offered)
        for warning, indices in check_pulses(self.wired, self._ranges).items():
            self._entries_by_warning[warning] = [self.wired[index][0] for index in indices]

    def warnings(self) -> Iterator[str]:
        """Yield each warning once, with the entries that it concerns."""
        for warning, (first, *others) in self._entries_by_warning.items():
            also = f" (also {first_few((entry.name for entry in others), _MOST_NAMED)})" if others else ""
            yield first.message(warning + also)


def _with_wired(table: SignalTable, offered: SignalTable, wires: Sequence[Wire]) -> SignalTable:
    """Return the table with those of the raw signals that the wires need.

    A switch that is worked by its coils loses its command `set`, which would throw it left until the first pulse.
    """
    needed = {wire.signal.name: wire.signal for wire in wires}
    coiled = {f"{signal.device}.set" for signal in needed.values() if signal.instead_of == "set"}
    if coiled:
        table = replace(
            table, commands=tuple(signal for signal in table.commands if signal.name not in coiled)
        )
    flags = {fault_flag(wire) for wire in wires if wire.fault_raw is not None}
    raw = [
        needed.get(signal.name, signal)
        for signal in offered
        if signal.given == "wired" and (signal.name in needed or signal.name in flags)
    ]
    return with_signals(table, raw) if raw else table


def _skipped_warnings(path: Path, skipped: Sequence[Signal], table: SignalTable) -> Iterator[str]:
    of_other_targets = [s.name for s in skipped if s.given in ("plan", "own") and s.given != table.targets]
    if devices := [s.device for s in skipped if s.name not in of_other_targets]:
        yield f"{path}: the wires of {first_few(devices, _MOST_NAMED)} are skipped, as they are outside --controls"
    if of_other_targets:
        names = first_few(of_other_targets, _MOST_NAMED)
        yield f"{path}: the wires of {names} are skipped, as the test has --targets {table.targets}"


def _hint(name: str, known: Collection[str]) -> str:
    # For U1a with a Cyrillic а, the ordinary suggestion could just as well be U1b.
    for other in known:
        if fold_letters(other) == fold_letters(name) and other.casefold() != name.casefold():
            return f"; did you mean {other!r}? A letter is from another alphabet"
    return suggestion(name, known) or "; `humpbench signals` lists them"
