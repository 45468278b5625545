"""What is recorded of each passage, and when trouble on the link sets one aside."""

from dataclasses import replace

import pytest

from bench.verdict.criteria import Criteria
from bench.verdict.errors import measure_error
from bench.verdict.passages import PAUSED, REFUSED, SILENT, read_passages
from bench.verdict.reach import Reach
from tests.bench.verdict.records import LINKED, at_u1, changed, craft, event, off


def passage(run, cut):
    return next(
        this
        for this in read_passages(run, Criteria()).of_controller
        if (this.cut, this.position) == (cut, "U1")
    )


def without(run, unwanted):
    return replace(run, events=[one for one in run.events if not unwanted(one)])


@pytest.mark.parametrize(
    ("moves", "stages"),
    [
        ([], [0]),
        ([(-2, 3), (-1, 2), (1, 4), (2, 0), (30, 1)], [2, 4, 0]),
        ([(1, 4), (30, 1)], [0, 4]),
    ],
)
def test_a_passage_lists_the_stage_at_its_entry_and_those_until_the_cut_has_left(sound, moves, stages):
    entered_s = sound.visits_s["enter", 3, "U1a"]
    events = [event(entered_s + after_s, "stage", device="U1a", value=stage) for after_s, stage in moves]
    run = changed(without(sound, lambda one: one.kind == "stage"), events)
    assert passage(run, 3).stages == {"U1a": stages, "U1b": [0]}


def test_a_retarder_that_the_cut_never_entered_has_no_stages_and_one_that_it_never_left_has_all(sound):
    missing = {("enter", 3, "U1a"), ("leave", 3, "U1b")}
    run = without(sound, lambda one: one.kind == "stage" or (one.kind, one.cut, one.device) in missing)
    assert passage(changed(run, [event(900, "stage", device="U1b", value=2)]), 3).stages == {"U1b": [0, 2]}


def test_a_cut_that_is_barely_braked_counts_though_it_needed_no_braking(sound):
    this = at_u1(sound, 3)
    touch = [event(this.entry_s + s, "stage", device="U1a", value=stage) for s, stage in ((0.5, 1), (1, 0))]
    run = changed(without(sound, lambda one: one.kind == "stage"), passages=[this._replace(target_mps=20.0)])
    assert [passage(one, 3).counted for one in (run, changed(run, touch))] == [False, True]


def test_a_refusal_before_the_first_cut_sets_its_error_aside(sound):
    run = craft(sound, [event(0.5, "refused", cause="garbage")], [off(sound, 1, 1.0)], test=LINKED)
    this = passage(run, 1)
    assert (this.judged, this.counted, this.doubtful, this.not_judged_because) == (
        False,
        False,
        True,
        REFUSED,
    )


@pytest.mark.parametrize(("before_s", "because"), [(0.9, PAUSED), (1.1, None)])
def test_a_pause_matters_from_a_second_before_the_entry(sound, before_s, because):
    pause = event(at_u1(sound, 3).entry_s - before_s, "pause", value=0.5)
    run = craft(sound, [pause], [off(sound, 3, 1.0)], test=LINKED)
    assert passage(run, 3).not_judged_because == because
    said = f"the controller was not heard for 0.5 s from {pause.time_s - 0.5:.1f} s"
    assert read_passages(run, Criteria()).link_troubles == ([said] if because else [])


@pytest.mark.parametrize(("beyond_s", "because"), [(-0.1, SILENT), (0.1, None)])
def test_an_outage_matters_until_the_controller_has_recovered_and_the_beams_have_closed(
    sound, beyond_s, because
):
    restored_s = at_u1(sound, 3).entry_s - sound.job.layout.retarders[0].type.apply_s - 1.0 - beyond_s
    run = craft(sound, [event(restored_s - 0.5, "lost"), event(restored_s, "restored")], test=LINKED)
    assert passage(run, 3).not_judged_because == because


def test_a_cut_that_was_not_braked_could_have_left_no_faster_whatever_the_new_roll_gives(sound):
    stored = at_u1(sound, 3)._replace(target_mps=9.0, exit_mps=6.0)
    assert measure_error(stored, Reach(6.01, 6.01, 0.0, 0.0, 0.0, 0.0, {}), Criteria()).error_mps == 0


def test_a_passage_with_no_error_takes_no_allowance(sound):
    run = craft(sound, passages=[off(sound, 3, 0.0)], reference_passages=[off(sound, 3, 1.0)])
    assert passage(run, 3).allowance_mps == 0
