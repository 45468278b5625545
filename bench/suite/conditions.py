"""The cases that cover the coverage model, prove each retarder, and add to the statistics.

Their tracks are drawn off, and their plans share the braking out so that the levels under test have work to do.
Each is humped slowly enough to leave its cuts room (`bench.suite.spacing`).
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import cycle, islice
from typing import Any, NamedTuple

from bench.suite.building import Builder, Case
from bench.suite.coverage import FAULT_PAIRS, LENGTHS, MIXED
from twin.conditions import Conditions, Manual
from twin.job import Job
from twin.layout import LEVELS, Route
from twin.signals import LENGTH_STEP_M, MASS_STEP_T, WRAP
from twin.train import MAX_AXLES_IN_CUT, Cut, Wagon, category

ENDURANCE = "endurance"
LONGEST = "longest-cut"
_MASSES_T = {
    "light": (22.5, 27.5),
    "light-medium": (29.0, 43.5),
    "medium": (45.0, 59.5),
    "medium-heavy": (61.0, 71.5),
    "heavy": (74.0, 90.0),
}
_HEAVIEST_T = (86.0, 92.0)
_WELL_GRIPPED_T = (45.0, 50.0)  # the lightest wagons that may have stage 3 of the usual retarder
_MOST_AXLE_LOAD_T = 23.5
_WAGONS = (1, 2, 6, 10, 16)  # one for each class of length
# Values of `fixed_mode`. With the first, each level has a share of the braking.
_SHARED = (0.6, 0.6)
_HARD = {"upper": (0.0, 1.0), "middle": (1.0, 0.0), "park": (1.0, 1.0)}
# A long cut that is braked hard, and early, comes down to the train's speed and is run into.
_MODERATE = {"upper": (0.62, 1.0), "middle": (0.9, 0.3), "park": (0.9, 0.8)}
# The very longest is hardly faster than the train, so only a slow mode gives it much to lose.
_FOR_THE_LONGEST = _MODERATE | {"upper": (0.15, 1.0)}
_NEARLY_FULL_M = 30.0
_SLOW_MPS = 0.6
_FAST_MPS = 2.0
_STEADY_GUSTS = 0.1  # in a strong wind, so that no cut stalls by chance
_SWEEP_CUTS = 40  # from the lightest wagon to the heaviest and back
_WEATHERS: dict[str, tuple[str, dict[str, float]]] = {
    "head-wind": ("a strong head wind", {"temperature_c": 30, "wind_speed_mps": 12, "wind_angle_deg": 5}),
    "tail-wind": ("a strong tail wind", {"temperature_c": -8, "wind_speed_mps": 15, "wind_angle_deg": 180}),
    "cross-wind": ("a strong cross wind", {"temperature_c": 10, "wind_speed_mps": 15, "wind_angle_deg": 90}),
    "frost": ("hard frost", {"temperature_c": -30, "wind_speed_mps": 1, "wind_angle_deg": 200}),
    "heat": ("great heat", {"temperature_c": 40, "wind_speed_mps": 1, "wind_angle_deg": 300}),
}
# With those, these give each class of temperature each strong wind: degrees Celsius, m/s, and the wind's angle.
_OTHER_WEATHERS = {
    "frost-head-wind": (-15, 12, 5),
    "frost-cross-wind": (-15, 15, 270),
    "mild-head-wind": (12, 12, 355),
    "mild-tail-wind": (12, 15, 175),
    "hot-tail-wind": (35, 15, 185),
    "hot-cross-wind": (35, 15, 90),
}
_FAULTS_UNDER_LOAD: dict[str, dict[str, Any]] = {
    "retarder_weak": {"factor": 0.7},
    "retarder_slow": {"factor": 1.5},
    "circuit_stuck": {"for_s": 15},
    "radar_frozen": {"after_m": 2, "for_s": 0.5},
    "link_jitter": {"delay_ms": 80},
    "link_loss": {"share": 0.2},
    "link_outage": {"after_m": 0.5, "for_s": 0.3},
    "axle_doubled": {},
}
# A miscount lasts, so in each table it comes last.
_PAIRED_FAULTS: dict[str, dict[str, Any]] = {
    "shunt_lost": {"after_m": 3, "for_s": 2},
    "radar_spikes": {},
    "link_delay": {"delay_ms": 60},
    "radar_dropout": {"after_m": 2, "for_s": 2},
    "greasy_wheels": {"factor": 0.7},
    "axle_missed": {},
}


class _Cut(NamedTuple):
    masses_t: Sequence[float]
    kind: str
    route: Route


def condition_cases(make: Builder) -> Iterator[Callable[[], Case]]:
    """None, unless a position is under test."""
    routes = make.position_routes
    if not routes:
        return
    yield partial(_weights, make)
    yield partial(_at_speed, make, "slow-humping", _SLOW_MPS, 1)
    yield partial(_at_speed, make, "fast-humping", _FAST_MPS, 4)
    for level in LEVELS:
        if _routes_through(make, level):
            yield partial(_hard_braking, make, level)
            yield from (partial(_in_weather, make, name, level) for name in _WEATHERS)
            if longest_cut(make) > max(_WAGONS):
                yield partial(_longest, make, level)
    if any(_first_of_several(make, route) for route in routes):
        yield partial(_stuck_retarder, make)
    yield partial(_faults_under_load, make)
    yield partial(_fault_pairs, make)
    yield from (partial(_in_other_weather, make, name) for name in _OTHER_WEATHERS)
    for number in range(min(make.base.suite.endurance_routes, len(routes))):
        yield partial(_endurance, make, number)


def longest_cut(make: Builder) -> int:
    """The most wagons that the scenario allows in a cut."""
    base, kind = make.base, make.base.job.conditions.kinds["tank"]
    room_m = min(make.layout.approach_m, (WRAP - 1) * LENGTH_STEP_M, max(map(_room_m, make.routes)))
    limits = [int(room_m // kind.length_m), MAX_AXLES_IN_CUT // kind.axles, int(WRAP * MASS_STEP_T // 60)]
    if base.suite.longest_cut is not None:
        limits.append(base.suite.longest_cut)
    elif base.traffic is not None and base.traffic.cut_lengths:
        listed = max(len(cut.wagons) for cut in base.job.cuts)
        limits.append(max(listed, *(wagons for wagons, weight in base.traffic.cut_lengths.items() if weight)))
    return max(min(limits), 1)


def _room_m(route: Route) -> float:
    return 0.9 * (route.end_m - route.park_end_m)


def _masses_t(make: Builder, weight: str, count: int = 1) -> list[float]:
    if weight != MIXED:
        return [mass_t for mass_t, _ in make.loads(_MASSES_T[weight], count)]
    return [_masses_t(make, ("heavy", "light", "medium")[n % 3])[0] for n in range(count)]


def _kinds(make: Builder, first: int = 0) -> Iterator[str]:
    return islice(cycle(make.base.job.conditions.kinds), first, None)


def _weights(make: Builder) -> Case:
    kinds, routes = _kinds(make), cycle(make.position_routes)
    weights = [
        weight for weight in reversed(_MASSES_T) for _ in range(max(4, min(len(make.position_routes), 8)))
    ]
    train = [_Cut(_masses_t(make, weight), next(kinds), next(routes)) for weight in weights]
    return _case(make, "weights", "Single wagons of every weight and kind, onto empty tracks", train, None)


def _for_level(
    make: Builder,
    name: str,
    purpose: str,
    train: Sequence[_Cut],
    level: str,
    modes: Mapping[str, tuple[float, float]],
    **more: Any,
) -> Case:
    """A later position that brakes a long cut would hide an error at this level, so it is held released meanwhile."""
    spare_m = _NEARLY_FULL_M if level == "park" else None
    return _case(
        make,
        f"{name}-{level}",
        f"{purpose}, braked at the {level} level",
        train,
        spare_m,
        modes[level],
        manual=_later_retarders_released(make, [cut.route for cut in train], level),
        **more,
    )


def _later_retarders_released(make: Builder, routes: Sequence[Route], level: str) -> list[Manual]:
    layout, spells = make.layout, []
    for route in routes:
        rank = route.levels.index(level)
        spells += [
            Manual(
                retarder=layout.retarders[index].name, while_in=layout.positions[route.positions[rank]].name
            )
            for later in route.positions[rank + 1 :]
            for index in layout.positions[later].retarders
        ]
    return list(dict.fromkeys(spells))


def _in_weather(make: Builder, name: str, level: str) -> Case:
    """Each weather has each weight and each length once, and together they have each pair (a Latin square).

    A long cut hides much that a single wagon shows, so each weight also comes as a single wagon. The cuts grow
    longer, since a long cut starts slowly and so leaves the one ahead room. In the head wind the lightest come
    last, so that nothing runs into one that the wind has stopped.
    """
    words, weather = _WEATHERS[name]
    row = list(_WEATHERS).index(name)
    kinds, routes = _kinds(make, 2 * row), islice(cycle(_routes_for(make, level)), row, None)
    counts = {
        weight: min(
            max(_WAGONS[(row - column - 1) % len(_WAGONS)], 3 if weight == MIXED else 1), longest_cut(make)
        )
        for column, weight in enumerate((*reversed(_MASSES_T), MIXED))
    }
    last = ["light-medium", "light"] if name == "head-wind" else []
    weights = [*sorted((weight for weight in counts if weight not in last), key=counts.__getitem__), *last]
    singles = [(weight, 1) for weight in reversed(_MASSES_T) if counts[weight] > 1 and weight not in last]
    loads = [*singles, *((weight, counts[weight]) for weight in weights)]
    train = [_Cut(_masses_t(make, weight, count), next(kinds), next(routes)) for weight, count in loads]
    purpose = f"Every weight, and cuts of up to {max(counts.values())} wagons, in {words}"
    return _for_level(
        make, name, purpose, train, level, _MODERATE, pinned=True, weather=weather, randomness=_steady(make)
    )


def _steady(make: Builder) -> dict[str, Any]:
    return make.base.job.conditions.randomness.model_dump() | {"gust_sigma": _STEADY_GUSTS}


def _in_other_weather(make: Builder, name: str) -> Case:
    """Single wagons are in one position at a time, so one case serves every level."""
    temperature_c, wind_mps, angle_deg = _OTHER_WEATHERS[name]
    weather = {"temperature_c": temperature_c, "wind_speed_mps": wind_mps, "wind_angle_deg": angle_deg}
    routes = islice(cycle(make.position_routes), list(_OTHER_WEATHERS).index(name), None)
    train = [_Cut(_masses_t(make, "heavy"), "tank", next(routes)) for _ in range(3)]
    purpose = f"Heavy wagons at {temperature_c:+} °C, in a wind of {wind_mps} m/s at {angle_deg}°"
    return _case(make, name, purpose, train, 100.0, pinned=True, weather=weather, randomness=_steady(make))


def _longest(make: Builder, level: str) -> Case:
    most, routes = longest_cut(make), cycle(sorted(_routes_for(make, level), key=_room_m, reverse=True))
    loads = [("heavy", min(max(LENGTHS) + 4, most)), ("medium", most)]
    train = [_Cut(_masses_t(make, weight, count), "tank", next(routes)) for weight, count in loads]
    purpose = f"Very long cuts, up to the {most} wagons that the scenario allows"
    return _for_level(
        make, LONGEST, purpose, train, level, _FOR_THE_LONGEST, humping_speed_mps=make.design_mps
    )


def _at_speed(make: Builder, name: str, speed_mps: float, wagons: int) -> Case:
    kinds, routes, count = _kinds(make), cycle(make.position_routes), min(wagons, longest_cut(make))
    train = [_Cut(_masses_t(make, "heavy", count), next(kinds), next(routes)) for _ in range(4)]
    purpose = f"Humping at {speed_mps:g} m/s, or as near to that as the intervals allow"
    return _case(make, name, purpose, train, 150.0, humping_speed_mps=speed_mps)


def _tested_at(make: Builder, route: Route, level: str) -> str | None:
    """The route's position at this level, if it is under test."""
    names = {
        at: make.layout.positions[index].name for index, at in zip(route.positions, route.levels, strict=True)
    }
    return names[level] if names.get(level) in make.devices else None


def _routes_for(make: Builder, level: str) -> list[Route]:
    return [route for route in make.routes if _tested_at(make, route, level)]


def _routes_through(make: Builder, level: str) -> list[Route]:
    """One for each position under test at that level."""
    return list(
        {_tested_at(make, route, level): route for route in reversed(_routes_for(make, level))}.values()
    )


def _hard_braking(make: Builder, level: str) -> Case:
    """A retarder's grip varies from cut to cut, so each position gets several."""
    routes = _routes_through(make, level)
    train = [_Cut([make.loads(_HEAVIEST_T)[0][0]], "gondola", route) for _ in range(3) for route in routes]
    purpose = f"Cuts that need every retarder of each {level} position"
    return _case(
        make, f"hard-{level}", purpose, train, _NEARLY_FULL_M if level == "park" else 300.0, _HARD[level]
    )


def _first_of_several(make: Builder, route: Route) -> list[str]:
    """The first retarder of each position under test that has another to make up for it."""
    tested = [p for index in route.positions if (p := make.layout.positions[index]).name in make.devices]
    return [
        make.layout.retarders[position.retarders[0]].name
        for position in tested
        if len(position.retarders) > 1
    ]


def _stuck_retarder(make: Builder) -> Case:
    """They stick before any command, so that every controller meets the same fault."""
    route = next(route for route in make.position_routes if _first_of_several(make, route))
    train = [_Cut([mass_t], "gondola", route) for mass_t, _ in make.loads(_WELL_GRIPPED_T, 3)]
    faults = [{"kind": "retarder_stuck", "device": name} for name in _first_of_several(make, route)]
    purpose = "Each position's first retarder stays released, and the others must make up for it"
    return _case(make, "stuck-retarder", purpose, train, 300.0, faults=faults)


def _faults_under_load(make: Builder) -> Case:
    loads = {kind: _masses_t(make, "heavy") for kind in _FAULTS_UNDER_LOAD}
    purpose = "Faults that strike a cut which needs braking at every level"
    return _struck(make, "faults-under-load", purpose, loads, _FAULTS_UNDER_LOAD)


def _fault_pairs(make: Builder) -> Case:
    long = min(4, longest_cut(make))
    loads = {
        kind: _masses_t(make, "light") if FAULT_PAIRS[kind][0] == "weight" else _masses_t(make, "heavy", long)
        for kind in _PAIRED_FAULTS
    }
    return _struck(
        make, "fault-pairs", "Faults that strike light wagons and long cuts", loads, _PAIRED_FAULTS
    )


def _struck(
    make: Builder, name: str, purpose: str, loads: Mapping[str, Sequence[float]], settings: Mapping[str, Any]
) -> Case:
    """Each kind of fault has a cut of its own, and strikes it at every position under test."""
    train: list[_Cut] = []
    faults: list[dict[str, Any]] = []
    for (kind, masses_t), route in zip(loads.items(), cycle(make.position_routes)):
        train.append(_Cut(masses_t, "tank", route))
        faults += [
            {"kind": kind, "device": at, "cut": len(train), **settings[kind]}
            for at in make.positions_on(route)
        ]
    return _case(make, name, purpose, train, 100.0, faults=faults)


def _swept(make: Builder, routes: Sequence[Route], count: int) -> list[_Cut]:
    """Single wagons whose weight rises and falls slowly, so that neighbours roll alike and can follow closely."""
    lightest_t, heaviest_t = _MASSES_T["light"][0], _MASSES_T["heavy"][1]
    train = []
    for number, route in zip(range(count), cycle(routes)):
        part = abs(1 - 2 * ((number + make.draws.uniform()) % _SWEEP_CUTS) / _SWEEP_CUTS)
        train.append(_Cut([round(lightest_t + part * (heaviest_t - lightest_t), 1)], "tank", route))
    return train


def _endurance(make: Builder, number: int) -> Case:
    """The seed chooses among the routes that have most positions under test."""
    routes = sorted(make.position_routes, key=lambda route: -len(make.positions_on(route)))
    fullest = sum(len(make.positions_on(route)) == len(make.positions_on(routes[0])) for route in routes)
    first = (make.base.job.conditions.seed - 1) % fullest
    positions = make.positions_on([*routes[first:fullest], *routes[:first], *routes[fullest:]][number])
    alike = [route for route in make.routes if set(positions) <= set(make.positions_on(route))]
    count = make.base.suite.endurance_cuts
    name = (
        ENDURANCE
        if number == 0
        else f"{ENDURANCE}-{positions[-1] if positions[-1].isalnum() else number + 1}"
    )
    purpose = f"{count} cuts without a break through {', '.join(positions)}"
    return _case(make, name, purpose, _swept(make, alike, count), None)


def added_train(make: Builder, name: str, count: int) -> Case:
    return _case(
        make, name, f"{count} more cuts, for the statistics", _swept(make, make.position_routes, count), None
    )


def _case(
    make: Builder,
    name: str,
    purpose: str,
    train: Sequence[_Cut],
    spare_m: float | None,
    mode: tuple[float, float] = _SHARED,
    pinned: bool = False,
    **changes: Any,
) -> Case:
    """Each track has `spare_m` more room than its longest cut needs, or with None is empty.

    `pinned` wagons have their category's mean resistance, so that none stalls by chance in harsh weather.
    """
    base = make.base.job.conditions
    cuts, longest_m = [], dict.fromkeys((cut.route.track for cut in train), 0.0)
    for number, (masses_t, kind, route) in enumerate(train, 1):
        shape = base.kinds[kind]
        count = min(len(masses_t), int(min(_room_m(route), make.layout.approach_m) // shape.length_m))
        masses_t = [min(mass_t, _MOST_AXLE_LOAD_T * shape.axles) for mass_t in masses_t[: max(count, 1)]]
        w0s = [base.resistances[category(t)].mean if pinned else None for t in masses_t]
        wagons = [
            Wagon(id=f"{number}-{n + 1}", kind=kind, mass_t=t, w0=w0s[n]) for n, t in enumerate(masses_t)
        ]
        cuts.append(Cut(number=number, track=route.track, wagons=tuple(wagons)))
        longest_m[route.track] = max(longest_m[route.track], len(wagons) * shape.length_m)
    free_m = {
        track: "empty" if spare_m is None else length_m + spare_m for track, length_m in longest_m.items()
    }
    settings = make.settings() | {"tracks": {"free_m_by_track": free_m, "drawn_off": True}} | changes
    settings["planning"] |= {"fixed_mode": mode}
    return Case(
        name, purpose, make.scenario(name, Job(make.layout, tuple(cuts), Conditions(**settings))), 0, True
    )
