"""Three cuts: the region against the closed twin, and Box's method against a search of the whole region."""

import numpy as np
import pytest

import twin
from tests.kit import cuts, scenario
from twin.core.model import build_model
from twin.planning.box import LONGEST_PATH, POINTS, best_mode, try_mode
from twin.planning.course import build_courses, follow
from twin.planning.meetings import build_meetings
from twin.planning.region import build_region, park_limits, second_range
from twin.planning.schedule import Schedule, steady_pace


def prepare(train, **planning):
    job = scenario("day.toml", train, planning={"known_w0": True, **planning}).job
    model = build_model(job, listed_w0=True)
    courses = build_courses(model, job.conditions.planning.capacity_share)
    follow(courses, model.bodies, Schedule(model, steady_pace(job.conditions)))
    settings = job.conditions.planning
    regions = [
        build_region(model, courses, n, settings, park_limits(model, courses, n, settings, 400.0, False))[0]
        for n in range(len(train))
    ]
    return job, model, courses, regions


def test_bounds_1_2_6_and_7_are_what_the_twin_gives_unbraked_and_braked_in_full():
    job, _, _, (region,) = prepare(cuts((1, 92, 1, 0.5)), capacity_share=0.5)
    exits_m = [84.5 + 10.5, 150 + 10.5]

    def speeds_mps(**hold):
        return [mark.speed_mps for mark in twin.roll(job, exits_m, hold)[0].marks]

    assert (region["firsts_mps"][-1], region["unbraked_mps"][-1]) == pytest.approx(speeds_mps(), abs=0.01)
    assert (region["firsts_mps"][0], region["unbraked_mps"][0]) == pytest.approx(
        speeds_mps(U1a=2, U1b=2), abs=0.02
    )
    assert region["in_full_mps"][-1] == pytest.approx(speeds_mps(M1a=2, M1b=2)[1], abs=0.02)


@pytest.mark.parametrize("ahead", [2, 3, 5])
@pytest.mark.parametrize("behind", [2, 3, 5])
def test_box_finds_the_best_mode_of_a_good_runner_between_two_poor_ones(ahead, behind):
    job, model, courses, regions = prepare(cuts((ahead, 22, 1, 2.5), (1, 85, 1, 0.5), (behind, 22, 1, 2.5)))
    meetings, crests_s = build_meetings(job.site, model.bodies), -model.bodies["start_m"] / 1.7
    for n, first_mps in ((0, regions[0]["first_high_mps"]), (2, regions[2]["first_low_mps"])):
        try_mode(
            courses, meetings, n, crests_s[n], (first_mps, second_range(regions[n], first_mps)[n == 0], 2.5)
        )
    region = regions[1]
    searched_s = max(
        min(try_mode(courses, meetings, 1, crests_s[1], (first, second, 2.5)))
        for first in np.linspace(region["first_low_mps"], region["first_high_mps"], 60)
        for second in np.linspace(*second_range(region, first), 40)
    )
    mode = np.array([region["first_high_mps"], second_range(region, region["first_high_mps"])[1]])
    path = np.full((LONGEST_PATH, 3), np.nan)
    found_s = best_mode(
        courses, meetings, region, 1, crests_s[1], mode, np.random.default_rng(1).random(2 * POINTS), path
    )
    assert np.nanmax(path[:, 2]) == found_s and list(mode) in path[:, :2].tolist()
    assert found_s > searched_s - 0.05
    low_mps, high_mps = second_range(region, mode[0])
    assert region["first_low_mps"] <= mode[0] <= region["first_high_mps"] and low_mps <= mode[1] <= high_mps
