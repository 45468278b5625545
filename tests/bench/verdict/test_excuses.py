"""What may excuse a controller, and what may not. Most records are a sound run's, with one thing altered."""

from dataclasses import replace

import pytest

import bench
from bench.controllers.built_in import BuiltIn
from bench.verdict.verdict import judge
from tests.bench.verdict.records import TRAIN, at_u1, craft, event, off
from tests.kit import scenario


def blames(run):
    return [found.blame for found in judge(run).safety_events]


def test_a_fault_that_leaves_nothing_to_judge_passes_no_one(tmp_path):
    case = scenario(train=TRAIN, faults=[{"kind": "link_outage"}])
    result = bench.run(replace(case, controller=BuiltIn(defect="kmh_as_mps")), controls=["U1"], out=tmp_path)
    assert result.verdict == "inconclusive" and "nothing is proven" in result.reasons[0]


DROPOUT = {"faults": [{"kind": "radar_dropout", "device": "U1"}]}


def check_of(result, criterion):
    return next(check for check in result.checks if check.criterion == criterion)


@pytest.mark.parametrize(("struck", "verdict"), [(7, "pass"), (8, "inconclusive")])
def test_passages_in_which_the_reference_does_nothing_either_prove_nothing(sound, struck, verdict):
    passages = [
        (passage := at_u1(sound, cut))._replace(exit_mps=passage.highest_mps) for cut in range(1, struck + 1)
    ]
    run = craft(sound, [event(0, "fault")], passages, reference_passages=passages, conditions=DROPOUT)
    assert judge(run).verdict == verdict


@pytest.mark.parametrize(
    ("of_controller", "of_reference", "verdict", "allowance"),
    [(1.0, 0.9, "pass", 0.9), (1.0, 0.3, "fail", 0.3), (-1.0, 0.9, "fail", 0), (-1.0, -0.9, "pass", 0.9)],
)
def test_an_allowance_has_the_sign_and_the_size_of_the_references_error(
    sound, of_controller, of_reference, verdict, allowance
):
    result = judge(
        craft(
            sound, passages=[off(sound, 3, of_controller)], reference_passages=[off(sound, 3, of_reference)]
        )
    )
    passage = next(p for p in result.passes if (p.cut, p.position) == (3, "U1"))
    assert (result.verdict, passage.allowance_mps) == (verdict, pytest.approx(allowance))
    assert check_of(result, "max_error").excused == (verdict == "pass")


def test_an_allowance_is_for_that_cut_alone(sound):
    assert (
        judge(craft(sound, passages=[off(sound, 3, 1.0)], reference_passages=[off(sound, 4, 1.0)])).verdict
        == "fail"
    )


@pytest.mark.parametrize(("fault", "allowance"), [(False, 0), (True, 0.1)])
def test_a_small_error_of_the_references_is_allowed_only_under_a_fault(sound, fault, allowance):
    more = {"events": [event(0, "fault")], "conditions": DROPOUT} if fault else {}
    result = judge(
        craft(sound, passages=[off(sound, 3, 0.65)], reference_passages=[off(sound, 3, 0.1)], **more)
    )
    assert result.exit_error.worst_allowance_mps == pytest.approx(allowance)
    assert check_of(result, "max_error").verdict == ("pass" if fault else "fail")


@pytest.mark.parametrize(("error_mps", "verdict"), [(-1.15, "pass"), (-1.25, "inconclusive")])
def test_with_no_fault_an_allowance_is_bounded(sound, error_mps, verdict):
    both = [off(sound, 3, error_mps)]
    assert judge(craft(sound, passages=both, reference_passages=both)).verdict == verdict


def test_the_worst_error_has_one_meaning(sound):
    of_controller = [off(sound, 3, 1.0), off(sound, 5, -0.5)]
    result = judge(
        craft(sound, passages=of_controller, reference_passages=[off(sound, 3, 0.95), off(sound, 5, -0.2)])
    )
    worst = check_of(result, "max_error")
    for spread in (result.exit_error, result.levels["upper"]):
        assert (spread.worst_mps, spread.worst_allowance_mps) == (worst.value, worst.allowance)
    assert (worst.value, worst.allowance) == pytest.approx((-0.5, 0.2))


def set_aside(sound, excuse, errors_mps):
    passages = [
        off(sound, cut, error_mps, disturbed=excuse == "disturbed") for cut, error_mps in errors_mps.items()
    ]
    events = []
    for passage in passages:
        events += {
            "silent": [event(passage.entry_s + 1, "lost", value=0.1), event(passage.entry_s + 2, "restored")],
            "late": [event(passage.entry_s, "late", value=0.3)],
        }.get(excuse, [])
    passages = [passage._replace(manual=excuse == "manual") for passage in passages]
    return judge(craft(sound, events, passages, test={"clock": "realtime", "link": "modbus://127.0.0.1:502"}))


@pytest.mark.parametrize("excuse", ["silent", "late", "disturbed", "manual"])
@pytest.mark.parametrize(
    ("errors_mps", "verdict"),
    [({3: 0.1}, "pass"), ({3: 1.1}, "inconclusive"), ({3: 0.55, 6: 0.55}, "inconclusive")],
)
def test_a_passage_that_is_set_aside_never_helps(sound, excuse, errors_mps, verdict):
    result = set_aside(sound, excuse, errors_mps)
    assert (result.exit_error.n, result.verdict) == (8 - len(errors_mps), verdict)


@pytest.mark.parametrize("flag", ["disturbed", "manual"])
def test_what_befalls_the_reference_too_is_no_doubt(sound, flag):
    both = [off(sound, 3, 1.1, **{flag: True})]
    assert judge(craft(sound, passages=both, reference_passages=both)).verdict == "pass"


def test_manual_under_the_reference_too_is_out_of_judgement_whatever_the_error(sound):
    of_controller, of_reference = ([off(sound, 3, error_mps, manual=True)] for error_mps in (1.1, 0))
    assert judge(craft(sound, passages=of_controller, reference_passages=of_reference)).verdict == "pass"


@pytest.mark.parametrize(
    ("flag", "verdict"), [("stalled", "pass"), ("disturbed", "fail"), ("manual", "fail")]
)
def test_only_an_error_of_the_references_own_is_allowed(sound, flag, verdict):
    of_reference = off(sound, 3, -1.0, **{flag: True})
    assert (
        judge(craft(sound, passages=[off(sound, 3, -1.0)], reference_passages=[of_reference])).verdict
        == verdict
    )


def test_passages_that_are_not_judged_do_not_thin_out_the_allowed_ones(sound):
    passages = [
        *(at_u1(sound, n)._replace(manual=True) for n in (1, 2, 3)),
        *(off(sound, n, 1) for n in (4, 5)),
    ]
    result = judge(craft(sound, passages=passages, reference_passages=passages))
    assert result.verdict == "inconclusive" and "in 2 of 5 passages" in result.reasons[0]


@pytest.mark.parametrize(("count", "verdict"), [(2, "pass"), (3, "inconclusive")])
def test_more_than_a_quarter_of_the_passages_may_not_be_disturbed(sound, count, verdict):
    both = [at_u1(sound, n)._replace(disturbed=True) for n in range(1, count + 1)]
    assert judge(craft(sound, passages=both, reference_passages=both)).verdict == verdict


def test_with_no_reference_the_plans_shortfall_fails_no_one(sound):
    wanted = {"requirements": [{"measure": "min_interval", "limit": 60}]}
    assert judge(craft(sound, criteria=wanted)).verdict == "pass"
    interrupted = craft(sound, criteria=wanted, ending={"status": "it was interrupted"})
    assert judge(replace(interrupted, reference=None)).verdict == "inconclusive"


@pytest.mark.parametrize(
    ("kind", "of_controller", "of_reference", "blame"),
    [
        ("misroute", "S2_1", "S2_1", "plant"),
        ("misroute", "S2_1", "S1_1", "controller"),
        ("entry_too_fast", "M1b", "M1a", "plant"),
        ("entry_too_fast", "M1a", "P1a", "unclear"),
    ],
)
def test_the_reference_excuses_a_violation_only_at_the_same_place(
    sound, kind, of_controller, of_reference, blame
):
    events, reference_events = (
        [event(60, kind, 3, device, value=2.0)] for device in (of_controller, of_reference)
    )
    assert blames(craft(sound, events, reference_events=reference_events)) == [blame]


@pytest.mark.parametrize(
    ("of_controller", "blame"),
    [
        ({}, "plant"),
        ({"value": 0.35}, "plant"),
        ({"value": 4.0}, "unclear"),
        ({"s_m": 140.0}, "plant"),
        ({"s_m": 200.0}, "unclear"),
        ({"other": 1}, "unclear"),
        ({"cut": 4}, "unclear"),
    ],
)
def test_a_touch_under_the_reference_excuses_only_a_like_touch(sound, of_controller, blame):
    touch = {"time_s": 200, "kind": "catch_up", "cut": 3, "other": 2, "value": 0.05}
    result = judge(craft(sound, [event(**touch | of_controller)], reference_events=[event(**touch)]))
    assert [found.blame for found in result.safety_events] == [blame]
    safety = check_of(result, "safety")
    assert (safety.verdict, safety.excused) == (
        ("pass", True) if blame == "plant" else ("inconclusive", False)
    )


@pytest.mark.parametrize(("speed_mps", "blame"), [(8.4, "plant"), (9.0, "unclear")])
def test_an_entry_that_is_much_faster_than_the_references_is_not_excused(sound, speed_mps, blame):
    of_controller, of_reference = (
        [event(200, "entry_too_fast", 3, "M1a", speed_mps=v)] for v in (speed_mps, 8.1)
    )
    assert blames(craft(sound, of_controller, reference_events=of_reference)) == [blame]


def test_one_violation_of_the_references_excuses_only_one(sound):
    of_reference = event(60, "misroute", 3, "S2_1", value=2.0)
    assert (
        blames(
            craft(sound, [of_reference, of_reference._replace(time_s=61)], reference_events=[of_reference])
        )[1]
        != "plant"
    )


@pytest.mark.parametrize(
    ("first", "cut", "blame"),
    [
        ("entry_too_fast", 4, "controller"),
        ("catch_up", 4, "unclear"),
        ("catch_up", 3, "unclear"),
        ("catch_up", 1, "controller"),
    ],
)
def test_only_a_violation_that_moved_this_cut_or_the_one_ahead_clouds_a_later_one(sound, first, cut, blame):
    plant = event(30, first, cut, "U1a" if first == "entry_too_fast" else None)
    misroute = event(sound.visits_s["enter", 4, "S2_1"] + 1, "misroute", 4, "S2_1", value=1.0)
    assert blames(craft(sound, [plant, misroute], reference_events=[plant])) == ["plant", blame]


@pytest.mark.parametrize(
    ("held", "violation", "blame"),
    [(2, "catch_up", "controller"), (3, "catch_up", "unclear"), (2, "entry_too_fast", "unclear")],
)
def test_holding_a_cut_up_is_blamed_only_where_it_cost_room(sound, held, violation, blame):
    passage = at_u1(sound, held)
    found = event(200, violation, 3, other=2) if violation == "catch_up" else event(200, violation, 3, "U1a")
    assert blames(craft(sound, [found], [passage._replace(exit_s=passage.exit_s + 3)])) == [blame]


@pytest.mark.parametrize(
    ("cut", "error_mps", "blame"),
    [(2, -0.5, "controller"), (3, 0.5, "controller"), (2, 0.5, "unclear"), (3, -0.5, "unclear")],
)
def test_a_catch_up_is_blamed_only_on_an_error_that_closed_the_gap(sound, cut, error_mps, blame):
    assert blames(craft(sound, [event(200, "catch_up", 3, other=2)], [off(sound, cut, error_mps)])) == [blame]


@pytest.mark.parametrize(("after_s", "blame"), [(0.01, "unclear"), (2.0, "controller")])
def test_squeezing_the_second_of_two_cuts_is_blamed_once_it_could_be_seen(sound, after_s, blame):
    """The radar and the order are still the first cut's, so only the wheel sensor at the entry tells of it."""
    device = "U1a" if after_s < 1 else "U1b"
    squeeze = event(at_u1(sound, 3).entry_s + after_s, "stage_too_high", 3, device, other=2, value=4.0)
    assert blames(craft(sound, [squeeze])) == [blame]


@pytest.mark.parametrize(
    ("fault", "blame"),
    [
        ({"kind": "retarder_stuck", "device": "U1"}, "unclear"),
        ({"kind": "link_outage"}, "unclear"),
        ({"kind": "retarder_stuck", "device": "M1"}, "controller"),
        ({"kind": "retarder_weak", "device": "U1"}, "controller"),
    ],
)
def test_a_stage_that_the_controller_could_not_change_is_not_its_doing(sound, fault, blame):
    time_s = at_u1(sound, 3).entry_s
    events = [event(time_s - 10, "fault"), event(time_s, "stage_too_high", 3, "U1a", other=3, value=4.0)]
    events.append(event(time_s + 5, "fault_over"))
    assert blames(craft(sound, events, conditions={"faults": [fault]})) == [blame]


def test_the_notes_name_each_device_that_was_not_put_to_the_test(sound):
    manual = [p._replace(manual=True) for p in sound.passages if p.position == "M2"]
    test = {"controls": ["U1", "M1", "M2", "S2_1", "S2_2"], "link": "modbus://127.0.0.1:502"}
    result = judge(craft(sound, passages=manual, reference_passages=manual, test=test))
    assert {"M2", "M2a", "S2_2"} <= set(result.unproven) and {"U1", "S2_1"} <= set(result.proven)
    assert {"unproven: M2", "unproven: S2_2"} <= {note.partition(";")[0] for note in result.notes}


@pytest.mark.parametrize(("free_s", "blame"), [(None, "unclear"), (0.43, "unclear"), (0.47, "controller")])
def test_no_command_can_throw_a_switch_that_the_cut_ahead_still_occupies(sound, free_s, blame):
    entered_s = sound.visits_s["enter", 4, "S2_1"]
    events = [e for e in sound.events if (e.kind, e.cut, e.device) != ("leave", 3, "S2_1")]
    leaving = [] if free_s is None else [event(entered_s - free_s, "leave", 3, "S2_1")]
    misroute = event(entered_s + 1, "misroute", 4, "S2_1", value=1.0)
    assert blames(craft(replace(sound, events=events), [*leaving, misroute])) == [blame]


def test_a_misroute_to_another_track_is_not_the_references(sound):
    misroute = event(sound.visits_s["enter", 4, "S2_1"] + 1, "misroute", 4, "S2_1", value=1.0)
    assert blames(craft(sound, [misroute], reference_events=[misroute._replace(value=3.0)])) == ["controller"]
