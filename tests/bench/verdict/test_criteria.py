from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

import bench
from bench.controllers.built_in import BuiltIn
from bench.verdict.checks import check_requirement
from bench.verdict.criteria import Criteria, Requirement
from bench.verdict.evidence import Evidence, Observation
from tests.kit import scenario


def checks(errors):
    evidence = Evidence(tuple(Observation("error", error, "") for error in errors))
    return [check_requirement(wanted, evidence, Criteria()) for wanted in Criteria().spread_requirements()]


def sample(mean, sigma, n):
    return (mean + sigma * stats.zscore(np.arange(n), ddof=1)).tolist()


def test_the_bounds_are_those_of_student_and_of_chi_squared_with_less_freedom():
    mean, sigma = checks(sample(0.1, 0.2, 10))
    half = 1.833 * 0.2 / 10**0.5
    assert (mean.low, mean.high) == pytest.approx((0.1 - half, 0.1 + half), abs=1e-4)
    freedom = 2 / (2 / 9 + 0.55 * np.log(10) / 10)
    assert (sigma.low, sigma.high) == pytest.approx(
        0.2 * np.sqrt(freedom / stats.chi2.ppf([0.95, 0.05], freedom))
    )


@pytest.mark.parametrize(
    ("mean", "sigma", "n", "expected"),
    [
        (0.0, 0.02, 3, ["pass", "pass"]),
        (0.14, 0.05, 10, ["inconclusive", "pass"]),
        (0.14, 0.05, 200, ["pass", "pass"]),
        (0.16, 0.05, 10, ["inconclusive", "pass"]),
        (0.16, 0.05, 200, ["fail", "pass"]),
        (-0.3, 0.05, 5, ["fail", "pass"]),
        (0.0, 0.19, 30, ["pass", "inconclusive"]),
        (0.0, 0.3, 30, ["pass", "fail"]),
    ],
)
def test_a_limit_is_met_or_missed_only_when_the_sample_can_tell(mean, sigma, n, expected):
    assert [one.verdict for one in checks(sample(mean, sigma, n))] == expected


@pytest.mark.parametrize("n", [0, 1, 2])
def test_too_few_passes_never_pass(n):
    assert [(one.verdict, one.more_needed) for one in checks([0.0] * n)] == [("inconclusive", 3 - n)] * 2


@pytest.mark.parametrize(("which", "mean", "sigma"), [(0, 0.12, 0.1), (0, -0.18, 0.1), (1, 0.0, 0.17)])
def test_the_passes_still_needed_are_just_enough(which, mean, sigma):
    more = checks(sample(mean, sigma, 10))[which].more_needed
    short, enough = (checks(sample(mean, sigma, 10 + n))[which].verdict for n in (more - 1, more))
    assert short == "inconclusive" != enough


@pytest.mark.parametrize(
    ("measure", "limit", "own"), [("sigma", "0.9 km/h", 0.25), ("response_time", "0.05 s", 50), ("gap", 4, 4)]
)
def test_a_limit_may_have_a_unit(measure, limit, own):
    assert Requirement(measure=measure, limit=limit).limit == pytest.approx(own)


@pytest.mark.parametrize(
    ("measure", "limit", "cause"), [("sigma", "2 s", "km/h"), ("sigmma", 1, "did you mean")]
)
def test_a_wrong_unit_or_measure_is_refused(measure, limit, cause):
    with pytest.raises(ValidationError, match=cause):
        Requirement(measure=measure, limit=limit)


def run(tmp_path, requirements, **controller):
    case = replace(
        scenario("day.toml"), criteria=Criteria(requirements=requirements), controller=BuiltIn(**controller)
    )
    result = bench.run(case, out=tmp_path)
    return result, {one.id: one for one in result.checks}


def test_requirements_measure_their_own_scope(tmp_path):
    limits = {"max_error": 1, "air": 50, "min_interval": 1, "coupling_speed": 5, "gap": 200, "stalls": 0}
    scopes = {"max_error": {"position": "M4"}, "air": {"level": "upper", "category": "heavy"}}
    wanted = [{"id": m, "measure": m, "limit": limit, **scopes.get(m, {})} for m, limit in limits.items()]
    result, found = run(tmp_path, wanted)
    judged = [p for p in result.passes if p.judged]
    assert result.verdict == "pass" and found["air"].text.startswith("air: upper, heavy: mean air")
    assert found["max_error"].value == max((p.error_mps for p in judged if p.position == "M4"), key=abs)
    assert found["air"].value == pytest.approx(
        np.mean([p.air_m3 for p in judged if (p.level, p.category) == ("upper", "heavy")])
    )
    assert found["min_interval"].value == result.min_interval_s
    assert found["coupling_speed"].value == max(coupling.speed_mps for coupling in result.couplings)
    assert found["gap"].value > 0 == found["stalls"].value


def test_what_was_not_measured_cannot_pass(tmp_path):
    result, found = run(tmp_path, [{"id": "R", "measure": "response_time", "limit": "50 ms"}])
    assert result.verdict == found["R"].verdict == "inconclusive"


@pytest.mark.system
@pytest.mark.slow
def test_a_limit_that_the_plan_breaks_is_excused_and_one_that_the_controller_breaks_is_not(tmp_path):
    wanted = [
        {"id": "I", "measure": "min_interval", "limit": 5},
        {"id": "A", "measure": "applications", "limit": 3},
    ]
    result, found = run(tmp_path, wanted, defect="chatter")
    assert (found["I"].verdict, found["I"].excused) == ("pass", True) and found["I"].value < 5
    assert (found["A"].verdict, result.verdict) == ("fail", "fail")


def test_a_count_takes_no_unit():
    with pytest.raises(ValidationError, match="is a plain number, not '2 s'"):
        Requirement(measure="stalls", limit="2 s")
