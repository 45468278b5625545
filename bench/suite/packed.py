"""This module builds the cases of the packed suite, which fits about half an hour of real time.

A controller with its own clock cannot skip time, so each case here does the work of several. Single wagons are in one
position at a time, so they test every level at once. The suite tries each class of the coverage model, and few pairs.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import cycle
from typing import Any

from bench.suite.building import Builder, Case, room_m
from bench.suite.conditions import (
    FAULTS_UNDER_LOAD,
    LONGEST_CUT_MODES,
    MODERATE_MODES,
    PAIRED_FAULTS,
    case_with_faults,
    for_level,
    kinds_from,
    slight_gusts,
)
from bench.suite.coverage import MIXED
from bench.suite.trains import CutDraft, draw_masses_t, longest_cut, make_case, routes_for, routes_through
from twin.core.signals import WRAP
from twin.inputs.layout import LEVELS

PACKED = "packed-"  # The name of each of these cases begins with this.
PACKED_LONGEST = f"{PACKED}longest-cut"
# The packed suite also takes the standard cases whose names begin like this, where the devices under test have them.
_ALSO = ("hard-", "own-wagons", "switch-faults")
_START: dict[str, Any] = {"start_m": 2.0}
_FASTEST_MPS = 2.2
_MODE = (0.6, 0.75)  # Each level has a share of the braking, and cuts leave the middle one soon.
_PARK_SPARE_M = 100.0
_HEAVY_FIRST = ("heavy", "medium-heavy", "medium", "light-medium", "light")
# Each weather has its words, its temperature, wind speed and wind angle, and how many wagons it has of each weight. A
# head wind leaves light wagons no speed to lose, and a tail wind makes cuts follow each other slowly into the tracks.
_WEATHERS = {
    "frost": ("hard frost and a strong cross wind", (-30, 12, 90), (4, 4, 4, 3, 1)),
    "tail-wind": ("a strong tail wind", (10, 12, 180), (1, 1, 2, 2, 3)),
    "heat": ("great heat and a strong head wind", (40, 12, 5), (4, 3, 2, 0, 0)),
}
_WRAPPING_AXLE = 6  # The counters wrap in the middle of the second cut.
_LONG_CUTS = (("heavy", 2), ("medium-heavy", 4), (MIXED, 3), ("heavy", 13))


def packed_cases(builder: Builder) -> Iterator[Callable[[], Case]]:
    """Yield a function that builds each of these cases. There are none unless a position is under test."""
    levels = [level for level in LEVELS if routes_through(builder, level)]
    if not levels:
        return
    yield from (partial(_in_weather, builder, name) for name in _WEATHERS)
    yield from (partial(_long_cuts, builder, level) for level in levels)
    if longest_cut(builder) > _LONG_CUTS[-1][1]:
        yield partial(_longest, builder, levels[0])
    yield partial(_faults, builder)


def packed_suite(builder: Builder, cases: list[Case]) -> list[Case]:
    """Return those of all the cases that make up the packed suite. With no position under test, that is all of them."""
    own = [case for case in cases if case.name.startswith(PACKED)]
    if not own:
        return cases
    switches = any(switch.name in builder.devices for switch in builder.layout.switches)
    also = (
        *_ALSO,
        *(("heavy", "tight-pairs") if switches else ()),
        *(("traffic",) if builder.own_targets else ()),
    )
    return [*own, *(case for case in cases if case.name.startswith(also))]


def _spare_m(builder: Builder) -> float | None:
    """Return the room on each track. An empty track lets cuts run off soonest, but leaves a park position idle."""
    return _PARK_SPARE_M if routes_through(builder, "park") else None


def _in_weather(builder: Builder, name: str) -> Case:
    words, (temperature_c, wind_mps, angle_deg), counts = _WEATHERS[name]
    kinds = kinds_from(builder, list(_WEATHERS).index(name))
    routes = cycle(builder.position_routes)
    # A lighter wagon falls behind a heavier one, so this order needs the least room.
    weights = [weight for weight, count in zip(_HEAVY_FIRST, counts, strict=True) for _ in range(count)]
    train = [CutDraft(draw_masses_t(builder, weight), next(kinds), next(routes)) for weight in weights]
    wraps = name == next(iter(_WEATHERS))
    return make_case(
        builder,
        f"{PACKED}{name}",
        f"Single wagons in {words}" + (", while the axle counters wrap" if wraps else ""),
        train,
        _spare_m(builder),
        _MODE,
        pinned=True,
        weather={"temperature_c": temperature_c, "wind_speed_mps": wind_mps, "wind_angle_deg": angle_deg},
        randomness=slight_gusts(builder),
        humping_speed_mps=_FASTEST_MPS,
        counters_from=WRAP - _WRAPPING_AXLE if wraps else 0,
        **_START,
    )


def _long_cuts(builder: Builder, level: str) -> Case:
    routes = cycle(routes_for(builder, level))
    train = [
        CutDraft(draw_masses_t(builder, weight, min(count, longest_cut(builder))), "tank", next(routes))
        for weight, count in _LONG_CUTS
    ]
    purpose = f"Cuts of up to {len(train[-1].masses_t)} wagons"
    return for_level(
        builder,
        f"{PACKED}long",
        purpose,
        train,
        level,
        MODERATE_MODES,
        humping_speed_mps=_FASTEST_MPS,
        **_START,
    )


def _longest(builder: Builder, level: str) -> Case:
    most = longest_cut(builder)
    train = [
        CutDraft(draw_masses_t(builder, "medium", most), "tank", max(routes_for(builder, level), key=room_m))
    ]
    purpose = f"A cut of the {most} wagons that the scenario allows"
    return for_level(
        builder,
        PACKED_LONGEST,
        purpose,
        train,
        level,
        LONGEST_CUT_MODES,
        humping_speed_mps=_FASTEST_MPS,
        **_START,
    )


def _faults(builder: Builder) -> Case:
    """Return a case with each kind of fault. The two miscounts last to the end of the run, so they come last."""
    settings = dict(sorted((PAIRED_FAULTS | FAULTS_UNDER_LOAD).items(), key=lambda item: "axle" in item[0]))
    loads = {kind: draw_masses_t(builder, "heavy") for kind in settings}
    purpose = "Faults of the retarders, the sensors and the link, each at a cut that needs braking"
    return case_with_faults(
        builder,
        f"{PACKED}faults",
        purpose,
        loads,
        settings,
        _spare_m(builder),
        mode=_MODE,
        humping_speed_mps=_FASTEST_MPS,
        **_START,
    )
