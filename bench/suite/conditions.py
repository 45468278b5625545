"""The cases that cover the coverage model, prove each retarder, and add to the statistics.

Their tracks are drawn off, and their plans share the braking out so that the levels under test have work to do.
Each is humped slowly enough to leave its cuts room (`bench.suite.spacing`).
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import cycle, islice
from typing import Any

from bench.suite.building import Builder, Case
from bench.suite.coverage import FAULT_PAIRS, LENGTHS, MIXED, USUAL_MASSES_T
from bench.suite.endurance import endurance_case, endurance_routes
from bench.suite.trains import (
    MASSES_T,
    CutDraft,
    covering,
    draw_masses_t,
    longest_cut,
    make_case,
    room_m,
    routes_for,
    routes_through,
    tested_at,
)
from twin.inputs.conditions import Manual
from twin.inputs.layout import LEVELS, Route
from twin.inputs.train import Wagon, shape_of

LONGEST = "longest-cut"
_HEAVIEST_T = (86.0, 92.0)
_WELL_GRIPPED_T = (45.0, 50.0)  # the lightest wagons that may have stage 3 of the usual retarder
_WAGONS = (1, 2, 6, 10, 16)  # one for each class of length
_HARD = {"upper": (0.0, 1.0), "middle": (1.0, 0.0), "park": (1.0, 1.0)}
# A long cut that is braked hard, and early, comes down to the train's speed and is run into.
_MODERATE = {"upper": (0.62, 1.0), "middle": (0.9, 0.3), "park": (0.9, 0.8)}
# The very longest is hardly faster than the train, so only a slow mode gives it much to lose.
_FOR_THE_LONGEST = _MODERATE | {"upper": (0.15, 1.0)}
_NEARLY_FULL_M = 30.0
_POSITIONS_IN_A_CASE = 4
_SLOW_MPS = 0.6
_FAST_MPS = 2.0
_STEADY_GUSTS = 0.1  # in a strong wind, so that no cut stalls by chance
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


def condition_cases(make: Builder) -> Iterator[Callable[[], Case]]:
    """None, unless a position is under test."""
    routes = make.position_routes
    if not routes:
        return
    yield partial(_weights, make)
    yield partial(_at_speed, make, "slow-humping", _SLOW_MPS, 1)
    yield partial(_at_speed, make, "fast-humping", _FAST_MPS, 4)
    for level in LEVELS:
        if routes_through(make, level):
            yield partial(_hard_braking, make, level)
            yield from (partial(_in_weather, make, name, level) for name in _WEATHERS)
            if longest_cut(make) > max(_WAGONS):
                yield partial(_longest, make, level)
    if any(_first_of_several(make, route) for route in routes):
        yield partial(_stuck_retarder, make)
    yield partial(_faults_under_load, make)
    yield partial(_fault_pairs, make)
    yield from (partial(_in_other_weather, make, name) for name in _OTHER_WEATHERS)
    yield from (partial(endurance_case, make, number) for number in range(len(endurance_routes(make))))
    for level in LEVELS:
        if (count := len(routes_through(make, level))) > 1:
            yield from (
                partial(_each_position, make, level, n) for n in range(0, count, _POSITIONS_IN_A_CASE)
            )
    if _unusual_wagons(make):
        yield partial(_own_wagons, make)


def _kinds(make: Builder, first: int = 0) -> Iterator[str]:
    return islice(cycle(make.base.job.conditions.kinds), first, None)


def _weights(make: Builder) -> Case:
    kinds = _kinds(make)
    routes = cycle(make.position_routes)
    weights = [
        weight for weight in reversed(MASSES_T) for _ in range(max(4, min(len(make.position_routes), 8)))
    ]
    train = [CutDraft(draw_masses_t(make, weight), next(kinds), next(routes)) for weight in weights]
    return make_case(
        make, "weights", "Single wagons of every weight and kind, onto empty tracks", train, None
    )


def _for_level(
    make: Builder,
    name: str,
    purpose: str,
    train: Sequence[CutDraft],
    level: str,
    modes: Mapping[str, tuple[float, float]],
    suffix: str = "",
    **more: Any,
) -> Case:
    """A later position that brakes a long cut would hide an error at this level, so it is held released meanwhile."""
    spare_m = _NEARLY_FULL_M if level == "park" else None
    return make_case(
        make,
        f"{name}-{level}{suffix}",
        f"{purpose}, braked at the {level} level",
        train,
        spare_m,
        modes[level],
        manual=_later_retarders_released(make, [cut.route for cut in train], level),
        **more,
    )


def _later_retarders_released(make: Builder, routes: Sequence[Route], level: str) -> list[Manual]:
    layout = make.layout
    spells = []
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
    kinds = _kinds(make, 2 * row)
    routes = islice(cycle(routes_for(make, level)), row, None)
    counts = {
        weight: min(
            max(_WAGONS[(row - column - 1) % len(_WAGONS)], 3 if weight == MIXED else 1), longest_cut(make)
        )
        for column, weight in enumerate((*reversed(MASSES_T), MIXED))
    }
    last = ["light-medium", "light"] if name == "head-wind" else []
    weights = [*sorted((weight for weight in counts if weight not in last), key=counts.__getitem__), *last]
    singles = [(weight, 1) for weight in reversed(MASSES_T) if counts[weight] > 1 and weight not in last]
    # Short cuts are the commonest after single wagons, and the square alone may give one that needs little braking.
    short = [("medium-heavy", min(2, longest_cut(make))), ("heavy", min(3, longest_cut(make)))]
    loads = [*singles, *short, *((weight, counts[weight]) for weight in weights)]
    loads.sort(key=lambda load: (load[0] in last, 0 if load[0] in last else load[1]))
    train = [
        CutDraft(draw_masses_t(make, weight, count), next(kinds), next(routes)) for weight, count in loads
    ]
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
    routes = covering(make, make.position_routes)
    train = [
        CutDraft(draw_masses_t(make, "heavy"), "tank", route)
        for route in islice(cycle(routes), max(3, len(routes)))
    ]
    purpose = f"Heavy wagons at {temperature_c:+} °C, in a wind of {wind_mps} m/s at {angle_deg}°"
    return make_case(
        make, name, purpose, train, 100.0, pinned=True, weather=weather, randomness=_steady(make)
    )


def _each_position(make: Builder, level: str, first: int) -> Case:
    """The weather cases share their cuts out among a level's positions, and a defect may be at one of them alone."""
    routes = routes_through(make, level)[first : first + _POSITIONS_IN_A_CASE]
    kinds = _kinds(make)
    loads = [(weight, 1) for weight in reversed(MASSES_T)]
    loads += [("medium-heavy", min(count, longest_cut(make))) for count in _WAGONS[1:]]
    train = [
        CutDraft(draw_masses_t(make, weight, count), next(kinds), route)
        for weight, count in loads
        for route in routes
    ]
    names = ", ".join(str(tested_at(make, route, level)) for route in routes)
    purpose = f"Every weight and every length at each of {names}"
    suffix = f"-{first // _POSITIONS_IN_A_CASE + 1}" if first else ""
    return _for_level(make, "positions", purpose, train, level, _MODERATE, suffix, pinned=True)


def _unusual_wagons(make: Builder) -> list[Wagon]:
    """Of the scenario's wagons that the other cases have nothing like: the extremes in each respect."""
    job, (lightest_t, heaviest_t) = make.base.job, USUAL_MASSES_T
    shapes = {wagon: shape_of(wagon, job.conditions.kinds) for cut in job.cuts for wagon in cut.wagons}
    unusual = [
        wagon
        for wagon, shape in shapes.items()
        if not lightest_t <= wagon.mass_t <= heaviest_t or shape != job.conditions.kinds[wagon.kind]
    ]
    respects: list[Callable[[Wagon], float]] = [
        lambda wagon: wagon.mass_t,
        lambda wagon: wagon.mass_t / shapes[wagon].axles,
        lambda wagon: shapes[wagon].length_m,
        lambda wagon: shapes[wagon].axles,
    ]
    extremes = {pick(unusual, key=respect) for respect in respects for pick in (max, min) if unusual}
    return sorted((wagon for wagon in unusual if wagon in extremes), key=lambda wagon: -wagon.mass_t)


def _own_wagons(make: Builder) -> Case:
    wagons = _unusual_wagons(make)
    routes = covering(make, make.position_routes)
    each = list(islice(cycle(routes), max(3, len(routes))))
    train = [CutDraft([wagon.mass_t], wagon.kind, route, wagon) for wagon in wagons for route in each]
    purpose = f"The scenario's own unusual wagons, of {wagons[-1].mass_t:.0f} to {wagons[0].mass_t:.0f} t"
    return make_case(make, "own-wagons", purpose, train, 100.0, pinned=True)


def _longest(make: Builder, level: str) -> Case:
    most = longest_cut(make)
    routes = cycle(sorted(routes_for(make, level), key=room_m, reverse=True))
    loads = [("heavy", min(max(LENGTHS) + 4, most)), ("medium", most)]
    train = [CutDraft(draw_masses_t(make, weight, count), "tank", next(routes)) for weight, count in loads]
    purpose = f"Very long cuts, up to the {most} wagons that the scenario allows"
    return _for_level(
        make, LONGEST, purpose, train, level, _FOR_THE_LONGEST, humping_speed_mps=make.design_mps
    )


def _at_speed(make: Builder, name: str, speed_mps: float, wagons: int) -> Case:
    kinds = _kinds(make)
    routes = cycle(make.position_routes)
    count = min(wagons, longest_cut(make))
    train = [CutDraft(draw_masses_t(make, "heavy", count), next(kinds), next(routes)) for _ in range(4)]
    purpose = f"Humping at {speed_mps:g} m/s, or as near to that as the intervals allow"
    return make_case(make, name, purpose, train, 150.0, humping_speed_mps=speed_mps)


def _hard_braking(make: Builder, level: str) -> Case:
    """A retarder's grip varies from cut to cut, so each position gets several."""
    routes = routes_through(make, level)
    train = [
        CutDraft([make.loads(_HEAVIEST_T)[0][0]], "gondola", route) for _ in range(3) for route in routes
    ]
    purpose = f"Cuts that need every retarder of each {level} position"
    return make_case(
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
    train = [CutDraft([mass_t], "gondola", route) for mass_t, _ in make.loads(_WELL_GRIPPED_T, 3)]
    faults = [{"kind": "retarder_stuck", "device": name} for name in _first_of_several(make, route)]
    purpose = "Each position's first retarder stays released, and the others must make up for it"
    return make_case(make, "stuck-retarder", purpose, train, 300.0, faults=faults)


def _faults_under_load(make: Builder) -> Case:
    loads = {kind: draw_masses_t(make, "heavy") for kind in _FAULTS_UNDER_LOAD}
    purpose = "Faults that strike a cut which needs braking at every level"
    return _struck(make, "faults-under-load", purpose, loads, _FAULTS_UNDER_LOAD)


def _fault_pairs(make: Builder) -> Case:
    long = min(4, longest_cut(make))
    loads = {
        kind: draw_masses_t(make, "light")
        if FAULT_PAIRS[kind][0] == "weight"
        else draw_masses_t(make, "heavy", long)
        for kind in _PAIRED_FAULTS
    }
    return _struck(
        make, "fault-pairs", "Faults that strike light wagons and long cuts", loads, _PAIRED_FAULTS
    )


def _struck(
    make: Builder, name: str, purpose: str, loads: Mapping[str, Sequence[float]], settings: Mapping[str, Any]
) -> Case:
    """Each kind of fault has a cut of its own, and strikes it at every position under test."""
    train: list[CutDraft] = []
    faults: list[dict[str, Any]] = []
    for (kind, masses_t), route in zip(loads.items(), cycle(make.position_routes)):
        train.append(CutDraft(masses_t, "tank", route))
        faults += [
            {"kind": kind, "device": at, "cut": len(train), **settings[kind]}
            for at in make.positions_on(route)
        ]
    return make_case(make, name, purpose, train, 100.0, faults=faults)
