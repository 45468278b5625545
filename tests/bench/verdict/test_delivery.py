"""The link's failure is never the controller's, and the controller's freeze is never the link's."""

import pytest

from bench.verdict.delivery import Deliveries
from bench.verdict.passages import OF_THE_LINK
from bench.verdict.verdict import judge
from tests.bench.verdict.records import LINKED, at_u1, craft, event, off


def judged(sound, events=(), errors_mps=(), **ending):
    passages = [off(sound, cut, error_mps) for cut, error_mps in dict(errors_mps).items()]
    return judge(craft(sound, events, passages, test=LINKED, ending=ending))


@pytest.mark.parametrize(
    ("cut", "verdict"), [(2, "fail"), (3, "inconclusive"), (4, "inconclusive"), (5, "fail")]
)
def test_a_refusal_clouds_its_own_passage_and_the_next(sound, cut, verdict):
    refusal = event(
        at_u1(sound, 3).entry_s + 1, "refused", cause="the bench refused a command: it is not JSON"
    )
    result = judged(sound, [refusal], {cut: 1.0})
    assert result.verdict == verdict and (result.reasons[0] == refusal.cause) == (verdict == "inconclusive")


def test_refusals_that_do_no_harm_stop_no_pass(sound):
    refusals = [event(time_s, "refused", cause="a spare register") for time_s in range(200)]
    result = judged(sound, refusals)
    assert (result.verdict, result.exit_error.n) == ("pass", 8)


def test_a_biased_controller_cannot_pass_by_having_commands_refused(sound):
    refusals = [event(time_s, "refused", cause="garbage") for time_s in range(200)]
    assert judged(sound, refusals, dict.fromkeys(range(1, 6), 0.4)).verdict == "inconclusive"


def test_nor_by_having_every_biased_passage_set_aside(sound):
    """The cuts that need no braking are all that is left, and they are enough for a level with little to do."""
    refusals = [event(time_s, "refused", cause="garbage") for time_s in range(200)]
    assert judged(sound, refusals, dict.fromkeys(range(1, 9), 0.35)).verdict == "inconclusive"


@pytest.mark.parametrize(("error_mps", "verdict"), [(0.18, "pass"), (0.22, "inconclusive")])
def test_nor_does_a_refusal_mend_a_share(sound, error_mps, verdict):
    refusals = [event(time_s, "refused", cause="garbage") for time_s in range(200)]
    criteria = {"share_within": 0.9, "tolerance_mps": 0.2}
    run = craft(sound, refusals, [off(sound, 3, error_mps)], test=LINKED, criteria=criteria)
    assert judge(run).verdict == verdict


@pytest.mark.parametrize(
    ("ending", "words"),
    [
        ({"refused": 7}, "refused 7 commands"),
        ({"never_written": ["U1b"]}, "no command for U1b ever reached"),
        ({"never_sent": ["U1"]}, "U1.target_speed"),
        ({"writes": 0}, "no command ever reached"),
    ],
)
def test_the_first_reason_names_what_was_not_delivered(sound, ending, words):
    result = judged(sound, errors_mps={3: 1.0}, **ending)
    assert result.verdict == "inconclusive" and words in result.reasons[0]


def test_trouble_at_another_position_excuses_nothing(sound):
    assert judged(sound, errors_mps={3: 1.0}, never_written=["M1a"], never_sent=["M1"]).verdict == "fail"


@pytest.mark.parametrize(("applications", "verdict"), [(0, "inconclusive"), (1, "fail")])
def test_a_controller_that_never_brakes_is_failed_only_if_it_got_its_inputs(sound, applications, verdict):
    passages = [off(sound, cut, 1.0, applications=applications) for cut in range(1, 9)]
    assert (
        judge(craft(sound, passages=passages, test=LINKED, ending={"inputs_taken": False})).verdict == verdict
    )


def stop(sound, kind, length_s, after_entry_s=0.5):
    """With the fallback that such a silence brings."""
    from_s = at_u1(sound, 3).entry_s + after_entry_s
    events = [event(from_s + length_s, kind, value=length_s, cause="it still answered on the link")]
    if length_s > 1:
        events += [event(from_s + 1, "fallback", value=1.0), event(from_s + length_s, "resumed")]
    return events


@pytest.mark.parametrize(
    ("kind", "length_s", "error_mps", "verdict"),
    [
        ("freeze", 2.0, 0, "fail"),
        ("freeze", 1.2, 0, "pass"),
        ("freeze", 1.2, 1, "fail"),
        ("pause", 2.0, 0, "inconclusive"),
        ("pause", 0.6, 0, "pass"),
        ("pause", 0.6, 1, "inconclusive"),
    ],
)
def test_a_silence_is_the_controllers_only_on_a_sound_link(sound, kind, length_s, error_mps, verdict):
    assert judged(sound, stop(sound, kind, length_s), {3: error_mps}).verdict == verdict


def test_a_freeze_between_cuts_harms_nothing(sound):
    assert judged(sound, stop(sound, "freeze", 2.0, after_entry_s=7.5)).verdict == "pass"


def test_a_freeze_that_the_bench_shared_is_not_the_controllers(sound):
    events = [*stop(sound, "freeze", 2.0), event(at_u1(sound, 3).entry_s + 0.6, "late", value=1.5)]
    assert judged(sound, events).verdict == "inconclusive"


def test_a_known_loss_with_no_harm_done_still_passes(sound):
    from_s = at_u1(sound, 3).entry_s
    events = [
        *stop(sound, "pause", 2.0),
        event(from_s + 0.6, "lost", value=0.1),
        event(from_s + 2.5, "restored"),
    ]
    assert judged(sound, events).verdict == "pass"


def test_a_freeze_that_ends_the_run_fails_it(sound):
    freeze = event(500, "freeze", value=10.0, cause="its requests went on")
    assert judged(sound, [freeze], status="the controller was silent", simulated_s=500).verdict == "fail"
    assert judged(sound, [freeze], status="it was interrupted", simulated_s=600).verdict == "inconclusive"


@pytest.mark.parametrize(
    ("events", "ending", "blame"),
    [
        ([], {}, "controller"),
        ([event(50, "refused", cause="garbage")], {}, "unclear"),
        ([event(50, "late", value=0.5)], {}, "unclear"),
        ([event(50, "pause", value=0.5)], {}, "unclear"),
        (
            [event(5, "refused", cause="garbage"), event(5, "late", value=0.5), event(75, "late", value=0.5)],
            {},
            "controller",
        ),
        ([], {"never_written": ["S2_1"]}, "unclear"),
    ],
)
def test_a_misroute_soon_after_trouble_on_the_link_is_unclear(sound, events, ending, blame):
    result = judged(sound, [*events, event(70, "misroute", 4, "S2_1", value=1.0)], **ending)
    assert [found.blame for found in result.safety_events] == [blame]


@pytest.mark.parametrize(("length_s", "verdict"), [(2.9, "pass"), (3.1, "fail")])
def test_a_longer_permitted_silence_allows_a_longer_freeze(sound, length_s, verdict):
    run = craft(sound, stop(sound, "freeze", length_s), test=LINKED, link={"silence_s": 2.0})
    assert judge(run).verdict == verdict


@pytest.mark.parametrize(
    ("cause", "ending"), [(None, " s"), ("it closed the connection", " s: it closed the connection")]
)
def test_a_loss_is_named_with_its_cause(sound, cause, ending):
    from_s = at_u1(sound, 3).entry_s
    result = judged(sound, [event(from_s, "lost", cause=cause), event(from_s + 1, "restored")], {3: 1.0})
    assert result.reasons[0] == f"the controller could not be heard from {from_s:.1f}{ending}"


def test_a_freeze_after_the_last_cut_of_a_complete_run_harms_nothing(sound):
    freeze = event(900, "freeze", value=10.0, cause="its requests went on")
    assert judged(sound, [freeze], simulated_s=900).verdict == "pass"


def test_a_freeze_is_told_with_what_showed_that_the_link_was_sound(sound):
    assert (
        judged(sound, stop(sound, "freeze", 2.0)).reasons[0].endswith("though it still answered on the link")
    )


def test_a_link_that_never_comes_back_is_out_to_the_end(sound):
    result = judged(sound, [event(at_u1(sound, 8).entry_s, "lost")], {8: 1.0})
    assert result.verdict == "inconclusive" and "could not be heard" in result.reasons[0]


def test_format_1_does_not_say_when_commands_were_refused_so_it_may_have_been_at_once(sound):
    assert list(Deliveries(craft(sound, ending={"refused": 7})).to("U1").troubles(0, 0)) == [
        "the bench refused 7 commands"
    ]


@pytest.mark.parametrize("kind", ["slow", "overwritten"])
@pytest.mark.parametrize(("cut", "verdict"), [(3, "inconclusive"), (5, "fail")])
def test_a_hindrance_clouds_only_the_passage_that_it_meets(sound, kind, cut, verdict):
    hindrance = event(at_u1(sound, 3).entry_s + 1, kind, value=0.4, cause="the link hindered it")
    result = judged(sound, [hindrance], {cut: 1.0})
    assert result.verdict == verdict and (result.reasons[0] == hindrance.cause) == (verdict == "inconclusive")
    assert {passage.not_judged_because for passage in result.passes if passage.doubtful} <= set(OF_THE_LINK)


@pytest.mark.parametrize(
    ("errors_mps", "verdict"),
    [
        ({}, "pass"),
        (dict.fromkeys(range(1, 6), 0.4), "inconclusive"),
        (dict.fromkeys(range(1, 9), 0.35), "inconclusive"),
    ],
)
def test_a_link_that_is_always_slow_passes_only_a_controller_that_copes(sound, errors_mps, verdict):
    slow = [event(n / 2, "slow", value=0.5, cause="it was slow") for n in range(400)]
    assert judged(sound, slow, errors_mps).verdict == verdict


@pytest.mark.parametrize(
    ("kind", "lasted_s", "verdict"),
    [("slow", 0.1, "fail"), ("overwritten", 2, "fail"), ("slow", 0.9, "inconclusive")],
)
def test_only_exchanges_of_its_own_length_explain_a_freeze(sound, kind, lasted_s, verdict):
    hindrance = event(at_u1(sound, 3).entry_s + 1.5, kind, value=lasted_s, cause="the link hindered it")
    assert judged(sound, [hindrance, *stop(sound, "freeze", 2.0)]).verdict == verdict
