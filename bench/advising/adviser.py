"""The adviser: from wheel sensors, weather and track fill to a hint for each cut at each position.

It is given the yard, a cut list with no w0, the plan made from that list, and then only the signals that
`seen_signals` names. It has no way to a radar, an order or the twin.
"""

import math
import time
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from bench.advising.estimate import Estimate, Stretch, Winds, estimate_w0
from bench.advising.fill import Fills
from bench.advising.network import Network, Situation
from bench.advising.replan import Braking, Fix, Replanner
from bench.advising.settings import AdviserSettings
from bench.advising.sightings import Sensor
from twin.compiled import Floats
from twin.design.control_points import DECIDING, points_of
from twin.job import Job
from twin.layout import Layout
from twin.planning.course import PARK
from twin.planning.plan import Plan
from twin.signals import WRAP, Signal, signal_table

_SEEN = (
    "bench.time",
    ".wind_speed",
    ".wind_angle",
    ".free_length",
    ".axles",
    ".axle_time",
    ".axles_in",
    ".axles_out",
    ".axle_in_time",
    ".axle_out_time",
)
_SHORTEST_AXLE_GAP_S = 0.1
_FREE_MPS = 0.35  # a cut that is to be this much faster than the train has surely left it
_SILENT_SENSORS = 2  # a cut may have passed so many unseen
_CLEAR_M = 0.01


class Hint(NamedTuple):
    time_s: float
    cut: int  # its place in the train
    point: int
    rank: int
    final: bool
    braking: Braking
    correction_mps: float
    situation: Situation | None  # of a final hint


class Refinement(NamedTuple):
    time_s: float
    cut: int
    point: int
    estimate: Estimate
    spent_ms: float  # on the estimate, the plan and the hints together


@dataclass
class _Cut:
    sensors: list[Sensor]  # along its route
    points: dict[Sensor, int]
    prior: tuple[float, float, float]
    free_m: float  # from here it has left the train
    reached: int = -1  # the last point dealt with
    settled: int = -1  # the last rank with a final hint
    late_s: float = 0.0  # against its plan, at the last point


def seen_signals(layout: Layout) -> list[Signal]:
    return [signal for signal in signal_table(layout).inputs if signal.name.endswith(_SEEN)]


class Adviser:
    def __init__(self, job: Job, plan: Plan, settings: AdviserSettings, network: Network | None) -> None:
        assert all(wagon.w0 is None for cut in job.cuts for wagon in cut.wagons)
        self.hints: list[Hint] = []  # these two are for whoever runs it to drain
        self.refinements: list[Refinement] = []
        self._job, self._plan, self._settings, self._network = job, plan, settings, network
        self._planner = Replanner(job, plan, settings.safe_s)
        layout, model = job.layout, self._planner.model
        at = {signal.name: index for index, signal in enumerate(seen_signals(layout))}
        self._time, self._wind = at["bench.time"], [at["weather.wind_speed"], at["weather.wind_angle"]]
        self._fill = [at[f"T{route.track}.free_length"] for route in layout.routes]
        wires = [(p.s_m, f"{p.name}.axles", f"{p.name}.axle_time") for p in layout.control_points]
        for p in layout.positions:
            wires += [(p.start_m, f"{p.name}.axles_in", f"{p.name}.axle_in_time")]
            wires += [(p.end_m, f"{p.name}.axles_out", f"{p.name}.axle_out_time")]
        self._counts, self._stamps = np.array([(at[count], at[stamp]) for _, count, stamp in wires]).T
        first = len(layout.control_points)
        ways = [
            [*r.points, *(first + 2 * p + end for p in r.positions for end in (0, 1))] for r in layout.routes
        ]
        offsets_m = [
            model.offsets_m[a:b].tolist() for a, b in model.bodies[["first_axle", "end_axle"]].tolist()
        ]
        passing: list[list[int]] = [[] for _ in wires]
        for cut in np.flatnonzero(~model.bodies["shunted"]).tolist():
            for wire in ways[model.bodies["route"][cut]]:
                passing[wire].append(cut)
        self._sensors = [Sensor(wire[0], cuts, offsets_m) for wire, cuts in zip(wires, passing, strict=True)]
        self._cuts = [self._follow(cut, ways[body["route"]]) for cut, body in enumerate(model.bodies)]
        routes = model.site.routes
        self._fills = Fills(routes["end_m"] - routes["park_end_m"], layout.yard.gauges.free_length_sigma_m)
        self._last: Floats | None = None
        self._owed = np.zeros(len(wires), int)  # axles that rolled back, and will be counted again
        self._winds: list[tuple[float, float]] = []
        self.now_s = 0.0

    def _follow(self, cut: int, way: list[int]) -> _Cut:
        job, body, speeds_mps = (
            self._job,
            self._planner.model.bodies[cut],
            np.array(self._plan.cuts[cut].speeds_mps),
        )
        points = {
            self._sensors[i]: n for n, i in points_of(job.layout, job.layout.routes[body["route"]]).items()
        }
        top_mps = max(speed_mps for at_m, speed_mps in self._plan.pace if at_m >= job.conditions.first_axle_m)
        faster = np.flatnonzero(speeds_mps > top_mps + _FREE_MPS)
        prior = (float(body["w0"]), float(body["w0_sigma"]), job.conditions.randomness.plan_resistance_sigma)
        sensors = sorted((self._sensors[wire] for wire in way), key=lambda sensor: sensor.s_m)
        return _Cut(sensors, points, prior, float(faster[0]) if len(faster) else float(body["length_m"]))

    def warm_up(self) -> None:
        """Load the compiled code now, and not while an operator waits."""
        cut = next((cut for cut, planned in enumerate(self._plan.cuts) if planned.passes), None)
        if cut is not None:
            calm, kept = Winds(np.zeros(1), np.zeros(1), 0.0), self._planner.targets[cut]
            estimate_w0(
                self._planner.model,
                cut,
                self._cuts[cut].prior,
                [[(20.0, 0.0), (23.0, 1.0), (27.0, 2.0)]],
                calm,
            )
            self._planner.aim(cut, 100.0, False)
            self._planner.choose(cut, Fix(20.0, 0.0, 3.0), 0, 100.0, False)
            self._planner.targets[cut] = kept

    def has_left(self, cut: int, rank: int) -> bool:
        """Whether the cut is through a position, as far as the sensors tell."""
        position = self._job.layout.positions[self._planner.courses.slots["position"][cut, rank]]
        sensor = next(one for one in reversed(self._cuts[cut].sensors) if one.s_m == position.end_m)
        overdue = self.now_s > self._planner.time_s(cut, position.end_m) + 20.0 and not sensor.sightings(cut)
        return overdue or sensor.has_passed(cut, self.now_s)

    def observe(self, values: Floats) -> None:
        """Take the values of `seen_signals`. It must be called once a second, and when a counter has changed."""
        last, self._last = values if self._last is None else self._last, values
        self.now_s = round(self.now_s + (values[self._time] - last[self._time]) % WRAP / 1000, 3)
        while len(self._winds) <= self.now_s:
            speed_mps, angle = values[self._wind[0]], math.radians(values[self._wind[1]])
            self._winds.append((speed_mps * math.cos(angle), speed_mps * math.sin(angle)))
            self._fills.read(self.now_s, values[self._fill])
        for wire in np.flatnonzero(values[self._counts] != last[self._counts]).tolist():
            count = int(values[self._counts[wire]] - last[self._counts[wire]] + WRAP // 2) % WRAP - WRAP // 2
            count, self._owed[wire] = count - self._owed[wire], max(self._owed[wire] - count, 0)
            if self._job.conditions.cycle_ms / 1000 < _SHORTEST_AXLE_GAP_S:
                count = min(count, 1)  # two at once is one counted twice
            stamp_s = self.now_s - ((values[self._time] - values[self._stamps[wire]]) % WRAP - 0.5) / 1000
            sensor = self._sensors[wire]
            for left in range(count, 0, -1):
                sensor.see(stamp_s if left == 1 else math.nan, partial(self._expect, sensor))
            if count > 0 and sensor.cut is not None:
                self._sighted(sensor.cut, sensor)

    def _expect(self, sensor: Sensor, cut: int) -> tuple[float, float, float]:
        own, forecast = self._cuts[cut], self._planner.forecasts[cut]
        speed_mps = max(float(forecast.speeds_mps[min(int(sensor.s_m), len(forecast.speeds_mps) - 1)]), 0.3)
        if sensor is own.sensors[0]:
            return self.now_s, math.inf, speed_mps
        for before in reversed(own.sensors[: own.sensors.index(sensor)][-_SILENT_SENSORS - 1 :]):
            if seen := before.sightings(cut):
                s_m, time_s = next((one for one in reversed(seen) if one[0] <= sensor.s_m), seen[0])
                travel_s = forecast.time_s(sensor.s_m) - forecast.time_s(s_m)
                return time_s + travel_s, 0.5 + 0.25 * abs(travel_s), speed_mps
        return math.inf, 1.0, speed_mps

    def _sighted(self, cut: int, sensor: Sensor) -> None:
        own, started, planner = self._cuts[cut], time.perf_counter(), self._planner
        point, seen = own.points.get(sensor), sensor.sightings(cut)
        if point is None or point <= own.reached or not seen:
            return
        if own.reached < 0:
            planner.on_crest(
                cut,
                seen[0][1] - (planner.forecasts[cut].time_s(seen[0][0]) - planner.forecasts[cut].time_s(0)),
            )
        own.reached, fix, correcting = point, self._fix(cut), self._settings.correction != "none"
        estimate = Estimate(*own.prior[:2], 1.0, 0)
        if correcting and point >= 2:
            estimate = estimate_w0(
                planner.model, cut, own.prior, self._stretches(cut), self._recorded_winds()
            )
            planner.believe(cut, estimate)
        route, length_m = planner.model.bodies[cut][["route", "length_m"]].tolist()
        # A point whose stamps were all lost leaves its position to the next.
        due = max((rank for number, rank in DECIDING.items() if number <= point), default=-1)
        if due > own.settled or point == 0:
            room = self._fills.expected(route, self._ahead_m(cut))
            planner.aim(cut, *room)
            if correcting and 0 <= due < PARK:
                planner.choose(cut, fix, due, *room)
            planner.forecast(cut, fix)
            self._advise(cut, point, fix, due, estimate, room[0])
            if due == PARK:
                self._fills.send(
                    route, length_m, planner.time_s(cut, planner.courses.slots["exit_m"][cut, PARK])
                )
            own.settled = due
        else:
            planner.forecast(cut, fix)
        if point != 1:
            self.refinements.append(
                Refinement(self.now_s, cut, point, estimate, 1000 * (time.perf_counter() - started))
            )

    def _ahead_m(self, cut: int) -> float:
        """The length of the cuts for the same track that are ahead, and not yet aimed."""
        bodies = self._planner.model.bodies
        earlier = np.flatnonzero(bodies["route"][:cut] == bodies["route"][cut]).tolist()
        return sum(
            bodies["length_m"][n]
            for n in earlier[-8:]
            if self._cuts[n].reached >= 0 and self._cuts[n].settled < PARK
        )

    def _advise(self, cut: int, point: int, fix: Fix, due: int, estimate: Estimate, free_m: float) -> None:
        own, planner, planned = self._cuts[cut], self._planner, self._plan.cuts[cut]
        crest_s = own.sensors[0].sightings(cut)[:1]
        late_s = (
            0.0
            if not crest_s
            else fix.time_s
            - crest_s[0][1]
            - float(np.interp(fix.s_m, range(len(planned.times_s)), planned.times_s))
        )
        for rank in range(max(due, 0), PARK + 1):
            braking, correction_mps, situation = planner.braking(cut, fix, rank), 0.0, None
            if rank == due:
                body, (head_mps, cross_mps) = planner.model.bodies[cut], np.mean(self._winds[-5:], 0).tolist()
                situation = Situation(
                    late_s=late_s,
                    lost_s=late_s - own.late_s,
                    spare_s=min(planner.spare_s(cut, planner.forecasts[cut], fix.s_m, ahead_only=True), 15.0),
                    free_m=free_m,
                    w0=estimate.w0,
                    axle_load_t=float(body["mass_t"] / (body["end_axle"] - body["first_axle"])),
                    length_m=float(body["length_m"]),
                    headwind_mps=head_mps,
                    crosswind_mps=abs(cross_mps),
                    stage=float(braking.stage),
                    entry_mps=braking.entry_mps,
                    unbraked_mps=braking.unbraked_mps,
                    exit_mps=braking.exit_mps,
                )
                if self._network is not None and braking.stage > 0:
                    correction_mps = self._network.correction_mps(rank, situation)
                    braking = planner.braking(cut, fix, rank, correction_mps)
            self.hints.append(
                Hint(self.now_s, cut, point, rank, rank == due, braking, correction_mps, situation)
            )
        own.late_s = late_s

    def _sightings(self, cut: int) -> list[tuple[float, float]]:
        return sorted(seen for sensor in self._cuts[cut].sensors for seen in sensor.sightings(cut))

    def _fix(self, cut: int) -> Fix:
        """The last sighting. The speed is the forecast's, set right by the time since an earlier one."""
        seen, forecast = self._sightings(cut), self._planner.forecasts[cut]
        s_m, time_s = seen[-1]
        speed_mps = float(np.interp(s_m, range(len(forecast.speeds_mps)), forecast.speeds_mps))
        if earlier := [one for one in seen if one[0] < s_m - 1.0 and one[1] < time_s]:
            from_m, from_s = earlier[-1]
            expected_mps = (s_m - from_m) / max(forecast.time_s(s_m) - forecast.time_s(from_m), 1e-3)
            square = speed_mps**2 + ((s_m - from_m) / (time_s - from_s)) ** 2 - expected_mps**2
            speed_mps = math.sqrt(max(square, 0.0))
        return Fix(s_m, time_s, min(max(speed_mps, 0.2), 25.0))

    def _stretches(self, cut: int) -> list[Stretch]:
        """The sightings from where the cut is off the train, or clear of one position, up to the next."""
        slots, seen, free_m = self._planner.courses.slots[cut], self._sightings(cut), self._cuts[cut].free_m
        ends_m = zip((free_m, *np.maximum(slots["exit_m"][:PARK], free_m)), slots["entry_m"], strict=True)
        return [
            [one for one in seen if from_m - _CLEAR_M <= one[0] <= to_m + _CLEAR_M] for from_m, to_m in ends_m
        ]

    def _recorded_winds(self) -> Winds:
        winds = np.array(self._winds)
        scatter_mps = float(np.hypot(*winds[-120:].std(0)))
        if self._settings.wind == "mean":
            weather = self._job.conditions.weather
            angle = math.radians(weather.wind_angle_deg)
            head_mps, cross_mps = (
                np.full(1, weather.wind_speed_mps * part(angle)) for part in (math.cos, math.sin)
            )
            return Winds(head_mps, cross_mps, 0.6 * scatter_mps)
        return Winds(winds[:, 0].copy(), winds[:, 1].copy(), 0.03 * scatter_mps)
