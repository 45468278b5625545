"""The fits and intervals, against known answers and SciPy's own tests."""

import numpy as np
import pytest
from scipy import stats

from bench.studies.accuracy.surfaces import fit_surface
from bench.studies.intervals import block_values, estimate

SIGMAS, GRADES = (a.ravel() for a in np.meshgrid([0.1, 0.4, 0.7, 1.0], [0.6, 1.3, 2.0]))


@pytest.mark.parametrize("exponential", [False, True])
def test_a_known_polynomial_comes_back(exponential):
    s, g = (np.exp(SIGMAS), np.exp(GRADES)) if exponential else (SIGMAS, GRADES)
    values = 1 + 2 * s - 3 * g + 4 * s * s + 5 * s * g + 6 * g * g
    surface = fit_surface(SIGMAS, GRADES, values, exponential)
    assert surface.coefficients == pytest.approx((1, 2, -3, 4, 5, 6))
    assert surface.at(SIGMAS, GRADES) == pytest.approx(values) and surface.eta == pytest.approx(1)


def test_what_is_not_determined_is_dropped():
    surface = fit_surface([0.1, 1, 0.1, 1], [0.6, 0.6, 2, 2], [1, 3, 1, 3])
    assert surface.dropped == ("s^2", "g^2") and surface.regression is surface.eta is None
    assert (surface.eta_sigma, surface.eta_grade) == pytest.approx((1, 0))


def test_two_points_give_the_paired_t_test():
    values = np.random.default_rng(1).normal(size=(2, 6)) + np.arange(6)
    test = fit_surface([0.1, 1], [0.6, 0.6], values).regression
    assert test.p == pytest.approx(stats.ttest_rel(*values).pvalue)


def test_one_block_gives_the_usual_regression():
    values = np.random.default_rng(2).normal(size=8)
    levels = [0.1, 1.0] * 4
    surface, line = fit_surface(levels, [0.6] * 8, values), stats.linregress(levels, values)
    assert (surface.regression.p, surface.eta) == pytest.approx((line.pvalue, abs(line.rvalue)))


def test_a_shape_that_is_no_parabola_shows_as_lack_of_fit():
    noise = np.random.default_rng(3).normal(0, 0.05, (12, 5))
    assert fit_surface(SIGMAS, GRADES, (SIGMAS > 0.5)[:, None] + noise).lack_of_fit.p < 1e-6
    assert fit_surface(SIGMAS, GRADES, SIGMAS[:, None] ** 2 + noise).lack_of_fit.p > 0.01


def test_a_ratios_interval_covers_the_truth_95_times_in_100():
    draws, hits = np.random.default_rng(4), 0
    for _ in range(1000):
        wholes = draws.integers(40, 60, 5)
        amounts = wholes * draws.normal(2, 0.3, 5)
        found = estimate(block_values(amounts, wholes))
        assert found.value == pytest.approx(amounts.sum() / wholes.sum())
        hits += found.low < 2 < found.high
    assert 925 < hits < 970


def test_no_scatter_gives_no_interval():
    assert estimate([2.0]) == estimate([2.0, 2.0]) == (2.0, None, None)
