"""The cases that cover the coverage model, prove each retarder, and add to the statistics.

Their tracks are drawn off, and their plans share the braking out so that the levels under test have work to do.
Each is humped slowly enough to leave its cuts room (`bench.suite.spacing`).
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import cycle, islice
from typing import Any, NamedTuple

from bench.suite.building import Builder, Case
from bench.suite.coverage import FAULT_PAIRS, LENGTHS, MIXED
from twin.conditions import Conditions
from twin.job import Job
from twin.layout import LEVELS, Route
from twin.signals import LENGTH_STEP_M, MASS_STEP_T, WRAP
from twin.train import MAX_AXLES_IN_CUT, Cut, Wagon, category

ENDURANCE = "endurance"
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
_FAST_MPS = 2.0
_SWEEP_CUTS = 40  # from the lightest wagon to the heaviest and back
_WEATHERS: dict[str, tuple[str, dict[str, float]]] = {
    "head-wind": ("a strong head wind", {"temperature_c": 30, "wind_speed_mps": 12, "wind_angle_deg": 5}),
    "tail-wind": ("a strong tail wind", {"temperature_c": -8, "wind_speed_mps": 15, "wind_angle_deg": 180}),
    "cross-wind": ("a strong cross wind", {"temperature_c": 10, "wind_speed_mps": 15, "wind_angle_deg": 90}),
    "frost": ("hard frost", {"temperature_c": -30, "wind_speed_mps": 1, "wind_angle_deg": 200}),
    "heat": ("great heat", {"temperature_c": 40, "wind_speed_mps": 1, "wind_angle_deg": 300}),
}
_PAIRED_FAULTS: dict[str, dict[str, Any]] = {
    "shunt_lost": {"after_m": 3, "for_s": 2},
    "radar_spikes": {},
    "link_delay": {"delay_ms": 60},
    "radar_dropout": {"after_m": 2, "for_s": 2},
    "axle_missed": {},
    "greasy_wheels": {"factor": 0.7},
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
    yield lambda: _weights(make)
    for row, name in enumerate(_WEATHERS):
        yield lambda row=row, name=name: _in_weather(make, row, name)  # type: ignore[misc]
    if longest_cut(make) > max(_WAGONS):
        yield lambda: _longest(make)
    yield lambda: _fast(make)
    for level in LEVELS:
        if _routes_through(make, level):
            yield lambda level=level: _hard_braking(make, level)  # type: ignore[misc]
    if any(_first_of_several(make, route) for route in routes):
        yield lambda: _stuck_retarder(make)
    yield lambda: _fault_pairs(make)
    for number in range(min(make.base.suite.endurance_routes, len(routes))):
        yield lambda number=number: _endurance(make, number)  # type: ignore[misc]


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
    each = max(4, min(len(make.position_routes), 8))
    train = [
        _Cut(_masses_t(make, weight), next(kinds), next(routes))
        for weight in reversed(_MASSES_T)
        for _ in range(each)
    ]
    return _case(make, "weights", "Single wagons of every weight and kind, onto empty tracks", train, None)


def _in_weather(make: Builder, row: int, name: str) -> Case:
    """Each weather has each weight and each length once, and together they have each pair (a Latin square)."""
    words, weather = _WEATHERS[name]
    kinds, routes = _kinds(make, 2 * row), islice(cycle(make.position_routes), row, None)
    train = []
    for column, weight in enumerate((*_MASSES_T, MIXED)):
        count = max(_WAGONS[(row + column) % len(_WAGONS)], 3 if weight == MIXED else 1)
        train.append(_Cut(_masses_t(make, weight, min(count, longest_cut(make))), next(kinds), next(routes)))
    purpose = f"Every weight and length in {words}"
    return _case(make, name, purpose, train, 60.0, pinned=True, weather=weather)


def _longest(make: Builder) -> Case:
    most, routes = longest_cut(make), cycle(sorted(make.position_routes, key=_room_m, reverse=True))
    counts = sorted({min(max(LENGTHS) + 4, most), most})
    train = [_Cut(_masses_t(make, "medium", count), "tank", next(routes)) for count in counts]
    purpose = f"The longest cut that the scenario allows, of {most} wagons"
    return _case(make, "longest-cut", purpose, train, 60.0, humping_speed_mps=make.design_mps)


def _fast(make: Builder) -> Case:
    kinds, routes, count = _kinds(make), cycle(make.position_routes), min(4, longest_cut(make))
    train = [_Cut(_masses_t(make, "heavy", count), next(kinds), next(routes)) for _ in range(4)]
    purpose = "Humping as fast as the intervals allow"
    return _case(make, "fast-humping", purpose, train, 400.0, humping_speed_mps=_FAST_MPS)


def _routes_through(make: Builder, level: str) -> list[Route]:
    """One for each position under test at that level."""
    routes: dict[str, Route] = {}
    for route in make.routes:
        for position, at in zip(route.positions, route.levels, strict=True):
            if at == level and (name := make.layout.positions[position].name) in make.devices:
                routes.setdefault(name, route)
    return list(routes.values())


def _hard_braking(make: Builder, level: str) -> Case:
    """A retarder's grip varies from cut to cut, so each position gets several."""
    routes = _routes_through(make, level)
    train = [_Cut([make.loads(_HEAVIEST_T)[0][0]], "gondola", route) for _ in range(3) for route in routes]
    purpose = f"Cuts that need every retarder of each {level} position"
    return _case(make, f"hard-{level}", purpose, train, 30.0 if level == "park" else 300.0, level)


def _first_of_several(make: Builder, route: Route) -> list[str]:
    """The first retarder of each position under test that has another to make up for it."""
    positions = (make.layout.positions[index] for index in route.positions)
    return [
        make.layout.retarders[p.retarders[0]].name
        for p in positions
        if p.name in make.devices and len(p.retarders) > 1
    ]


def _stuck_retarder(make: Builder) -> Case:
    route = next(route for route in make.position_routes if _first_of_several(make, route))
    stuck = _first_of_several(make, route)
    train = [_Cut([make.loads(_WELL_GRIPPED_T)[0][0]], "gondola", route) for _ in range(2 * len(stuck))]
    faults = [{"kind": "retarder_stuck", "device": name, "cut": 2 * n + 1} for n, name in enumerate(stuck)]
    purpose = "A position's first retarder stays released, and the others must make up for it"
    return _case(make, "stuck-retarder", purpose, train, 200.0, faults=faults)


def _fault_pairs(make: Builder) -> Case:
    train: list[_Cut] = []
    faults: list[dict[str, Any]] = []
    # A miscount lasts, so it comes last.
    kinds = sorted(FAULT_PAIRS, key=lambda kind: (FAULT_PAIRS[kind][0] == "weight", kind == "axle_missed"))
    for kind, route in zip(
        sorted(kinds, key=lambda kind: kind == "axle_missed"), cycle(make.position_routes)
    ):
        light = FAULT_PAIRS[kind][0] == "weight"
        masses_t = _masses_t(make, "light") if light else _masses_t(make, "heavy", min(4, longest_cut(make)))
        train.append(_Cut(masses_t, "tank", route))
        faults += [
            {"kind": kind, "device": position, "cut": len(train), **_PAIRED_FAULTS[kind]}
            for position in make.positions_on(route)
        ]
    return _case(
        make, "fault-pairs", "Faults that strike light wagons and long cuts", train, 150.0, faults=faults
    )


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
    return _case(make, name, purpose, _swept(make, alike, count), 400.0)


def added_train(make: Builder, name: str, count: int) -> Case:
    return _case(
        make, name, f"{count} more cuts, for the statistics", _swept(make, make.position_routes, count), 400.0
    )


def _case(
    make: Builder,
    name: str,
    purpose: str,
    train: Sequence[_Cut],
    spare_m: float | None,
    most_braking_at: str = "all",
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
    settings["planning"] |= {"most_braking_at": most_braking_at}
    return Case(
        name, purpose, make.scenario(name, Job(make.layout, tuple(cuts), Conditions(**settings))), 0, True
    )
