"""What is known of each passage, and which finding comes first."""

import pytest

from bench.verdict.criteria import Criteria
from bench.verdict.diagnosis import _explain_failure, _systematic, small_errors
from bench.verdict.diagnosis.facts import RunToDiagnose, gather_facts, name_worst
from bench.verdict.passages import read_passages
from bench.verdict.result import Finding, SafetyEvent
from tests.bench.verdict.diagnosis.synthetic import commanded, fact, facts, varied
from tests.bench.verdict.records import at_u1, craft, event


def test_each_passage_gets_its_circumstances(sound):
    faults = [{"kind": "radar_dropout", "device": "U1", "cut": 3}]
    spell = [event(at_u1(sound, 3).entry_s, "fault"), event(at_u1(sound, 4).entry_s, "fault_over")]
    run = craft(sound, spell, conditions={"faults": faults, "counters_from": 65536 - 8})
    tested = gather_facts([RunToDiagnose(run, read_passages(run, Criteria()), [])], Criteria()).tested
    marks = [(len(f.aimed_faults), len(f.faults), len(f.earlier_faults)) for f in tested]
    assert marks[:5] == [(0, 0, 0), (0, 0, 0), (1, 1, 1), (0, 1, 1), (0, 0, 1)]
    assert [f.passage.cut for f in tested if f.wraps] == [2]
    assert [f.previous_target_mps for f in tested[:2]] == [None, tested[0].passage.target_mps]


def test_the_worst_cuts_come_first():
    assert name_worst([fact(1, 0.1), fact(2, -0.9), fact(3, 0.5)], 2) == ["cut 2 at U1", "cut 3 at U1"]


def violation(cut, kind="stage_too_high", blame="controller"):
    return SafetyEvent(kind, 1.0, cut, None, "U1a", f"the {kind} of cut {cut}", blame, "")


@pytest.mark.parametrize(
    ("errors_mps", "violations", "expected"),
    [
        ([], [], []),
        ([0.1], [], ["no passage is far off"]),
        ([0.1], [violation(1, "misroute", "plant")], ["no passage is far off"]),
        ([0.1], [violation(1, "misroute"), violation(2, "catch_up")], ["violation: the misroute of cut 1"]),
        (
            [0.5, -0.9, -0.4, 0],
            [],
            ["Of 4 judged passages, 1 left too fast and 2 too slow (0 stalled); the worst is -0.90"],
        ),
        ([0.5, 0, 0, 0], [violation(1)], ["permits: look"]),
        ([0.5, -0.5, 0, 0], [violation(1)], ["No single pattern", "permits: look"]),
    ],
)
def test_where_no_pattern_fits_the_worst_cuts_are_named(sound, errors_mps, violations, expected):
    tested = [fact(n, error_mps) for n, error_mps in enumerate(errors_mps, 1)]
    found = _explain_failure(facts(tested, commanded(sound, [1, 2], violations=violations)))
    assert [words in finding.text for words, finding in zip(expected, found, strict=True)] == [True] * len(
        found
    )


@pytest.mark.parametrize(("count", "kinds"), [(9, ["bias", "stage_too_high"]), (10, ["stage_too_high"])])
def test_a_habit_of_high_stages_is_a_cause_of_its_own(sound, count, kinds):
    runs = commanded(sound, [1, 2], violations=[violation(n) for n in range(count)])
    assert [f.kind for f in _explain_failure(facts(varied(lambda v, a: 0.06), runs))] == kinds


@pytest.mark.parametrize(("fine", "kind"), [("scale", "scale"), ("delay", "bias")])
def test_a_gross_bias_gives_way_only_to_a_scale_that_the_finer_fit_finds(fine, kind, monkeypatch):
    monkeypatch.setattr(small_errors, "systematic", lambda _: [Finding(fine, "", [])])
    assert [found.kind for found in _systematic(facts(varied(lambda v, a: 0.5)))] == [kind]
    assert [found.size for found in _systematic(facts(varied(lambda v, a: -0.2 * v)))] == [0.8]


@pytest.mark.parametrize(("latency_s", "kind"), [(0.6, "delay"), (0.0, "worst_cuts"), (None, "worst_cuts")])
def test_among_gross_errors_a_delay_needs_the_commands_to_agree(sound, latency_s, kind, monkeypatch):
    monkeypatch.setattr(small_errors, "application_latency_s", lambda _: latency_s)
    tested = varied(lambda v, a: 0.4 - 0.9 * a)
    assert [finding.kind for finding in _explain_failure(facts(tested, commanded(sound, [1, 2])))] == [kind]
