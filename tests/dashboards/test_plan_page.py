"""The conclusion of a plan's page."""

from dataclasses import replace

import pytest

from dashboards.plan import render_plan
from tests.kit import cuts, scenario
from twin.planning.appraisal import appraise
from twin.planning.plan import Interval
from twin.planning.risk import PairRisk


def planned(*train, speed_mps=2, under_s=None):
    return appraise(scenario("day.toml", cuts(*train), humping_speed_mps=speed_mps).job, under_s=under_s)


@pytest.fixture
def opening(parse):
    def read(appraisal):
        page = parse(render_plan("day", appraisal))
        links = [more["href"][1:] for tag, more in page.tags if tag == "a"]
        assert [link for link in links if link not in page.text] == []
        (tone,) = (more["class"].split()[1] for _, more in page.tags if more.get("id") == "conclusion")
        return (
            " ".join(page.text["conclusion"].split()),
            tone,
            [link for link in links if link.startswith("cut-")],
        )

    return read


def test_the_tightest_pair_is_the_one_with_least_to_spare(opening):
    real = planned((2, 25), (1, 85), (3, 85))
    intervals = (
        Interval(1, 2, "S1", "switch", True, 2.0, 0.5),
        Interval(2, 3, "<b>U", "retarder", True, 2.2, 1.2),
    )
    risks = [PairRisk(1, 2, True, "S1", 2.0, 0.5, 0.25), PairRisk(2, 3, True, "<b>U", 2.2, 1.2, 0.0)]
    extra = len(real.plan.intervals) - 2
    plan = replace(real.plan, intervals=intervals + intervals[:1] * extra)
    text, tone, links = opening(replace(real, plan=plan, risks=risks))
    assert (tone, links[:2]) == ("plain", ["cut-2", "cut-3"])
    for sentence in (
        "The plan leaves every pair of cuts the time that the devices need.",
        "The tightest pair is cuts 2 and 3, at <b>U: the interval is 2.20 s and 1.20 s is needed, "
        "so it has 1.00 s to spare.",
        "The smallest interval is 2.00 s, between cuts 1 and 2 at S1, which needs only 0.50 s.",
        "fails to separate is under 0.1 %. The risk is greatest for cuts 1 and 2, at 25.0 %.",
    ):
        assert sentence in text


def test_a_plan_that_is_too_fast_says_how_short_it_falls(opening):
    appraisal = planned((2, 25), (1, 85), (2, 25), speed_mps=4)
    worst = min(appraisal.plan.intervals, key=lambda interval: interval.interval_s - interval.minimum_s)
    text, tone, _ = opening(appraisal)
    assert tone == "fail" and "less time than a device needs" in text
    assert f"cuts {worst.leader} and {worst.follower}, at {worst.device}:" in text
    assert f"so it is {worst.minimum_s - worst.interval_s:.2f} s short" in text
    assert text.endswith("Cuts 1, 2 and 3 break bounds of their admissible regions.")


def test_an_interval_under_the_one_asked_for_is_no_broken_minimum(opening):
    text, tone, _ = opening(planned((2, 85), (1, 85), under_s=50))
    assert tone == "inconclusive" and "Of 1 pair, 1 has an interval under the 50 s that you asked for" in text


def test_one_cut_has_no_pair(opening):
    assert opening(planned((1, 80))) == (
        "No cut follows another over a device, so the plan has no interval to keep.",
        "plain",
        [],
    )
