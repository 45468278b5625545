"""Groups of passages that stand out from their level."""

import numpy as np
import pytest

from bench.verdict.criteria import Criteria
from bench.verdict.groups import CASE, POSITION, Sample, watch_groups


def samples(factor, mean_mps, sigma_mps, n):
    draws = np.random.default_rng(1)
    usual = [Sample(error, "upper", "other", [(factor, "rest")]) for error in draws.normal(0, 0.05, 400)]
    odd = mean_mps + sigma_mps * np.tile([1, -1], n)[:n]
    return [*usual, *(Sample(error, "upper", "winter", [(factor, "winter")]) for error in odd)]


@pytest.mark.parametrize(
    ("factor", "mean_mps", "sigma_mps", "n", "verdicts", "suspect", "noted"),
    [
        (CASE, 0.3, 0.05, 20, ["fail"], False, False),
        (CASE, -0.3, 0.05, 20, ["fail"], False, False),
        (CASE, 0.3, 0.1, 6, ["inconclusive"], True, False),
        (CASE, 0.3, 0.0, 1, [], True, False),
        (CASE, 0.17, 0.01, 20, [], False, True),
        (POSITION, 0.17, 0.01, 20, ["fail"], False, False),
        (CASE, 0.14, 0.01, 20, [], False, False),
        (CASE, 0.0, 0.5, 40, ["fail"], False, False),
    ],
)
def test_a_group_fails_only_beyond_chance(factor, mean_mps, sigma_mps, n, verdicts, suspect, noted):
    watch = watch_groups(samples(factor, mean_mps, sigma_mps, n), Criteria())
    assert [check.verdict for check in watch.checks] == verdicts
    assert ([dict(one) for one in watch.suspects], bool(watch.notes)) == (
        [{"winter": n}] if suspect else [],
        noted,
    )


@pytest.mark.parametrize(("doubted", "verdict"), [(20, "inconclusive"), (2, "fail")])
def test_doubtful_passages_cannot_fail_a_group_and_cannot_be_left_out_of_a_pass(doubted, verdict):
    every = samples(CASE, 0.3, 0.05, 20)
    every[-doubted:] = [one._replace(doubt="garbage") for one in every[-doubted:]]
    watch = watch_groups(every, Criteria())
    for (check,) in (watch.checks, watch.by_case["winter"]):
        assert check.verdict == verdict and ("garbage" in check.text) == (verdict == "inconclusive")
