"""The force law under SciPy's adaptive solver, as one would write it without this project."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.integrate import solve_ivp

from twin.core.bodies import expected_bodies
from twin.core.compiled import Floats
from twin.core.job import Job
from twin.inputs.train import YAWS_DEG


class SciPyRoll:
    """One unbraked cut, from where it leaves the train. Everything constant is worked out beforehand."""

    def __init__(self, job: Job, index: int, detach_m: float) -> None:
        bodies, site, weather = expected_bodies(job, listed_w0=True), job.site, job.conditions.weather
        body = bodies.cuts[index]
        axles = slice(body["first_axle"], body["end_axle"])
        segments = site.segments[site.paths[body["route"], : site.routes["segments"][body["route"]]]]
        self._starts_m, self._grades, self._ks = (segments[name].copy() for name in ("start_m", "grade", "k"))
        self._offsets_m, self._shares = bodies.offsets_m[axles], bodies.loads_t[axles] / body["mass_t"]
        self._w0, self._drag_m2, self._yaws_deg = float(body["w0"]), body["drag_m2"], np.array(YAWS_DEG)
        self._gravity = 9.81 / (1 + 0.42 * len(self._shares) / float(body["mass_t"]))
        self._air = 17.8 / ((273 + weather.temperature_c) * float(body["mass_t"]))
        angle = math.radians(weather.wind_angle_deg)
        self._wind_mps = weather.wind_speed_mps * math.cos(angle), weather.wind_speed_mps * math.sin(angle)
        self._start = detach_m + 1e-9, job.conditions.humping_speed_mps

    def _slope(self, _: float, state: Floats) -> list[float]:
        s_m, speed_mps = state.tolist()
        under = self._starts_m.searchsorted(s_m - self._offsets_m, "right") - 1
        u, c = speed_mps + self._wind_mps[0], self._wind_mps[1]
        area_m2 = np.interp(math.degrees(math.atan2(abs(c), abs(u))), self._yaws_deg, self._drag_m2)
        w_air = math.copysign(self._air * area_m2 * (u * u + c * c), u)
        net = (
            self._shares @ self._grades[under]
            - self._w0
            - speed_mps**2 * (self._shares @ self._ks[under])
            - w_air
        )
        return [speed_mps, self._gravity * net / 1000]

    def marks(self, at_m: Sequence[float], tolerance: float, max_step_s: float) -> tuple[Floats, int]:
        """The time and speed at each mark, all of which the cut must reach, and the number of evaluations."""
        events = [lambda _, state, mark_m=mark_m: state[0] - mark_m for mark_m in at_m]
        events[-1].terminal = True  # type: ignore[attr-defined]
        span_s = (self._start[0] / self._start[1], 3600.0)
        solved = solve_ivp(
            self._slope,
            span_s,
            self._start,
            rtol=tolerance,
            atol=tolerance,
            events=events,
            max_step=max_step_s,
        )
        assert solved.t_events is not None and solved.y_events is not None
        passed = zip(solved.t_events, solved.y_events, strict=True)
        return np.array([(t[0], y[0, 1]) for t, y in passed]), solved.nfev
