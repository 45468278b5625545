"""This module derives a yard's signals from its devices: their names, their slots, and the arrays of their values."""

from collections import namedtuple
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Any, Literal, NamedTuple, cast

import numpy as np

from twin.core.by_address import by_address
from twin.core.signals import BENCH, HUMP, Image, Signal, SignalTable, SignalValues, Targets
from twin.errors import InputError
from twin.field.clock import BENCH_SIGNALS
from twin.field.device_kind import DeviceKind
from twin.field.registry import KINDS
from twin.inputs.layout import LEVELS, Layout
from twin.inputs.spec import suggestion

Direction = Literal["input", "command"]
_KINDS_WITH: dict[Direction, list[DeviceKind]] = {
    "input": [kind for kind in KINDS if kind.inputs],
    # The bench's signals open the inputs and close the commands, so that `bench.ack` is written last.
    "command": [*(kind for kind in KINDS if kind.commands and kind is not BENCH_SIGNALS), BENCH_SIGNALS],
}
# The record type through which compiled code sees one device's inputs, or its commands.
_RECORDS = {
    (direction, kind.name): np.dtype(
        [(s.field or s.name, np.float64) for s in (kind.inputs if direction == "input" else kind.commands)],
        align=True,
    )
    for direction, kinds in _KINDS_WITH.items()
    for kind in kinds
}
Inputs = namedtuple("Inputs", ["values", *(kind.name for kind in _KINDS_WITH["input"])])  # type: ignore[misc]
Commands = namedtuple("Commands", ["values", *(kind.name for kind in _KINDS_WITH["command"])])  # type: ignore[misc]
by_address(Inputs)
by_address(Commands)


class _Owned(NamedTuple):
    """A signal, and the `Device.owner` of its device."""

    signal: Signal
    owner: str | None


def new_image(layout: Layout) -> Image:
    """Return an image of all the yard's signals, with every value 0."""
    return Image(cast(SignalValues, Inputs._make(_new_arrays(layout, "input"))), new_commands(layout))


def new_commands(layout: Layout) -> SignalValues:
    """Return a set of all the yard's commands, with every value 0."""
    return cast(SignalValues, Commands._make(_new_arrays(layout, "command")))


def _declared(kind: DeviceKind, direction: Direction) -> tuple[Signal, ...]:
    return (*kind.inputs, *kind.next_inputs) if direction == "input" else kind.commands


def _new_arrays(layout: Layout, direction: Direction) -> list[Any]:
    """Return one array of all the values, followed by each kind's view of its own part of that array."""
    kinds = _KINDS_WITH[direction]
    ends = list(accumulate(device_count(layout, kind) * len(_declared(kind, direction)) for kind in kinds))
    values = np.zeros(ends[-1])
    views = []
    for kind, start, end in zip(kinds, (0, *ends), ends, strict=False):
        view = values[start:end].view(_RECORDS[direction, kind.name])
        views.append(view.reshape(-1, 2) if direction == "input" and kind.next_inputs else view)
    return [values, *views]


def device_count(layout: Layout, kind: DeviceKind) -> int:
    """Return how many devices of this kind the yard has."""
    if "counts" not in layout.signals:
        layout.signals["counts"] = {each.name: len(each.devices(layout)) for each in KINDS}
    count: int = layout.signals["counts"][kind.name]
    return count


def _all_signals(layout: Layout, direction: Direction) -> Sequence[_Owned]:
    """Return every input or every command of the yard, by slot. The list is cached, since a shift has many runs."""
    if direction not in layout.signals:
        layout.signals[direction] = list(_list_signals(layout, direction))
    signals: Sequence[_Owned] = layout.signals[direction]
    return signals


def _list_signals(layout: Layout, direction: Direction) -> Iterator[_Owned]:
    slot = 0
    for kind in _KINDS_WITH[direction]:
        for device in kind.devices(layout):
            for signal in _declared(kind, direction):
                high = device.highs.get(signal.name, signal.high)
                name = f"{device.name}.{signal.name}"
                listed = replace(
                    signal, name=name, high=high, direction=direction, device=device.name, slot=slot
                )
                yield _Owned(listed, device.owner)
                slot += 1


def recorded_commands(layout: Layout) -> Mapping[str, Signal]:
    """Return the commands of the field equipment, in the order of their slots, by the name that a record gives each.

    That is the device's name for the command that it always has, and otherwise the signal's.
    """
    if "recorded" not in layout.signals:  # Every batch of a record's rows needs them.
        commands = [signal for signal, _ in _all_signals(layout, "command") if signal.device != BENCH]
        layout.signals["recorded"] = {
            signal.device if signal.given == "always" else signal.name: signal for signal in commands
        }
    recorded: Mapping[str, Signal] = layout.signals["recorded"]
    return recorded


def owner_of(layout: Layout, signal: Signal) -> str | None:
    """Return the device that `--controls` must name for a link to carry the signal, or None if it is common."""
    return None if signal.common else _all_signals(layout, signal.direction)[signal.slot].owner


def select_devices(layout: Layout, controls: Collection[str] | None) -> tuple[str, ...]:
    """Return the devices that `--controls` names, one by one or as groups. None means "all".

    Raises `InputError` for a name that is neither a device nor a group, and if the groups are all empty.
    """
    devices = [device for kind in KINDS for device in kind.devices(layout) if device.owner is not None]
    names = [device.name for device in devices if device.owner == device.name]
    groups: dict[str, list[str]] = {level: [] for level in LEVELS}
    for route in layout.routes:
        for position, level in zip(route.positions, route.levels, strict=True):
            groups[level].append(layout.positions[position].name)
    groups["switches"] = [switch.name for switch in layout.switches]
    # "all" leaves out the humping speed, because firmware that never sets that speed would stop the train.
    groups["all"] = [name for name in names if name != HUMP]
    groups |= {name: [name] for name in names}
    owners = {retarder.name: layout.positions[retarder.position].name for retarder in layout.retarders}
    chosen: set[str] = set()
    for word in ["all"] if controls is None else controls:
        if word in owners:
            raise InputError(f"--controls: {word!r} is a retarder; name its position, {owners[word]!r}")
        if word not in groups:
            raise InputError(
                f"--controls: the yard has no position or switch {word!r}{suggestion(word, groups)}"
            )
        chosen.update(groups[word])
    if controls is not None and not chosen:
        raise InputError(f"--controls: {','.join(controls)!r} names no device of this yard")
    return tuple(dict.fromkeys(name for name in names if name in chosen))


def signal_table(
    layout: Layout, controls: Collection[str] | None = None, targets: Targets = "plan"
) -> SignalTable:
    """Return the common signals and those of the devices in `controls`, which `select_devices` reads.

    The inputs are listed device by device, after the common ones. The commands are in the order of their slots.
    """
    return _table(layout, select_devices(layout, controls), targets, ("always", targets))


def with_raw_signals(layout: Layout, table: SignalTable) -> SignalTable:
    """Return the table with the signals that its devices give only if a wiring names them."""
    present = {signal.name for signal in table}
    raw = _table(layout, table.devices, table.targets, ("wired",))
    return with_signals(table, [signal for signal in raw if signal.name not in present])


def with_signals(table: SignalTable, signals: Collection[Signal]) -> SignalTable:
    """Return the table with these signals too. Inputs go last, and commands before the bench's own."""
    commands = [*table.commands, *(signal for signal in signals if signal.direction == "command")]
    return replace(
        table,
        inputs=(*table.inputs, *(signal for signal in signals if signal.direction == "input")),
        commands=tuple(sorted(commands, key=lambda signal: signal.slot if signal.device == BENCH else -1)),
    )


def every_signal(layout: Layout, controls: Collection[str]) -> SignalTable:
    """Return all the signals that these devices could have in any test."""
    return _table(layout, select_devices(layout, controls), "own", ("always", "plan", "own", "wired"))


def _table(layout: Layout, devices: tuple[str, ...], targets: Targets, given: tuple[str, ...]) -> SignalTable:
    """Return the table of the signals that are given in these ways. It is cached, since a hunt has many runs."""
    key = (devices, targets, given)
    if key not in layout.signals:
        layout.signals[key] = _new_table(layout, *key)
    table: SignalTable = layout.signals[key]
    return table


def _new_table(
    layout: Layout, devices: tuple[str, ...], targets: Targets, given: tuple[str, ...]
) -> SignalTable:
    ranks: dict[str | None, int] = {name: rank for rank, name in enumerate(devices)}
    # To choose a cut's speed, a controller needs the fill of every track to which its positions lead.
    gauges = {
        f"T{route.track}"
        for route in layout.routes
        if targets == "own" and any(layout.positions[position].name in ranks for position in route.positions)
    }

    def carried(direction: Direction) -> list[_Owned]:
        return [
            _Owned(signal, owner)
            for signal, owner in _all_signals(layout, direction)
            if signal.given in given
            and (
                signal.common
                or owner in ranks
                or (signal.quantity == "free_length" and signal.device in gauges)
            )
        ]

    inputs = sorted(
        carried("input"), key=lambda owned: -1 if owned.signal.common else ranks.get(owned.owner, len(ranks))
    )
    commands = carried("command")
    return SignalTable(
        devices, tuple(owned.signal for owned in inputs), tuple(owned.signal for owned in commands), targets
    )
