"""This module tracks each cut along its route, from the axles that the wheel sensors count.

It tells where a cut was last detected, whether it has left a position, and where it rolled free. A *detection* is
the place of the cut's first axle and the time, at a moment when one of its axles was on a sensor.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from bench.adviser.axle_matching import Sensor
from bench.adviser.estimate import Stretch
from bench.adviser.inputs import AxleCount, Inputs
from bench.adviser.replan import Observation, Replanner
from twin.core.job import Job
from twin.design.control_points import points_of
from twin.planning.plan import Plan
from twin.planning.prediction import PARK

_FREE_MPS = 0.35  # A cut that is planned to be this much faster than the train has surely left it.
_SILENT_SENSORS = 2  # A cut may pass this many sensors in a row without being detected.
_CLEAR_M = 0.01


@dataclass(frozen=True)
class _Way:
    """What the tracker knows in advance of one cut's route."""

    sensors: list[Sensor]  # In order along the route.
    points: dict[Sensor, int]  # The numbers of those that are control points.
    free_m: float  # From this place on, the cut has left the train.


class CutTracker:
    """The tracker of all the cuts of a train. It expects each cut at the time of the planner's latest forecast."""

    def __init__(self, job: Job, plan: Plan, planner: Replanner, inputs: Inputs) -> None:
        self._job = job
        self._plan = plan
        self._planner = planner
        self._inputs = inputs
        model = planner.model
        offsets_m = [
            model.offsets_m[a:b].tolist() for a, b in model.bodies[["first_axle", "end_axle"]].tolist()
        ]
        passing: list[list[int]] = [[] for _ in inputs.places_m]
        for cut in np.flatnonzero(~model.bodies["shunted"]).tolist():
            for sensor_index in inputs.route_sensors[model.bodies["route"][cut]]:
                passing[sensor_index].append(cut)
        self._sensors = [
            Sensor(s_m, cuts, offsets_m) for s_m, cuts in zip(inputs.places_m, passing, strict=True)
        ]
        self._ways = [self._way(cut) for cut in range(len(model.bodies))]

    def _way(self, cut: int) -> _Way:
        job = self._job
        body = self._planner.model.bodies[cut]
        route = job.layout.routes[body["route"]]
        points = {self._sensors[index]: number for number, index in points_of(job.layout, route).items()}
        top_mps = max(speed_mps for at_m, speed_mps in self._plan.pace if at_m >= job.conditions.first_axle_m)
        faster = np.flatnonzero(np.array(self._plan.cuts[cut].speeds_mps) > top_mps + _FREE_MPS)
        sensors = sorted(
            (self._sensors[sensor_index] for sensor_index in self._inputs.route_sensors[body["route"]]),
            key=lambda sensor: sensor.s_m,
        )
        return _Way(sensors, points, float(faster[0]) if len(faster) else float(body["length_m"]))

    def add_axles(self, count: AxleCount) -> tuple[int, int, tuple[float, float]] | None:
        """Match a sensor's new axles to a cut.

        If the sensor is a control point, return that cut, the point's number, and the cut's first detection there.
        Otherwise, or if the cut has no detection there, return None.
        """
        sensor = self._sensors[count.sensor]
        for left in range(count.axles, 0, -1):
            sensor.add_axle(count.stamp_s if left == 1 else math.nan, partial(self._expect, sensor))
        if (cut := sensor.cut) is None:
            return None
        point = self._ways[cut].points.get(sensor)
        detections = sensor.detections(cut)
        return (cut, point, detections[0]) if point is not None and detections else None

    def _expect(self, sensor: Sensor, cut: int) -> tuple[float, float, float]:
        """Return when the cut is due at a sensor, in the form that `axle_matching.Expectation` describes."""
        way = self._ways[cut]
        forecast = self._planner.forecasts[cut]
        speed_mps = max(float(forecast.speeds_mps[min(int(sensor.s_m), len(forecast.speeds_mps) - 1)]), 0.3)
        if sensor is way.sensors[0]:
            return self._inputs.now_s, math.inf, speed_mps
        for before in reversed(way.sensors[: way.sensors.index(sensor)][-_SILENT_SENSORS - 1 :]):
            if detections := before.detections(cut):
                s_m, time_s = next(
                    (detection for detection in reversed(detections) if detection[0] <= sensor.s_m),
                    detections[0],
                )
                travel_s = forecast.time_s(sensor.s_m) - forecast.time_s(s_m)
                return time_s + travel_s, 0.5 + 0.25 * abs(travel_s), speed_mps
        return math.inf, 1.0, speed_mps

    def has_left(self, cut: int, rank: int) -> bool:
        """Return whether the cut has left its position of this rank, or is long overdue at the exit."""
        position = self._job.layout.positions[self._planner.predictor.slots["position"][cut, rank]]
        sensor = next(sensor for sensor in reversed(self._ways[cut].sensors) if sensor.s_m == position.end_m)
        due_s = self._planner.time_s(cut, position.end_m)
        overdue = self._inputs.now_s > due_s + 20.0 and not sensor.detections(cut)
        return overdue or sensor.has_passed(cut, self._inputs.now_s)

    def crest_s(self, cut: int) -> float | None:
        """Return the time at which the first sensor of its route first detected the cut, or None if it has not."""
        return next((time_s for _, time_s in self._ways[cut].sensors[0].detections(cut)), None)

    def _detections(self, cut: int) -> list[tuple[float, float]]:
        return sorted(detection for sensor in self._ways[cut].sensors for detection in sensor.detections(cut))

    def observation(self, cut: int) -> Observation:
        """Return the cut's last detection, with its speed there.

        The speed is the forecast's, corrected by the time that the cut took from an earlier detection.
        """
        detections = self._detections(cut)
        forecast = self._planner.forecasts[cut]
        s_m, time_s = detections[-1]
        speed_mps = float(np.interp(s_m, range(len(forecast.speeds_mps)), forecast.speeds_mps))
        if earlier := [
            detection for detection in detections if detection[0] < s_m - 1.0 and detection[1] < time_s
        ]:
            from_m, from_s = earlier[-1]
            expected_mps = (s_m - from_m) / max(forecast.time_s(s_m) - forecast.time_s(from_m), 1e-3)
            square = speed_mps**2 + ((s_m - from_m) / (time_s - from_s)) ** 2 - expected_mps**2
            speed_mps = math.sqrt(max(square, 0.0))
        return Observation(s_m, time_s, min(max(speed_mps, 0.2), 25.0))

    def stretches(self, cut: int) -> list[Stretch]:
        """Return the cut's detections in each stretch of free rolling.

        A stretch runs from where the cut has left the train, or is clear of a position, up to the next position.
        """
        slots = self._planner.predictor.slots[cut]
        detections = self._detections(cut)
        free_m = self._ways[cut].free_m
        ends_m = zip((free_m, *np.maximum(slots["exit_m"][:PARK], free_m)), slots["entry_m"], strict=True)
        return [
            [detection for detection in detections if from_m - _CLEAR_M <= detection[0] <= to_m + _CLEAR_M]
            for from_m, to_m in ends_m
        ]
