"""Present the cost of a tested controller's errors in words, tables and plots, for the terminal and the report."""

from collections.abc import Sequence

from bench.studies.cost.conclusion import run_conclusion
from bench.studies.cost.measured_errors import Measured
from bench.studies.cost.prices import Prices
from bench.studies.cost.run_sums import RunCost
from bench.studies.cost.wording import a_day, money_unit, prices_section, thousands
from dashboards.study import Cell, Page, Plot, Section, Series, Table


def run_page(
    scenario: str, measured: Measured, costs: Sequence[RunCost], prices: Prices, notes: Sequence[str]
) -> Page:
    """Return the report, with the measured errors and their yearly cost for each number of trains a day."""
    unit = money_unit(prices)
    sides = ((measured.controller, measured.ours), ("the reference", measured.reference))
    rows: list[Sequence[Cell]] = [
        (
            name,
            side.mean_mps,
            side.low_mean_mps,
            side.high_mean_mps,
            side.sigma_mps,
            side.low_sigma_mps,
            side.high_sigma_mps,
        )
        for name, side in sides
    ]
    if (change := measured.mean_difference_mps) is not None:
        rows.append(
            ("the difference, passage by passage", change.value, change.low, change.high, None, None, None)
        )
    errors = Table(("controller", "mean", "mean from", "mean to", "sigma", "sigma from", "sigma to"), rows, 3)
    table = Table(
        ("trains a day", "tested", "reference", "difference", "from", "to", "in trimming", "in damage"),
        [
            (
                f"{c.trains_per_day:g}",
                *thousands(
                    c.ours,
                    c.reference,
                    c.difference,
                    c.low,
                    c.high,
                    c.trimming_difference,
                    c.damage_difference,
                ),
            )
            for c in costs
        ],
        0,
    )
    days = [a_day(c.trains_per_day) for c in costs]
    low = thousands(*(c.low for c in costs))
    high = thousands(*(c.high for c in costs))
    bars = [
        Series("trimming", days, thousands(*(c.trimming_difference for c in costs)), "bars"),
        Series("damage", days, thousands(*(c.damage_difference for c in costs)), "bars"),
        Series("together", days, thousands(*(c.difference for c in costs)), "bars", low, high),
    ]
    texts = [
        f"In {unit}, on the scenario's own grades. The 95 % interval covers the simulation's noise and the bounds "
        "of the measured errors, but not the prices.",
    ]
    measuring = f"In m/s, with 95 % intervals, from {measured.passes} park passages in {measured.folder}."
    return Page(
        f"Yearly cost of {measured.controller}: {scenario}",
        [
            Section("Measured errors", [measuring], tables=[errors]),
            Section("Operating cost", texts, [Plot("", f"over the reference, {unit}", bars)], [table]),
            prices_section(prices),
        ],
        [
            (f"Over the reference at {d}", f"{c.difference / 1000:+z.0f}", f"{unit}; {_interval(c)}")
            for d, c in zip(days, costs, strict=True)
        ],
        notes,
        conclusion=run_conclusion(measured, costs, prices),
    )


def _interval(cost: RunCost) -> str:
    if cost.low is None or cost.high is None:
        return "no interval"
    return f"95 %: {cost.low / 1000:+z.0f} to {cost.high / 1000:+z.0f}"
