"""The edges of the checks, and the sentences that they give."""

from dataclasses import replace

import pytest

from bench.verdict.checks import check_requirement
from bench.verdict.criteria import Criteria, Requirement
from bench.verdict.evidence import Evidence, Observation
from bench.verdict.verdict import judge
from tests.bench.verdict.records import LINKED, at_u1, changed, craft, event, off


def checked(measure, limit, of_controller, of_reference=(), doubted=(), **keys):
    def seen(values, doubted=()):
        kind = "error" if measure in ("mean_error", "sigma", "share_within", "max_error") else measure
        return [
            Observation(kind, value, f"cut {n}", doubt="why" if n in doubted else None, key=n)
            for n, value in enumerate(values)
        ]

    wanted = Requirement(measure=measure, limit=limit, **keys)
    return check_requirement(wanted, Evidence(seen(of_controller, doubted), seen(of_reference)), Criteria())


@pytest.mark.parametrize(
    ("measure", "of_controller", "of_reference", "doubted", "verdict", "text"),
    [
        ("coupling_speed", [1, 2], [], [], "pass", "the fastest coupling, 2.00 m/s, is within 2 m/s (cut 1)"),
        ("coupling_speed", [3, 4], [], [1], "fail", "the fastest coupling, 3.00 m/s, is over 2 m/s (cut 0)"),
        ("coupling_speed", [2.1], [2], [], "fail", "the fastest coupling, 2.10 m/s, is over 2 m/s (cut 0)"),
        ("min_interval", [2, 3], [], [], "pass", "the smallest interval, 2.00 s, is at least 2 s (cut 0)"),
        ("min_interval", [1, 3], [], [], "fail", "the smallest interval, 1.00 s, is under 2 s (cut 0)"),
        (
            "coupling_speed",
            [4, 3, 1],
            [4, 1, 1],
            [],
            "fail",
            "apart from 1 that the reference controller misses too, "
            "the fastest coupling, 3.00 m/s, is over 2 m/s (cut 1)",
        ),
        (
            "coupling_speed",
            [4, 3],
            [4, 1],
            [1],
            "inconclusive",
            "the fastest coupling, 3.00 m/s, is over 2 m/s (cut 1), and the blame is unclear: why",
        ),
    ],
)
def test_an_extreme_names_the_one_that_decides(measure, of_controller, of_reference, doubted, verdict, text):
    found = checked(measure, 2, of_controller, of_reference, doubted)
    assert (found.verdict, found.text) == (verdict, text)


def test_only_a_requirement_on_the_whole_replaces_a_built_in_limit():
    others = [{"measure": "empty_applications", "limit": 9, "position": "U1"}, {"measure": "gap", "limit": 9}]
    (kept,) = Criteria(requirements=others).default_requirements("empty_applications", 0.5)
    assert kept.limit == 0.5


def test_a_mean_that_cannot_be_negative_has_no_lower_limit():
    assert checked("gap", 0.1, [-5.0, -5.1, -4.9]).verdict == "pass"


def test_an_error_on_the_tolerance_is_within_it():
    assert checked("share_within", 0.5, [0.25] * 9, tolerance=0.25).verdict == "pass"


@pytest.mark.parametrize(
    ("errors_mps", "ending", "more"),
    [
        ([0.0, 0.1, 0.05], "is within ±0.15 m/s", None),
        ([0.04, 0.14, 0.09], "; about 1 more is needed", 1),
        ([0.0, 0.2, 0.1], "; about 10 more are needed", 10),
        ([0.05, 0.25, 0.15], "; it is too near the limit for any sample", None),
    ],
)
def test_a_mean_says_how_many_more_it_needs(errors_mps, ending, more):
    found = checked("mean_error", 0.15, errors_mps)
    assert found.text.endswith(ending) and found.more_needed == more


def with_braked(sound, count, judged):
    """Only the first `count` cuts at U1 need braking, and those after the first `judged` are on manual."""
    passages = []
    for cut in range(count + 1, 9):
        passage = at_u1(sound, cut)
        passages.append(passage._replace(target_mps=9.0, exit_mps=passage.highest_mps, manual=cut > judged))
    run = craft(sound, passages=passages, reference_passages=passages)
    idle_s = at_u1(sound, count).exit_s
    kept = [e for e in run.events if e.kind != "stage" or e.time_s < idle_s]
    released = [event(idle_s, "stage", device=name) for name in ("U1a", "U1b")]
    return judge(changed(replace(run, events=kept), released))


@pytest.mark.parametrize(
    ("count", "judged", "outcome"), [(3, 8, "checked"), (2, 3, "noted"), (2, 2, "too few")]
)
def test_a_level_with_little_to_do_gets_a_note_only_if_enough_was_judged(sound, count, judged, outcome):
    result = with_braked(sound, count, judged=judged)
    means = [one.verdict for one in result.checks if one.criterion == "mean_error"]
    assert means == {"checked": ["pass"], "noted": [], "too few": ["inconclusive"]}[outcome]
    assert any("needed braking or were braked" in note for note in result.notes) == (outcome == "noted")


def test_a_share_that_is_missed_so_far_is_not_put_off_to_the_suite(sound):
    criteria = {"share_within": 0.9, "tolerance_mps": 0.2}
    assert judge(craft(sound, passages=[off(sound, 3, 0.22)], criteria=criteria)).verdict == "inconclusive"


def test_good_passages_that_were_set_aside_do_not_mend_a_share(sound):
    criteria = {"share_within": 0.87, "tolerance_mps": 0.2}
    passages = [off(sound, 3, 0.22), off(sound, 4, 0.0, disturbed=True)]
    assert judge(craft(sound, passages=passages, criteria=criteria)).verdict == "inconclusive"


def test_a_void_run_has_no_diagnosis(sound):
    passages = [off(sound, cut, 0.3) for cut in range(1, 9)]
    failed, void = (
        judge(craft(sound, passages=passages, ending={"flooded": flag})) for flag in (False, True)
    )
    assert [finding.kind for finding in failed.diagnosis] == ["bias"] and void.diagnosis == []
    run = craft(sound, passages=passages)
    assert judge(replace(run, meta=run.meta.changed(operated=True))).diagnosis == []


def test_a_level_under_test_that_no_cut_reached_cannot_pass(sound):
    run = craft(sound, test={"controls": ["U1", "P3"]} | LINKED)
    assert judge(run).verdict == "inconclusive" and "park" in judge(run).levels


def mean_of(demanding, touched=(), doubtful=(), uncounted=()):
    seen = [
        *(Observation("error", value, "") for value in demanding),
        *(Observation("error", value, "", demanding=False) for value in touched),
        *(Observation("error", value, "", doubt="why") for value in doubtful),
        *(Observation("error", value, "", doubt="why", counted=False) for value in uncounted),
    ]
    return check_requirement(Criteria().spread_requirements()[0], Evidence(seen), Criteria())


@pytest.mark.parametrize(
    ("groups", "verdict", "words"),
    [
        (
            ([0.3, 0.31, 0.29], [0.0] * 30),
            "fail",
            "over 3 passages is beyond ±0.15 m/s (of those that needed braking)",
        ),
        (([0.0, 0.2, 0.1], [0.0] * 30), "inconclusive", "(of those that needed braking)"),
        (([0.0, 0.01, 0.02], [0.3, 0.31] * 15), "fail", "over 33 passages"),
        (([0.0, 0.2, 0.1], [0.3, 0.31] * 15), "fail", "over 33 passages"),
        (([0.0, 0.01, 0.02], [0.0] * 30), "pass", "over 33 passages"),
        (([0.0, 0.01, 0.02], [], [], [2.0]), "pass", "over 3 passages"),
        (([0.3, 0.31, 0.29], [], [0.0] * 30), "fail", "over 3 passages"),
        (([0.3, 0.31, 0.29], [], [0.5]), "fail", "over 3 passages"),
    ],
)
def test_which_passages_decide_a_mean(groups, verdict, words):
    found = mean_of(*groups)
    assert found.verdict == verdict and words in found.text


def test_a_number_that_json_lacks_is_never_written(sound):
    with pytest.raises(ValueError, match="JSON"):
        replace(judge(sound), air_m3=float("nan")).as_json()


@pytest.mark.parametrize(
    ("errors_mps", "chance", "text"),
    [
        ([0.1, -0.5], (), "no passage is off by more than 0.5 m/s; the worst is cut 1"),
        ([0.7, -0.9, 0], (), "2 of 3 passages are off by more than 0.5 m/s; the worst is cut 1"),
        (
            [0.7, -0.9, 0],
            (1,),
            "2 of 3 passages are off by more than 0.5 m/s; the worst is cut 1; "
            "chance does not explain 1 of them, such as cut 0",
        ),
    ],
)
def test_the_worst_error_says_how_many_are_beyond_the_limit(errors_mps, chance, text):
    seen = [
        Observation("error", error_mps, f"cut {n}", outlier="chance" if n in chance else None)
        for n, error_mps in enumerate(errors_mps)
    ]
    criteria = Criteria(max_error_mps=0.5)
    found = check_requirement(
        criteria.max_error_requirement,
        Evidence([*seen, Observation("error", 0.5, "", doubt="why")]),
        criteria,
    )
    assert (found.text, found.excused, found.verdict) == (text, False, "pass" if len(seen) == 2 else "fail")


def test_an_excused_mean_gives_both_figures_and_one_that_is_met_needs_no_excuse():
    assert checked("gap", 1, [2.0, 2.1, 1.9], [2.0] * 3).text == (
        "mean gap per wagon 2.000 m misses 1 m; the reference controller has 2.000 m for the same cuts, "
        "so that is excused"
    )
    assert not checked("gap", 1, [0.5, 0.51, 0.49], [2.0] * 3).excused
    assert checked("gap", 1, [1.05, 1.051, 1.049], [1.0] * 3).verdict == "fail"


def test_the_passages_that_needed_braking_do_not_soften_a_failure():
    found = mean_of([0.3, 0.31, 0.29], [0.5, 0.51] * 15)
    assert found.verdict == "fail" and "over 33 passages" in found.text


@pytest.mark.parametrize(
    ("errors", "listed"),
    [
        ({}, False),
        ({3: (0.11, False)}, True),
        ({3: (0.11, True)}, True),
        ({3: (0.11, False), 4: (0.0, True)}, True),
    ],
)
def test_a_share_is_put_off_only_if_it_is_met_with_and_without_the_doubtful_passages(sound, errors, listed):
    passages = [off(sound, cut, error_mps, disturbed=flag) for cut, (error_mps, flag) in errors.items()]
    criteria = {"share_within": 0.87 if len(errors) == 2 else 0.9, "tolerance_mps": 0.1}
    result = judge(craft(sound, passages=passages, criteria=criteria))
    assert any(one.criterion == "share_within" for one in result.checks) == listed


def test_a_levels_only_position_is_not_checked_twice(sound):
    passages = [off(sound, cut, 0.3, disturbed=True) for cut in range(1, 9)]
    result = judge(craft(sound, passages=passages))
    assert result.verdict == "inconclusive" and {one.scope for one in result.checks} == {"upper", "all"}
    assert result.refused_commands == 0


@pytest.mark.parametrize(
    ("faults", "verdict"), [([], "fail"), ([{"kind": "circuit_stuck", "device": "U1a"}], "pass")]
)
def test_a_single_run_fails_a_retarder_that_cycles_while_empty(sound, faults, verdict):
    idle = [event(900 + n, "stage", device="U1a", value=1 - n % 2) for n in range(30)]
    acted = [event(900, "fault")] if faults else []
    result = judge(craft(sound, [*idle, *acted], conditions={"faults": faults}))
    assert (result.verdict, result.diagnosis[0].kind) == (verdict, "empty_applications")
    assert "empty_applications" not in {one.criterion for one in judge(sound).checks}


@pytest.mark.parametrize(
    ("limit", "of_controller", "of_reference", "text"),
    [
        (0, [1, 0], [], "the controller caused 1 stall; the first: cut 0"),
        (0, [1, 1], [], "the controller caused 2 stalls; the first: cut 0"),
        (
            1,
            [1, 1, 1],
            [0, 1, 1],
            "the controller caused 1 stall; it is not blamed for 2 that the reference controller has too; "
            "the first: cut 1",
        ),
    ],
)
def test_a_count_says_how_many_are_the_controllers(limit, of_controller, of_reference, text):
    assert checked("stalls", limit, of_controller, of_reference).text == text


def test_a_fault_that_an_interrupted_run_never_reached_is_no_error(sound):
    run = craft(
        sound, conditions={"faults": [{"kind": "link_outage"}]}, ending={"status": "it was interrupted"}
    )
    assert judge(run).reasons == ["the run is not complete: it was interrupted"]


def test_a_test_of_the_switches_alone_has_no_worst_error(sound):
    result = judge(craft(sound, test={"controls": ["S2_1"]}))
    assert (result.verdict, [one.criterion for one in result.checks]) == ("pass", ["safety"])
