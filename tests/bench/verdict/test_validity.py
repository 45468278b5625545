"""What keeps a run from passing, or from any verdict, at the edges of each rule."""

from dataclasses import replace

import pytest

from bench.verdict.criteria import Criteria
from bench.verdict.passages import DISTURBED, LATE, MANUAL, SILENT, Passages
from bench.verdict.result import SafetyEvent
from bench.verdict.validity import helped_by_next_position, notes, why_cannot_pass, why_void
from bench.verdict.verdict import examine
from tests.bench.verdict.records import at_u1, craft, event, with_meta


@pytest.fixture
def tested(sound):
    return [passage for passage in examine(sound).passages.of_controller if passage.under_test]


def aside(passage, because):
    return replace(passage, judged=False, doubtful=True, not_judged_because=because)


def in_suite(run):
    return replace(run, meta=run.meta.changed(in_suite=True))


@pytest.mark.parametrize(
    ("causes", "told"),
    [
        ([LATE, SILENT], []),
        ([LATE, SILENT, LATE], [f"{LATE} in 2 of 8 passages", f"{SILENT} in 1 of 8 passages"]),
        ([LATE, LATE, MANUAL], [f"{LATE} in 2 of 7 passages"]),
    ],
)
def test_a_run_is_void_if_the_link_took_over_a_quarter_of_its_passages(sound, tested, causes, told):
    tested[: len(causes)] = map(aside, tested, causes)
    assert list(why_void(sound, tested)) == told


def test_a_run_with_no_passage_under_test_needs_no_braking_command(sound):
    assert list(why_void(craft(sound, ending={"writes": 0, "inputs_taken": False}), [])) == []


def test_at_most_three_second_clients_are_named(sound, tested):
    assert len(list(why_void(craft(sound, ending={"rivals": list("abcde")}), tested))) == 3


@pytest.mark.parametrize(("unfinished", "doubted"), [(2, False), (3, True)])
def test_a_quarter_of_the_cuts_may_stop_short(sound, tested, unfinished, doubted):
    told = list(why_cannot_pass(craft(sound, ending={"unfinished": unfinished}), tested, Criteria()))
    assert told == (["3 of 8 cuts never got through the devices under test"] if doubted else [])


@pytest.mark.parametrize(("lost", "doubted"), [((), False), ((1, 2), False), ((1, 2, 3), True)])
def test_a_case_loses_only_the_cuts_that_the_reference_got_through(sound, tested, lost, doubted):
    run = in_suite(craft(sound, ending={"unfinished": 8}))
    run = replace(run, events=[e for e in run.events if e.kind != "leave" or e.cut not in lost])
    assert bool(list(why_cannot_pass(run, tested, Criteria()))) == doubted
    assert list(why_cannot_pass(replace(run, reference=None), tested, Criteria()))


@pytest.mark.parametrize(("shared", "doubted"), [((1, 2), False), ((1,), True), ((5, 6), True)])
def test_a_case_may_lose_the_passages_in_which_the_references_cuts_meet_too(sound, tested, shared, doubted):
    of_reference = [at_u1(sound, cut)._replace(disturbed=True) for cut in shared]
    run = craft(sound, reference_passages=of_reference)
    tested[:4] = [aside(passage, DISTURBED) for passage in tested[:4]]
    assert bool(list(why_cannot_pass(in_suite(run), tested, Criteria()))) == doubted
    for alone in (run, replace(in_suite(run), reference=None)):
        assert list(why_cannot_pass(alone, tested, Criteria())) == [f"in 4 of 8 passages {DISTURBED}"]


@pytest.mark.parametrize(
    ("error_mps", "allowance_mps", "doubted"), [(1.0, 1.0, False), (1.25, 0.75, True), (1.25, 0.5, False)]
)
def test_an_error_of_twice_the_limit_is_a_doubt_unless_it_fails(
    sound, tested, error_mps, allowance_mps, doubted
):
    tested[0] = replace(tested[0], error_mps=error_mps, allowance_mps=allowance_mps)
    assert bool(list(why_cannot_pass(sound, tested, Criteria(max_error_mps=0.5)))) == doubted


@pytest.mark.parametrize(
    ("of_controller", "their_help_mps", "doubted"),
    [
        ({"error_mps": 0.25, "helped_mps": 0.5}, None, True),
        ({"error_mps": 0.25, "helped_mps": 0.25}, None, False),
        ({"error_mps": 0.25, "helped_mps": 0.75}, 0.5, False),
        ({"error_mps": 0.25, "helped_mps": 0.0}, 0.5, False),
        ({"error_mps": 0.5, "helped_mps": 0.25}, 0.125, True),
        ({"error_mps": 0.75, "helped_mps": 0.5}, None, False),  # that fails as it is
        ({"error_mps": 0.25, "helped_mps": 0.5, "under_test": False}, None, False),
    ],
)
def test_help_beyond_the_references_is_a_doubt_if_the_limit_hangs_on_it(
    tested, of_controller, their_help_mps, doubted
):
    of_reference = [] if their_help_mps is None else [replace(tested[0], helped_mps=their_help_mps)]
    told = list(
        helped_by_next_position(
            Passages([replace(tested[0], **of_controller)], of_reference, of_reference, {}, []),
            Criteria(max_error_mps=0.5),
        )
    )
    assert ["would have left U1 +0.75 m/s off" in text for text in told] == ([True] if doubted else [])


@pytest.mark.parametrize(
    ("in_suite", "allowed", "doubted"), [(False, 1, True), (True, 1, False), (True, 2, True)]
)
def test_one_allowance_in_a_short_case_does_not_block_a_suite(sound, tested, in_suite, allowed, doubted):
    short = [replace(passage, allowance_mps=0.4 * (n < allowed)) for n, passage in enumerate(tested[:3])]
    reasons = list(why_cannot_pass(with_meta(sound, in_suite=in_suite), short, Criteria()))
    assert reasons == (
        [f"in {allowed} of 3 passages even the reference controller is far off"] if doubted else []
    )


def test_the_notes_say_what_the_verdict_does_not_cover(sound, tested):
    assert list(notes(sound, tested, [])) == []
    happenings = [event(3, "lost", cause="why"), event(4, "fallback"), event(8, "lost"), event(9, "fallback")]
    run = craft(sound, happenings, ending={"unfinished": 2, "notes": ["of the link"]})
    tested[0] = replace(aside(tested[0], LATE), error_mps=1.0, allowance_mps=1.0)
    tested[1] = replace(tested[1], error_mps=0.3, allowance_mps=0.06)
    tested[2] = replace(tested[2], error_mps=0.3, allowance_mps=0.04)
    blames = ("controller", "plant", "plant")
    violations = [
        SafetyEvent("misroute", 1, 1, None, None, f"number {n}", b, "") for n, b in enumerate(blames)
    ]
    assert list(notes(run, tested, violations)) == [
        "of the link",
        f"1 of 8 passages not judged: {LATE}",
        "cuts that came to rest short of a device under test: 2",
        "silences with the fallback 'release': 2, the first at 4.0 s",
        "losses of the link: 2, the first at 3.0 s (why)",
        "safety violations that were not the controller's doing: 2; the first: number 1",
        "passages that are allowed the error that the reference controller has there too: 1",
    ]
    assert list(notes(craft(sound, [event(8, "lost")]), [], [])) == [
        "losses of the link: 1, the first at 8.0 s"
    ]


@pytest.mark.parametrize(("spell", "noted"), [({"while_in": "U1"}, False), ({}, True)])
def test_a_hold_that_is_part_of_the_test_gets_no_note(sound, tested, spell, noted):
    run = craft(sound, conditions={"manual": [{"retarder": "M1a"} | spell]})
    held = replace(tested[0], judged=False, not_judged_because=MANUAL)
    assert bool(list(notes(run, [held], []))) == noted
