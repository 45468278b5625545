"""What a controller's measured errors cost in a year, over the reference controller's."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

from bench.studies.cost.prices import Prices
from bench.studies.cost.record import Accuracy, Measured
from bench.studies.cost.sums import Sample, damage_cost, differences, operating_costs, trimming_cost
from bench.studies.intervals import margin

Error = tuple[float, float]  # the mean and the sigma, in m/s


@dataclass(frozen=True)
class RunCost:
    """Yearly operating costs. A positive difference is a loss against the reference."""

    trains_per_day: float
    ours: float
    reference: float
    trimming_difference: float
    damage_difference: float
    difference: float
    simulation_margin: float | None
    low: float | None  # with the simulation's noise and the bounds of the measured errors
    high: float | None


def errors_to_simulate(measured: Measured) -> list[Error]:
    sides = (measured.ours, measured.reference)
    errors = [_estimate(side) for side in sides]
    if measured.ours != measured.reference:
        errors += [error for side in sides for pair in _bounds(side) for error in pair]
    return list(dict.fromkeys(errors))


def price_run(
    measured: Measured, samples: Mapping[Error, Sequence[Sample]], prices: Prices, trains_per_day: float
) -> RunCost:
    """The four measured figures and the simulation each move the difference; their moves add in quadrature."""
    costs = {error: operating_costs(own, prices, trains_per_day) for error, own in samples.items()}
    ours = _estimate(measured.ours)
    reference = _estimate(measured.reference)
    changes = differences(costs[ours], costs[reference])
    difference = fmean(changes)
    noise = margin(changes)
    down = []
    up = []
    if measured.ours != measured.reference:  # or they are the same passes, and their errors cancel
        for side, sign in ((measured.ours, 1), (measured.reference, -1)):
            for pair in _bounds(side):
                moves = [sign * (fmean(costs[error]) - fmean(costs[_estimate(side)])) for error in pair]
                down.append(min(0.0, *moves))
                up.append(max(0.0, *moves))
    trimming, damage = (
        fmean(part(s, prices, trains_per_day) for s in samples[ours])
        - fmean(part(s, prices, trains_per_day) for s in samples[reference])
        for part in (trimming_cost, damage_cost)
    )
    return RunCost(
        trains_per_day=trains_per_day,
        ours=fmean(costs[ours]),
        reference=fmean(costs[reference]),
        trimming_difference=trimming,
        damage_difference=damage,
        difference=difference,
        simulation_margin=noise,
        low=None if noise is None else difference - math.hypot(noise, *down),
        high=None if noise is None else difference + math.hypot(noise, *up),
    )


def _estimate(side: Accuracy) -> Error:
    return side.mean_mps, side.sigma_mps


def _bounds(side: Accuracy) -> tuple[tuple[Error, Error], tuple[Error, Error]]:
    return (
        ((side.low_mean_mps, side.sigma_mps), (side.high_mean_mps, side.sigma_mps)),
        ((side.mean_mps, side.low_sigma_mps), (side.mean_mps, side.high_sigma_mps)),
    )
