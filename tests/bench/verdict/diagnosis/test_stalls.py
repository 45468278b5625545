"""A scan that stops now and then."""

from dataclasses import replace

import numpy as np
import pytest

from bench.verdict.diagnosis import stalls
from tests.bench.verdict.diagnosis.synthetic import commanded, facts, sizes
from tests.bench.verdict.records import event


@pytest.mark.parametrize(("lengths_s", "size"), [([1.0], None), ([0.512, 0.7], 0.61)])
def test_pauses_in_real_time_are_stalls(sound, lengths_s, size):
    pauses = [event(9, kind, value=s) for kind, s in zip(("pause", "freeze"), lengths_s, strict=False)]
    assert sizes(stalls.stalls(facts([], commanded(sound, [], more=pauses)))) == (
        [("stall", size)] if size else []
    )


@pytest.mark.parametrize(
    ("period_s", "gap_s", "scan_s", "count", "found"),
    [
        (10, 1.0, 0.05, 1500, True),
        (4, 0.5, 0.1, 1500, True),
        (10, 0, 0.05, 1500, False),
        (10, 1.0, 0.05, 140, False),
    ],
)
def test_a_scan_that_stalls_shows_in_the_times_of_its_commands(sound, period_s, gap_s, scan_s, count, found):
    scans = np.random.default_rng(1).integers(0, round(3000 / scan_s), count)
    period, gap = round(period_s / scan_s), round(gap_s / scan_s)
    scans = np.unique(np.where(scans % period < gap, scans - scans % period + gap, scans))
    told = list(stalls.stalls(facts([], commanded(sound, (scans * scan_s).tolist()))))
    assert sizes(told) == ([("stall", gap_s)] if found else [])
    assert not found or f"in every {period_s:.1f} s" in told[0].text


@pytest.mark.parametrize(("gap_scans", "piled", "found"), [(3, 400, True), (2, 400, False), (0, 400, False)])
def test_commands_that_pile_up_at_a_period_are_a_stall_only_after_a_gap(sound, gap_scans, piled, found):
    scans = np.random.default_rng(1).integers(0, 80_000, 4000)
    scans = np.unique([*scans[scans % 200 < 200 - gap_scans], *range(0, 200 * piled, 200)])
    told = stalls.stalls(facts([], commanded(sound, (scans * 0.05).tolist())))
    assert sizes(told) == ([("stall", 0.15)] if found else [])


def scattered(count, span=80_000):
    return np.random.default_rng(1).integers(0, span, count)


@pytest.mark.parametrize(
    ("count", "piled", "every", "period"),
    [
        (500, 0, 200, None),
        (20_000, 0, 200, None),
        (4000, 30, 200, None),
        (4000, 100, 200, 200),
        (4000, 4000, 20, 40),
    ],
)
def test_a_period_must_stand_out_from_chance_and_be_two_seconds_at_least(count, piled, every, period):
    scans = np.unique([0, *scattered(count), *range(0, every * piled, every)])
    assert stalls._period(scans, 0.05) == period


def test_a_gap_among_few_commands_may_be_chance(sound):
    scans = scattered(100)
    scans = np.unique([*scans[scans % 200 < 196], *range(0, 200 * 100, 200)])
    assert list(stalls.stalls(facts([], commanded(sound, (scans * 0.05).tolist())))) == []


def test_a_single_command_ends_the_gap(sound):
    scans = scattered(4000)
    scans = np.unique([*scans[scans % 200 < 180], *range(0, 80_000, 200), 189])
    assert sizes(stalls.stalls(facts([], commanded(sound, (scans * 0.05).tolist())))) == [("stall", 0.5)]


def test_the_commands_that_were_due_may_spread_over_the_scans_after_the_gap(sound):
    scans = scattered(4000)
    scans = np.unique([*scans[scans % 200 < 180], *range(0, 40_000, 200), *range(1, 80_000, 200)])
    assert sizes(stalls.stalls(facts([], commanded(sound, (scans * 0.05).tolist())))) == [("stall", 1.0)]


def test_the_quiet_time_between_evenly_humped_cuts_is_no_stall(sound):
    scans = scattered(4000)
    scans = np.unique([*scans[scans % 200 < 180], *range(90, 80_000, 200)])
    assert stalls._period(scans, 0.05) == 200
    assert list(stalls.stalls(facts([], commanded(sound, (scans * 0.05).tolist())))) == []


def test_the_longest_period_is_a_minute_and_shows_with_no_other_commands():
    assert stalls._period(np.arange(0, 1200 * 150, 1200), 0.05) == 1200


def test_a_record_of_any_length_can_be_searched_for_a_period():
    assert {stalls._period(np.array([0, 1, last]), 0.05) for last in range(1500, 1530)} == {None}


@pytest.mark.parametrize(
    ("apart_s", "cuts", "found"), [(5.01, 30, False), (10.0, 30, False), (5.04, 30, True), (5.01, 29, True)]
)
def test_a_gap_that_recurs_with_the_cuts_is_no_stall(sound, apart_s, cuts, found):
    scans = np.random.default_rng(1).integers(0, 60_000, 3000)
    scans = np.where(scans % 200 >= 180, scans - scans % 200 + 200, scans)
    humped = replace(sound, events=[event(n * apart_s, "detach", 1) for n in range(cuts)])
    run = commanded(humped, (np.unique(scans) * 0.05).tolist())
    assert sizes(stalls.stalls(facts([], run))) == ([("stall", 1.0)] if found else [])
