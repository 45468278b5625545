import pytest
from scipy.stats import binomtest

from benchmarks.planning import failures
from tests.kit import CALM, cuts, scenario
from twin.planning.plan import describe, solve
from twin.planning.risk import pair_risks

TIGHT = cuts((1, 25), (2, 85), (3, 30), (4, 85), (5, 60), (6, 85))


@pytest.mark.parametrize(("speed_mps", "under_s"), [(2.1, 2.5), (2.9, None)])
@pytest.mark.system
def test_the_probabilities_agree_with_the_closed_loop(speed_mps, under_s):
    case, runs = scenario("day.toml", TIGHT, humping_speed_mps=speed_mps), 60
    problem = solve(case.job)
    risks, counts = pair_risks(problem, 0.3, under_s), failures(case, describe(problem), 0.3, under_s, runs)
    assert any(0.05 < risk.probability < 0.95 for risk in risks)
    for risk in risks:
        seen = binomtest(counts[risk.leader, risk.follower], runs).proportion_ci(0.999)
        assert seen.low - 0.02 <= risk.probability <= seen.high + 0.02, risk


def test_with_no_spread_a_pair_fails_surely_or_never():
    risks = pair_risks(solve(scenario("day.toml", **CALM).job), 0.0, 4.0, samples=8)
    assert [risk.probability for risk in risks] == [float(risk.interval_s < 4.0) for risk in risks]
    assert {risk.probability for risk in risks} == {0.0, 1.0}


def test_an_unbraked_leader_can_only_err_on_the_slow_side():
    problem = solve(scenario("day.toml", cuts((1, 25), (9, 80)), **CALM).job)
    (times_s,), modes = problem.times_s(0, problem.modes[:1]), problem.modes[:1]
    assert problem.times_s(0, modes + 0.5)[0] == pytest.approx(times_s)
    assert (problem.times_s(0, modes - 0.5)[0] - times_s).max() > 0.1
