"""The parts from which the coverage model's cases are made: masses, routes, and trains."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from bench.suite.building import Builder, Case
from bench.suite.coverage import MIXED
from twin.core.job import Job
from twin.core.signals import LENGTH_STEP_M, MASS_STEP_T, WRAP
from twin.inputs.conditions import Conditions
from twin.inputs.layout import Route
from twin.inputs.train import MAX_AXLES_IN_CUT, Cut, Wagon, category, shape_of

MASSES_T = {
    "light": (22.5, 27.5),
    "light-medium": (29.0, 43.5),
    "medium": (45.0, 59.5),
    "medium-heavy": (61.0, 71.5),
    "heavy": (74.0, 90.0),
}
_MOST_AXLE_LOAD_T = 23.5
# Values of `fixed_mode`. With the first, each level has a share of the braking.
_SHARED = (0.6, 0.6)


class CutDraft(NamedTuple):
    masses_t: Sequence[float]
    kind: str
    route: Route
    like: Wagon | None = None  # a wagon of the user's, whose length and axles these have


def longest_cut(make: Builder) -> int:
    """The most wagons that the scenario allows in a cut."""
    base = make.base
    kind = make.base.job.conditions.kinds["tank"]
    longest_m = min(make.layout.approach_m, (WRAP - 1) * LENGTH_STEP_M, max(map(room_m, make.routes)))
    limits = [int(longest_m // kind.length_m), MAX_AXLES_IN_CUT // kind.axles, int(WRAP * MASS_STEP_T // 60)]
    if base.suite.longest_cut is not None:
        limits.append(base.suite.longest_cut)
    elif base.traffic is not None and base.traffic.cut_lengths:
        listed = max(len(cut.wagons) for cut in base.job.cuts)
        limits.append(max(listed, *(wagons for wagons, weight in base.traffic.cut_lengths.items() if weight)))
    return max(min(limits), 1)


def room_m(route: Route) -> float:
    return 0.9 * (route.end_m - route.park_end_m)


def draw_masses_t(make: Builder, weight: str, count: int = 1) -> list[float]:
    if weight != MIXED:
        return [mass_t for mass_t, _ in make.loads(MASSES_T[weight], count)]
    return [draw_masses_t(make, ("heavy", "light", "medium")[n % 3])[0] for n in range(count)]


def tested_at(make: Builder, route: Route, level: str) -> str | None:
    """The route's position at this level, if it is under test."""
    names = {
        at: make.layout.positions[index].name for index, at in zip(route.positions, route.levels, strict=True)
    }
    return names[level] if names.get(level) in make.devices else None


def routes_for(make: Builder, level: str) -> list[Route]:
    return [route for route in make.routes if tested_at(make, route, level)]


def routes_through(make: Builder, level: str) -> list[Route]:
    """One for each position under test at that level."""
    return list(
        {tested_at(make, route, level): route for route in reversed(routes_for(make, level))}.values()
    )


def covering(make: Builder, routes: Iterable[Route]) -> list[Route]:
    """Those of the routes that have a position under test which no route before them has."""
    chosen: list[Route] = []
    seen: set[str] = set()
    for route in routes:
        if not seen.issuperset(make.positions_on(route)):
            chosen.append(route)
            seen.update(make.positions_on(route))
    return chosen


def _parts_after_park(make: Builder, route: Route) -> bool:
    return any(make.layout.switches[switch].start_m > route.park_end_m for switch, _ in route.turns)


def make_case(
    make: Builder,
    name: str,
    purpose: str,
    train: Sequence[CutDraft],
    spare_m: float | None,
    mode: tuple[float, float] = _SHARED,
    pinned: bool = False,
    **changes: Any,
) -> Case:
    """Each track has `spare_m` more room than its longest cut needs, or with None is empty.

    `pinned` wagons have their category's mean resistance, so that none stalls by chance in harsh weather.
    """
    base = make.base.job.conditions
    # A wagon that happens to roll well leaves its park position at a walk. With switches still to come, the next
    # would run into it at any humping speed.
    pinned = pinned or any(_parts_after_park(make, cut.route) for cut in train)
    cuts = []
    longest_m = dict.fromkeys((cut.route.track for cut in train), 0.0)
    for number, (masses_t, kind, route, like) in enumerate(train, 1):
        shape = base.kinds[kind] if like is None else shape_of(like, base.kinds)
        count = min(len(masses_t), int(min(room_m(route), make.layout.approach_m) // shape.length_m))
        most_t = _MOST_AXLE_LOAD_T * shape.axles if like is None else like.mass_t
        masses_t = [min(mass_t, most_t) for mass_t in masses_t[: max(count, 1)]]
        build = {} if like is None else like.model_dump(include={"length_m", "axles"})
        w0s = [base.resistances[category(t)].mean if pinned else None for t in masses_t]
        wagons = [
            Wagon(id=f"{number}-{n + 1}", kind=kind, mass_t=t, w0=w0s[n], **build)
            for n, t in enumerate(masses_t)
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
