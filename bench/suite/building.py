"""Making a case: routes over the devices under test, a train that fits them, and its conditions.

Each case is an ordinary scenario. It keeps the user's yard, cycle, criteria and link settings, and has a
train, weather and faults of its own. The seed decides the random masses and all of the twin's draws.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import cycle
from typing import Any

import numpy as np

from bench.scenario.loading import Scenario
from twin.core.job import Job
from twin.errors import InputError
from twin.inputs.conditions import Conditions
from twin.inputs.layout import Route
from twin.inputs.train import WAGON_KINDS, Cut, Wagon

LIGHT_T = (22.5, 27.5)
MEDIUM_T = (45.0, 60.0)
HEAVY_T = (76.0, 90.0)
_DESIGN_MPS = 1.4  # the most at which design runners and faults are tried
_PER_TRACK_MPS = 0.5  # cuts leave a park position at a walk, so one track cannot take them faster

Load = tuple[float, float | None]  # a wagon's mass, and its w0 if that is pinned


@dataclass(frozen=True)
class Case:
    name: str
    purpose: str
    scenario: Scenario
    left_out: int  # cuts that the yard has no room for
    spaced: bool = False  # its humping speed is an upper limit, see `bench.suite.spacing`


class Builder:
    def __init__(self, base: Scenario, devices: Collection[str]) -> None:
        self.base = base
        self.layout = base.job.layout
        self.devices = devices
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

    @cached_property
    def position_routes(self) -> list[Route]:
        """The routes with positions under test, without any whose positions another has, and more besides."""
        fullest = {frozenset(self.positions_on(route)) for route in self.routes} - {frozenset()}
        fullest = {own for own in fullest if not any(own < other for other in fullest)}
        return [route for route in self.routes if frozenset(self.positions_on(route)) in fullest]

    def begin(self, number: int, attempt: int = 1) -> None:
        """Each case has its own stream, so that leaving one out changes no other."""
        key = [self.base.job.conditions.seed, number]
        self.draws = np.random.default_rng(key if attempt == 1 else [*key, attempt])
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
        kinds = list(WAGON_KINDS)
        room_m = {r.track: (r.end_m - r.park_end_m) * 0.9 for r in self.layout.routes}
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
        settings: dict[str, Any] = self.settings() | {
            "tracks": {"free_m_by_track": free_m},
            "wagon_kinds": {},
            "faults": [fault for fault in changes.pop("faults", ()) if fault.get("cut") in (*numbers, None)],
        }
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
        return Case(name, purpose, self.scenario(name, job), len(train) - len(cuts))

    def settings(self) -> dict[str, Any]:
        """The user's conditions, without those that belong to the user's own train."""
        settings = self.base.job.conditions.model_dump()
        settings |= {"seed": self.seed, "start_m": 10.0, "manual": (), "locomotive": None, "faults": ()}
        settings["planning"] |= {
            "known_w0": True,
            "floor_s": None,
            "method": "retarders",
            "fixed_mode": None,
        }
        return settings

    def scenario(self, name: str, job: Job) -> Scenario:
        return replace(self.base, name=name, job=job, warnings=())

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
        train = [self.loads(HEAVY_T)]
        routes = [self.routes[-1]]
        struck = []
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
