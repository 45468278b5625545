"""This module lists the firmware defects that a built-in controller can be given, to prove that the tests find them.

Each defect is a mistake that real firmware makes. It has an effect, a size, and the conditions in which it acts.
Nothing that judges or diagnoses a run imports this module.
"""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from bench.controllers.effects import FROZEN_EVERY, OFFSET_EVERY, STALL_PERIOD_S, Effect
from bench.controllers.memory import CONDITIONS, DEFECT_AT_POSITION, DEFECT_AT_RETARDER, DEFECT_STATE
from twin.core.compiled import Records
from twin.errors import InputError
from twin.inputs.layout import LEVELS, Layout
from twin.inputs.spec import Name, Spec, suggestion

_ANY = 1e9
Bound = Annotated[float, Field(ge=-_ANY, le=_ANY)]
Range = tuple[Bound, Bound]


class DefectScope(Spec):
    """Where and when a defect acts. Each range is the lowest value and the highest."""

    positions: tuple[Name, ...] | None = None  # Their names, or upper, middle and park.
    retarders: tuple[Name, ...] | None = None  # Only for a defect of the commands.
    wagon_mass_t: Range | None = None
    wagons: Range | None = None
    wagon_length_m: Range | None = None
    target_mps: Range | None = None
    entry_mps: Range | None = None
    free_length_m: Range | None = None
    temperature_c: Range | None = None
    head_wind_mps: Range | None = None
    cross_wind_mps: Range | None = None
    humping_speed_mps: Range | None = None
    cuts_before: Range | None = None  # The cuts that the position has seen before, in this run.

    @model_validator(mode="after")
    def _ranges_rise(self) -> Self:
        for name in CONDITIONS:
            if (bounds := getattr(self, name)) is not None and bounds[0] > bounds[1]:
                raise ValueError(f"{name} is the lowest value and then the highest, not {list(bounds)}")
        return self


class Size(NamedTuple):
    """The usual size of a defect, and the range that a user may choose from."""

    usual: float
    lowest: float
    highest: float
    to_effect: Callable[[float], float] = float  # Converts from the user's unit to the effect's.


@dataclass(frozen=True)
class Defect:
    """One entry of the catalogue."""

    effect: Effect
    meaning: str  # In this text, {size} stands for the size.
    size: Size | None = None
    # Gives, for a size, the defect's own conditions as fields of `DefectScope`.
    scope: Callable[[float], dict[str, Any]] = lambda size: {}
    # With "position" or "retarder", the size is the number of the only one under test that is affected.
    only_one: str | None = None

    def describe(self) -> str:
        """Return what the defective firmware does, with the usual size in brackets."""
        return self.meaning.format(size="" if self.size is None else f"[{self.size.usual:g}]")


def _speed(usual_mps: float) -> Size:
    return Size(usual_mps, -5, 5)


def _time(usual_s: float, longest_s: float = 60) -> Size:
    return Size(usual_s, 0.001, longest_s)


CATALOGUE = {
    "late_release": Defect(Effect.LATE_RELEASE, "an off-delay holds each stage {size} s too long", _time(2)),
    "kmh_as_mps": Defect(
        Effect.SPEED_FACTOR,
        "it takes the radar's km/h for m/s, and reads {size} times too much",
        Size(3.6, 0, 10),
    ),
    "previous_target": Defect(Effect.PREVIOUS_TARGET, "it brakes each cut to the target of the cut before"),
    "heavy_handed": Defect(Effect.HEAVY_HANDED, "it never uses stage 1, which squeezes light wagons"),
    "second_retarder_unused": Defect(
        Effect.SECOND_RETARDER_UNUSED, "it drives only the first retarder of a position"
    ),
    "release_on_lost_shunt": Defect(
        Effect.RELEASE_ON_LOST_SHUNT, "when the track circuits drop, it takes the cut for gone"
    ),
    "trusts_invalid_radar": Defect(
        Effect.TRUSTS_INVALID_RADAR, "it takes an invalid radar's 0 for the speed, and releases"
    ),
    "chatter": Defect(Effect.CHATTER, "it has no hysteresis, and drops a stage every {size} s", _time(0.2)),
    "counter_overflow": Defect(
        Effect.COUNTER_OVERFLOW, "it subtracts axle counters without allowing for their wrap"
    ),
    "latched_after_link_loss": Defect(
        Effect.LATCHED_AFTER_LINK_LOSS, "after a gap in the link, its brakes stay applied"
    ),
    "target_offset": Defect(Effect.TARGET_OFFSET, "it adds {size} m/s to each target", _speed(-0.3)),
    "radar_scale": Defect(
        Effect.SPEED_FACTOR,
        "it has the wrong radar constant, and its reading is {size} % off",
        Size(-10, -100, 100, lambda percent: 1 + percent / 100),
    ),
    "long_cuts_truncated": Defect(
        Effect.LONG_CUTS_TRUNCATED, "it releases once more than {size} axles have entered", Size(12, 1, 2048)
    ),
    "slow_scan": Defect(Effect.SLOW_SCAN, "it updates its outputs only every {size} s", _time(2)),
    "long_cuts_unbraked": Defect(
        Effect.NO_BRAKING,
        "at the upper position it never brakes a cut of {size} wagons or more",
        Size(4, 1, 512),
        lambda wagons: {"wagons": (wagons, _ANY), "positions": ("upper",)},
    ),
    "dead_position": Defect(
        Effect.NO_BRAKING,
        "one position never brakes: number {size} of those under test, where -1 is the last",
        Size(-1, -1000, 1000),
        only_one="position",
    ),
    "dead_retarder": Defect(
        Effect.NO_BRAKING,
        "one retarder never brakes: number {size} of those under test, where -1 is the last",
        Size(-1, -1000, 1000),
        only_one="retarder",
    ),
    "fast_in_one_category": Defect(
        Effect.TARGET_OFFSET,
        "it lets wagons of 28 to 44 t go {size} m/s too fast",
        _speed(1.5),
        lambda _: {"wagon_mass_t": (28.1, 44)},
    ),
    "fast_long_cuts": Defect(
        Effect.TARGET_OFFSET,
        "it lets cuts of more than 12 wagons go {size} m/s too fast",
        _speed(1.5),
        lambda _: {"wagons": (13, _ANY)},
    ),
    "fast_in_frost": Defect(
        Effect.TARGET_OFFSET,
        "below 0 °C it lets cuts go {size} m/s too fast",
        _speed(0.3),
        lambda _: {"temperature_c": (-_ANY, -0.05)},
    ),
    "occasional_fast_cut": Defect(
        Effect.OCCASIONAL_OFFSET, f"it lets one cut in {OFFSET_EVERY} go {{size}} m/s too fast", _speed(1.5)
    ),
    "cycles_when_empty": Defect(
        Effect.CYCLES_WHEN_EMPTY, "it applies each empty retarder every {size} s", Size(3, 1.1, 3600)
    ),
    "frozen_outputs": Defect(
        Effect.FROZEN_OUTPUTS,
        f"it freezes for {{size}} s with one cut in {FROZEN_EVERY} in the last retarder",
        _time(2),
    ),
    "hang": Defect(
        Effect.HANG, "its control task hangs after {size} cuts, while the link lives", Size(255, 0, 65535)
    ),
    "slow_humping": Defect(
        Effect.SLOW_HUMPING, "it humps at {size} m/s at most, if it sets the humping speed", Size(0.3, 0, 5)
    ),
    "output_delay": Defect(Effect.OUTPUT_DELAY, "every stage goes out {size} s late", _time(1.5, 5)),
    "speed_truncated": Defect(
        Effect.SPEED_TRUNCATED,
        "it rounds the radar's speed down to steps of {size} km/h",
        Size(4, 0.001, 36, lambda kmh: kmh / 3.6),
    ),
    "scan_stalls": Defect(
        Effect.SCAN_STALLS,
        f"its scan stops for {{size}} s in every {STALL_PERIOD_S:g} s",
        _time(4, STALL_PERIOD_S),
    ),
    "scatter": Defect(
        Effect.SCATTER, "it misses each target by a normal error with a sigma of {size} m/s", Size(0.4, 0, 5)
    ),
    "heavy_tailed_scatter": Defect(
        Effect.HEAVY_TAILED_SCATTER,
        "it misses each target by a heavy-tailed error with a sigma of {size} m/s",
        Size(0.4, 0, 5),
    ),
}


def parse_defects(text: str | None) -> list[tuple[Defect, float]]:
    """Return each defect that a text such as "chatter,target_offset=0.1" names, with its size.

    Raises `ValueError` for an unknown name, or for a size that the defect cannot have.
    """
    return [] if text is None else [_parse_one(part.strip()) for part in text.split(",")]


def _parse_one(text: str) -> tuple[Defect, float]:
    name, sized, given = text.partition("=")
    if name not in CATALOGUE:
        raise ValueError(f"unknown defect {name!r}{suggestion(name, CATALOGUE) or '; see --defect list'}")
    defect = CATALOGUE[name]
    if defect.size is None:
        if sized:
            raise ValueError(f"the defect {name} has no size")
        return defect, 0.0
    try:
        size = float(given) if sized else defect.size.usual
    except ValueError:
        size = math.nan
    if not defect.size.lowest <= size <= defect.size.highest:
        raise ValueError(
            f"the size of {name} is a number from {defect.size.lowest:g} to {defect.size.highest:g}, not {given!r}"
        )
    return defect, size


def build_defect_states(
    layout: Layout, devices: Collection[str], text: str | None, when: DefectScope | None
) -> tuple[Records, Records, Records]:
    """Return the memory of the defects in `text`, for a controller of these devices.

    The three arrays are the last three members of `ControllerUnderTest`. Each condition that `when` states replaces
    the same condition of a defect's own scope. Raises `InputError` for a position or a retarder that is not there.
    """
    parsed = parse_defects(text)
    defects = np.zeros(len(parsed), DEFECT_STATE)
    at_positions = np.zeros((len(parsed), len(layout.positions)), DEFECT_AT_POSITION)
    at_retarders = np.zeros((len(parsed), len(layout.retarders)), DEFECT_AT_RETARDER)
    tested_positions = [p.name for p in layout.positions if p.name in devices]
    tested_retarders = [r.name for r in layout.retarders if layout.positions[r.position].name in devices]
    for number, (defect, size) in enumerate(parsed):
        scope = defect.scope(size) | ({} if when is None else when.model_dump(exclude_none=True))
        if defect.only_one is not None and not scope.keys() & {"positions", "retarders"}:
            among = tested_positions if defect.only_one == "position" else tested_retarders
            scope[f"{defect.only_one}s"] = (_numbered(among, size, defect.only_one),)
        defects["effect"][number] = defect.effect
        defects["size"][number] = size if defect.size is None else defect.size.to_effect(size)
        ranges = [scope.get(name, (-math.inf, math.inf)) for name in CONDITIONS]
        defects["lowest"][number], defects["highest"][number] = np.transpose(ranges)
        positions = _positions_named(layout, scope.get("positions", tested_positions))
        at_positions["affected"][number] = [
            p.name in positions and p.name in devices for p in layout.positions
        ]
        at_retarders["affected"][number] = _retarders_affected(
            layout, scope.get("retarders", tested_retarders)
        )
    return defects, at_positions, at_retarders


def _numbered(names: Sequence[str], number: float, noun: str) -> str:
    """Return the name with this number, where 1 is the first and -1 the last."""
    if number != int(number) or not 1 <= abs(number) <= len(names):
        raise InputError(f"the defect is in {noun} number {number:g}, and there are {len(names)} under test")
    return names[int(number) - 1 if number > 0 else int(number)]


def _positions_named(layout: Layout, words: Collection[str]) -> set[str]:
    """Return the names of the positions that the words stand for. Each word is a position, a level or "all"."""
    names: set[str] = set()
    known = {*LEVELS, "all"}
    for route in layout.routes:
        for position, level in zip(route.positions, route.levels, strict=True):
            name = layout.positions[position].name
            known.add(name)
            if {name, level, "all"} & set(words):
                names.add(name)
    for word in words:
        if word not in known:
            raise InputError(f"controller.defect_when: the yard has no position {word!r}")
    return names


def _retarders_affected(layout: Layout, names: Collection[str]) -> list[bool]:
    known = [retarder.name for retarder in layout.retarders]
    for name in names:
        if name not in known:
            raise InputError(
                f"controller.defect_when: the yard has no retarder {name!r}{suggestion(name, known)}"
            )
    return [name in names for name in known]
