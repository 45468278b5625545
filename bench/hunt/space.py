"""This module defines what a hunt may vary, and builds the scenario for one choice of it.

A factor is either a share from 0 to 1 of the way between its bounds, or the index of one of several choices.
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, get_args

import numpy as np

from bench.scenario.hunt_settings import HuntedFault
from bench.scenario.loading import Scenario
from bench.suite.building import Builder
from bench.suite.conditions import FAULTS_UNDER_LOAD, PAIRED_FAULTS
from bench.suite.spacing import with_room
from bench.suite.trains import CutDraft, longest_cut, make_case
from twin.core.job import Job
from twin.core.signals import WRAP
from twin.inputs.plant import PlantSpec
from twin.inputs.presets import PRESETS, TYPICAL

Point = Mapping[str, float]
RUN_SHARES = ("temperature", "wind", "angle", "speed", "room", "upper_mode", "middle_mode")
CUT_SHARES = ("mass", "wagons", "fault_place", "fault_time")
FAULT_FROM_M = (
    -10.0,
    20.0,
)  # Where a timed fault begins, as the first axle's place past the position's start.
_SHORTEST_FAULT_S = 0.1
# The faults have the sizes that the suite gives them, and last at most as long as they do in any of its cases.
FAULTS: Mapping[str, Mapping[str, Any]] = (
    FAULTS_UNDER_LOAD | PAIRED_FAULTS | {"radar_dropout": {"after_m": 2, "for_s": 4}}
)
_LASTING = ("axle_missed", "axle_doubled")  # These leave a counter wrong for every later cut.
_MOST_WAGONS_PER_CUT = 5  # On average over a train, so that a run stays short.
_OTHER_HUMPS = 2  # Each plant is also tried with so many other draws of its lasting differences.
_FASTEST_UPPER_MODE = 0.8  # In a faster mode the upper position has nothing to do.
_AXLES_TO_WRAP = 14
_FIRST_DRAWS = 1_000_000  # The suite's cases have lower numbers.


class Candidate(NamedTuple):
    """One choice of all the factors. Its number chooses the twin's random draws."""

    number: int
    run: Point
    cuts: Sequence[Point]


def between(bounds: tuple[float, float], share: float) -> float:
    """Return the value that lies this share of the way from the lower bound to the upper."""
    return bounds[0] + share * (bounds[1] - bounds[0])


class Space:
    """The scenarios that a hunt may try for the `devices` under test. Raises `InputError` if it can build none."""

    def __init__(self, base: Scenario, devices: Collection[str]) -> None:
        self.base = base
        self.bounds = bounds = base.hunt
        self._builder = builder = Builder(base, devices)
        self._routes = builder.position_routes or builder.routes
        self._kinds = list(base.job.conditions.kinds)
        self.plants = list(_plants(base))
        faults = get_args(HuntedFault) if bounds.faults is None else dict.fromkeys(bounds.faults)
        self.faults: list[str] = list(faults) if builder.position_routes else []
        most = min(bounds.wagons[1], longest_cut(builder))
        self.wagons = (min(bounds.wagons[0], most), most)
        # A train that "keeps_speed" is cut short, and not humped more slowly. A "faulty" one has its cuts' faults.
        self.run_choices = {"plant": len(self.plants), "wraps": 2, "keeps_speed": 2, "faulty": 2}
        self.cut_choices = {
            "kind": len(self._kinds),
            "route": len(self._routes),
            "mixed": 2,
            "fault": len(self.faults) + 1,
        }

    def wagons_in(self, cut: Point) -> int:
        """Return a cut's number of wagons. The scale is logarithmic, since most cuts are short."""
        fewest, most = self.wagons
        return round(math.exp(between((math.log(fewest), math.log(most)), cut["wagons"])))

    def has_room_for(self, cuts: Sequence[Point], cut: Point) -> bool:
        """Return whether a train may take one more cut."""
        most = max(_MOST_WAGONS_PER_CUT, self.wagons[0]) * self.bounds.cuts
        return not cuts or (len(cuts) < self.bounds.cuts and sum(map(self.wagons_in, (*cuts, cut))) <= most)

    def at_random(self, number: int, draws: np.random.Generator) -> Candidate:
        """Return a candidate whose factors are all drawn evenly."""
        cuts: list[Point] = []
        for _ in range(self.bounds.cuts):
            if self.has_room_for(cuts, cut := draw_point(CUT_SHARES, self.cut_choices, draws)):
                cuts.append(cut)
        return Candidate(number, draw_point(RUN_SHARES, self.run_choices, draws), cuts)

    def scenario(self, candidate: Candidate) -> tuple[Scenario, list[int]]:
        """Return a candidate's scenario, and for each cut number from 1 on, its index among the candidate's cuts.

        The train is humped slowly enough to leave its cuts room, as the suite's are.
        """
        run = candidate.run
        wanted_mps = round(between(self.bounds.humping_speed_mps, run["speed"]), 2)
        for count in (len(candidate.cuts), 2, 1):
            # The lightest cuts come last, so that nothing runs into one that the wind has stopped.
            order = sorted(
                range(len(candidate.cuts))[:count], key=lambda index: -candidate.cuts[index]["mass"]
            )
            scenario = with_room(
                self._unspaced(candidate, [candidate.cuts[index] for index in order], wanted_mps)
            )
            speed_mps = scenario.job.conditions.humping_speed_mps
            least_mps = wanted_mps if run["keeps_speed"] else 0.0
            if speed_mps >= max(least_mps, self.bounds.humping_speed_mps[0]):
                break
        return scenario, order

    def _unspaced(self, candidate: Candidate, cuts: Sequence[Point], speed_mps: float) -> Scenario:
        run = candidate.run
        bounds = self.bounds
        self._builder.begin(_FIRST_DRAWS + candidate.number)
        weather = {
            "temperature_c": round(between(bounds.temperature_c, run["temperature"]), 1),
            "wind_speed_mps": round(between(bounds.wind_speed_mps, run["wind"]), 1),
            "wind_angle_deg": round(360 * run["angle"]),
            "snow_resistance": self.base.job.conditions.weather.snow_resistance,
        }
        plant = self.plants[int(run["plant"])]
        scenario = make_case(
            self._builder,
            f"candidate-{candidate.number}",
            "",
            [self._draft(cut) for cut in cuts],
            round(between(bounds.room_m, run["room"])),
            (round(_FASTEST_UPPER_MODE * run["upper_mode"], 2), round(run["middle_mode"], 2)),
            weather=weather,
            humping_speed_mps=speed_mps,
            counters_from=WRAP - _AXLES_TO_WRAP if run["wraps"] else 0,
            plant=plant,
            wrong_loads=not plant.orders.wrong_load_share,
        ).scenario
        faults = list(self._faults(scenario.job, cuts)) if run["faulty"] else []
        return replace(scenario, job=scenario.job.with_conditions(faults=faults))

    def _draft(self, cut: Point) -> CutDraft:
        count = self.wagons_in(cut)
        masses_t = [round(between(self.bounds.wagon_mass_t, cut["mass"]), 1)] * count
        if cut["mixed"] and count > 1:  # Its last wagon is at the other end of the range.
            masses_t[-1] = self.bounds.wagon_mass_t[cut["mass"] < 0.5]
        return CutDraft(masses_t, self._kinds[int(cut["kind"])], self._routes[int(cut["route"])])

    def _faults(self, job: Job, points: Sequence[Point]) -> Iterator[dict[str, Any]]:
        for cut in job.cuts:
            point = points[cut.number - 1]
            kind = [None, *self.faults][int(point["fault"])]
            if kind is None or (kind in _LASTING and cut is not job.cuts[-1]):
                continue
            settings = dict(FAULTS[kind])
            if "after_m" in settings:
                settings["after_m"] = round(between(FAULT_FROM_M, point["fault_place"]), 1)
            if "for_s" in settings:
                settings["for_s"] = round(
                    between((_SHORTEST_FAULT_S, settings["for_s"]), point["fault_time"]), 2
                )
            for position in self._builder.positions_on(job.layout.routes[job.layout.tracks[cut.track]]):
                yield {"kind": kind, "device": position, "cut": cut.number, **settings}


def draw_point(
    shares: Sequence[str], choices: Mapping[str, int], draws: np.random.Generator
) -> dict[str, float]:
    """Draw each of these factors evenly."""
    values = draws.random(len(shares) + len(choices)).tolist()
    point = dict(zip((*shares, *choices), values, strict=True))
    return point | {name: int(point[name] * count) for name, count in choices.items()}


def _plants(base: Scenario) -> Iterator[PlantSpec]:
    """Yield the scenario's own plant first, and then the others."""
    own = base.job.conditions.plant
    usual = ["worn"] if own.same_effects(TYPICAL) else []
    names: Sequence[str] = usual if base.hunt.plants is None else base.hunt.plants
    for plant in (
        own,
        *(PRESETS[name] for name in dict.fromkeys(names) if not PRESETS[name].same_effects(own)),
    ):
        if plant.is_ideal:
            yield plant
        else:
            first = own.seed or 0
            yield from (
                plant.model_copy(update={"seed": (first + n) % 2**63}) for n in range(1 + _OTHER_HUMPS)
            )
