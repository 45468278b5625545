"""What may excuse a controller, and what may not. Most records are a sound run's, with one thing altered."""

from dataclasses import replace

import pytest

import bench
from adapters.store.reader import Event, read_run
from bench.controllers.built_in import BuiltIn
from bench.suite.verdict import judge_case
from bench.verdict.verdict import examine, judge
from tests.kit import cuts, scenario

TRAIN = cuts((1, 85), (2, 85), (1, 80), (2, 84), (1, 82), (2, 83), (1, 81), (2, 85))


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    assert bench.run(scenario(train=TRAIN), controls=["U1", "S2_1"], out=folder).verdict == "pass"
    return read_run(folder)


def event(time_s, kind, cut=None, device=None, other=None, value=0.0):
    return Event(time_s, kind, cut, other, device, 100.0, 3.0, value)


def at_u1(run, cut):
    return next(p for p in run.passes if (p.cut, p.position) == (cut, "U1"))


def changed(run, events=(), passes=()):
    new = {(p.cut, p.position): p for p in passes}
    return replace(
        run,
        events=sorted([*run.events, *events], key=lambda e: e.time_s),
        passes=[new.get((p.cut, p.position), p) for p in run.passes],
    )


def craft(run, events=(), passes=(), their_events=(), their_passes=(), **meta):
    """Each of `meta` is laid over the table of that name."""
    tables = {key: run.meta[key] | value for key, value in meta.items()}
    run = replace(run, meta=run.meta | tables | {"reference": "recorded"})
    return replace(changed(run, events, passes), reference=changed(run.reference, their_events, their_passes))


def off(run, cut, error_mps, **more):
    this = at_u1(run, cut)
    exit_mps = this.target_mps + error_mps
    return this._replace(exit_mps=exit_mps, lowest_mps=0.0, highest_mps=exit_mps + 3, **more)


def blames(run):
    return [found.blame for found in judge(run).safety_events]


def test_a_fault_that_leaves_nothing_to_judge_passes_no_one(tmp_path):
    case = scenario(train=TRAIN, faults=[{"kind": "link_outage"}])
    result = bench.run(replace(case, controller=BuiltIn(defect="kmh_as_mps")), controls=["U1"], out=tmp_path)
    assert result.verdict == "inconclusive" and "a controller that did nothing" in result.reasons[0]


@pytest.mark.parametrize(("struck", "verdict"), [(5, "pass"), (6, "inconclusive")])
def test_a_level_needs_enough_passes_that_a_fault_left_within_reach(sound, struck, verdict):
    passes = [off(sound, cut, 2.0) for cut in range(2, struck + 2)]
    faults = {"faults": [{"kind": "radar_dropout", "device": "U1"}]}
    run = craft(sound, [event(0, "fault")], passes, their_passes=passes, conditions=faults)
    assert judge(run).verdict == verdict


@pytest.mark.parametrize("excuse", ["silent", "late", "disturbed"])
@pytest.mark.parametrize(("error_mps", "verdict"), [(0.5, "pass"), (1.5, "inconclusive")])
def test_a_pass_that_is_set_aside_cannot_hide_a_gross_error(sound, excuse, error_mps, verdict):
    this = off(sound, 3, error_mps, disturbed=excuse == "disturbed")
    events = {
        "silent": [event(this.entry_s + 1, "fallback", value=1.0), event(this.entry_s + 2, "resumed")],
        "late": [event(this.entry_s, "late", value=0.3)],
    }.get(excuse, [])
    result = judge(craft(sound, events, [this], test={"clock": "realtime"}))
    assert (result.exit_error.n, result.verdict) == (7, verdict)


def test_a_disturbance_that_the_reference_has_too_is_no_doubt(sound):
    bumped = [off(sound, 3, 1.5, disturbed=True)]
    assert judge(craft(sound, passes=bumped, their_passes=bumped)).verdict == "pass"


@pytest.mark.parametrize(
    ("flag", "verdict"), [("stalled", "pass"), ("disturbed", "fail"), ("overlapped", "fail")]
)
def test_only_an_error_of_the_references_own_is_allowed(sound, flag, verdict):
    theirs = off(sound, 3, -1.0, **{flag: True})
    assert judge(craft(sound, passes=[off(sound, 3, -1.0)], their_passes=[theirs])).verdict == verdict


def test_passes_that_are_not_judged_do_not_thin_out_the_allowed_ones(sound):
    passes = [
        *(at_u1(sound, n)._replace(manual=True) for n in (1, 2, 3)),
        *(off(sound, n, 1) for n in (4, 5)),
    ]
    result = judge(craft(sound, passes=passes, their_passes=passes))
    assert result.verdict == "inconclusive" and "in 2 of 5 passes" in result.reasons[0]


def test_with_no_reference_the_plans_shortfall_fails_no_one(sound):
    wanted = {"requirements": [{"measure": "min_interval", "limit": 60}]}
    assert judge(craft(sound, criteria=wanted)).verdict == "pass"
    interrupted = craft(sound, criteria=wanted, ending={"status": "it was interrupted"})
    assert judge(replace(interrupted, reference=None)).verdict == "inconclusive"


@pytest.mark.parametrize(
    ("kind", "ours", "theirs", "blame"),
    [
        ("misroute", "S2_1", "S2_1", "plant"),
        ("misroute", "S2_1", "S1_1", "controller"),
        ("entry_too_fast", "M1b", "M1a", "plant"),
        ("entry_too_fast", "M1a", "P1a", "unclear"),
    ],
)
def test_the_reference_excuses_a_violation_only_at_the_same_place(sound, kind, ours, theirs, blame):
    events, their_events = ([event(60, kind, 3, device, value=2.0)] for device in (ours, theirs))
    assert blames(craft(sound, events, their_events=their_events)) == [blame]


@pytest.mark.parametrize(("first", "blame"), [("entry_too_fast", "controller"), ("catch_up", "unclear")])
def test_only_a_violation_that_moved_a_cut_clouds_later_ones(sound, first, blame):
    plant = event(30, first, 1, "U1a" if first == "entry_too_fast" else None)
    run = craft(sound, [plant, event(60, "misroute", 4, "S2_1", value=1.0)], their_events=[plant])
    assert blames(run) == ["plant", blame]


@pytest.mark.parametrize(
    ("held", "violation", "blame"),
    [(2, "catch_up", "controller"), (3, "catch_up", "unclear"), (2, "entry_too_fast", "unclear")],
)
def test_holding_a_cut_up_is_blamed_only_where_it_cost_room(sound, held, violation, blame):
    this = at_u1(sound, held)
    found = event(200, violation, 3, other=2) if violation == "catch_up" else event(200, violation, 3, "U1a")
    assert blames(craft(sound, [found], [this._replace(exit_s=this.exit_s + 3)])) == [blame]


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


@pytest.mark.parametrize(("bias_mps", "verdict"), [(0.17, "pass"), (0.23, "inconclusive"), (0.4, "fail")])
def test_one_of_a_suites_many_small_groups_fails_it_only_beyond_chance(sound, bias_mps, verdict):
    found = examine(craft(sound, passes=[off(sound, n, bias_mps + 0.08 * (-1) ** n) for n in range(1, 9)]))
    assert judge_case("winter", "", found, found.criteria).verdict == verdict


def test_the_notes_name_each_device_that_was_not_put_to_the_test(sound):
    manual = [p._replace(manual=True) for p in sound.passes if p.position == "M2"]
    test = {"controls": ["U1", "M1", "M2", "S2_1", "S2_2"], "link": "modbus://127.0.0.1:502"}
    result = judge(craft(sound, passes=manual, their_passes=manual, test=test))
    assert any("does not cover M2, S2_2" in note for note in result.notes)
