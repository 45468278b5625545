"""The bounds keep their confidence with heavy tails, excuses are paired, and chance explains only so much."""

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

from bench.verdict.checks import check_requirement, decide
from bench.verdict.criteria import Criteria, Requirement
from bench.verdict.estimates import Estimate, Share, spread
from bench.verdict.evidence import Evidence, Observation
from bench.verdict.outliers import Scatter, _fit, _Student, with_outliers_marked

AT_U1 = (("U1", "upper"),)
TOLERANT = Criteria(outlier_limit_mps=2.5)


def student(draws, *shape):
    return draws.standard_t(5, shape) * (3 / 5) ** 0.5


@pytest.mark.slow
@pytest.mark.parametrize("n", [5, 30, 300])
@pytest.mark.parametrize("heavy", [False, True])
def test_a_controller_on_the_limit_of_sigma_passes_one_time_in_twenty_at_most(n, heavy):
    draws = np.random.default_rng(n)
    samples = student(draws, 4000, n) if heavy else draws.standard_normal((4000, n))
    passed = np.mean([Estimate.of(sample, True, 0.95).against(1.0, False) == "pass" for sample in samples])
    assert (0.02 if heavy else 0) < passed < 0.058


def test_a_sample_that_shows_its_tails_gets_wider_bounds():
    spiky = [0.0] * 98 + [1.0, -1.0]
    even = np.std(spiky) * np.tile([1.0, -1.0], 50)
    assert Estimate.of(spiky, True, 0.95).kurtosis == pytest.approx(stats.kurtosis(spiky, fisher=False))
    assert Estimate.of(spiky, True, 0.95).bounds()[1] > 1.5 * Estimate.of(even, True, 0.95).bounds()[1]


@pytest.mark.parametrize(("hits", "n"), [(0, 10), (10, 10), (27, 30), (145, 150)])
def test_a_share_has_the_exact_binomial_bounds(hits, n):
    exact = stats.binomtest(hits, n).proportion_ci(0.90, "exact")
    assert Share(n, hits / n, 0.95).bounds() == pytest.approx((exact.low, exact.high))


@pytest.mark.parametrize(
    ("within", "beyond", "verdict", "more"),
    [
        (29, 0, "pass", None),
        (28, 0, "inconclusive", 1),
        (20, 10, "fail", None),
        (27, 3, "inconclusive", None),
    ],
)
def test_a_share_within_a_tolerance(within, beyond, verdict, more):
    wanted = Requirement(measure="share_within", limit="90 %", tolerance="1.44 km/h")
    errors = [Observation("error", error, "") for error in [0.39] * within + [-0.41] * beyond]
    found = check_requirement(wanted, Evidence(errors), Criteria())
    assert (found.verdict, found.more_needed, found.value) == (verdict, more, within / (within + beyond))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"tolerance_mps": 0.4}, "both tolerance_mps and share_within"),
        ({"outlier_limit_mps": 0.6}, "more than max_error_mps"),
        ({"requirements": [{"measure": "share_within", "limit": 0.9}]}, "needs a tolerance"),
        ({"requirements": [{"measure": "sigma", "limit": 0.9, "tolerance": 1}]}, "no other measure"),
        ({"requirements": [{"measure": "share_within", "limit": 90, "tolerance": 1}]}, "between 0 and 1"),
        ({"requirements": [{"measure": "humping_time", "limit": 2, "level": "park"}]}, "whole controller"),
    ],
)
def test_criteria_that_make_no_sense_are_refused(keys, cause):
    with pytest.raises(ValidationError, match=cause):
        Criteria(**keys)


def paired(measure, limit, of_controller, of_reference, doubted=()):
    observed = "coupling_speed" if "coupling" in measure else measure
    own, like = (
        [
            Observation(
                observed,
                value,
                f"cut {cut}",
                key=cut,
                doubt="late" if side is of_controller and cut in doubted else None,
            )
            for cut, value in enumerate(side)
            if value is not None
        ]
        for side in (of_controller, of_reference)
    )
    found = check_requirement(Requirement(measure=measure, limit=limit), Evidence(own, like), Criteria())
    return "excused" if found.excused else found.verdict


@pytest.mark.parametrize(
    ("measure", "limit", "of_controller", "of_reference", "outcome"),
    [
        ("coupling_speed", 1.8, [1.8, 1.0], [1.0, 1.0], "pass"),
        ("coupling_speed", 1.8, [3.2, 1.0], [3.0, 1.0], "excused"),
        ("coupling_speed", 1.8, [3.4, 1.0], [3.0, 1.0], "fail"),
        ("coupling_speed", 1.8, [3.2] * 20, [3.0] + [1.0] * 19, "fail"),
        ("coupling_speed", 1.8, [1.9], [1.79], "fail"),
        ("coupling_speed", 1.8, [3.0, 3.0], [3.0, None], "fail"),
        ("min_interval", 5, [2.8, 6], [3.0, 6], "excused"),
        ("min_interval", 5, [2.6, 6], [3.0, 6], "fail"),
        ("min_interval", 5, [6, 3.0], [3.0, 6], "fail"),
        ("stalls", 0, [1, 0], [1, 0], "excused"),
        ("stalls", 0, [0, 1], [1, 0], "fail"),
        ("stalls", 1, [1, 0], [1, 0], "pass"),
        ("stalls", 1, [1, 1], [1, 0], "excused"),
        ("mean_coupling_speed", 1.0, [2.1, 2.2, 2.0], [2.0, 2.1, 2.0], "excused"),
        ("mean_coupling_speed", 1.0, [3.1, 3.2, 3.0], [2.0, 2.1, 2.0], "fail"),
        ("mean_coupling_speed", 1.0, [1.5, 3.2, 2.4], [2.0, 2.1, 2.0], "inconclusive"),
        ("mean_coupling_speed", 1.0, [2.1, 2.2, 2.0, 2.1], [2.0, None, None, None], "fail"),
        ("mean_coupling_speed", 1.0, [1.05, 1.06, 1.05], [0.99, 0.99, 0.99], "fail"),
    ],
)
def test_a_miss_is_excused_only_by_the_same_cuts_miss(measure, limit, of_controller, of_reference, outcome):
    assert paired(measure, limit, of_controller, of_reference) == outcome


@pytest.mark.parametrize(
    ("measure", "limit", "of_controller"), [("coupling_speed", 1.8, [3, 1]), ("stalls", 0, [1, 0])]
)
def test_a_miss_that_the_bench_may_have_caused_decides_nothing(measure, limit, of_controller):
    assert paired(measure, limit, of_controller, [0, 0], doubted=[0]) == "inconclusive"
    assert paired(measure, limit, of_controller, [0, 0], doubted=[1]) == "fail"


def errors(sigma_mps, n, *outliers_mps):
    """As evenly spread as normal errors can be."""
    usual = sigma_mps * stats.norm.ppf((np.arange(n) + 0.5) / n)
    return [Observation("error", float(error), "a cut", AT_U1) for error in (*usual, *outliers_mps)]


@pytest.mark.parametrize(
    ("sigma_mps", "n", "outliers_mps", "finding"),
    [
        (0.13, 1000, [0.9], "chance"),
        (0.13, 1000, [0.7, -0.8, 0.9], "chance"),
        (0.13, 1000, [0.7] * 20, None),
        (0.13, 30, [0.7], "suspect"),
        (0.13, 8, [0.7], None),
        (0.02, 1000, [0.7], None),
        (0.06, 1000, [1.6], None),
        (0.13, 1000, [1.8], "suspect"),
        (0.13, 1000, [1.8, 1.8, 1.8], None),
        (0.17, 1000, [2.4], "suspect"),
        (0.17, 1000, [2.6], None),
    ],
)
def test_chance_explains_only_what_the_controllers_own_scatter_can(sigma_mps, n, outliers_mps, finding):
    seen = errors(sigma_mps, n, *outliers_mps)
    assert Scatter(seen, seen, TOLERANT).classify_outliers(seen) == finding
    assert Scatter(seen, seen, Criteria()).classify_outliers(seen) is None
    marked = with_outliers_marked(Evidence(seen), finding, TOLERANT)
    worst = check_requirement(TOLERANT.max_error_requirement, marked, TOLERANT)
    expected = {"chance": ("pass", True), "suspect": ("inconclusive", False), None: ("fail", False)}[finding]
    assert (worst.verdict, worst.excused) == expected
    own = TOLERANT.model_copy(update={"requirements": (Requirement(measure="max_error", limit=0.6, id="A"),)})
    assert check_requirement(own.requirements[0], marked, own).verdict == "fail"


def test_scatter_at_one_level_excuses_nothing_at_another():
    park = [seen._replace(places=(("P1", "park"),)) for seen in errors(0.14, 500)]
    seen = [*park, *errors(0.02, 500, 0.9)]
    assert Scatter(seen, seen, TOLERANT).classify_outliers(seen) is None


def test_the_order_of_reasons():
    good, open_, bad = (
        check_requirement(Requirement(measure="stalls", limit=0), Evidence([seen]), Criteria())
        for seen in (
            Observation("stalls", 0, ""),
            Observation("stalls", 1, "", doubt="x"),
            Observation("stalls", 1, ""),
        )
    )
    assert decide([good], [], link_troubles=["link"]) == ("pass", [good.text])
    assert decide([good, open_], ["doubt"], link_troubles=["link"]) == (
        "inconclusive",
        ["link", "doubt", open_.text],
    )
    assert decide([open_, bad], ["doubt"], link_troubles=["link"]) == ("fail", [bad.text, "doubt"])
    assert decide([bad], ["doubt"], ["void"], ["link"]) == ("inconclusive", ["link", "void", "doubt"])


@pytest.mark.parametrize(
    ("measure", "words"),
    [("sigma", "passages that needed braking (0)"), ("max_error", "passages (0)"), ("gap", "cuts (0)")],
)
def test_too_small_a_sample_says_what_it_lacks(measure, words):
    found = check_requirement(Requirement(measure=measure, limit=1), Evidence([]), Criteria(min_passes=2))
    assert f"too few {words}" in found.text


def test_the_rate_of_outliers_is_that_of_students_distribution():
    expected = stats.t.sf(5, 5) + stats.t.sf(7, 5)
    assert _Student(0.1, 0.1).beyond(0.6) == pytest.approx(expected)


@pytest.mark.parametrize("kurtosis", [3.0, 9.0])
def test_the_bounds_are_those_of_the_manual(kurtosis):
    half = stats.t.ppf(0.9, 19) * 0.2 / 20**0.5
    assert Estimate(False, 20, 0.1, 0.2, 0.9).bounds() == pytest.approx((0.1 - half, 0.1 + half))
    freedom = 2 / (2 / 19 + max(kurtosis - 3, 0.55 * np.log(20)) / 20)
    expected = 0.2 * np.sqrt(freedom / stats.chi2.ppf([0.9, 0.1], freedom))
    assert Estimate(True, 20, 0.1, 0.2, 0.9, kurtosis).bounds() == pytest.approx(expected)


@pytest.mark.parametrize("mean_mps", [0.25, -0.25])
def test_errors_that_are_all_exactly_on_the_limit_meet_it(mean_mps):
    assert Estimate.of([mean_mps] * 4, False, 0.95).against(0.25, True) == "pass"


def test_a_sigma_takes_two_errors():
    assert [spread(errors_mps).sigma_mps for errors_mps in ([0.1], [0.1, 0.3])] == [
        None,
        pytest.approx(0.02**0.5),
    ]


def test_the_scatter_is_fitted_with_a_margin_and_is_never_more_than_the_limits():
    unit = stats.t.ppf((np.arange(2000) + 0.5) / 2000, 5)
    assert _fit(0.05 + 0.1 * unit, TOLERANT) == pytest.approx((0.05, 0.115), abs=0.001)
    assert _fit(unit - 0.5, TOLERANT) == pytest.approx((0.15, 0.2 * (3 / 5) ** 0.5))
    assert [_fit(unit[::200][:n], TOLERANT).scale_mps > 0 for n in (9, 10)] == [False, True]


@pytest.mark.parametrize(("n", "excused"), [(29, True), (30, False)])
def test_a_level_with_few_passages_goes_by_the_scatter_of_all(n, excused):
    park = [seen._replace(places=(("P1", "park"),)) for seen in errors(0.14, 500)]
    seen = [*park, *errors(0.02, n - 1, 0.7)]
    assert (Scatter(seen, seen, TOLERANT).classify_outliers(seen) is not None) == excused


@pytest.mark.parametrize(("size_mps", "smaller_mps"), [(0.6001, []), (1.5, []), (1.5, [0.61])])
def test_the_most_outliers_that_chance_explains_follow_from_poissons_distribution(size_mps, smaller_mps):
    usual = errors(0.13, 1000)
    scatter = Scatter(usual, usual, TOLERANT)
    expected = 1000 * _fit([seen.value for seen in usual], TOLERANT).beyond(size_mps)
    most = int(stats.poisson.isf(0.0002, expected))
    cases = [
        errors(0.13, 1000 - n - len(smaller_mps), *[size_mps] * n, *smaller_mps) for n in (most, most + 1)
    ]
    assert [scatter.classify_outliers(case) is not None for case in cases] == [True, False]


def test_an_error_exactly_on_a_limit_is_within_it():
    for error_mps, found in ((0.6, None), (2.5, "suspect")):
        seen = errors(0.17, 1000, error_mps)
        assert Scatter(seen, seen, TOLERANT).classify_outliers(seen) == found
    seen = [Observation(*one, "") for one in (("error", 0.6), ("error", -0.61), ("air", 2.0))]
    marked = with_outliers_marked(Evidence(seen), "chance", TOLERANT)
    assert [one.outlier for one in marked.of_controller] == [None, "chance", None]
