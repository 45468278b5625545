"""The standard cases, built for whatever yard and devices are under test."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from bench.scenario.loading import Scenario
from bench.suite.building import HEAVY_T, LIGHT_T, MEDIUM_T, Builder, Case
from bench.suite.conditions import condition_cases
from bench.suite.endurance import added_train, without_endurance
from bench.suite.trains import longest_cut
from twin.core.signals import WRAP
from twin.errors import InputError
from twin.inputs.layout import Route

# Design runners: a gondola's gross mass and its w0.
VERY_POOR = (22.0, 4.5)
POOR = (25.0, 4.0)
GOOD = (70.0, 0.8)
VERY_GOOD = (85.0, 0.5)
WINTER = {"temperature_c": -10, "wind_speed_mps": 5, "wind_angle_deg": 30}
SUMMER = {"temperature_c": 30, "wind_speed_mps": 5, "wind_angle_deg": 170}
ADDED = "added-"  # how the name of an added train begins
_NEARLY_FULL_M = 40.0
# A case's number chooses its random draws.
_FIRST_OF_CONDITIONS = 100
_FIRST_ADDED = 10_000


def _healthy(make: Builder) -> Iterator[Callable[[], Case]]:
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
        counters_from=WRAP - 14,  # in the last cut: those before it may need no braking at the upper position
        humping_speed_mps=make.design_mps * 0.8,
    )


def _covering(make: Builder) -> int:
    """How many of the routes it takes to pass every device under test."""
    everything = {name for route in make.routes for name in make.tested_on(route)}
    seen: set[str] = set()
    for count, route in enumerate(make.routes, 1):
        seen.update(make.tested_on(route))
        if seen == everything:
            return count
    return len(make.routes)


def _siblings(make: Builder) -> list[Route]:
    first = make.routes[0]
    others = [route for route in make.layout.routes if route is not first] or [first]
    return [first, max(others, key=lambda route: len(set(route.turns) & set(first.turns)))]


def _at(kind: str, **settings: Any) -> Callable[[str], list[dict[str, Any]]]:
    return lambda position: [{"kind": kind, "device": position, **settings}]


def _faulty(make: Builder) -> Iterator[Callable[[], Case]]:
    if any(make.positions_on(route) for route in make.routes):
        brakes = [
            _at("retarder_weak", factor=0.7),
            _at("greasy_wheels", factor=0.7),
            _at("retarder_slow", factor=1.5),
        ]
        # Letting go shows only on a cut that needs braking. The last needs most at the upper position, and those
        # before it at the others.
        dropout = _at("radar_dropout", after_m=2, for_s=4)
        shunt_lost = _at("shunt_lost", after_m=3, for_s=2)
        radar = [dropout, _at("radar_spikes"), dropout, _at("radar_frozen", after_m=2, for_s=0.5), dropout]
        sensors = [
            shunt_lost,
            _at("circuit_stuck", for_s=15),
            _at("axle_missed"),
            _at("axle_doubled"),
            shunt_lost,
        ]
        # The outage comes first, so that brakes which it leaves on meet cuts that need little.
        link = [_at("link_outage", after_m=-10, for_s=make.base.link.silence_s + 0.2)]
        link += [_at("link_delay", delay_ms=60), _at("link_jitter", delay_ms=80), _at("link_loss", share=0.2)]
        yield lambda: make.fault_case("brake-faults", "Weak and slow retarders, and greasy wheels", brakes)
        yield lambda: make.fault_case(
            "radar-faults", "A radar that spikes, freezes and drops out", radar, ends_struck=True
        )
        yield lambda: make.fault_case(
            "sensor-faults",
            "Lost shunt, a stuck circuit, missed and doubled axles",
            sensors,
            ends_struck=True,
        )
        yield lambda: make.fault_case("link-faults", "An outage, delay, jitter and loss on the link", link)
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


class CaseBook:
    """Builds the cases for a yard and its devices under test, and builds any of them again with other draws."""

    def __init__(self, base: Scenario, devices: Collection[str]) -> None:
        if base.controller.name == "adviser":
            raise InputError("the suite is for automatic controllers; `advise` and `shift` run the adviser")
        self._make = make = Builder(base, devices)
        self.longest_cut = longest_cut(make)
        self.without_endurance = without_endurance(make)
        recipes = dict(enumerate([*_healthy(make), *_faulty(make)]))
        self._recipes = recipes | dict(enumerate(condition_cases(make), _FIRST_OF_CONDITIONS))
        built = {number: self._build(number) for number in self._recipes}
        self._numbers = {case.name: number for number, case in built.items()}
        self.cases = list(built.values())

    def _build(self, number: int, attempt: int = 1) -> Case:
        self._make.begin(number, attempt)
        return self._recipes[number]()

    def again(self, name: str, attempt: int) -> Case:
        case = self._build(self._numbers[name], attempt)
        new_name = f"{name}-try-{attempt}"
        scenario = replace(case.scenario, name=new_name)
        return replace(
            case, name=new_name, purpose=f"The case {name} again, with other wagons", scenario=scenario
        )

    def added_train(self, number: int, cuts: int) -> Case:
        name = f"{ADDED}{number}"
        self._numbers[name] = _FIRST_ADDED + number
        self._recipes[self._numbers[name]] = partial(added_train, self._make, name, cuts)
        return self._build(self._numbers[name])
