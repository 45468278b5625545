"""Three cuts: the region against the closed twin, and Box's method against a search of the whole region."""

import numpy as np
import pytest

import twin
from tests.kit import cuts, scenario
from twin.core.model import build_model
from twin.planning.box import LONGEST_PATH, POINTS, best_mode, try_mode
from twin.planning.intervals import build_intervals
from twin.planning.prediction import apply_schedule, build_predictor
from twin.planning.region import build_region, middle_range, park_limits
from twin.planning.schedule import Schedule, steady_pace


def prepare(train, **planning):
    job = scenario("day.toml", train, planning={"known_w0": True, **planning}).job
    model = build_model(job, listed_w0=True)
    predictor = build_predictor(model, job.conditions.planning.capacity_share)
    apply_schedule(predictor, model.bodies, Schedule(model, steady_pace(job.conditions)))
    settings = job.conditions.planning
    regions = [
        build_region(model, predictor, n, settings, park_limits(model, predictor, n, settings, 400.0, False))[
            0
        ]
        for n in range(len(train))
    ]
    return job, model, predictor, regions


def test_bounds_1_2_6_and_7_are_what_the_twin_gives_unbraked_and_braked_in_full():
    job, _, _, (region,) = prepare(cuts((1, 92, 1, 0.5)), capacity_share=0.5)
    exits_m = [84.5 + 10.5, 150 + 10.5]

    def speeds_mps(**hold):
        return [mark.speed_mps for mark in twin.roll(job, exits_m, hold)[0].marks]

    assert (region["uppers_mps"][-1], region["unbraked_mps"][-1]) == pytest.approx(speeds_mps(), abs=0.01)
    assert (region["uppers_mps"][0], region["unbraked_mps"][0]) == pytest.approx(
        speeds_mps(U1a=2, U1b=2), abs=0.02
    )
    assert region["in_full_mps"][-1] == pytest.approx(speeds_mps(M1a=2, M1b=2)[1], abs=0.02)


@pytest.mark.parametrize("ahead", [2, 3, 5])
@pytest.mark.parametrize("behind", [2, 3, 5])
def test_box_finds_the_best_mode_of_a_good_runner_between_two_poor_ones(ahead, behind):
    job, model, predictor, regions = prepare(cuts((ahead, 22, 1, 2.5), (1, 85, 1, 0.5), (behind, 22, 1, 2.5)))
    intervals, crests_s = build_intervals(job.site, model.bodies), -model.bodies["start_m"] / 1.7
    for n, upper_mps in ((0, regions[0]["upper_high_mps"]), (2, regions[2]["upper_low_mps"])):
        try_mode(
            predictor,
            intervals,
            n,
            crests_s[n],
            (upper_mps, middle_range(regions[n], upper_mps)[n == 0], 2.5),
        )
    region = regions[1]
    searched_s = max(
        min(try_mode(predictor, intervals, 1, crests_s[1], (first, second, 2.5)))
        for first in np.linspace(region["upper_low_mps"], region["upper_high_mps"], 60)
        for second in np.linspace(*middle_range(region, first), 40)
    )
    mode = np.array([region["upper_high_mps"], middle_range(region, region["upper_high_mps"])[1]])
    path = np.full((LONGEST_PATH, 3), np.nan)
    found_s = best_mode(
        predictor, intervals, region, 1, crests_s[1], mode, np.random.default_rng(1).random(2 * POINTS), path
    )
    assert np.nanmax(path[:, 2]) == found_s and list(mode) in path[:, :2].tolist()
    assert found_s > searched_s - 0.05
    low_mps, high_mps = middle_range(region, mode[0])
    assert region["upper_low_mps"] <= mode[0] <= region["upper_high_mps"] and low_mps <= mode[1] <= high_mps
