"""What only a whole wiring can get wrong: overlaps, and commands with no wire or too many."""

import re
from collections import defaultdict
from collections.abc import Hashable, Sequence
from pathlib import Path

from adapters.wiring.entries import Entry
from adapters.wiring.places import width
from adapters.wiring.wires import Wire
from twin.core.signals import Signal, SignalTable
from twin.errors import InputError

Wired = Sequence[tuple[Entry, Wire]]

_OPTIONAL = ("bench.heartbeat", "bench.ack")


def _where(entry: Entry) -> str:
    return entry.locate().rpartition(", ")[2]


def check_overlaps(wired: Wired) -> None:
    owners: dict[Hashable, Entry] = {}
    for entry, wire in wired:
        for spot, words in _spots(wire):
            first = owners.setdefault(spot, entry)
            if first is not entry:
                raise entry.error(f"{words} is also used by {first.name}, in {_where(first)}")


def _spots(wire: Wire) -> list[tuple[Hashable, str]]:
    place = wire.register
    if place is None:
        name = wire.topic or wire.node
        return [(name, f"the {'topic' if wire.topic else 'node'} {name!r}")]
    bits = range(16) if place.bit is None else [place.bit]
    part = "" if place.bit is None else f"bit {place.bit} of "
    addresses = range(place.address, place.address + width(wire.type))
    said = [(address, f"{part}{place.table} address {address} (from 0)") for address in addresses]
    return [((place.table, address, bit), words) for address, words in said for bit in bits]


def check_lost_zeros(wired: Wired) -> None:
    """Among six-digit references, 10001 may be the coil 010001."""
    digits = [(entry, re.split(r"[.,]", str(entry.fields.address))[0]) for entry, _ in wired]
    if any(len(text) == 6 and text.isdigit() for _, text in digits):
        for (entry, text), (_, wire) in zip(digits, wired, strict=True):
            place = wire.register
            if place and place.table == "discrete" and text == str(10001 + place.address):
                raise entry.error(
                    f"among six-digit references, {text} may be the coil 0{text} without its zero; "
                    f"write '0{text}' as text, or 10{text[1:]} for the discrete input"
                )


def check_commands(path: Path, wired: Wired, table: SignalTable) -> None:
    by_name: defaultdict[str, list[tuple[Entry, Wire]]] = defaultdict(list)
    for entry, wire in wired:
        by_name[wire.signal.name].append((entry, wire))
    for signal in table.commands:
        _check_command(signal, by_name[signal.name])
    missing = [s.name for s in table.commands if not by_name[s.name] and s.name not in _OPTIONAL]
    if missing:
        names = ", ".join(missing[:4]) + f" and {len(missing) - 4} more" * (len(missing) > 4)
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
            raise entry.error(f"{what} can have only one wire, and it has another in {_where(rivals[0])}")
        seen[wire.stage] = entry
    missing = [str(stage) for stage in range(1, int(signal.high) + 1) if stage not in seen]
    if seen and None not in seen and missing:
        raise wired[0][0].error(
            f"there is no coil for stage {', '.join(missing)}; this retarder has stages 1 to {signal.high:g}"
        )


def missing_orders(path: Path, wired: Wired, table: SignalTable) -> list[str]:
    """A controller that is never told its target would be failed for the wiring's fault."""
    names = {wire.signal.name.replace(".next_", ".") for _, wire in wired}
    missing = [s.name for s in table.inputs if s.name.endswith(".target_speed") and s.name not in names]
    if not missing:
        return []
    return [f"{path}: there is no wire for {', '.join(missing)}, by which the controller is judged"]
