"""This module estimates how likely each pair of cuts is to fail to separate.

The method is quasi-Monte Carlo sampling. Each cut's roll is predicted for many samples of its two braking errors,
its w0 and its curve loss. Cuts err independently, so every sample of a leader is set against every sample of its
follower. Where an error asks for a speed that no braking can give, the prediction gives the nearest reachable one.

A cut that is aimed before switches is aimed anew for each sample, and its last position errs too.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from twin.core.compiled import Floats
from twin.planning.ladders import aim_windows, aims_mps
from twin.planning.problem import Problem
from twin.planning.sobol import sobol_points

SAMPLES = 1024  # The samples of each cut. Sobol points need a power of two.


@dataclass(frozen=True)
class PairRisk:
    """The risk of one pair of cuts that share an interval. The cuts go by their listed numbers."""

    leader: int
    follower: int
    neighbours: bool
    device: str  # The device at which the pair has least to spare. The next two fields are for that device.
    interval_s: float
    needed_s: float
    probability: float  # The probability of too short an interval at any of the pair's devices.


def pair_risks(
    problem: Problem,
    sigma_mps: float,
    under_s: float | None = None,
    samples: int = SAMPLES,
    only: NDArray[np.bool_] | None = None,
) -> list[PairRisk]:
    """Return the risk of every pair of cuts that share an interval, in the order of the train.

    `sigma_mps` is the sigma of the braking error. An interval is too short if it is under `under_s`, or by default
    under its device's minimum. `only` marks the intervals to consider, if not all.
    """
    job = problem.job
    intervals = problem.intervals.all
    intervals_s = problem.intervals_s
    needed_s = intervals["minimum_s"] if under_s is None else np.full(len(intervals), under_s)
    leave_s, enter_s = _sample_times_s(problem, sigma_mps, samples)
    pairs: dict[tuple[int, int], list[int]] = {}
    for index, pair in enumerate(intervals[["leader", "follower"]].tolist()):
        if only is None or only[index]:
            pairs.setdefault(pair, []).append(index)
    risks = []
    for (leader, follower), rows in sorted(pairs.items()):
        fails = np.zeros((samples, samples), bool)
        for row in rows:
            if enter_s[row].min() < leave_s[row].max() + needed_s[row]:
                fails |= enter_s[row] < leave_s[row, :, None] + needed_s[row]
        worst = rows[int((intervals_s[rows] - needed_s[rows]).argmin())]
        risks.append(
            PairRisk(
                leader=job.cuts[leader].number,
                follower=job.cuts[follower].number,
                neighbours=follower == leader + 1,
                device=job.layout.circuits[intervals["circuit"][worst]],
                interval_s=float(intervals_s[worst]),
                needed_s=float(needed_s[worst]),
                probability=float(np.count_nonzero(fails) / fails.size),
            )
        )
    return risks


def _sample_times_s(problem: Problem, sigma_mps: float, samples: int) -> tuple[Floats, Floats]:
    """Return the times of the leader's leaving and of the follower's entering, each as [interval, sample]."""
    conditions = problem.job.conditions
    intervals = problem.intervals.all
    random = conditions.randomness.enabled
    snow = conditions.weather.snow_resistance
    # Sobol points cover the spreads more evenly than random ones.
    quantiles = sobol_points(samples) + 0.5 / samples
    normals = special.ndtri(quantiles)
    curve_loss_sigma = conditions.randomness.plan_resistance_sigma if random else 0.0
    curve_loss_factors = np.maximum(1 + curve_loss_sigma * normals[:, 2], 0.0)
    windows = aim_windows(problem)
    gauge_sigma = problem.job.layout.yard.gauges.w0_sigma if random else 0.0
    leave_s, enter_s = np.empty((2, len(intervals), samples))
    for cut, (w0, w0_sigma) in enumerate(problem.model.bodies[["w0", "w0_sigma"]].tolist()):
        w0s = np.full(samples, w0)
        if random and w0_sigma > 0:  # Without the snow, w0 has a gamma distribution.
            scale = w0_sigma**2 / (w0 - snow)
            w0s = snow + scale * special.gammaincinv((w0 - snow) / scale, quantiles[:, 3])
        orders_mps = np.maximum(
            problem.modes[cut] + sigma_mps * normals[:, :2], conditions.planning.min_exit_mps
        )
        parks_mps = None
        if cut in windows:
            parks_mps = aims_mps(problem, cut, windows[cut], w0s + gauge_sigma * normals[:, 4])
            parks_mps += sigma_mps * normals[:, 5]
        times_s = problem.times_s(cut, orders_mps, np.column_stack((w0s, curve_loss_factors)), parks_mps).T
        rows = problem.interval_indices(cut)
        leads = intervals["leader"][rows] == cut
        leave_s[rows[leads]] = times_s[leads]
        enter_s[rows[~leads]] = times_s[~leads]
    return leave_s, enter_s
