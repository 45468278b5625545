"""Groups of passages that stand out from their level."""

from dataclasses import replace

import numpy as np
import pytest

from bench.verdict.criteria import Criteria
from bench.verdict.groups import (
    CASE,
    PAIR,
    POSITION,
    VERY_LONG,
    GroupedError,
    grouped_errors_of,
    watch_groups,
)
from bench.verdict.verdict import judge


def samples(factor, mean_mps, sigma_mps, n):
    draws = np.random.default_rng(1)
    usual = [
        GroupedError(error, "upper", "other", [(factor, "rest")]) for error in draws.normal(0, 0.05, 400)
    ]
    odd = mean_mps + sigma_mps * np.tile([1, -1], n)[:n]
    return [*usual, *(GroupedError(error, "upper", "winter", [(factor, "winter")]) for error in odd)]


@pytest.mark.parametrize(
    ("factor", "mean_mps", "sigma_mps", "n", "verdicts", "suspect", "noted"),
    [
        (CASE, 0.3, 0.05, 20, ["fail"], False, False),
        (CASE, -0.3, 0.05, 20, ["fail"], False, False),
        (CASE, 0.3, 0.1, 6, ["inconclusive"], True, False),
        (CASE, 0.3, 0.0, 1, [], True, False),
        (CASE, 0.17, 0.01, 20, [], False, True),
        (POSITION, 0.17, 0.01, 20, ["fail"], False, False),
        (PAIR, 0.29, 0.01, 20, [], False, True),
        (PAIR, 0.32, 0.01, 20, ["fail"], False, False),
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


@pytest.mark.parametrize(
    ("usual", "odd", "n", "suspect"),
    [
        ((0.14, 0.15), (0.2, 0.01), 3, False),
        ((-0.14, 0.15), (0.2, 0.01), 3, True),
        ((0.0, 0.19), (0.0, 0.26), 4, False),
        ((0.0, 0.05), (0.0, 0.26), 4, True),
    ],
)
def test_a_group_is_suspect_only_if_it_differs_from_its_level(usual, odd, n, suspect):
    groups = {"rest": (*usual, 400), "winter": (*odd, n)}
    every = [
        GroupedError(mean_mps + sigma_mps * (-1) ** index, "upper", name, [(CASE, name)])
        for name, (mean_mps, sigma_mps, count) in groups.items()
        for index in range(count)
    ]
    assert bool(watch_groups(every, Criteria()).suspects) == suspect


@pytest.mark.parametrize(("n", "verdicts"), [(2, []), (3, ["fail"])])
def test_a_group_needs_min_passes(n, verdicts):
    assert [
        check.verdict for check in watch_groups(samples(CASE, 0.5, 0.001, n), Criteria()).checks
    ] == verdicts


@pytest.mark.parametrize(
    ("changes", "doubts"),
    [
        ({}, [None]),
        ({"needed_braking": False}, []),
        ({"counted": False}, []),
        ({"counted": False, "doubtful": True, "not_judged_because": "garbage"}, ["garbage"]),
        ({"faulted": True}, ["a fault touched them"]),
    ],
)
def test_a_group_takes_the_passages_that_needed_braking(sound, changes, doubts):
    passage = replace(judge(sound).passes[0], **changes)
    found = list(grouped_errors_of([passage], "winter", {(passage.cut, "U1"): [("weight", "heavy")]}))
    assert [one.doubt for one in found] == doubts
    assert all(one.conditions == [("weight", "heavy"), (POSITION, "U1")] for one in found)


@pytest.mark.parametrize(
    ("factor", "scope"),
    [("weight", "weight winter, upper"), (CASE, "winter, upper"), (PAIR, "winter, upper")],
)
def test_a_group_is_named_and_the_largest_comes_first(factor, scope):
    smaller = [GroupedError(0.5 + 0.001 * n, "upper", "summer", [("kind", "tank")]) for n in range(5)]
    watch = watch_groups([*smaller, *samples(factor, 0.4, 0.05, 20)], Criteria())
    assert [check.scope for check in watch.checks] == [scope, "kind tank, upper"]


@pytest.mark.parametrize(
    ("errors_mps", "suspects"), [([0.5], 0), ([0.5, 0.5], 0), ([0.0] * 400 + [0.3, -0.3], 1)]
)
def test_the_smallest_levels_and_groups(errors_mps, suspects):
    every = [GroupedError(e, "upper", "a", [(CASE, "odd" if e else "rest")]) for e in errors_mps]
    watch = watch_groups(every, Criteria(min_passes=2))
    assert len(watch.suspects) == suspects
    assert [check.verdict for check in watch.checks] == (["fail"] if len(errors_mps) == 2 else [])


@pytest.mark.parametrize(("mean_mps", "verdicts"), [(0.2745, ["fail"]), (0.2725, ["inconclusive"])])
def test_the_mean_and_the_sigma_of_all_groups_share_the_risk(mean_mps, verdicts):
    """Two groups give four tests. At 98.75 %, ten passages with a sigma of 0.101 are sure to 0.086."""
    watch = watch_groups(samples(CASE, mean_mps, 0.096, 10), Criteria())
    assert [check.verdict for check in watch.checks] == verdicts


def test_a_group_that_may_be_just_beyond_the_criteria_gets_no_note():
    assert watch_groups(samples(CASE, 0.18, 0.07, 20), Criteria()).notes == []


@pytest.mark.parametrize(
    ("mean_mps", "long", "fails"), [(0.29, 20, False), (0.29, 19, True), (0.32, 20, True)]
)
def test_a_group_of_very_long_cuts_alone_has_the_wide_margin(mean_mps, long, fails):
    every = samples(CASE, mean_mps, 0.01, 20)
    every[-long:] = [one._replace(conditions=[*one.conditions, VERY_LONG]) for one in every[-long:]]
    assert bool(watch_groups(every, Criteria()).checks) == fails


@pytest.mark.parametrize(
    ("error_mps", "shared_mps", "verdicts"),
    [(-0.35, -0.35, []), (-0.35, 0.0, ["fail"]), (-0.35, 0.35, ["fail"]), (-0.55, -0.35, ["fail"])],
)
def test_a_condition_that_is_hard_for_the_reference_too_has_its_limit_raised(error_mps, shared_mps, verdicts):
    usual = [GroupedError(0.01 * (n % 3), "park", "a", [("wind", "calm")]) for n in range(60)]
    hard = [GroupedError(error_mps, "park", "a", [("wind", "gale")], None, shared_mps)] * 4
    assert [check.verdict for check in watch_groups([*usual, *hard], Criteria()).checks] == verdicts
