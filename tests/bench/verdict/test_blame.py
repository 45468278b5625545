"""Whose doing a safety violation is, at the edges of each rule. The cycle is 50 ms, and a release takes 0.7 s."""

import pytest

from bench.verdict.verdict import judge
from tests.bench.verdict.records import LINKED, at_u1, craft, event, off, with_cuts
from tests.kit import cuts


def blame(run):
    return judge(run).safety_events[-1].blame


def squeeze(time_s, device="U1a", cut=3, **more):
    return event(time_s, "stage_too_high", cut, device, **{"other": cut, "value": 4.0} | more)


@pytest.mark.parametrize(
    ("spell", "expected"),
    [
        ({"retarder": "U1a", "stage": 4, "to_s": 79.5}, "plant"),
        ({"retarder": "U1a", "stage": 4, "from_s": 80}, "plant"),
        ({"retarder": "U1a", "stage": 4, "to_s": 79}, "controller"),
        ({"retarder": "U1b", "stage": 4}, "controller"),
        ({"retarder": "U1a", "stage": 3, "to_s": 79.5}, "plant"),
        ({"retarder": "U1a", "stage": 2, "to_s": 79.5}, "controller"),
        ({"retarder": "U1a", "stage": 0, "from_s": 79.9}, "controller"),
    ],
)
def test_a_stage_is_the_operators_until_the_beams_have_opened_from_it(sound, spell, expected):
    light = with_cuts(sound, cuts(*((cut.track, 30) for cut in sound.job.cuts)))
    assert blame(craft(light, [squeeze(80)], conditions={"manual": [spell]})) == expected


@pytest.mark.parametrize(("their_stage", "expected"), [(4.0, "plant"), (3.0, "controller")])
def test_the_reference_excuses_no_higher_stage_than_its_own(sound, their_stage, expected):
    of_controller, of_reference = (squeeze(80, other=2, value=stage) for stage in (4.0, their_stage))
    assert blame(craft(sound, [of_controller], reference_events=[of_reference])) == expected


def test_a_switch_that_moved_under_the_reference_too_has_no_size(sound):
    of_controller, of_reference = (event(84, "switch_moved", 3, "S2_1", value=value) for value in (1.0, 0.0))
    assert blame(craft(sound, [of_controller], reference_events=[of_reference])) == "plant"


@pytest.mark.parametrize(("after_s", "expected"), [(0.78, "unclear"), (0.82, "controller")])
def test_a_controller_has_a_release_and_two_cycles_to_see_the_second_cut(sound, after_s, expected):
    assert blame(craft(sound, [squeeze(at_u1(sound, 3).entry_s + after_s, other=2)])) == expected


@pytest.mark.parametrize(
    ("leaving", "expected"),
    [
        ((-1.0, "leave", 2, "U1a"), "unclear"),
        ((-1.1, "leave", 2, "U1a"), "controller"),
        ((0.5, "leave", 2, "U1a"), "controller"),
        ((-0.5, "leave", 2, "U1b"), "controller"),
        ((-0.5, "leave", 3, "U1a"), "controller"),
        ((-0.5, "enter", 2, "U1a"), "controller"),
    ],
)
def test_the_beams_may_still_be_opening_from_the_cut_before(sound, leaving, expected):
    time_s = at_u1(sound, 3).entry_s + 0.1
    assert blame(craft(sound, [event(time_s + leaving[0], *leaving[1:]), squeeze(time_s)])) == expected


@pytest.mark.parametrize(("over_s", "expected"), [(79.3, "unclear"), (79.1, "controller")])
def test_a_stuck_retarder_needs_its_release_time_too(sound, over_s, expected):
    faults = [{"kind": "radar_spikes", "device": "U1"}, {"kind": "retarder_stuck", "device": "U1"}]
    events = [event(70, "fault", value=1.0), event(over_s, "fault_over", value=1.0), squeeze(80)]
    assert blame(craft(sound, events, conditions={"faults": faults})) == expected


@pytest.mark.parametrize(("stall_s", "expected"), [(139.0, "unclear"), (137.0, "controller")])
def test_a_stall_of_the_bench_clouds_the_minute_after_its_end(sound, stall_s, expected):
    events = [event(stall_s, "late", value=2.0), event(200, "switch_moved", 8, "S2_1")]
    assert blame(craft(sound, events, test=LINKED)) == expected


@pytest.mark.parametrize(("cut", "expected"), [(3, "controller"), (7, "unclear")])
def test_a_violation_follows_from_the_controllers_own_only_for_the_same_cut(sound, cut, expected):
    assert blame(craft(sound, [squeeze(80), event(200, "entry_too_fast", cut, "M1a")])) == expected


def test_a_slow_cut_ahead_is_no_cause_of_too_fast_an_entry(sound):
    too_fast = event(at_u1(sound, 3).entry_s + 1, "entry_too_fast", 3, "U1a")
    assert blame(craft(sound, [too_fast], [off(sound, 2, -0.5)])) == "unclear"


def test_only_an_earlier_error_of_that_cut_at_a_position_under_test_is_a_cause(sound):
    too_fast, fast = event(95, "entry_too_fast", 3, "M1a"), off(sound, 3, 0.5)
    assert blame(craft(sound, [too_fast], [fast])) == "controller"
    assert blame(craft(sound, [too_fast._replace(time_s=70)], [fast])) == "unclear"
    assert blame(craft(sound, [too_fast], [off(sound, 2, 0.5)])) == "unclear"
    untested = next(p for p in sound.passages if (p.cut, p.position) == (2, "M2"))
    held = untested._replace(exit_s=untested.exit_s + 3)
    assert blame(craft(sound, [event(200, "catch_up", 3, other=2)], [held])) == "unclear"


def test_a_passage_that_the_link_spoilt_does_not_hide_a_later_error(sound):
    events = [event(at_u1(sound, 2).entry_s, "late", value=0.3), event(200, "catch_up", 3, other=2)]
    assert blame(craft(sound, events, [off(sound, 3, 0.5)], test=LINKED)) == "controller"


@pytest.mark.parametrize(
    ("error_mps", "longer_s", "expected"),
    [(0.1, 2.1, "controller"), (0, 1.9, "unclear"), (-0.1, 4.1, "unclear"), (-0.1, 4.3, "controller")],
)
def test_a_permitted_error_explains_a_longer_passage_at_a_walking_pace(sound, error_mps, longer_s, expected):
    """The reference takes 20 s and leaves at 1 m/s, so leaving 0.1 m/s slower may cost 2.2 s."""
    passage = at_u1(sound, 2)
    of_reference = passage._replace(exit_s=passage.entry_s + 20, target_mps=1.0, exit_mps=1.0)
    of_controller = of_reference._replace(exit_s=of_reference.exit_s + longer_s, exit_mps=1.0 + error_mps)
    run = craft(
        sound, [event(200, "catch_up", 3, other=2)], [of_controller], reference_passages=[of_reference]
    )
    assert blame(run) == expected


@pytest.mark.parametrize(
    ("their_mps", "longer_s", "expected"),
    [
        (1.0, 12.5, "unclear"),
        (1.0, 13, "controller"),
        (0.4, 21.5, "unclear"),
        (0.4, 22.5, "controller"),
        (0, 3, "controller"),
    ],
)
def test_stopping_a_cut_against_another_buys_only_the_time_of_a_permitted_error(
    sound, their_mps, longer_s, expected
):
    passage = at_u1(sound, 2)
    of_reference = passage._replace(exit_s=passage.entry_s + 20, exit_mps=their_mps)
    of_controller = of_reference._replace(exit_s=of_reference.exit_s + longer_s, exit_mps=0.0, disturbed=True)
    assert (
        blame(
            craft(
                sound,
                [event(200, "catch_up", 3, other=2)],
                [of_controller],
                reference_passages=[of_reference],
            )
        )
        == expected
    )


@pytest.mark.parametrize(("other", "named"), [(2, "cut 2"), (None, "the standing wagons")])
def test_a_catch_up_names_what_was_caught(sound, other, named):
    (found,) = judge(craft(sound, [event(200, "catch_up", 3, other=other, value=0.5)])).safety_events
    assert found.text == f"cut 3 caught up with {named} at 100 m, closing at 0.50 m/s"
