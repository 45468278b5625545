"""This module finds the mistakes that only a whole wiring shows: overlaps, and missing or doubled wires."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from pathlib import Path

from adapters.wiring.entries import Entry, Wired
from adapters.wiring.notation import Notation
from adapters.wiring.wires import Wire
from twin.core.signals import Signal, SignalTable
from twin.errors import InputError

_OPTIONAL = ("bench.heartbeat", "bench.ack")


def _line_or_row(entry: Entry) -> str:
    return entry.locate().rpartition(", ")[2]


def check_overlaps(wired: Wired, notation: Notation) -> None:
    """Raise `InputError` if two wires use the same part of the controller's map."""
    owners: dict[Hashable, Entry] = {}
    for entry, wire in wired:
        for part, name in notation.footprint(wire):
            first = owners.setdefault(part, entry)
            if first is not entry:
                raise entry.error(f"{name} is also used by {first.name}, in {_line_or_row(first)}")


def check_commands(path: Path, wired: Wired, table: SignalTable) -> None:
    """Raise `InputError` unless each command has exactly one wire, or one coil for each stage.

    The heartbeat and the acknowledgement may have no wire.
    """
    by_name: defaultdict[str, list[tuple[Entry, Wire]]] = defaultdict(list)
    for entry, wire in wired:
        by_name[wire.signal.name].append((entry, wire))
    for signal in table.commands:
        _check_command(signal, by_name[signal.name])
    missing = [s.name for s in table.commands if not by_name[s.name] and s.name not in _OPTIONAL]
    if missing:
        names = first_few(missing, 4)
        raise InputError(
            f"{path}: there is no wire for {names}; each retarder and switch under test needs its command. "
            "Add the wires, or name only this controller's devices in --controls"
        )


def _check_command(signal: Signal, wired: Wired) -> None:
    seen: dict[int | None, Entry] = {}
    for entry, wire in wired:
        rivals = [e for stage, e in seen.items() if None in (stage, wire.stage) or stage == wire.stage]
        if rivals:
            what = "a command" if wire.stage is None else f"stage {wire.stage}"
            raise entry.error(
                f"{what} can have only one wire, and it has another in {_line_or_row(rivals[0])}"
            )
        seen[wire.stage] = entry
    missing = [str(stage) for stage in range(1, int(signal.high) + 1) if stage not in seen]
    if seen and None not in seen and missing:
        raise wired[0][0].error(
            f"there is no coil for stage {', '.join(missing)}; this retarder has stages 1 to {signal.high:g}"
        )


def missing_orders(path: Path, wired: Wired, table: SignalTable) -> list[str]:
    """Return a warning if a position's target has no wire, and otherwise an empty list.

    A controller that is never told its target would be failed for a mistake in the wiring.
    """
    names = {wire.signal.name.replace(".next_", ".") for _, wire in wired}
    missing = [s.name for s in table.inputs if s.name.endswith(".target_speed") and s.name not in names]
    if not missing:
        return []
    return [f"{path}: there is no wire for {', '.join(missing)}, by which the controller is judged"]


def first_few(names: Iterable[str], most: int) -> str:
    """Return up to `most` different names for a message, followed by the number of the others."""
    unique = list(dict.fromkeys(names))
    shown = ", ".join(unique[:most])
    return f"{shown} and {len(unique) - most} more" if len(unique) > most else shown
