"""This module finds the mistakes that only a whole wiring shows: overlaps, and missing or doubled wires."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from pathlib import Path

from adapters.wiring.entries import Entry, Wired
from adapters.wiring.forms import CodeBit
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
    """Raise `InputError` unless each command has one wire, a whole set of contacts, or its two stand-ins.

    The stand-ins of a stage are the valves, and those of a switch's command are its coils. The heartbeat, the
    acknowledgement and the commands of own targets may have no wire.
    """
    by_name: defaultdict[str, list[tuple[Entry, Wire]]] = defaultdict(list)
    for entry, wire in wired:
        by_name[wire.signal.name].append((entry, wire))
    for signal in table.commands:
        _check_command(signal, by_name[signal.name])
    replaced = _replaced_commands(table, by_name)
    due = (s.name for s in table.commands if s.given == "always" and s.name not in (*_OPTIONAL, *replaced))
    missing = [name for name in due if not by_name[name]]
    if missing:
        names = first_few(missing, 4)
        raise InputError(
            f"{path}: there is no wire for {names}; each retarder and switch under test needs its command. "
            "Add the wires, or name only this controller's devices in --controls"
        )


def _replaced_commands(table: SignalTable, by_name: Mapping[str, Wired]) -> set[str]:
    """Return the commands whose stand-ins are wired. Raises `InputError` if only one is, or if the command is too."""
    stand_ins: defaultdict[str, list[str]] = defaultdict(list)
    for signal in table.commands:
        if signal.instead_of:
            stand_ins[f"{signal.device}.{signal.instead_of}"].append(signal.name)
    replaced = set()
    for name, its_stand_ins in stand_ins.items():
        if entry := next((entry for one in its_stand_ins for entry, _ in by_name[one]), None):
            if by_name[name]:
                raise entry.error(
                    f"it takes the place of {name}, which is wired in {_line_or_row(by_name[name][0][0])}"
                )
            if lacking := [one for one in its_stand_ins if not by_name[one]]:
                raise entry.error(f"it needs a wire for {lacking[0]} too")
            replaced.add(name)
    return replaced


def _check_code(signal: Signal, wired: Wired) -> None:
    seen: dict[int, Entry] = {}
    for entry, wire in wired:
        if not isinstance(wire.form, CodeBit):
            raise entry.error("its other wires are a binary code, so this one needs a code_bit too")
        if (first := seen.setdefault(wire.form.bit, entry)) is not entry:
            raise entry.error(
                f"bit {wire.form.bit} can have only one wire, and it has another in {_line_or_row(first)}"
            )
    bits = int(signal.high).bit_length()
    if missing := [str(bit) for bit in range(bits) if bit not in seen]:
        raise wired[0][0].error(
            f"there is no wire for bit {', '.join(missing)}; stages up to {signal.high:g} need bits 0 to {bits - 1}"
        )


def _check_command(signal: Signal, wired: Wired) -> None:
    if any(isinstance(wire.form, CodeBit) for _, wire in wired):
        return _check_code(signal, wired)
    seen: dict[int | None, Entry] = {}
    for entry, wire in wired:
        rivals = [e for stage, e in seen.items() if None in (stage, wire.stage) or stage == wire.stage]
        if rivals:
            what = "a command" if wire.stage is None else f"stage {wire.stage}"
            raise entry.error(
                f"{what} can have only one wire, and it has another in {_line_or_row(rivals[0])}"
            )
        seen[wire.stage] = entry
    if not seen or None in seen:
        return
    if missing := [str(stage) for stage in range(1, int(signal.high) + 1) if stage not in seen]:
        raise wired[0][0].error(
            f"there is no coil for stage {', '.join(missing)}; this retarder has stages 1 to {signal.high:g}"
        )


def missing_orders(path: Path, wires: Iterable[Wire], table: SignalTable) -> list[str]:
    """Return a warning if a position's target has no wire, and otherwise an empty list.

    A controller that is never told its target would be failed for a mistake in the wiring.
    """
    names = {wire.signal.name.replace(".next_", ".") for wire in wires}
    missing = [s.name for s in table.inputs if s.name.endswith(".target_speed") and s.name not in names]
    if missing:
        return [f"{path}: there is no wire for {', '.join(missing)}, by which the controller is judged"]
    undeclared = [s.name for s in table.commands if s.quantity == "declared_speed" and s.name not in names]
    if undeclared:
        return [
            f"{path}: there is no wire for {first_few(undeclared, 4)}, so only the outcome is judged there"
        ]
    return []


def first_few(names: Iterable[str], most: int) -> str:
    """Return up to `most` different names for a message, followed by the number of the others."""
    unique = list(dict.fromkeys(names))
    shown = ", ".join(unique[:most])
    return f"{shown} and {len(unique) - most} more" if len(unique) > most else shown
