"""Say which sigma and grade are cheapest, or what a tested controller's errors cost, and how sure that is."""

from collections.abc import Iterator, Sequence

from bench.studies.changes import PLUS_MINUS, change_text, direction, joined
from bench.studies.cost.measured_errors import Accuracy, Measured
from bench.studies.cost.prices import Prices
from bench.studies.cost.run_sums import RunCost
from bench.studies.cost.sums import Year
from bench.studies.cost.wording import a_day, money_unit
from dashboards.formats import digits_apart, fixed, signed

_ILLUSTRATIVE = "The prices are illustrative, so base no decision on these sums."


def years_conclusion(years: Sequence[Year], prices: Prices) -> list[str]:
    """Return the paragraphs with which the report of the yearly costs opens: one for each number of trains a day."""
    texts = [" ".join(_findings(year, money_unit(prices))) for year in years]
    basis = [_ILLUSTRATIVE] if prices.illustrative else []
    if any(year.rational.total_margin is not None for year in years):
        basis.append(
            "After ± is half the 95 % confidence interval, which covers the simulation's noise and not the prices."
        )
    return [*texts, " ".join(basis)] if basis else texts


def _findings(year: Year, unit: str) -> Iterator[str]:
    best = year.rational
    at = f"At {a_day(year.trains_per_day)}"
    point = f"a sigma of {best.sigma_mps:g} m/s on a grade of {best.grade:g} ‰"
    total = f"{_thousands(best.total, best.total_margin)} {unit}"
    others = [cost for cost in year.costs if cost is not best]
    if not others:
        yield f"{at}, {point} costs {total}. No other point was studied, so a cheaper one may exist."
        if best.total_margin is None:
            yield "There are too few trains to measure the simulation's noise."
        return
    yield f"{at}, the cheapest point is {point}, at {total}."
    near = [cost for cost in year.costs if cost.within_noise]
    second = min(others, key=lambda cost: cost.above_rational)
    behind = _thousands(second.above_rational, second.above_rational_margin)
    named = f"the next, {second.sigma_mps:g} m/s on {second.grade:g} ‰"
    if best.total_margin is None:
        yield f"There are too few trains to measure the simulation's noise, so its lead of {behind} may be chance."
    elif len(near) > 1:
        yield (
            f"Within the simulation's noise, {len(near)} of {len(year.costs)} points could each be the cheapest; they "
            f"have a sigma of {_span([c.sigma_mps for c in near])} m/s and a grade of "
            f"{_span([c.grade for c in near])} ‰. More trains narrow this."
        )
    else:
        yield f"Every other point is shown to be dearer; {named}, by {behind}."
    if year.edges:
        yield f"The cheapest point has {joined(year.edges)} studied, so the true optimum may lie beyond."
    if year.break_even:
        finer = year.break_even[-1]
        if finer.break_even + (finer.break_even_margin or 0.0) <= 0:
            yield f"A sigma of {finer.sigma_mps:g} m/s would not pay even if its automation were free."
        else:
            limit = _thousands(finer.break_even, finer.break_even_margin)
            yield (
                f"A sigma of {finer.sigma_mps:g} m/s pays if its automation costs less than {limit} {unit}; "
                f"the price file has {finer.automation / 1000:.0f}."
            )


def run_conclusion(measured: Measured, costs: Sequence[RunCost], prices: Prices) -> list[str]:
    """Return the paragraphs with which the report of a tested controller's cost opens."""
    ours = measured.ours
    reference = measured.reference
    errors = (
        f"In {measured.passes} park passages, its errors have a mean of {signed(ours.mean_mps)} m/s and a sigma of "
        f"{_sigma(ours)}."
    )
    if ours == reference:
        return [
            f"The tested controller has the same errors as the reference, and so costs the same. {errors}"
        ]
    return [
        *(_run_finding(cost, money_unit(prices)) for cost in costs),
        " ".join((errors, *_against_reference(measured))),
        *([_ILLUSTRATIVE] if prices.illustrative else []),
    ]


def _against_reference(measured: Measured) -> list[str]:
    texts = [f"The reference's sigma on the same passages is {_sigma(measured.reference)}."]
    if (change := measured.mean_difference_mps) is not None:
        texts.append(
            f"Passage by passage, the tested controller's error minus the reference's is "
            f"{change_text(change.value, change.high, 3)} m/s. {PLUS_MINUS}"
        )
    return texts


def _sigma(side: Accuracy) -> str:
    low = fixed(side.low_sigma_mps, 3)
    return f"{fixed(side.sigma_mps, 3)} m/s (95 %: {low} to {fixed(side.high_sigma_mps, 3)})"


def _run_finding(cost: RunCost, unit: str) -> str:
    at = f"At {a_day(cost.trains_per_day)}"
    if cost.low is None or cost.high is None:
        return (
            f"{at}, the tested controller's cost differs from the reference's by {signed(cost.difference / 1000, 0)} "
            f"{unit}. There are too few trains for a confidence interval, so this may be chance."
        )
    digits = digits_apart(min(abs(cost.low), abs(cost.high)) / 1000, 0.0, 0)
    difference, low, high, trimming, damage = (
        amount / 1000
        for amount in (cost.difference, cost.low, cost.high, cost.trimming_difference, cost.damage_difference)
    )
    if way := direction(low, high):
        ends = " to ".join(fixed(end, digits) for end in sorted((abs(low), abs(high))))
        return (
            f"{at}, the tested controller costs {fixed(abs(difference), digits)} {unit} "
            f"{'more' if way > 0 else 'less'} than the reference (95 % confidence interval {ends}). Trimming differs "
            f"by {signed(trimming, digits)} and damage by {signed(damage, digits)}."
        )
    return (
        f"{at}, the tested controller's cost cannot be told from the reference's: the difference is "
        f"{signed(difference, digits)} {unit} (95 % confidence interval {signed(low, digits)} to "
        f"{signed(high, digits)}). More trains narrow the simulation's own part of that, "
        f"± {fixed((cost.simulation_margin or 0.0) / 1000, digits)}."
    )


def _thousands(amount: float, margin: float | None) -> str:
    high = None if margin is None else (amount + margin) / 1000
    return change_text(amount / 1000, high, 0).removeprefix("+")


def _span(values: Sequence[float]) -> str:
    return " to ".join(f"{value:g}" for value in sorted({min(values), max(values)}))
