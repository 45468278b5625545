"""Patterns in the commands themselves."""

from dataclasses import replace

import numpy as np
import pytest

from bench.verdict.diagnosis import outputs
from bench.verdict.diagnosis.facts import RunToDiagnose
from tests.bench.verdict.diagnosis.synthetic import commanded, fact, facts, sizes
from tests.bench.verdict.records import craft, event, humped


@pytest.mark.parametrize(
    ("gaps_s", "period_s"),
    [
        ([0.5, 1.0, 1.5, 0.5] * 3, 0.5),
        ([0.5, 1.0, 1.5, 0.5] * 2 + [1.0, 1.5, 0.5], None),
        ([0.3, 0.6, 0.9, 0.3] * 3, None),
        ([0.5, 0.8, 1.3, 0.5] * 3, None),
        ([0.39] + [0.41, 0.82, 1.23, 0.41] * 3, None),
        ([0.5, 1.1, 1.6, 0.5] * 3, None),
        ([0.5] * 10 + [1.0] * 5, None),
        ([2.0, 2.1, 4.1, 6.15, 11.0] * 3, 2.05),
        ([2.0, 2.0, 4.19, 6.19] * 3, None),
    ],
)
def test_commands_that_keep_a_slow_beat(sound, gaps_s, period_s):
    found = outputs.slow_outputs(facts([], commanded(sound, np.cumsum([0, *gaps_s]).tolist())))
    assert sizes(found) == ([] if period_s is None else [("slow_outputs", period_s)])


@pytest.mark.parametrize(
    ("applications", "size"), [([13, 14, 16, 0, 12], 6.9), ([12, 12, 12], None), ([20, 20], None)]
)
def test_chatter_is_counted_for_each_retarder(applications, size):
    tested = [
        fact(n, passage={"applications": k}, commands={"a": [], "b": []}) for n, k in enumerate(applications)
    ]
    found = list(outputs.chatter(facts(tested)))
    assert sizes(found) == ([] if size is None else [("chatter", size)])
    assert not found or found[0].cuts == [f"cut {n} at U1" for n in (2, 1, 0)]


@pytest.mark.parametrize(("count", "size"), [(11, None), (12, 22)])
def test_applications_of_an_empty_retarder_are_added_up(sound, count, size):
    idle = [event(900 + n, "stage", device="U1a", value=1 - n % 2) for n in range(2 * count)]
    runs = commanded(sound, [], more=idle)
    found = outputs.empty_applications(facts([], runs if size is None else runs * 2))
    assert sizes(found) == ([] if size is None else [("empty_applications", size)])


def test_three_chattering_passages_are_enough_and_many_cuts_excuse_some_empty_applications(sound):
    assert sizes(outputs.chatter(facts([fact(n, passage={"applications": 7}) for n in range(3)]))) == [
        ("chatter", 7)
    ]
    idle = [event(900 + n, "stage", device="U1a", value=1 - n % 2) for n in range(8)]
    assert list(outputs.empty_applications(facts([], commanded(sound, [], more=idle) * 4))) == []


@pytest.mark.parametrize(("before", "missed", "found"), [(20, 2, True), (19, 2, False), (20, 1, False)])
def test_a_hang_takes_many_cuts_before_it_and_two_after(sound, before, missed, found):
    tested = [fact(n, float(before < n <= before + missed)) for n in range(1, 30)]
    told = outputs.hang(facts(tested, commanded(sound, [20.0 * before + 4])))
    assert sizes(told) == ([("hang", before)] if found else [])


@pytest.mark.parametrize(
    ("errors_mps", "found"), [([0.4, 0.5], True), ([0.4, 0.3], False), ([0.4, -0.5], False)]
)
def test_an_unused_retarder_matters_only_if_cuts_leave_too_fast(sound, errors_mps, found):
    tested = [fact(n, error_mps, commands={"U1a": [], "U1b": []}) for n, error_mps in enumerate(errors_mps)]
    told = [finding.text for finding in outputs.unused_retarders(facts(tested, commanded(sound, [1, 2])))]
    assert ["commanded at U1b, though" in text for text in told] == ([True] if found else [])


@pytest.mark.parametrize(
    ("last_s", "errors_mps", "fault_s", "said"),
    [
        (10.04, [-0.4, 0], 5, "From 10.0 s, just after link_outage, U1a stayed"),
        (10.04, [-0.4, 0], 9.5, "From 10.0 s, just after link_outage, U1a stayed"),
        (10.04, [-0.4, 0], 0, "From 10.0 s, U1a stayed"),
        (10.04, [-0.4, 0], 11, "From 10.0 s, U1a stayed"),
        (10.04, [-0.4, 0, 0], 5, None),
        (10.04, [0.4, -0.3], 5, None),
        (20, [-0.4], 5, None),
    ],
)
def test_brakes_that_stay_applied(sound, last_s, errors_mps, fault_s, said):
    run = craft(sound, conditions={"faults": [{"kind": "link_outage"}]})
    runs = commanded(run, [1, 2, last_s, 90], (1, 0, 2, 1), [event(fault_s, "fault")])
    tested = [
        fact(n, error_mps, commands={"U1a": [], "U1b": []}) for n, error_mps in enumerate(errors_mps, 1)
    ]
    found = list(outputs.latched(facts(tested, runs)))
    assert sizes(found) == ([("latched", 10.0)] if said else []) and (not said or said in found[0].text)


@pytest.mark.parametrize(("held_s", "found"), [(11, True), (9, False)])
def test_a_latch_must_last_ten_seconds(sound, held_s, found):
    from_s = sound.recorded_s - held_s
    slow = fact(1, -0.4, passage={"entry_s": from_s + 1, "exit_s": from_s + 6})
    assert bool(list(outputs.latched(facts([slow], commanded(sound, [from_s]))))) == found


def test_brakes_may_be_latched_from_the_very_first_command(sound):
    assert sizes(outputs.latched(facts([fact(1, -0.4)], commanded(sound, [0.5])))) == [("latched", 0.5)]


@pytest.mark.parametrize(
    ("controls", "compared", "expected"),
    [(["hump"], True, [("humping_time", 2.33)]), (["U1"], True, []), (["hump"], False, [])],
)
def test_slow_humping_is_a_finding_only_if_the_controller_had_the_speed(sound, controls, compared, expected):
    run = craft(sound, test={"controls": controls})
    run = replace(humped(run, 70), reference=humped(run.reference, 30) if compared else None)
    assert sizes(outputs.slow_humping(facts([], [RunToDiagnose(run, None, [])]))) == expected
