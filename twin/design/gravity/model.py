"""This module holds the profile search's own model, which rolls the runners over many profiles at once.

The model steps a runner's energy height, v² / (2 g'), along every route in strides of 1 m. Each stride adds the
fall, and takes off the basic resistance, the air resistance and the curve loss, as in `twin.core.forces`.
"""

import inspect
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twin.core.compiled import Floats, Ints
from twin.core.forces import air_factor, curve_loss_coefficient
from twin.core.runners import POOR, VERY_GOOD, WINTER, Runner, design_point_m
from twin.design.gravity.figures import GONDOLA, OFFSETS_M, gravity_mps2, hardest_route
from twin.design.rules import fall_m
from twin.inputs.layout import Layout, Route
from twin.inputs.train import YAWS_DEG

_STRIDE_M = 1.0
_CRAWL_MPS = 0.3  # A cut that has stopped crawls on, so that the search sees by how much it fell short.


class Margins(NamedTuple):
    """The quantities that the rules limit, for each profile."""

    # [profile, n]: the poor runner's energy height at each design point, and then its least on the way.
    reach_m: Floats
    interval_s: Floats  # [profile, switch and route]


def _integrals(layout: Layout, route: Route, at_m: Floats) -> Floats:
    """Return the fall and the integral of k from the crest to each place, as means over a gondola's axles."""
    slopes = [*layout.yard.approach, *(placed.element for placed in route.elements)]
    edges_m = np.cumsum([-layout.approach_m, *(slope.length_m for slope in slopes)])
    steps = [
        (
            s.grade * s.length_m / 1000,
            curve_loss_coefficient(bool(getattr(s, "switch", None)), s.turn_deg, 1.0),
        )
        for s in slopes
    ]
    places_m = at_m[:, None] - OFFSETS_M
    return np.array([np.interp(places_m, edges_m, sums).mean(1) for sums in np.cumsum([(0, 0), *steps], 0).T])


class NeckModel:
    """The energy model of one neck, in winter.

    A fall is linear in the grades, so a few layouts describe every profile. `flat` is the neck with a grade of 0 on
    all its stretches, and `units` has, for each stretch, the neck with a grade of 1 per mille on that stretch
    alone.
    """

    def __init__(self, flat: Layout, units: Sequence[Layout], speed_mps: float) -> None:
        self.speed_mps = speed_mps
        self.flat = flat
        self.design_m = np.array([design_point_m(route) for route in flat.routes])
        self.at_m = np.arange(0.0, self.design_m.max() + OFFSETS_M[-1] + 2 * _STRIDE_M, _STRIDE_M)
        sums = np.array([[_integrals(n, route, self.at_m) for route in n.routes] for n in (flat, *units)])
        steps = np.diff(sums)
        self.falls_m = steps[0, :, 0]  # [route, stride]
        self.curve_losses = steps[0, :, 1]
        self.unit_falls_m = steps[1:, :, 0] - self.falls_m
        hardest = flat.tracks[hardest_route(flat).track]
        heights_m = np.array([fall_m(n.routes[hardest], self.design_m[hardest]) for n in (flat, *units)])
        self.height_per_grade_m = heights_m[1:] - heights_m[0]
        passed = [(n, flat.switches[s].start_m) for n, way in enumerate(flat.routes) for s, _ in way.turns]
        self.switch_routes = np.array([route for route, _ in passed], np.int64)
        self.enter_m = np.array([start_m for _, start_m in passed])

    def _roll(self, runner: Runner, falls_m: Floats) -> tuple[Floats, Floats]:
        """Return the runner's energy heights and its times, each as [place, profile, route]."""
        gravity = gravity_mps2(runner)
        angle = np.radians(WINTER.wind_angle_deg)
        speeds_mps = np.linspace(0.0, 30.0, 301)
        head_mps = speeds_mps + WINTER.wind_speed_mps * np.cos(angle)
        cross_mps = WINTER.wind_speed_mps * np.sin(angle)
        drag = np.interp(np.degrees(np.arctan2(cross_mps, head_mps)), YAWS_DEG, GONDOLA.drag)
        factor = inspect.unwrap(air_factor)(GONDOLA.area_m2, WINTER.temperature_c, runner.mass_t)
        loss_m = (runner.w0 + factor * drag * (head_mps**2 + cross_mps**2)) * _STRIDE_M / 1000
        table_m = speeds_mps**2 / (2 * gravity)
        pushed_m = self.speed_mps**2 / (2 * gravity)

        def gain_m(stride: int, height_m: Floats) -> Floats:
            curve_loss_m = self.curve_losses[:, stride] * (2 * gravity / 1000) * np.maximum(height_m, 0.0)
            gained_m: Floats = falls_m[..., stride] - curve_loss_m - np.interp(height_m, table_m, loss_m)
            return gained_m

        heights_m = np.full((len(self.at_m), *falls_m.shape[:2]), pushed_m)
        free = np.zeros(falls_m.shape[:2], bool)
        gained_m = np.zeros(falls_m.shape[:2])
        for stride in range(len(self.at_m) - 1):
            gained_m = gain_m(stride, heights_m[stride] + gained_m / 2)
            free |= gained_m > 0
            gained_m[~free] = 0.0  # The train holds the runner at the humping speed until it first gains.
            heights_m[stride + 1] = heights_m[stride] + gained_m
        moving_mps = np.sqrt(np.maximum(2 * gravity * heights_m, min(_CRAWL_MPS, self.speed_mps) ** 2))
        strides_s = 2 * _STRIDE_M / (moving_mps[1:] + moving_mps[:-1])
        return heights_m, np.concatenate([np.zeros_like(strides_s[:1]), np.cumsum(strides_s, 0)])

    def margins(self, grades: Floats) -> Margins:
        """Roll the poor and the very good runner over each profile. `grades` is [profile, stretch], in per mille."""
        falls_m = self.falls_m + np.tensordot(grades, self.unit_falls_m, 1)
        (heights_m, slow_s), (_, fast_s) = (self._roll(runner, falls_m) for runner in (POOR, VERY_GOOD))
        leave_m = self.enter_m + self.flat.yard.switches.circuit_m + OFFSETS_M[-1]
        lag_s = _interpolate(slow_s, self.switch_routes, leave_m) - _interpolate(
            fast_s, self.switch_routes, self.enter_m
        )
        on_the_way = self.at_m[:, None, None] < self.design_m - OFFSETS_M[-1]
        least_m = np.where(on_the_way, heights_m, heights_m[0]).min(axis=(0, 2))
        arriving_m = _interpolate(heights_m, np.arange(len(self.design_m)), self.design_m)
        return Margins(np.column_stack([arriving_m, least_m]), GONDOLA.length_m / self.speed_mps - lag_s)


def _interpolate(values: Floats, routes: Ints, at_m: Floats) -> Floats:
    """Return the value on each of `routes` at its place in `at_m`, as [profile, n]."""
    part, whole = np.modf(at_m / _STRIDE_M)
    below, above = (values[whole.astype(int) + n, :, routes].T for n in (0, 1))
    interpolated: Floats = below + part * (above - below)
    return interpolated
