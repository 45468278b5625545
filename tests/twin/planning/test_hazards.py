"""With randomness off, a plan warns of the safety violation that it leads to, and seldom warns in vain."""

import pytest

import twin
from benchmarks.hazards import FILES, random_case, unwarned, violations
from benchmarks.planning import synthetic
from tests.kit import CALM, cuts, scenario
from twin.planning.plan import describe, solve_once


def planned_and_humped(case):
    plan = twin.plan(case.job)
    return plan, violations(case, plan)


@pytest.mark.system
def test_no_random_plan_leads_to_a_violation_without_a_warning():
    runs = [planned_and_humped(random_case(seed, 24, len(FILES))) for seed in range(36)]
    assert [seed for seed, run in enumerate(runs) if unwarned(*run)] == []
    safe = [plan for plan, found in runs if not found]
    assert len(runs) - len(safe) >= 2
    assert sum(bool(plan.endangered) for plan in safe) < len(safe) / 5


@pytest.mark.system
@pytest.mark.parametrize(
    ("seed", "kind"),
    [(16, "catch_up"), (34, "ran_off"), (222, "catch_up"), (305, "misroute"), (725, "ran_off")],
)
def test_the_cases_that_a_wider_search_found_are_warned_of(seed, kind):
    plan, found = planned_and_humped(random_case(seed))
    assert found[0].kind == kind and not unwarned(plan, found)
    assert plan.warnings[0].startswith("the plan risks a safety violation: cut ")


@pytest.mark.system
def test_a_light_cut_is_kept_out_of_a_park_position_that_brakes_a_heavy_one():
    case = synthetic(1, planning={"floor_s": 3.5}, **CALM)
    first = twin.plan(case.job)
    assert first == describe(solve_once(case.job)) and "keep_apart = true" in first.warnings[0]
    assert [(found.kind, found.cut) for found in violations(case, first)] == [("stage_too_high", 24)]
    assert "cut 24 may enter P5a while that is still braking the heavier cut 22" in first.warnings[0]
    plan, found = planned_and_humped(synthetic(1, planning={"floor_s": 3.5, "keep_apart": True}, **CALM))
    (added,) = (i for i in plan.intervals if (i.leader, i.follower, i.device) == (22, 24, "P5a"))
    assert not found and added.interval_s >= 3.5 and plan.humping_s < 1.02 * first.humping_s


def test_a_plan_with_no_hazard_is_made_only_once():
    job = scenario("day.toml").job.with_planning(keep_apart=True)
    plan = twin.plan(job)
    assert plan == describe(solve_once(job)) and not plan.endangered


def test_too_fast_a_train_is_warned_of():
    plan, found = planned_and_humped(
        scenario("day.toml", cuts((1, 80), (17, 80)), humping_speed_mps=5, **CALM)
    )
    assert found and plan.endangered == (1, 2)
    assert "cut 2 may reach S1_1 before it can be thrown behind cut 1" in " ".join(plan.warnings)
