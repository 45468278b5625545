"""Speed caps and catch tracks in the twin: closed forms, the spare, and what must hold for any train."""

import numpy as np
import pytest
from pytest import approx

from tests.twin.driving import Run
from tests.twin.yards import cut, fork, job_of, line, plain, retarder, wagon
from twin.core.events import Kind
from twin.core.site import NONE
from twin.errors import InputError
from twin.inputs.layout import lay_out
from twin.inputs.protection import CAP_BAND_MPS, CLEARANCE_M
from twin.inputs.yard import Yard
from twin.planning.plan import plan
from twin.simulation.roll import roll

CAP = {"name": "K", "at_m": 110, "speed_mps": 8.0, "energy_height_m": 0.9}
FACING = {"name": "CF", "at_m": 160, "takes": "too_fast", "above_mps": 8.5, "length_m": 120, "drag_m": 90}
SPRING = {"name": "CR", "at_m": 190, "takes": "rolling_back", "length_m": 100, "drag_m": 30, "grade": 10}
TRACK = [plain(60, -20), retarder("Pa", 1), plain(900, 0)]
STALLS = wagon(25, w0=4)


def hump(caps=(CAP,), catch_tracks=(), fall=42, **more):
    """A descent of 100 m, a level of 100 m, switch S, and a rise to each track."""
    left, right = ([element | ({"retarder": f"P{n}a", "position": f"P{n}"} if "retarder" in element else {})
                    for element in TRACK] for n in (1, 2))  # fmt: skip
    description = fork(
        [plain(100, fall), plain(100, 0)], left, right, 0, beam={"max_entry_speed_mps": 15}, **more
    )
    description["sections"][0] |= {"speed_caps": list(caps), "catch_tracks": list(catch_tracks)}
    return description


def gravity(mass_t, axles=4):
    return 9.81 / (1 + 0.42 * axles / mass_t)


def height_m(description, *wagons, at_m=199):
    (rolled,) = roll(job_of(description, cut(*wagons)), [at_m])
    return rolled.marks[0].speed_mps ** 2 / (2 * gravity(sum(w.mass_t for w in wagons), 4 * len(wagons)))


def weak(device, **more):
    return {"kind": "cap_weak", "device": device, **more}


@pytest.mark.parametrize("masses_t", [[22], [92], [90, 24, 60]])
@pytest.mark.parametrize("working", [1, 2])
def test_a_cap_that_cannot_hold_a_cut_takes_just_its_energy_height_whatever_the_load(masses_t, working):
    wagons = [wagon(mass_t) for mass_t in masses_t]
    capped = hump([CAP | {"working": working}], fall=80)
    assert height_m(hump([], fall=80), *wagons) - height_m(capped, *wagons) == approx(0.9 * working, abs=1e-6)


def test_a_cap_holds_a_fast_cut_at_its_set_speed_and_leaves_a_slow_one_alone():
    (rolled,) = roll(job_of(hump([CAP | {"working": 3}]), cut(wagon(w0=0.0))), [105, 150])
    assert rolled.marks[0].speed_mps > 8.9 and 8.0 <= rolled.marks[1].speed_mps <= 8.0 + CAP_BAND_MPS
    assert height_m(hump(fall=30), wagon()) == approx(height_m(hump([], fall=30), wagon()), abs=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_on_any_hump_a_cap_takes_no_more_than_it_may_and_the_plan_and_the_log_agree_with_the_roll(seed):
    draws = np.random.default_rng(seed)
    cap = CAP | {
        "at_m": draws.uniform(40, 110),
        "speed_mps": draws.uniform(5, 9),
        "energy_height_m": draws.uniform(0.2, 1),
        "length_m": draws.uniform(4, 9),
        "working": int(draws.integers(1, 4)),
    }
    wagons = [wagon(draws.uniform(22, 92), draws.uniform(0.5, 3)) for _ in range(draws.integers(1, 5))]
    capped, bare = (hump(caps, fall=55) for caps in ([cap], []))
    taken_m = height_m(bare, *wagons) - height_m(capped, *wagons)
    assert -1e-9 <= taken_m <= cap["working"] * cap["energy_height_m"] + 1e-6
    job = job_of(capped, cut(*wagons), planning={"known_w0": True})
    run = Run(job).until_m(215)
    logged = run.events(Kind.CAPPED)["value"].sum()
    assert logged == approx(taken_m, abs=0.03) and not len(run.events(Kind.SPARE))
    at_m = np.arange(20, 215, 5)
    rolled_mps = [mark.speed_mps for mark in roll(job, at_m.tolist())[0].marks]
    assert np.array(plan(job).cuts[0].speeds_mps)[at_m] == approx(rolled_mps, abs=0.03)


def test_the_spare_takes_over_from_a_faulty_retarder_and_stays_in_service():
    def run(*faults, **cap):
        job = job_of(hump([CAP | cap], fall=60), cut(), cut(track=2), faults=faults, humping_speed_mps=1.0)
        return Run(job).until_m(190, cut=1)

    spared = run(weak("Ka", cut=1))
    assert spared.events(Kind.CAP_FAULTY, Kind.SPARE)[["kind", "cut", "device"]].tolist() == [
        (Kind.CAP_FAULTY, 0, 0),
        (Kind.SPARE, 0, 1),
    ]
    # The fault is over by the second cut, which both retarders brake.
    assert spared.events(Kind.CAPPED)["value"] == approx([0.9, 1.8], abs=0.05)
    assert run(weak("Ka"), changeover_s=5).events(Kind.CAPPED)["value"] == approx([0, 0.9], abs=0.03)
    assert run(weak("K")).events(Kind.CAPPED)["value"] == approx([0, 0])
    unnoticed = run(weak("Ka", factor=0.9))
    assert unnoticed.events(Kind.CAPPED)["value"] == approx([0.81, 0.81], abs=0.03)
    assert len(unnoticed.events(Kind.FAULT)) == 1 and not len(unnoticed.events(Kind.SPARE))
    assert not len(run(weak("Kb")).events(Kind.FAULT))
    greasy = run({"kind": "greasy_wheels", "cut": 1, "factor": 0.5})
    assert greasy.events(Kind.CAPPED)["value"] == approx([0.45, 0.9], abs=0.03)


def test_a_cut_that_is_still_too_fast_stops_in_the_sand_and_the_next_goes_on_to_its_track():
    description = hump(catch_tracks=[FACING], fall=60)
    run = Run(job_of(description, cut(wagon(w0=0.0)), cut(wagon(w0=14.0), track=2), humping_speed_mps=1.0))
    run.until_m(225, cut=1)
    assert run.violations() == [Kind.CAUGHT_TOO_FAST]
    (caught,) = run.events(Kind.CAUGHT_TOO_FAST)
    # The wagon's centre is 5.25 m behind its first axle, and the sand begins 30 m past the points.
    sand_m = caught["speed_mps"] ** 2 / (2 * gravity(80)) / 0.150
    assert run.state.cuts["s_m"][0] == approx(160 + 30 + 5.25 + sand_m, abs=1e-3)
    assert set(run.events(Kind.ENTER)["cut"]) == {1} and run.shows("P1.cut") == 0
    (rolled,) = roll(job_of(description, cut(wagon(w0=0.0))), [140, 170])
    assert (rolled.caught, len(rolled.marks), rolled.stop_m) == ("CF", 1, None)


def test_a_catch_track_that_is_occupied_or_cannot_be_set_in_time_takes_no_cut():
    def violations(catch_track, *cuts):
        description = hump([], [catch_track], fall=60, switches={"max_speed_mps": 8.5})
        return Run(job_of(description, *cuts)).until_m(230, cut=len(cuts) - 1).violations()

    assert violations(FACING, cut(), cut(track=2)) == [Kind.CAUGHT_TOO_FAST, Kind.SWITCH_TOO_FAST]
    assert violations(FACING | {"trap_m": 5.2}, cut()) == [Kind.SWITCH_TOO_FAST]


def test_a_short_catch_track_is_overrun_and_a_cut_that_is_not_clear_blocks_the_line():
    short = FACING | {"length_m": 30, "drag_m": 10}
    long = cut(*[wagon()] * 3)
    run = Run(job_of(hump([], [short], fall=60), long, cut(track=2))).finish()
    assert run.violations() == [Kind.CAUGHT_TOO_FAST, Kind.CATCH_OVERRUN, Kind.CATCH_UP]
    assert run.state.cuts["s_m"] == approx([190 - 1.71, 190 - 1.71 - 3 * 13.92], abs=0.3)


def test_a_cut_that_stalls_on_the_rise_rolls_back_into_the_catch_track_and_no_longer_meets_the_next():
    def run(*catch_tracks):
        cuts = (cut(STALLS), cut(*[wagon(w0=0.0)] * 3))
        job = job_of(hump([], catch_tracks, fall=20), *cuts, humping_speed_mps=0.2)
        return Run(job).finish()

    assert run().violations() == [Kind.CATCH_UP]
    caught = run(SPRING)
    assert caught.violations() == [Kind.CAUGHT_ROLLING_BACK]
    assert caught.state.cuts["s_m"][0] + 1.71 < 190 - CLEARANCE_M and caught.state.passages["done"][1, 0]


@pytest.mark.parametrize("seed", range(10))
def test_with_any_train_no_wagons_overlap_and_no_caught_cut_meets_a_device_beyond_the_points(seed):
    draws = np.random.default_rng(seed)
    cuts = [
        cut(*[wagon(draws.uniform(22, 92), w0)] * draws.integers(1, 4), track=int(draws.integers(1, 3)))
        for w0 in draws.choice([0.5, 3.0, 9.0], 7)
    ]
    description = hump([CAP | {"energy_height_m": 0.2}], [FACING | {"above_mps": 7.6}, SPRING], fall=36)
    description["sections"][1]["elements"][0] = plain(60, -45)
    run = Run(job_of(description, *cuts, random=True, seed=seed, humping_speed_mps=0.3)).finish(4000)
    motions, bodies = run.state.cuts, run.plant.bodies
    assert (motions["catch_track"] != NONE).any()
    noses_m = motions["s_m"] + bodies["nose_m"]
    tails_m = noses_m - bodies["length_m"]
    for index, (low_m, high_m) in enumerate([(0, 160 + 120), (190 - 100, 300)]):
        inside = np.flatnonzero(motions["catch_track"] == index)
        inside = inside[np.argsort(noses_m[inside])]
        assert motions["anchored"][inside].all()
        assert (tails_m[inside] > low_m - 0.2).all() and (noses_m[inside] < high_m + 0.2).all()
        assert (tails_m[inside][1:] > noses_m[inside][:-1] - 0.2).all()
    for event in run.events(Kind.CAUGHT_TOO_FAST, Kind.CAUGHT_ROLLING_BACK):
        later = run.events(Kind.ENTER, Kind.SWITCH_MOVED, Kind.MISROUTE, Kind.COUPLING)
        assert event["cut"] not in later["cut"][later["time_s"] > event["time_s"]]


def test_the_plan_warns_of_a_cut_that_a_cap_cannot_hold():
    def warnings(*catch_tracks, fall=60):
        job = job_of(hump(catch_tracks=catch_tracks, fall=fall, switches={"max_speed_mps": 8.5}), cut())
        return [text.split(" at ")[0] for text in plan(job).warnings if "expected" in text]

    assert warnings() == ["cut 1 is expected to take switch S"]
    assert warnings(FACING) == ["cut 1 is expected to be sent into catch track CF"]
    assert warnings(FACING, fall=42) == []


@pytest.mark.parametrize(
    ("caps", "catch_tracks", "said"),
    [
        (
            [CAP | {"at_m": 195}],
            [],
            "'K' needs plain track from 195 to 207 m, but 'S' lies from 200 to 220 m",
        ),
        ([CAP | {"at_m": 300}], [], "this section runs from 0 to 220 m"),
        ([CAP | {"at_m": 145}], [FACING], "'CF' needs plain track from 149.5 to 160.5 m, but 'K' lies"),
        ([CAP | {"name": "P1"}], [], "the name 'P1a' is repeated"),
        ([CAP | {"energy_height_m": 3}], [], "no retarder takes 3 m of energy height in 6 m"),
        ([], [FACING | {"trap_m": 3}], "could never be thrown in time"),
        ([], [FACING | {"above_mps": None}], "needs 'above_mps'"),
        ([], [SPRING | {"above_mps": 3}], "only a catch track that takes 'too_fast'"),
        ([], [SPRING | {"drag_m": 101}], "is longer than the catch track"),
    ],
)
def test_equipment_that_cannot_be_built_is_refused(caps, catch_tracks, said):
    with pytest.raises((InputError, ValueError), match=said):
        lay_out(Yard.model_validate(hump(caps, catch_tracks)))


def test_a_fault_needs_a_cap_that_its_cut_passes():
    description = line(plain(100, 40), retarder("Pa"), plain(500, 0))
    with pytest.raises(InputError, match="a cap_weak fault needs a speed cap or capping retarder"):
        Run(job_of(description, cut(), faults=[weak("Pa")]))
    description = hump([])
    description["sections"][2]["speed_caps"] = [CAP | {"at_m": 230}]
    with pytest.raises(InputError, match="cut 1 does not pass Ka"):
        Run(job_of(description, cut(), faults=[weak("Ka", cut=1)]))
