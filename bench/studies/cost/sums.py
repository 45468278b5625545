"""Work out the yearly cost of each point, the rational point and the break-even costs, after Zhuravel (2013).

Nothing is fitted, so the rational point is always one of the simulated points. A point's samples are independent of
each other. Sample n has the same trains at every point, so points are compared sample by sample.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from bench.studies.cost.prices import Prices
from bench.studies.intervals import margin


class Sample(NamedTuple):
    """One block's means per train."""

    trimming_min: float
    damaged_wagons: float


class Point(NamedTuple):
    """One sigma and grade, with a sample for each block."""

    sigma_mps: float
    grade: float
    samples: Sequence[Sample]


@dataclass(frozen=True)
class Cost:
    """The yearly costs at one point.

    A margin is half the 95 % interval that the simulation's noise gives. It is None if there is only one sample.
    """

    sigma_mps: float
    grade: float
    automation: float
    trimming: float
    damage: float
    total: float
    total_margin: float | None
    above_rational: float
    above_rational_margin: float | None
    within_noise: bool  # Whether the point is too near the rational one to be told from it.


@dataclass(frozen=True)
class BreakEven:
    """The most that automation with a finer sigma than the rational one may cost in a year, and still pay."""

    sigma_mps: float
    grade: float  # The best grade for this sigma.
    operating: float
    break_even: float
    break_even_margin: float | None
    automation: float  # What the price file says that such automation costs.


@dataclass(frozen=True)
class Year:
    """The costs of all the points, for one number of trains a day."""

    trains_per_day: float
    rational: Cost
    # The edges of the studied range on which the rational point lies, such as "the lowest sigma".
    edges: list[str]
    costs: list[Cost]
    break_even: list[BreakEven]  # One for each sigma that is finer than the rational one.


def trimming_cost(sample: Sample, prices: Prices, trains_per_day: float) -> float:
    """Return the cost of a year's trimming, if every train is like the sample."""
    return trains_per_day * prices.days_per_year * sample.trimming_min / 60 * prices.trimming_per_h


def damage_cost(sample: Sample, prices: Prices, trains_per_day: float) -> float:
    """Return the cost of a year's damage, if every train is like the sample."""
    return trains_per_day * prices.days_per_year * sample.damaged_wagons * prices.per_damaged_wagon


def operating_costs(samples: Sequence[Sample], prices: Prices, trains_per_day: float) -> list[float]:
    """Return the yearly cost of trimming and damage together, for each sample."""
    return [
        trimming_cost(s, prices, trains_per_day) + damage_cost(s, prices, trains_per_day) for s in samples
    ]


def differences(first: Sequence[float], second: Sequence[float]) -> list[float]:
    """Return `first` minus `second`, item by item."""
    return [a - b for a, b in zip(first, second, strict=True)]


def price_year(points: Sequence[Point], prices: Prices, trains_per_day: float) -> Year:
    """Price every point, and find the rational point and the break-even cost of each finer sigma."""
    points = sorted(points, key=lambda point: point[:2])
    operating = [operating_costs(point.samples, prices, trains_per_day) for point in points]
    automation = [prices.automation.at(point.sigma_mps) for point in points]
    totals = [fixed + fmean(by_sample) for fixed, by_sample in zip(automation, operating, strict=True)]
    best = totals.index(min(totals))
    costs = []
    for point, fixed, by_sample, total in zip(points, automation, operating, totals, strict=True):
        above = total - totals[best]
        noise = margin(differences(by_sample, operating[best]))
        costs.append(
            Cost(
                sigma_mps=point.sigma_mps,
                grade=point.grade,
                automation=fixed,
                trimming=fmean(trimming_cost(s, prices, trains_per_day) for s in point.samples),
                damage=fmean(damage_cost(s, prices, trains_per_day) for s in point.samples),
                total=total,
                total_margin=margin(by_sample),
                above_rational=above,
                above_rational_margin=noise,
                within_noise=above <= (math.inf if noise is None else noise),
            )
        )
    rational = costs[best]
    break_even = [
        BreakEven(
            sigma_mps=cost.sigma_mps,
            grade=cost.grade,
            operating=cost.trimming + cost.damage,
            break_even=rational.total - cost.trimming - cost.damage,
            break_even_margin=cost.above_rational_margin,
            automation=cost.automation,
        )
        for cost in at_best_grades(costs)
        if cost.sigma_mps < rational.sigma_mps
    ]
    return Year(trains_per_day, rational, _edges(rational, costs), costs, break_even)


def at_best_grades(costs: Sequence[Cost]) -> list[Cost]:
    """Return the cheapest point of each sigma, starting with the finest sigma."""
    return [
        min((cost for cost in costs if cost.sigma_mps == sigma_mps), key=lambda cost: cost.total)
        for sigma_mps in sorted({cost.sigma_mps for cost in costs})
    ]


def _edges(rational: Cost, costs: Sequence[Cost]) -> list[str]:
    edges = []
    for name, value, values in (
        ("sigma", rational.sigma_mps, {cost.sigma_mps for cost in costs}),
        ("grade", rational.grade, {cost.grade for cost in costs}),
    ):
        if len(values) == 1:
            edges.append(f"the only {name}")
        elif value == min(values):
            edges.append(f"the lowest {name}")
        elif value == max(values):
            edges.append(f"the highest {name}")
    return edges
