"""This module estimates a cut's w0 from the times of its axles while it rolls free, under the recorded wind.

Ogar, Kovalyshyn and Kashenets (2015) adjust w0 until the modelled time from CP1 to CP2 equals the measured one. We
extend that to all the stamps so far, by Gauss-Newton least squares with the category's mean as a prior. Each
stretch of free rolling has its own unknown starting time and speed, so nothing need be known of the braking between
stretches. A factor on the curve loss is estimated too, or its scatter would be taken for w0.

On a real hump the track has settled, and w0 varies along the route. The fit allows for both as one random
resistance, the *unevenness*, whose effect on the stamps is correlated. It is then a generalised least squares fit.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twin.core.caps import capped_on_the_way
from twin.core.compiled import Floats, compiled
from twin.core.forces import air_factor, air_resistance, drag_area_m2, net_grade, reduced_gravity
from twin.core.model import Model
from twin.core.site import mean_ground

_STRIDE_M = 0.5
_STAMP_SIGMA_S = 0.0004  # This covers the stamps' resolution and the error of the stepping.
_LEAST_UNMODELLED = 0.004  # The least sigma of a stretch's unmodelled resistance, in N/kN.
# In standard deviations. With a larger misfit, the cut was pushed, braked, or mistaken for another.
_MOST_MISFIT = 12.0
_USUAL_RANGE = 3.5  # A w0 further than this from the category's mean, in N/kN, is unusual.
_PLENTY_OF_STAMPS = 7
_MOST_ROUNDS = 12
_UNEVEN_M = 30.0  # The length over which the unevenness is taken to be correlated. This is assumed.
_USUAL_GRAVITY = 9.5  # In m/s², allowing for the turning wheels.
_SPEEDS_MPS = (0.5, 25.0)  # The effect of the unevenness is worked out for a speed in this range.
_NUDGES = (0.02, 0.02, 1e-4)  # The finite differences of w0, the curve loss factor and the speed.

Stretch = Sequence[tuple[float, float]]  # The places of the first axle, each with its time, in order.


class Estimate(NamedTuple):
    """An estimate of a cut's resistance."""

    w0: float  # In N/kN, including any resistance of snow.
    sigma: float  # The standard error of w0.
    curve_loss_factor: float
    stamps: int  # The number of stamps on which it rests.


class Prior(NamedTuple):
    """What is expected of a cut's resistance before anything is measured."""

    w0: float
    w0_sigma: float
    curve_loss_sigma: float  # The sigma of the factor on the curve loss, whose mean is 1.
    unevenness: float = 0.0  # The sigma of the resistance about w0 along the route, in N/kN.

    def as_estimate(self) -> Estimate:
        """Return the estimate that rests on no stamps."""
        return Estimate(self.w0, self.w0_sigma, 1.0, 0)


class Winds(NamedTuple):
    """The head wind and the cross wind, once a second from time 0. The last values hold from then on."""

    head_mps: Floats
    cross_mps: Floats
    unknown_mps: float  # How far the true wind may be from these, as a mean over a stretch.


@compiled
def _roll_times(
    model: Model,
    cut: int,
    head_mps: Floats,
    cross_mps: Floats,
    places_m: Floats,
    guess: Floats,
    times_s: Floats,
) -> None:
    """Write into `times_s` the time at which a free-rolling cut would reach each of `places_m`.

    `guess` has w0, the curve loss factor, and the speed and the time at the first place.
    """
    body = model.bodies[cut]
    offsets_m = model.offsets_m[body.first_axle : body.end_axle]
    loads_t = model.loads_t[body.first_axle : body.end_axle]
    gravity = reduced_gravity(body.mass_t, float(len(loads_t)))
    speed_mps = guess[2]
    time_s = guess[3]
    gain_mps = 0.0
    fall_m, curve_loss = mean_ground(model.site, body.route, places_m[0], offsets_m, loads_t)
    times_s[0] = time_s
    for index in range(1, len(places_m)):
        strides = math.ceil((places_m[index] - places_m[index - 1]) / _STRIDE_M - 1e-9)
        for stride in range(1, strides + 1):
            stride_m = (places_m[index] - places_m[index - 1]) / strides
            to_m = places_m[index - 1] + stride * stride_m
            next_fall_m, next_curve_loss = mean_ground(model.site, body.route, to_m, offsets_m, loads_t)
            grade = 1000 * (next_fall_m - fall_m) / stride_m
            k = guess[1] * (next_curve_loss - curve_loss) / stride_m
            fall_m = next_fall_m
            curve_loss = next_curve_loss
            second = min(max(time_s, 0.0), len(head_mps) - 1.0)
            low = int(second)
            high = min(int(second) + 1, len(head_mps) - 1)
            part = second % 1.0
            midway_mps = max(speed_mps + gain_mps / 2, 0.05)
            air_mps = midway_mps + head_mps[low] + part * (head_mps[high] - head_mps[low])
            across_mps = cross_mps[low] + part * (cross_mps[high] - cross_mps[low])
            area_m2 = drag_area_m2(body.drag_m2, air_mps, across_mps)
            w_air = air_resistance(
                air_factor(area_m2, model.settings[0].temperature_c, body.mass_t), air_mps, across_mps
            )
            net = net_grade(midway_mps, grade, guess[0], k, w_air)
            squared = speed_mps**2 + 2 * gravity * net / 1000 * stride_m
            way_m = (to_m - stride_m, to_m)
            squared -= capped_on_the_way(model.site, body.route, way_m, offsets_m, loads_t, gravity, squared)
            end_mps = math.sqrt(max(squared, 0.0025))
            time_s += 2 * stride_m / (speed_mps + end_mps)
            gain_mps = end_mps - speed_mps
            speed_mps = end_mps
        times_s[index] = time_s


def estimate_w0(model: Model, cut: int, prior: Prior, stretches: Sequence[Stretch], winds: Winds) -> Estimate:
    """Estimate a cut's w0 from its stretches of free rolling.

    Stamps that free rolling does not explain are dropped. If too few remain, the result is the prior.
    """
    usable = [
        np.array(stretch) for stretch in stretches if len(stretch) >= 3 and stretch[-1][0] - stretch[0][0] > 3
    ]
    none_dropped = True
    while usable:
        estimate, misfits = _fit(model, cut, prior, usable, winds)
        worst = max(range(len(usable)), key=lambda n: misfits[n].max())
        # A few stamps fit almost any w0, so an unusual w0 needs plenty of them, with none dropped.
        credible = abs(estimate.w0 - prior.w0) < _USUAL_RANGE or (
            none_dropped and estimate.stamps >= _PLENTY_OF_STAMPS
        )
        if misfits[worst].max() < _MOST_MISFIT and credible:
            return estimate
        none_dropped = False
        # The train or a retarder disturbs a stretch's start, and the cut ahead disturbs its end.
        trimmed = usable.pop(worst)
        trimmed = (
            trimmed[len(trimmed) // 3 + 1 :]
            if misfits[worst].argmax() < len(trimmed) / 2
            else trimmed[: len(trimmed) // 2]
        )
        if len(trimmed) >= 4:
            usable.append(trimmed)
    return prior.as_estimate()


def _uneven_covariance(stretch: Floats, unevenness: float) -> Floats:
    """Return the covariance, in s², that the unevenness gives to the times of a stretch's stamps.

    A resistance of w N/kN over one metre takes 2 g w / 1000 off the squared speed. Each later metre, which is rolled
    at the speed v, then takes g w / (1000 v³) seconds longer.
    """
    places_m, times_s = stretch.T
    cells = math.ceil(places_m[-1] - places_m[0])
    edges_m, cell_m = np.linspace(places_m[0], places_m[-1], cells + 1, retstep=True)
    middles_m = edges_m[1:] - cell_m / 2
    cell_s = np.maximum(np.diff(np.interp(edges_m, places_m, times_s)), 1e-9)
    sums = np.concatenate(([0.0], np.cumsum(cell_m / np.clip(cell_m / cell_s, *_SPEEDS_MPS) ** 3)))
    later = np.subtract.outer(np.interp(places_m, edges_m, sums), np.interp(middles_m, edges_m, sums))
    delays_s = unevenness * _USUAL_GRAVITY / 1000 * cell_m * np.maximum(later, 0.0)
    correlation = np.exp(-np.abs(np.subtract.outer(middles_m, middles_m)) / _UNEVEN_M)
    covariance: Floats = delays_s @ correlation @ delays_s.T
    return covariance


def _fit(
    model: Model, cut: int, prior: Prior, stretches: list[Floats], winds: Winds
) -> tuple[Estimate, list[Floats]]:
    """Fit the stretches, and return the estimate with the misfit of every stamp, in standard deviations.

    The unknowns are w0 and the curve loss factor, and then for each stretch an unmodelled resistance, a starting
    speed and a starting time. A fit that ends at impossible values gets infinite misfits.
    """
    body = model.bodies[cut]
    count = len(stretches)
    # The slope of the air resistance by the wind speed, for a cut at 5 m/s in air of 15 °C.
    per_wind = 2 * 17.8 * body["drag_m2"].max() * (5.0 + abs(winds.head_mps.mean())) / (288 * body["mass_t"])
    unmodelled_sigma = math.hypot(_LEAST_UNMODELLED, per_wind * winds.unknown_mps)
    expected = np.zeros(2 + 3 * count)
    weights = np.zeros(2 + 3 * count)
    expected[:2] = (prior.w0, 1.0)
    weights[:2] = np.maximum((prior.w0_sigma, prior.curve_loss_sigma), 1e-3) ** -2.0
    weights[2::3] = unmodelled_sigma**-2
    unknowns = expected.copy()
    for n, stretch in enumerate(stretches):
        later = min(int(stretch[:, 0].searchsorted(stretch[0, 0] + 1.0)), len(stretch) - 1)
        apart_m, apart_s = stretch[later] - stretch[0]
        unknowns[3 + 3 * n : 5 + 3 * n] = apart_m / max(apart_s, 1e-3), stretch[0, 1]
    uneven = [_uneven_covariance(s, prior.unevenness) for s in stretches if prior.unevenness > 0]
    for _ in range(_MOST_ROUNDS):
        normal = np.diag(weights + 1e-9)
        right_side = weights * (expected - unknowns)
        misfits = []
        for n, stretch in enumerate(stretches):
            guess = np.array(
                (unknowns[0] + unknowns[2 + 3 * n], unknowns[1], *unknowns[3 + 3 * n : 5 + 3 * n])
            )
            places_m = np.ascontiguousarray(stretch[:, 0])
            times_s = np.empty((4, len(stretch)))
            for row, nudge in enumerate(np.vstack((np.zeros(4), np.diag((*_NUDGES, 0))[:3]))):
                _roll_times(
                    model, cut, winds.head_mps, winds.cross_mps, places_m, guess + nudge, times_s[row]
                )
            by_w0, by_curve_loss, by_speed = (times_s[1:] - times_s[0]) / np.array(_NUDGES)[:, None]
            slopes = np.zeros((len(unknowns), len(stretch)))
            slopes[[0, 1, 2 + 3 * n, 3 + 3 * n, 4 + 3 * n]] = (
                by_w0,
                by_curve_loss,
                by_w0,
                by_speed,
                np.ones_like(by_w0),
            )
            # A gust that no constant resistance describes leaves its mark on the times too.
            sigma_s = math.hypot(_STAMP_SIGMA_S, 0.05 * unmodelled_sigma * float(np.abs(by_w0).max()))
            misfit = (stretch[:, 1] - times_s[0]) / sigma_s
            if uneven:  # Keep of each stamp only what the earlier stamps do not foretell.
                lower = np.linalg.cholesky(np.eye(len(stretch)) + uneven[n] / sigma_s**2)
                whitened = np.linalg.solve(lower, np.vstack((misfit, slopes)).T).T
                misfit = whitened[0]
                slopes = whitened[1:]
            normal = normal + slopes @ slopes.T / sigma_s**2
            right_side = right_side + slopes @ misfit / sigma_s
            misfits.append(np.abs(misfit))
        covariance = np.linalg.pinv(normal, 1e-16, hermitian=True)
        unknowns += covariance @ right_side
        unknowns[3::3] = np.clip(unknowns[3::3], 0.05, 30.0)
        if right_side @ covariance @ right_side < 0.1:  # The step was well within the estimate's own error.
            break
    if not (np.isfinite(unknowns).all() and -1.0 < unknowns[0] < 30.0 and -0.5 < unknowns[1] < 3.0):
        misfits = [np.full(len(stretch), np.inf) for stretch in stretches]
    sigma = math.sqrt(abs(covariance[0, 0]))
    stamps = sum(map(len, stretches))
    return Estimate(max(float(unknowns[0]), 0.05), sigma, max(float(unknowns[1]), 0.0), stamps), misfits
