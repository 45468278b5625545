"""The arithmetic of yearly costs. Nothing here simulates, and nothing is fitted: only simulated points compete.

A point's samples are independent of each other, and sample n has the same trains at every point.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from bench.studies.cost.prices import Prices
from bench.studies.intervals import margin


class Sample(NamedTuple):
    """Means per train."""

    trimming_min: float
    damaged_wagons: float


class Point(NamedTuple):
    sigma_mps: float
    grade: float
    samples: Sequence[Sample]


@dataclass(frozen=True)
class Cost:
    """Yearly sums. A margin is half a 95 % interval of the simulation's noise, and None with one sample."""

    sigma_mps: float
    grade: float
    automation: float
    trimming: float
    damage: float
    total: float
    total_margin: float | None
    above_rational: float
    above_rational_margin: float | None
    within_noise: bool  # it cannot be told from the rational point


@dataclass(frozen=True)
class BreakEven:
    sigma_mps: float
    grade: float  # the best for this sigma
    operating: float
    break_even: float
    break_even_margin: float | None
    automation: float  # the price file's


@dataclass(frozen=True)
class Year:
    trains_per_day: float
    rational: Cost
    edges: list[str]  # those of the studied range on which it lies
    costs: list[Cost]
    break_even: list[BreakEven]  # for each finer sigma


def trimming_cost(sample: Sample, prices: Prices, trains_per_day: float) -> float:
    return trains_per_day * prices.days_per_year * sample.trimming_min / 60 * prices.trimming_per_h


def damage_cost(sample: Sample, prices: Prices, trains_per_day: float) -> float:
    return trains_per_day * prices.days_per_year * sample.damaged_wagons * prices.per_damaged_wagon


def operating_costs(samples: Sequence[Sample], prices: Prices, trains_per_day: float) -> list[float]:
    return [
        trimming_cost(s, prices, trains_per_day) + damage_cost(s, prices, trains_per_day) for s in samples
    ]


def differences(these: Sequence[float], those: Sequence[float]) -> list[float]:
    return [this - that for this, that in zip(these, those, strict=True)]


def price_year(points: Sequence[Point], prices: Prices, trains_per_day: float) -> Year:
    points = sorted(points, key=lambda point: point[:2])
    operating = [operating_costs(point.samples, prices, trains_per_day) for point in points]
    automation = [prices.automation.at(point.sigma_mps) for point in points]
    totals = [fixed + fmean(own) for fixed, own in zip(automation, operating, strict=True)]
    best = totals.index(min(totals))
    costs = []
    for point, fixed, own, total in zip(points, automation, operating, totals, strict=True):
        above = total - totals[best]
        noise = margin(differences(own, operating[best]))
        costs.append(
            Cost(
                sigma_mps=point.sigma_mps,
                grade=point.grade,
                automation=fixed,
                trimming=fmean(trimming_cost(s, prices, trains_per_day) for s in point.samples),
                damage=fmean(damage_cost(s, prices, trains_per_day) for s in point.samples),
                total=total,
                total_margin=margin(own),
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
    """The cheapest point of each sigma, from the finest."""
    return [
        min((cost for cost in costs if cost.sigma_mps == sigma_mps), key=lambda cost: cost.total)
        for sigma_mps in sorted({cost.sigma_mps for cost in costs})
    ]


def _edges(rational: Cost, costs: Sequence[Cost]) -> list[str]:
    edges = []
    for name, own, values in (
        ("sigma", rational.sigma_mps, {cost.sigma_mps for cost in costs}),
        ("grade", rational.grade, {cost.grade for cost in costs}),
    ):
        if own in (min(values), max(values)):
            edges.append(
                f"the {'only' if len(values) == 1 else 'lowest' if own == min(values) else 'highest'} {name}"
            )
    return edges
