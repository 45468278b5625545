"""Present the yearly costs in words, tables and plots, for the terminal and the report."""

from collections.abc import Sequence

from bench.studies.changes import change_plot
from bench.studies.cost.conclusion import years_conclusion
from bench.studies.cost.prices import Prices
from bench.studies.cost.sums import Year, at_best_grades
from bench.studies.cost.wording import a_day, money_unit, prices_section, thousands
from dashboards.study import Page, Plot, Section, Series, Surface, Table

# The published ranges of Zhuravel (2013), by trains a day. The first is the rational sigma over all traffic, and
# the second is the yearly total for the easiest traffic, in millions of UAH.
_PUBLISHED = {55.0: ("0.30-0.55", "2.84-11.21"), 95.0: ("0.20-0.55", "4.56-18.45")}
_SIGMA = "sigma, m/s"
_GRADE = "grade, ‰"


def years_page(scenario: str, years: Sequence[Year], prices: Prices, notes: Sequence[str]) -> Page:
    """Return the report, with the optimum and the break-even costs for each number of trains a day."""
    unit = money_unit(prices)
    figures = []
    for year in years:
        best = year.rational
        at = f"at {a_day(year.trains_per_day)}"
        figures += [
            (f"Rational sigma {at}", f"{best.sigma_mps:g}", "m/s"),
            (f"Rational grade {at}", f"{best.grade:g}", "‰"),
            (f"Total {at}", f"{best.total / 1000:.0f}", unit),
        ]
    sections = [section for year in years for section in (_optimum(year, unit), _break_even(year, unit))]
    return Page(
        f"Yearly cost: {scenario}",
        [*sections, _published(years, prices), prices_section(prices)],
        figures,
        notes,
        conclusion=years_conclusion(years, prices),
    )


def _optimum(year: Year, unit: str) -> Section:
    best = year.rational
    cheapest = at_best_grades(year.costs)
    sigmas = [cost.sigma_mps for cost in cheapest]
    grades = sorted({cost.grade for cost in year.costs})
    totals = {(cost.sigma_mps, cost.grade): cost.total / 1000 for cost in year.costs}
    parts = [
        Series(part, sigmas, thousands(*(getattr(cost, part) for cost in cheapest)))
        for part in ("automation", "trimming", "damage")
    ]
    total = Series("total", sigmas, thousands(*(c.total for c in cheapest)))
    axis = f"{_SIGMA}, each at its best grade"
    plots = [Plot(axis, unit, [*parts, total], from_zero=True)]
    if len(sigmas) > 1:
        above = Series(
            "above rational",
            sigmas,
            thousands(*(c.above_rational for c in cheapest)),
            "both",
            *_error_bars([(c.above_rational, c.above_rational_margin) for c in cheapest]),
        )
        plots.append(change_plot(axis, f"above rational, {unit}", above))
    if len(sigmas) > 1 and len(grades) > 1:
        near = [cost for cost in year.costs if cost.within_noise and cost is not best]
        marks = [
            Series(name, [c.sigma_mps for c in marked], [c.grade for c in marked], "points", colour=colour)
            for name, marked, colour in (("rational", [best], 1), ("within noise of it", near, 2))
            if marked
        ]
        surface = Surface(f"total, {unit}", sigmas, grades, [[totals[s, g] for s in sigmas] for g in grades])
        plots.append(Plot(_SIGMA, _GRADE, marks, surface))
    table = Table(
        (_SIGMA, f"best {_GRADE}", "automation", "trimming", "damage", "total", "above rational", "±"),
        [
            (
                f"{c.sigma_mps:g}",
                f"{c.grade:g}",
                *thousands(
                    c.automation, c.trimming, c.damage, c.total, c.above_rational, c.above_rational_margin
                ),
            )
            for c in cheapest
        ],
        0,
    )
    text = (
        f"In {unit}. The rational point is the cheapest. A point's cost above it is taken on the same trains, and "
        "± is half the 95 % confidence interval of that difference."
    )
    return Section(a_day(year.trains_per_day), [text], plots, [table])


def _break_even(year: Year, unit: str) -> Section:
    title = f"Break-even at {a_day(year.trains_per_day)}"
    rows = year.break_even
    if not rows:
        return Section(title, ["No sigma finer than the rational one was studied."])
    best = year.rational
    sigmas = [*(row.sigma_mps for row in rows), best.sigma_mps]
    limits = [*((row.break_even, row.break_even_margin) for row in rows), (best.automation, 0.0)]
    even = thousands(*(limit for limit, _ in limits))
    gain = thousands(*(max(limit, 0.0) for limit, _ in limits))
    series = [
        Series("region of gain", sigmas, gain, "band", [0.0] * len(sigmas), gain, colour=2),
        Series("break-even", sigmas, even, "both", *_error_bars(limits), colour=2),
        Series(
            "price file",
            sigmas,
            thousands(*(row.automation for row in rows), best.automation),
            "dashed",
            colour=0,
        ),
    ]
    table = Table(
        (_SIGMA, f"best {_GRADE}", "operating", "break-even", "±", "price file"),
        [
            (
                f"{r.sigma_mps:g}",
                f"{r.grade:g}",
                *thousands(r.operating, r.break_even, r.break_even_margin, r.automation),
            )
            for r in rows
        ],
        0,
    )
    text = f"In {unit}. Finer automation that costs less than its break-even gains the difference."
    return Section(title, [text], [Plot(_SIGMA, f"automation, {unit}", series, from_zero=True)], [table])


def _published(years: Sequence[Year], prices: Prices) -> Section:
    rows = []
    for year in years:
        best = year.rational
        sigma, total = _PUBLISHED.get(year.trains_per_day, ("none", "none"))
        rows.append(
            (
                f"{year.trains_per_day:g}",
                best.sigma_mps,
                sigma,
                best.grade,
                "0.6-1.4",
                best.total / 1e6,
                total,
            )
        )
    headings = (
        "trains a day",
        _SIGMA,
        "published",
        _GRADE,
        "published",
        f"million {prices.currency}",
        "published, million UAH",
    )
    text = (
        "Zhuravel (2013) had another hump, and prices that are mostly unpublished, so agreement proves nothing. "
        "The published totals are for the easiest traffic; the hardest cost 10-49 % more."
    )
    return Section("Beside the published ranges", [text], tables=[Table(headings, rows)])


def _error_bars(
    values: Sequence[tuple[float, float | None]],
) -> tuple[list[float | None], list[float | None]]:
    """Return the lower and the upper ends of error bars, in thousands, from pairs of a value and its margin."""
    low, high = (thousands(*(value + sign * (half or 0.0) for value, half in values)) for sign in (-1, 1))
    return low, high
