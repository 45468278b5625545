"""Made-up points, with answers worked by hand."""

import math
from dataclasses import replace

import pytest

from bench.studies.cost.conclusion import run_conclusion, years_conclusion
from bench.studies.cost.measured_errors import Accuracy, Measured, accuracy_of, mean_difference
from bench.studies.cost.page import years_page
from bench.studies.cost.prices import Prices, read_prices
from bench.studies.cost.run_sums import errors_to_simulate, price_run
from bench.studies.cost.sums import Point, Sample, price_year
from bench.studies.experiment.damage import ILLUSTRATIVE
from dashboards.study import render_study

# 10 trains a day are 1000 a year. A minute of trimming costs 2 and a damaged wagon 100.
PRICES = Prices(
    **read_prices(None).model_dump()
    | {
        "currency": "<b>грн",
        "days_per_year": 100,
        "automation": {"sigma_mps": [0.1, 0.3, 0.5], "per_year": [50_000, 20_000, 10_000]},
        "hours": {"locomotive_per_h": 70, "wagon_per_h": 5, "wagons_waiting": 10},
        "damage": {"repair": 50, "cargo_claims": 10, "out_of_service_h": 8, "curve": ILLUSTRATIVE},
    }
)
T_1 = 12.7062  # Student's t for 95 % with one degree of freedom


def point(sigma, grade, *minutes, damaged=0.0):
    return Point(sigma, grade, [Sample(one, damaged) for one in minutes])


POINTS = [
    point(0.5, 0.6, 19, 21),  # 10 + 40 thousand
    point(0.5, 1.0, 9, 11, damaged=0.4),  # 10 + 20 + 40
    point(0.3, 0.6, 10, 13),  # 20 + 23
    point(0.3, 1.0, 4, 6, damaged=0.1),  # 20 + 10 + 10
    point(0.1, 0.6, 1, 3),  # 50 + 4
    point(0.1, 1.0, 0, 2, damaged=0.05),  # 50 + 2 + 5
]


def test_the_parts_the_optimum_and_the_break_even():
    year = price_year(POINTS, PRICES, 10)
    assert [cost.total for cost in year.costs] == pytest.approx([54e3, 57e3, 43e3, 40e3, 50e3, 70e3])
    best = year.rational
    assert (best.sigma_mps, best.grade, year.edges) == (0.3, 1.0, ["the highest grade"])
    assert (best.automation, best.trimming, best.damage) == pytest.approx((20e3, 10e3, 10e3))
    (finer,) = year.break_even
    assert (finer.sigma_mps, finer.grade, finer.operating, finer.break_even) == pytest.approx(
        (0.1, 0.6, 4e3, 36e3)
    )


def test_noise_that_the_points_share_cancels():
    year = price_year(POINTS, PRICES, 10)
    assert year.rational.total_margin == pytest.approx(2000 * T_1, rel=1e-4)
    assert year.costs[2].above_rational_margin == pytest.approx(1000 * T_1, rel=1e-4)
    assert [cost.within_noise for cost in year.costs] == [False, False, True, True, False, False]


def test_more_traffic_pays_for_a_finer_sigma():
    year = price_year(POINTS, PRICES, 100)
    assert (year.rational.total, year.break_even) == (pytest.approx(90e3), [])
    assert year.edges == ["the lowest sigma", "the lowest grade"]


def test_the_page_warns_of_edges_and_noise_and_keeps_text_as_text():
    lone = price_year([point(0.2, 0.6, 5)], PRICES, 10)
    assert lone.rational.total == pytest.approx(35e3 + 10e3)
    page = render_study(years_page("x", [price_year(POINTS, PRICES, 10), lone], PRICES, []))
    for words in (
        "the highest grade studied",
        "2 of 6 points",
        "too few trains",
        "region of gain",
        "&lt;b&gt;грн",
    ):
        assert words in page
    assert "<b>грн" not in page


def test_the_bounds_of_measured_errors_are_wider_than_the_textbook_ones_for_sigma():
    found = accuracy_of([-0.3, 0.3] * 5)  # t = 2.262; chi-squared = 19.02 and 2.700
    sigma = math.sqrt(0.1)
    assert found.high_mean_mps == pytest.approx(0.2262, rel=1e-3)
    assert 0.6 * sigma < found.low_sigma_mps < sigma * math.sqrt(9 / 19.02)
    assert sigma * math.sqrt(9 / 2.700) < found.high_sigma_mps < 2.5 * sigma


def priced(ours, reference):
    measured = Measured("run", "x", 20, ours, reference, [])
    samples = {(m, s): [Sample(10 * s + n, m) for n in (0, 4)] for m, s in errors_to_simulate(measured)}
    return price_run(measured, samples, PRICES, 10)


def test_a_controllers_interval_adds_the_bounds_in_quadrature():
    ours, reference = Accuracy(0.1, 0.07, 0.13, 0.4, 0.2, 0.8), Accuracy(0, 0, 0, 0.1, 0.1, 0.1)
    cost = priced(ours, reference)
    assert (cost.trimming_difference, cost.damage_difference) == pytest.approx((6e3, 10e3))
    assert (cost.low, cost.high) == pytest.approx((16e3 - 5e3, 16e3 + math.hypot(3e3, 8e3)))
    swapped, same = priced(reference, ours), priced(ours, ours)
    assert (swapped.low, swapped.high) == pytest.approx((-cost.high, -cost.low))
    assert (same.low, same.difference, same.high) == (0, 0, 0)


def test_the_conclusion_gives_the_cheapest_point_its_rivals_and_the_break_even():
    text, basis = years_conclusion([price_year(POINTS, PRICES, 10)], PRICES)
    assert text.startswith(
        "At 10 trains a day, the cheapest point is a sigma of 0.3 m/s on a grade of 1 ‰, at 40 ± 25 thousand"
    )
    assert (
        "2 of 6 points could each be the cheapest; they have a sigma of 0.3 m/s and a grade of 0.6 to 1"
        in text
    )
    assert "A sigma of 0.1 m/s pays if its automation costs less than 36 ± 0 thousand" in text
    assert "illustrative" in basis


@pytest.mark.parametrize(
    ("points", "expected"),
    [
        ([point(0.3, 1, 4, 6)], "costs 30 ± 25 thousand <b>грн a year. No other point was studied"),
        ([point(0.3, 1, 4), point(0.5, 1, 19)], "so its lead of 20 may be chance"),
        ([point(0.3, 1, 4, 6), point(0.5, 1, 19, 21.1)], "dearer; the next, 0.5 m/s on 1 ‰, by 20 ± 1."),
        (
            [point(0.3, 1, 19, 21), point(0.5, 1, 4, 6)],
            "0.3 m/s would not pay even if its automation were free",
        ),
    ],
)
def test_the_conclusion_says_how_sure_the_cheapest_point_is(points, expected):
    assert expected in years_conclusion([price_year(points, PRICES, 10)], PRICES)[0]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, "costs 16 thousand <b>грн a year more than the reference (95 % confidence interval 11 to 25)"),
        (
            {"difference": -16e3, "low": -25e3, "high": -200},
            "less than the reference (95 % confidence interval 0.2 to",
        ),
        ({"low": -1e3}, "cannot be told from the reference's: the difference is +16 thousand"),
        ({"low": None, "high": None}, "too few trains for a confidence interval"),
    ],
)
def test_a_controller_is_dearer_only_if_its_interval_excludes_zero(changes, expected):
    ours = Accuracy(0.1, 0.07, 0.13, 0.4, 0.2, 0.8)
    reference = Accuracy(0, 0, 0, 0.1, 0.1, 0.1)
    measured = Measured("run", "x", 20, ours, reference, [], mean_difference([(1.09, 1), (-0.89, -1)]))
    texts = run_conclusion(measured, [replace(priced(ours, reference), **changes)], PRICES)
    assert expected in texts[0]
    assert "a sigma of 0.400 m/s (95 %: 0.200 to 0.800)" in texts[1] and "is +0.100 ± 0.127 m/s" in texts[1]
