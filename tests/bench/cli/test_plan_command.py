"""The `plan` command, and its page in a real browser."""

import pytest

from dashboards.plan import render_plan
from tests.browser import chromium, open_tab
from tests.kit import CASES, cuts, humpbench, humpbench_json, scenario
from twin.planning.appraisal import appraise
from twin.planning.chart import chart

DAY = CASES / "day.toml"


@pytest.mark.system
def test_a_varied_plan_with_its_baseline_its_risks_and_its_page(tmp_path):
    page = tmp_path / "plan.html"
    plan = humpbench_json("plan", DAY, "--vary-speed", "--sigma", "0.2", "--under", "3", "--report", page)
    assert plan["min_interval_s"] >= max(plan["floor_s"], plan["bound_s"] - 0.05) and plan["floor_s"] == 3.5
    assert plan["humping_s"] < 0.9 * plan["best_constant_humping_s"]
    assert (
        min(cut["crest_mps"] for cut in plan["cuts"]) < max(cut["crest_mps"] for cut in plan["cuts"]) == 2.2
    )
    assert {pair["needed_s"] for pair in plan["pairs"]} == {3} and 0 < plan["expected_failures"] < 30
    written = page.read_text("utf-8")
    again = humpbench("plan", DAY, "--report", page)
    assert again.returncode == 2 and "already exists" in again.stderr and page.read_text("utf-8") == written


@pytest.mark.system
def test_the_comparison_is_printed_beside_the_published_figures():
    done = humpbench("plan", CASES / "small.toml", "--compare-methods", "--trains", "2")
    assert done.returncode == 0 and "2 synthetic trains" in done.stdout and "-2.28 to 15.55" in done.stdout


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--floor 3", "--floor goes with --vary-speed"),
        ("--sigma nan", "--sigma is from 0 to 2"),
        ("--trains 3", "--trains goes with --compare-methods"),
        ("--cut 99 --report page.html", "the train has no cut 99"),
    ],
)
@pytest.mark.system
def test_bad_options(options, expected, tmp_path):
    done = humpbench("plan", DAY, *options.split(), cwd=tmp_path)
    assert done.returncode == 2 and expected in done.stderr and not list(tmp_path.iterdir())


def test_the_drawn_path_climbs_to_the_planned_interval_and_leaves_the_plan_alone():
    problem = appraise(scenario("day.toml", cuts((2, 25), (1, 85), (3, 85)), humping_speed_mps=2).job).problem
    before_s = problem.intervals_s
    drawn = chart(problem, 1)
    assert (problem.intervals_s == before_s).all() and sorted(drawn.spare_s) == [8, 9, 10, 11]
    assert drawn.path[:, 2].max() == pytest.approx(before_s[problem.interval_indices(1)].min(), abs=0.05)


def test_the_page_says_why_a_mode_is_faster_than_its_intervals_ask():
    job = scenario("day.toml", cuts((1, 85), (29, 53))).job
    appraisal = appraise(job.with_planning(reach_aim=True))
    said = f"a poor runner needs a U″ of {appraisal.problem.modes[1, 1]:.2f} m/s"
    assert said in render_plan("day", appraisal, cut=2)
    assert "reaching the aim" not in render_plan("day", appraise(job), cut=2)


@pytest.mark.parametrize("train", [[(2, 25), (1, 85), (3, 85)], [(1, 80)]])
async def test_the_page_is_drawn(train, peer, tmp_path):
    appraisal = appraise(scenario("day.toml", cuts(*train), humping_speed_mps=2).job)
    page = tmp_path / "plan.html"
    page.write_text(render_plan("<script>горка", appraisal), "utf-8")
    with chromium(peer("chromium", "chromium"), tmp_path / "profile") as profile:
        async with open_tab(profile, page.as_uri()) as tab:
            await tab.until("document.querySelectorAll('.js-plotly-plot .scatterlayer .trace').length > 5")
            await tab.settle()
            labels = await tab.ask(
                "[...document.querySelectorAll('.annotation-text')].map((e) => +e.textContent)"
            )
            assert {1, 2, 3, 4, 6, 7, 12} <= set(labels) and (max(set(labels) - {12}) > 7) == (len(train) > 1)
            assert (await tab.text("h1")).startswith("<script>горка")
            assert not tab.errors and not await tab.text("#script-errors")
