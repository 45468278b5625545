"""Work out how much more a controller's measured errors cost in a year than the reference controller's.

Each controller's mean and sigma are simulated as normal errors, on the same trains. The method is our own.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

from bench.studies.cost.measured_errors import Accuracy, Measured
from bench.studies.cost.prices import Prices
from bench.studies.cost.sums import Sample, damage_cost, differences, operating_costs, trimming_cost
from bench.studies.intervals import margin

Error = tuple[float, float]  # The mean and the sigma of the errors, in m/s.


@dataclass(frozen=True)
class RunCost:
    """The yearly operating costs of the tested controller (`ours`) and the reference, and their difference.

    A positive difference means that the tested controller costs more.
    """

    trains_per_day: float
    ours: float
    reference: float
    trimming_difference: float
    damage_difference: float
    difference: float
    simulation_margin: float | None  # Half the 95 % interval from the simulation's noise alone.
    low: float | None  # The difference's interval, from that noise and the bounds of the measured errors.
    high: float | None


def errors_to_simulate(measured: Measured) -> list[Error]:
    """Return each mean and sigma that `price_run` needs: the two controllers', and those at their 95 % bounds."""
    sides = (measured.ours, measured.reference)
    errors = [_estimate(side) for side in sides]
    if measured.ours != measured.reference:
        errors += [error for side in sides for pair in _bounds(side) for error in pair]
    return list(dict.fromkeys(errors))


def price_run(
    measured: Measured, samples: Mapping[Error, Sequence[Sample]], prices: Prices, trains_per_day: float
) -> RunCost:
    """Return the yearly costs of both controllers. `samples` has an entry for each of `errors_to_simulate`.

    Five things make the difference uncertain: the two measured means, the two measured sigmas, and the simulation's
    noise. Their effects are added in quadrature.
    """
    costs = {
        error: operating_costs(error_samples, prices, trains_per_day)
        for error, error_samples in samples.items()
    }
    ours = _estimate(measured.ours)
    reference = _estimate(measured.reference)
    changes = differences(costs[ours], costs[reference])
    difference = fmean(changes)
    noise = margin(changes)
    down = []
    up = []
    # If the two are equal, the reference itself was tested, and the uncertainties of the measurements cancel.
    if measured.ours != measured.reference:
        for side, sign in ((measured.ours, 1), (measured.reference, -1)):
            for pair in _bounds(side):
                effects = [sign * (fmean(costs[error]) - fmean(costs[_estimate(side)])) for error in pair]
                down.append(min(0.0, *effects))
                up.append(max(0.0, *effects))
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
    """Return the errors with the mean at each of its bounds, and then those with the sigma at each of its bounds."""
    return (
        ((side.low_mean_mps, side.sigma_mps), (side.high_mean_mps, side.sigma_mps)),
        ((side.mean_mps, side.low_sigma_mps), (side.mean_mps, side.high_sigma_mps)),
    )
