"""Generated necks: their plan, their height, and trains humped over them."""

from functools import cache
from itertools import pairwise

import numpy as np
import pytest

import bench
from twin import InputError, Job, random_train, roll
from twin.core.runners import VERY_POOR, WINTER, design_job, design_point_m
from twin.design.neck import build_yard, design_neck, grades
from twin.design.rules import review
from twin.design.tree import Retarders, fan_out, split_tracks
from twin.inputs.conditions import Conditions
from twin.inputs.layout import lay_out

neck = cache(design_neck)


@pytest.mark.parametrize(
    ("tracks", "bundle", "sizes"),
    [(30, 8, (8, 7, 7, 8)), (30, 4, (4, 4, 4, 3, 3, 4, 4, 4)), (24, 8, (8, 8, 8)), (3, 2, (2, 1))],
)
def test_bundles_are_as_even_as_can_be(tracks, bundle, sizes):
    assert split_tracks(tracks, bundle) == sizes


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((1,), "2 to 64 tracks, not 1"),
        ((65,), "2 to 64 tracks, not 65"),
        ((30, 0), "1 to 16 tracks, not 0"),
        ((6, 8), "larger than the yard"),
        ((8, 8, "after"), "single bundle"),
        ((8, 4, "beside"), "'after' or 'before'"),
        ((8, 4, "after", float("nan")), "humping speed"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(InputError, match=message):
        design_neck(*arguments)


@pytest.mark.parametrize(
    ("tracks", "bundle", "upper"), [(24, 8, "before"), (30, 4, "after"), (32, 8, "after")]
)
def test_tracks_end_parallel_and_evenly_spaced_and_never_cross(tracks, bundle, upper):
    bundles = split_tracks(tracks, bundle)
    branches = {branch.start: branch for branch in fan_out(bundles, upper, Retarders())}
    layout = lay_out(build_yard("plan", list(branches.values()), 40))
    lines = []
    for route in layout.routes:
        starts = ["crest", *(f"{layout.switches[s].name}.{('left', 'right')[leg]}" for s, leg in route.turns)]
        lines.append(np.array([pose for start in starts for pose in branches[start].poses]))
    assert [route.track for route in layout.routes] == list(range(1, tracks + 1))
    assert [line[-1, 2] for line in lines] == pytest.approx([0] * tracks, abs=1e-9)
    gaps_m = [round(left[-1, 1] - right[-1, 1], 2) for left, right in pairwise(lines)]
    assert gaps_m == [gap_m for size in bundles for gap_m in [5.3] * (size - 1) + [6.5]][:-1]
    x_m = np.arange(400)
    assert np.diff([np.interp(x_m, line[:, 0], line[:, 1]) for line in lines], axis=0).max() < 1e-9

    turns_deg = [sum(placed.element.turn_deg for placed in route.elements) for route in layout.routes]
    assert max(turns_deg) == max(turns_deg[0], turns_deg[-1]) > 1.3 * turns_deg[tracks // 2]
    assert {route.levels for route in layout.routes} == {("upper", "middle", "park")}
    assert len({route.positions[1] for route in layout.routes}) == len(bundles)
    assert len({route.positions[0] for route in layout.routes}) == (2 if upper == "after" else 1)
    assert (layout.positions[0].start_m > layout.switches[0].start_m) == (upper == "after")


@pytest.mark.parametrize("upper", ["after", "before"])
def test_neighbouring_grades_stay_close_at_any_height(upper):
    branches = fan_out((2, 2), upper, Retarders())
    for steepness in range(-10, 95, 4):
        for route in lay_out(build_yard("steps", branches, steepness)).routes:
            assert np.abs(np.diff([placed.element.grade for placed in route.elements])).max() <= 25 + 1e-9


@pytest.mark.system
def test_the_height_is_the_least_at_which_the_very_poor_runner_arrives():
    def arrivals(layout):
        jobs = [(design_job(layout, [VERY_POOR.cut(route.track)], WINTER), route) for route in layout.routes]
        return [bool(roll(job, [design_point_m(route)])[0].marks) for job, route in jobs]

    made = neck(30, 8, "after")
    figures = made.figures
    assert all(arrivals(made.layout))
    assert grades(figures.first_grade)["fast"] == figures.first_grade
    lower = build_yard("lower", fan_out(made.bundles, "after", made.retarders), figures.first_grade - 0.05)
    assert not arrivals(lay_out(lower))[figures.hardest_track - 1]
    assert figures.descent_retarders == 12


@pytest.mark.parametrize("choice", [(2, 1, "before"), (4, 2, "after"), (7, 4, "before")])
@pytest.mark.system
def test_generated_yards_keep_the_rules(choice):
    assert [rule for rule in review(neck(*choice).layout).rules if not rule.holds] == []


def test_retarders_are_added_until_there_is_a_reserve(monkeypatch):
    monkeypatch.setattr("twin.design.neck.RESERVE_SHARE", 0.22)
    made = design_neck(4, 2)
    assert sum(made.retarders) > sum(Retarders())
    assert review(made.layout).rules[1].value <= 22


@pytest.mark.parametrize("choice", [(30, 8, "after"), (7, 4, "before")])
@pytest.mark.system
def test_the_reference_controller_humps_a_random_train(choice, tmp_path):
    layout = neck(*choice).layout
    job = Job(layout, random_train(5, list(layout.tracks), wagons=40), Conditions(seed=5))
    result = bench.run(bench.Scenario("generated", job), out=tmp_path / "run")
    assert (result.verdict, result.safety_events) == ("pass", [])
