"""The ranking of sigma and the grade, on made-up points whose answer is known."""

from itertools import product

import numpy as np
import pytest

from bench.studies.accuracy.norms import INDICATORS
from bench.studies.accuracy.page import ranking_table
from bench.studies.accuracy.ranking import ranking
from bench.studies.experiment.points import Point
from bench.studies.factors import Mix


def points(of_sigma, of_grade, noise=0.0, blocks=5, seed=0, grades=(0, 1)):
    """Only the gaps vary. Nothing coupled, and the other indicators are constant."""
    draws = np.random.default_rng(seed)
    made = []
    for sigma, grade in product((0, 1), grades):
        gaps = of_sigma * sigma + of_grade * grade + noise * draws.standard_normal(blocks)
        by_block = {key: [0.3] * blocks for key in INDICATORS}
        by_block |= {"coupling_mps": [], "gap_m_per_wagon": gaps.tolist()}
        made.append(Point(sigma, grade, Mix(0.5, 0.5), [], by_block))
    return made


@pytest.mark.parametrize(("of_sigma", "of_grade", "leader"), [(4, -3, "sigma"), (3, 4, "grade")])
def test_the_stronger_factor_leads(of_sigma, of_grade, leader):
    (row,) = ranking(points(of_sigma, of_grade, noise=0.01))
    assert (row["indicator"], row["leader"]) == ("gap_m_per_wagon", leader)
    assert (row["eta_sigma"], row["eta_grade"]) == pytest.approx((of_sigma / 5, abs(of_grade) / 5), abs=0.01)


def test_equal_factors_are_ranked_about_once_in_twenty():
    leaders = [ranking(points(3, 3, noise=1, seed=seed))[0]["leader"] for seed in range(300)]
    assert 0.02 < np.mean([leader is not None for leader in leaders]) < 0.09


def test_one_block_shows_no_leader():
    rows = ranking(points(4, 1, blocks=1))
    assert rows[0]["lead"] > 0.5
    assert list(ranking_table(rows).rows[0][-3:]) == [None, None, "not shown"]


def test_one_grade_gives_no_ranking():
    assert ranking(points(4, 1, grades=(0,))) == []
