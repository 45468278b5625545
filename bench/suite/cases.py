"""The standard cases, built for whatever yard and devices are under test.

Each case is an ordinary scenario. It keeps the user's yard, cycle, criteria and link settings, and has a
train, weather and faults of its own. The seed decides the random masses and all of the twin's draws.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import cycle
from typing import Any

import numpy as np

from bench.scenario import Scenario
from twin.conditions import Conditions
from twin.errors import InputError
from twin.job import Job
from twin.layout import Route
from twin.signals import WRAP
from twin.train import WAGON_KINDS, Cut, Wagon

# Design runners: a gondola's gross mass and its w0.
VERY_POOR, POOR, GOOD, VERY_GOOD = (22.0, 4.5), (25.0, 4.0), (70.0, 0.8), (85.0, 0.5)
WINTER = {"temperature_c": -10, "wind_speed_mps": 5, "wind_angle_deg": 30}
SUMMER = {"temperature_c": 30, "wind_speed_mps": 5, "wind_angle_deg": 170}
LIGHT_T, MEDIUM_T, HEAVY_T = (22.5, 27.5), (45.0, 60.0), (76.0, 90.0)
_DESIGN_MPS = 1.4  # the most at which design runners and faults are tried
_PER_TRACK_MPS = 0.5  # cuts leave a park position at a walk, so one track cannot take them faster
_NEARLY_FULL_M = 40.0

Load = tuple[float, float | None]  # a wagon's mass, and its w0 if that is pinned


@dataclass(frozen=True)
class Case:
    name: str
    purpose: str
    scenario: Scenario


class _Builder:
    def __init__(self, base: Scenario, devices: Collection[str]) -> None:
        self.base, self.layout, self.devices = base, base.job.layout, devices
        self.routes = self._routes_under_test()
        self.draws = np.random.default_rng(0)
        self.seed = 0

    def _routes_under_test(self) -> list[Route]:
        """Routes over the devices under test, each as unlike the ones before it as possible."""
        left = [route for route in self.layout.routes if self.tested_on(route)]
        if not left:
            raise InputError("the suite needs a position or a switch under test")
        ordered: list[Route] = []
        while left:
            ordered.append(max(left, key=lambda route: self._novelty(route, ordered)))
            left.remove(ordered[-1])
        return ordered

    def _novelty(self, route: Route, before: Sequence[Route]) -> tuple[int, int]:
        seen = {name for other in before for name in self.tested_on(other)}
        shared = max((len(set(route.turns) & set(other.turns)) for other in before), default=0)
        return len(set(self.tested_on(route)) - seen), -shared

    def tested_on(self, route: Route) -> list[str]:
        names = [self.layout.positions[p].name for p in route.positions]
        names += [self.layout.switches[s].name for s, _ in route.turns]
        return [name for name in names if name in self.devices]

    def positions_on(self, route: Route) -> list[str]:
        return [name for p in route.positions if (name := self.layout.positions[p].name) in self.devices]

    def begin(self, number: int) -> None:
        """Each case has its own stream, so that leaving one out changes no other."""
        self.draws = np.random.default_rng([self.base.job.conditions.seed, number])
        self.seed = int(self.draws.integers(2**31))

    def loads(self, masses_t: tuple[float, float], count: int = 1) -> list[Load]:
        return [(round(float(mass_t), 1), None) for mass_t in self.draws.uniform(*masses_t, count)]

    def case(
        self,
        name: str,
        purpose: str,
        train: Sequence[Sequence[Load]],
        routes: Sequence[Route] = (),
        **changes: Any,
    ) -> Case:
        kinds, room_m = (
            list(WAGON_KINDS),
            {r.track: (r.end_m - r.park_end_m) * 0.9 for r in self.layout.routes},
        )
        used_m = dict.fromkeys(room_m, 0.0)
        cuts = []
        for number, (loads, route) in enumerate(zip(train, cycle(routes or self.routes)), 1):
            kind = "gondola" if loads[0][1] is not None else str(self.draws.choice(kinds))
            length_m = len(loads) * WAGON_KINDS[kind].length_m
            if used_m[route.track] + length_m > room_m[route.track] or length_m > self.layout.approach_m:
                continue
            used_m[route.track] += length_m
            wagons = [
                Wagon(id=f"{number}-{n + 1}", kind=kind, mass_t=t, w0=w0) for n, (t, w0) in enumerate(loads)
            ]
            cuts.append(Cut(number=number, track=route.track, wagons=tuple(wagons)))
        if not cuts:
            raise InputError(
                f"the yard's tracks are too short for the case {name!r}; leave it out with --cases"
            )
        spare_m = changes.pop("spare_m", 150.0)
        free_m = {track: length_m + spare_m for track, length_m in used_m.items() if length_m}
        numbers = {cut.number for cut in cuts}
        settings: dict[str, Any] = self.base.job.conditions.model_dump() | {
            "seed": self.seed,
            "start_m": 10.0,
            "tracks": {"free_m_by_track": free_m},
            "manual": (),
            "locomotive": None,
            "wagon_kinds": {},
            "faults": [fault for fault in changes.pop("faults", ()) if fault.get("cut") in (*numbers, None)],
        }
        settings["planning"] |= {"known_w0": True, "floor_s": None, "method": "retarders"}
        settings |= changes
        if any(
            self.layout.positions[p].name in self.devices
            for route in self.routes
            for p in route.positions[-1:]
        ):
            settings["humping_speed_mps"] = min(
                settings["humping_speed_mps"], _PER_TRACK_MPS * len(self.routes)
            )
        job = Job(self.layout, tuple(cuts), Conditions(**settings))
        return Case(name, purpose, replace(self.base, name=name, job=job, warnings=()))

    @property
    def design_mps(self) -> float:
        return min(self.base.job.conditions.humping_speed_mps, _DESIGN_MPS)

    def fault_case(
        self,
        name: str,
        purpose: str,
        faults: Sequence[Callable[[str], list[dict[str, Any]]]],
        ends_struck: bool = False,
    ) -> Case:
        """Each fault strikes one heavy cut at each position under test on its route.

        A cut ahead makes the plan brake it hard, and a healthy cut behind shows whether the controller recovers.
        A struck cut that ends the train gets the slowest mode, which leaves no braking to make up for any lost.
        """
        train, routes, struck = [self.loads(HEAVY_T)], [self.routes[-1]], []
        for fault, route in zip(faults, cycle(r for r in self.routes if self.positions_on(r))):
            train += [self.loads(HEAVY_T), self.loads(HEAVY_T)]
            routes += [route, route]
            struck += [{"cut": len(train) - 1, **made} for p in self.positions_on(route) for made in fault(p)]
        return self.case(
            name,
            purpose,
            train[: len(train) - ends_struck],
            routes,
            faults=struck,
            humping_speed_mps=self.design_mps * 0.8,
        )


def _healthy(make: _Builder) -> Iterator[Callable[[], Case]]:
    runners = [
        [runner] for runner in (VERY_POOR, VERY_GOOD, POOR, GOOD, VERY_GOOD, VERY_POOR, GOOD, VERY_GOOD)
    ]
    slow: dict[str, Any] = {"humping_speed_mps": make.design_mps}
    yield lambda: make.case(
        "winter", "Design runners in frost and a head wind", runners, weather=WINTER, **slow
    )
    yield lambda: make.case(
        "summer", "Design runners in heat and a tail wind", runners, weather=SUMMER, **slow
    )
    yield lambda: make.case(
        "light",
        "Light wagons, which a high stage squeezes out",
        [make.loads(LIGHT_T, 1 + n % 2) for n in range(8)],
    )
    yield lambda: make.case(
        "heavy",
        "Heavy wagons over every device under test",
        [make.loads(HEAVY_T) for _ in range(max(8, _covering(make)))],
    )
    yield lambda: make.case(
        "long",
        "Long cuts",
        [make.loads(t, n) for t, n in ((HEAVY_T, 4), (MEDIUM_T, 5), (HEAVY_T, 8), (HEAVY_T, 5))],
    )
    yield lambda: make.case(
        "mixed",
        "Cuts with light and heavy wagons together",
        [
            make.loads(HEAVY_T, 1 + n % 2)[:: 1 - 2 * (n % 2)] + make.loads(LIGHT_T if n % 3 else MEDIUM_T)
            for n in range(3)
        ]
        + [make.loads(LIGHT_T if n % 3 else MEDIUM_T) + make.loads(HEAVY_T, 1 + n % 2) for n in range(3)],
    )
    yield lambda: make.case(
        "tight-pairs",
        "A good runner right behind a poor one, parting as late as the yard allows",
        [[runner] for runner in (POOR, VERY_GOOD, POOR, VERY_GOOD, POOR, VERY_GOOD)],
        _siblings(make),
        **slow,
    )
    yield lambda: make.case(
        "full-track",
        "Nearly full tracks, which need the slowest exits",
        [make.loads(t) for t in (HEAVY_T, MEDIUM_T, HEAVY_T, LIGHT_T, HEAVY_T, HEAVY_T)],
        spare_m=_NEARLY_FULL_M,
    )
    yield lambda: make.case(
        "counter-wrap",
        "The axle counters pass 65535 in the middle of a cut",
        [make.loads(HEAVY_T) for _ in range(4)],
        make.routes[:1],
        counters_from=WRAP - 6,
        humping_speed_mps=make.design_mps * 0.8,
    )


def _covering(make: _Builder) -> int:
    """How many of the routes it takes to pass every device under test."""
    everything = {name for route in make.routes for name in make.tested_on(route)}
    seen: set[str] = set()
    for count, route in enumerate(make.routes, 1):
        seen.update(make.tested_on(route))
        if seen == everything:
            return count
    return len(make.routes)


def _siblings(make: _Builder) -> list[Route]:
    first = make.routes[0]
    others = [route for route in make.layout.routes if route is not first] or [first]
    return [first, max(others, key=lambda route: len(set(route.turns) & set(first.turns)))]


def _at(kind: str, **settings: Any) -> Callable[[str], list[dict[str, Any]]]:
    return lambda position: [{"kind": kind, "device": position, **settings}]


def _faulty(make: _Builder) -> Iterator[Callable[[], Case]]:
    if any(make.positions_on(route) for route in make.routes):
        brakes = [
            _at("retarder_weak", factor=0.7),
            _at("greasy_wheels", factor=0.7),
            _at("retarder_slow", factor=1.5),
        ]
        radar = [
            _at("radar_spikes"),
            _at("radar_frozen", after_m=2, for_s=0.5),
            _at("radar_dropout", after_m=2, for_s=4),
        ]
        sensors = [
            _at("shunt_lost", after_m=3, for_s=2),
            _at("circuit_stuck", for_s=15),
            _at("axle_missed"),
            _at("axle_doubled"),
        ]
        link = [_at("link_delay", delay_ms=60), _at("link_jitter", delay_ms=80), _at("link_loss", share=0.2)]
        link.append(_at("link_outage", after_m=-10, for_s=make.base.link.silence_s + 0.2))
        yield lambda: make.fault_case("brake-faults", "Weak and slow retarders, and greasy wheels", brakes)
        yield lambda: make.fault_case(
            "radar-faults", "A radar that spikes, freezes and drops out", radar, ends_struck=True
        )
        yield lambda: make.fault_case(
            "sensor-faults", "Lost shunt, a stuck circuit, missed and doubled axles", sensors
        )
        yield lambda: make.fault_case("link-faults", "Delay, jitter, loss and an outage on the link", link)
    if switches := [s.name for s in make.layout.switches if s.name in make.devices]:
        index = [s.name for s in make.layout.switches].index(switches[0])
        routes = [next(r for r in make.layout.routes if (index, leg) in r.turns) for leg in (0, 1)]
        faults = [
            {"kind": "switch_slow", "device": switches[0], "cut": 2, "factor": 2.0},
            {"kind": "switch_jammed", "device": switches[0], "cut": 3, "for_s": 2.0},
        ]
        yield lambda: make.case(
            "switch-faults",
            "A slow switch, and one that jams for a moment",
            [make.loads(MEDIUM_T) for _ in range(4)],
            routes,
            faults=faults,
            humping_speed_mps=make.design_mps * 0.8,
        )


def standard_cases(base: Scenario, devices: Collection[str]) -> list[Case]:
    if base.controller.name == "adviser":
        raise InputError("the suite is for automatic controllers; `advise` and `shift` run the adviser")
    make, cases = _Builder(base, devices), []
    for number, build in enumerate([*_healthy(make), *_faulty(make)]):
        make.begin(number)
        cases.append(build())
    return cases
