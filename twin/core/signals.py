"""The signal table: all that a controller sees of the hump, and all that it can command.

The table is derived from the yard. Its values live in two flat arrays, inputs and commands, named from
the controller's side. Compiled code sees the same memory as records with named fields, and a link sees
the part of it that belongs to the devices under test.

The twin rounds each input to its resolution, so a link that carries 16-bit counts loses nothing.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.errors import InputError, Place
from twin.inputs.layout import LEVELS, Layout
from twin.inputs.spec import suggestion

WAITING, RUNNING, FINISHED = 0, 1, 2
HUMP = "hump"  # as a device under test: the humping speed
WRAP = 65536  # counters and millisecond clocks run modulo this
SPEED_STEP_MPS = 0.001
MASS_STEP_T = 0.25
LENGTH_STEP_M = 0.02
LOAD_STEP_T = 0.01
W0_STEP = 0.01
DRAG_STEP_M2 = 0.1
FILL_STEP_M = 0.5
WEATHER_STEP = 0.1


@dataclass(frozen=True)
class Signal:
    name: str
    meaning: str
    unit: str = ""
    kind: Literal["bool", "int", "real"] = "int"
    resolution: float = 1.0
    low: float = 0
    high: float = WRAP - 1
    direction: Literal["input", "command"] = "input"
    device: str = ""
    slot: int = 0  # its place in the twin's array of inputs or of commands

    def check(self, value: float, place: Place = ()) -> None:
        """Raise `InputError` unless the signal can take the value."""
        if not self.low <= value <= self.high or (self.kind != "real" and value != int(value)):
            whole = "" if self.kind == "real" else "whole "
            raise InputError(
                f"{self.name} takes a {whole}number from {self.low:g} to {self.high:g}, not {value:g}", place
            )


def _flag(name: str, meaning: str) -> Signal:
    return Signal(name, meaning, kind="bool", high=1)


def _real(name: str, meaning: str, unit: str, resolution: float, signed: bool = False) -> Signal:
    lowest = -WRAP // 2 if signed else 0
    return Signal(
        name, meaning, unit, "real", resolution, lowest * resolution, (lowest + WRAP - 1) * resolution
    )


def _order(which: str) -> tuple[Signal, ...]:
    return (
        Signal("cut", f"Number of {which}; 0 is none"),
        _real("target_speed", "Its ordered exit speed", "m/s", SPEED_STEP_MPS),
        Signal("cut_axles", "Its number of axles"),
        _real("cut_mass", "Its gross mass", "t", MASS_STEP_T),
        _real("cut_length", "Its length over couplers", "m", LENGTH_STEP_M),
        _real("cut_axle_load", "The load on its lightest axle", "t", LOAD_STEP_T),
        Signal("cut_track", "The track that it is rolling to"),
        _real("cut_entry_speed", "Its planned entry speed", "m/s", SPEED_STEP_MPS),
        _real(
            "cut_resistance",
            "Its basic resistance: expected, or at a park position measured",
            "N/kN",
            W0_STEP,
        ),
        _real("cut_drag", "Its drag area, the sum of Cx S, in the mean wind", "m²", DRAG_STEP_M2),
    )


_BENCH = (
    Signal("tick", "Counts exchanges from 1, and wraps from 65535 to 1"),
    Signal("state", "0 waiting, 1 running, 2 finished", high=FINISHED),
    Signal("run", "Changes with each run, so that firmware can reset"),
    Signal("time", "The twin's clock; wraps at 65536", "ms"),
)
_HUMP = (_real("speed", "The train's speed over the crest", "m/s", SPEED_STEP_MPS),)
_PLANNED_SPEED = _real(
    "planned_speed", "The plan's humping speed for where the train is", "m/s", SPEED_STEP_MPS
)
_SET_SPEED = replace(
    _real("set_speed", "The humping speed to hold; 0 stops the train", "m/s", SPEED_STEP_MPS),
    direction="command",
    high=5.0,
)
_WEATHER = (
    _real("temperature", "Air temperature", "°C", WEATHER_STEP, True),
    _real("wind_speed", "Wind speed", "m/s", WEATHER_STEP),
    _real("wind_angle", "Wind direction; 0 is a head wind", "°", WEATHER_STEP),
)
_RADAR_AND_WHEELS = (
    _real("speed", "Radar speed of the leading cut; 0 while invalid", "m/s", SPEED_STEP_MPS),
    _flag("speed_valid", "The radar has a reading"),
    Signal("axles_in", "Axles past the entry; wraps at 65536"),
    Signal("axles_out", "Axles past the exit; wraps at 65536"),
    Signal("axle_in_time", "bench.time of the last axle at the entry", "ms"),
    Signal("axle_out_time", "bench.time of the last axle at the exit", "ms"),
    _flag("leader_clear", "The cut before the ordered one is past the switch where their routes part"),
)
_ORDER = _order("the cut that the radar follows, or will next")
_NEXT_ORDER = tuple(replace(signal, name=f"next_{signal.name}") for signal in _order("the cut after it"))
_RETARDER = (
    _flag("occupied", "The track circuit shows an axle"),
    _flag("braked", "At rest in a braking stage"),
    _flag("released", "At rest in stage 0"),
    _flag("manual", "An operator has it, and commands are ignored"),
)
_SWITCH = (
    _flag("occupied", "The track circuit shows an axle"),
    _flag("left", "Detected in its left position"),
    _flag("right", "Detected in its right position"),
    _flag("route", "The leg that the next cut needs: 0 left, 1 right"),
)
_TRACK = (_real("free_length", "From the park position to the nearest wagon", "m", FILL_STEP_M),)
_CONTROL_POINT = (
    Signal("axles", "Axles past the point; wraps at 65536"),
    Signal("axle_time", "bench.time of the last axle", "ms"),
)
_STAGE = Signal("stage", "Braking stage; 0 releases", direction="command")
_SET = replace(_flag("set", "The leg to lie in: 0 left, 1 right"), direction="command")
# `ack` is last, so that one block write carries the commands and then their acknowledgement.
_BENCH_COMMANDS = (
    Signal("heartbeat", "Optional sign of life in real time: any changing value", direction="command"),
    Signal("ack", "Lockstep: set it to bench.tick once the commands are written", direction="command"),
)


def _fields(signals: Iterable[Signal]) -> list[Any]:
    return [(signal.name, np.float64) for signal in signals]


_ORDER_FIELDS = "cut target_mps axles mass_t length_m axle_load_t track entry_mps w0 drag_m2"
ORDER = np.dtype([(name, np.float64) for name in _ORDER_FIELDS.split()], align=True)


class Image(NamedTuple):
    """The values of every signal of a yard. All members are views of `inputs` or `commands`."""

    inputs: NDArray[np.float64]
    commands: NDArray[np.float64]
    common: Any  # one record: the bench, the hump and the weather
    positions: Any
    orders: Any  # by position, then the current and the next
    retarders: Any
    switches: Any
    tracks: Any
    control_points: Any
    stages: NDArray[np.float64]
    legs: NDArray[np.float64]


def new_image(layout: Layout) -> Image:
    common = [*_fields(_BENCH), ("hump_speed", np.float64), *_fields([_PLANNED_SPEED, *_WEATHER])]
    groups = [
        (np.dtype(common, align=True), 1),
        (np.dtype(_fields(_RADAR_AND_WHEELS), align=True), len(layout.positions)),
        (ORDER, 2 * len(layout.positions)),
        (np.dtype(_fields(_RETARDER), align=True), len(layout.retarders)),
        (np.dtype(_fields(_SWITCH), align=True), len(layout.switches)),
        (np.dtype(_fields(_TRACK), align=True), len(layout.routes)),
        (np.dtype(_fields(_CONTROL_POINT), align=True), len(layout.control_points)),
    ]
    ends = np.cumsum([dtype.itemsize // 8 * count for dtype, count in groups])
    inputs = np.zeros(ends[-1])
    views = [part.view(dtype) for part, (dtype, _) in zip(np.split(inputs, ends[:-1]), groups, strict=True)]
    views[2] = views[2].reshape(-1, 2)
    retarders, switches = len(layout.retarders), len(layout.switches)
    commands = np.zeros(retarders + switches + 1 + len(_BENCH_COMMANDS))
    stages, legs = commands[:retarders], commands[retarders : retarders + switches]
    return Image._make([inputs, commands, *views, stages, legs])


@dataclass(frozen=True)
class SignalTable:
    """The signals that one link carries, in the order in which links and maps list them."""

    devices: tuple[str, ...]  # the positions, switches and control points under test
    inputs: tuple[Signal, ...]
    commands: tuple[Signal, ...]

    def __iter__(self) -> Iterator[Signal]:
        return iter((*self.inputs, *self.commands))


def select_devices(layout: Layout, controls: Collection[str] | None) -> tuple[str, ...]:
    """Resolve `--controls`: names of positions, switches and control points, or whole groups of them."""
    switches = [switch.name for switch in layout.switches]
    names = [*(p.name for p in layout.positions), *switches, *(p.name for p in layout.control_points)]
    groups: dict[str, list[str]] = {level: [] for level in LEVELS} | {"switches": switches, "all": names}
    for route in layout.routes:
        for position, level in zip(route.positions, route.levels, strict=True):
            groups[level].append(layout.positions[position].name)
    names = [*names, HUMP]  # not among "all": firmware that knows nothing of it would stop the train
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
    return tuple(name for name in names if name in chosen)


def signal_table(layout: Layout, controls: Collection[str] | None = None) -> SignalTable:
    """The common signals and those of the devices in `controls`, which by default is every device."""
    devices = select_devices(layout, controls)
    positions = [position.name for position in layout.positions]
    # Each row: a device, its signals, and the device whose controller gets them ("": any). In `Image` order.
    inputs: list[tuple[str, Sequence[Signal], str | None]] = [
        ("bench", _BENCH, ""),
        (HUMP, _HUMP, ""),
        (HUMP, [_PLANNED_SPEED], HUMP),
        ("weather", _WEATHER, ""),
        *((name, _RADAR_AND_WHEELS, name) for name in positions),
        *((name, _ORDER + _NEXT_ORDER, name) for name in positions),
        *((r.name, _RETARDER, positions[r.position]) for r in layout.retarders),
        *((s.name, _SWITCH, s.name) for s in layout.switches),
        *(
            (f"T{r.track}", _TRACK, positions[r.positions[-1]] if r.positions else None)
            for r in layout.routes
        ),
        *((p.name, _CONTROL_POINT, p.name) for p in layout.control_points),
    ]
    commands: list[tuple[str, Sequence[Signal], str | None]] = [
        *(
            (r.name, [replace(_STAGE, high=len(r.type.stage_shares))], positions[r.position])
            for r in layout.retarders
        ),
        *((s.name, [_SET], s.name) for s in layout.switches),
        (HUMP, [_SET_SPEED], HUMP),
        ("bench", _BENCH_COMMANDS, ""),
    ]
    rank = {name: index for index, name in enumerate(("", *devices))}

    def carried(rows: list[tuple[str, Sequence[Signal], str | None]]) -> list[tuple[int, Signal]]:
        flat = [(device, signal, owner) for device, signals, owner in rows for signal in signals]
        return [
            (rank[owner], replace(signal, name=f"{device}.{signal.name}", device=device, slot=slot))
            for slot, (device, signal, owner) in enumerate(flat)
            if owner is not None and owner in rank
        ]

    by_device = sorted(carried(inputs), key=lambda pair: pair[0])
    return SignalTable(
        devices, tuple(signal for _, signal in by_device), tuple(signal for _, signal in carried(commands))
    )
