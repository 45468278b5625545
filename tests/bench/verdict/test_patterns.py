"""Each pattern of the diagnosis, on synthetic passages whose errors follow a known law."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from bench.verdict.criteria import Criteria
from bench.verdict.diagnosis import _explain_failure, _systematic, groups, laws, outputs, small_errors, stalls
from bench.verdict.diagnosis.facts import Examined, Fact, Facts, gather, worst
from bench.verdict.diagnosis.latency import application_latency_s
from bench.verdict.passages import read_passages
from bench.verdict.reach import Reach
from bench.verdict.result import Finding, Passage, SafetyEvent
from tests.bench.verdict.records import at_u1, craft, event
from twin.conditions import Weather

NONE = frozenset()


def fact(cut, error_mps=0.0, target_mps=4.0, loss_mps2=0.5, passage=(), **more):
    this = Passage(
        *(cut, "U1", "upper", "heavy", 20.0 * cut, 20.0 * cut + 5, 6.0, target_mps, target_mps),
        *(target_mps + error_mps, error_mps, 20.0, {}, 1, 1.0, False, True, True, None),
    )
    reach = Reach(this.exit_mps, 20.0, 0.0, 0.0, 1.0, loss_mps2, {})
    usual = Fact(
        "", replace(this, **dict(passage)), reach, 4, Weather(), None, False, NONE, NONE, NONE, {"U1a": []}
    )
    return replace(usual, **more)


def facts(tested, runs=()):
    return Facts(runs, list(tested), Criteria(), 0.35)


def varied(law, count=40, noise_mps=0.005, targets_mps=(2.0, 6.0), **more):
    draws = np.random.default_rng(1)
    targets, losses = draws.uniform(*targets_mps, count).tolist(), draws.uniform(0.2, 1.2, count).tolist()
    noises = draws.normal(0, noise_mps, count).tolist()
    return [
        fact(n, law(target, loss) + noise, target, loss, **more)
        for n, (target, loss, noise) in enumerate(zip(targets, losses, noises, strict=True), 1)
    ]


def sizes(findings):
    return [(finding.kind, finding.size) for finding in findings]


def near(*expected, within=0.004):
    return [(kind, pytest.approx(size, abs=within)) for kind, size in expected]


@pytest.mark.parametrize(
    ("law", "expected", "words"),
    [
        (lambda v, a: 0.0, [], ""),
        (lambda v, a: 0.03, [], ""),
        (lambda v, a: 0.05, [("bias", 0.05)], "0.05 m/s too fast"),
        (lambda v, a: -0.1, [("bias", -0.1)], "0.10 m/s too slow"),
        (lambda v, a: 0.02 * v, [("scale", 1.02)], "read 2.0% low"),
        (lambda v, a: -0.1 * v, [("scale", 0.9)], "read 11.1% high: look at the radar constant"),
        (lambda v, a: (1 / 3.6 - 1) * v, [("scale", 1 / 3.6)], "km/h and m/s"),
        (lambda v, a: 0.609 * v, [("scale", 1.609)], "mph and km/h"),
        (lambda v, a: -0.05 * a, [], ""),
        (lambda v, a: -0.1 * a + 0.07, [], ""),
        (lambda v, a: -0.07 * a, [("delay", 70)], "about 70 ms late; the records do not show"),
        (lambda v, a: -0.2 * a + 0.1, [("delay", 200), ("bias", 0.1)], "about 200 ms"),
        (lambda v, a: -0.1 * a + 0.3, [("bias", 0.227)], "too fast"),
    ],
)
def test_one_fit_tells_a_delay_a_scale_and_a_bias_apart(law, expected, words):
    found = list(small_errors.systematic(facts(varied(law))))
    assert sizes(found) == near(*expected, within=0.006)
    assert not found or (words in found[0].text and "about as well" not in found[-1].text)


def test_the_fit_ignores_outliers_and_admits_what_it_cannot_tell():
    spoilt = [*varied(lambda v, a: 0.1), fact(98, 3.0), fact(99, -2.0)]
    assert sizes(small_errors.systematic(facts(spoilt))) == near(("bias", 0.1))
    (found,) = small_errors.systematic(facts(varied(lambda v, a: 0.1, targets_mps=(3.99, 4.01))))
    assert "A factor of 1.025 on the speed fits these targets about as well" in found.text
    assert list(small_errors.systematic(facts(varied(lambda v, a: 0.05, noise_mps=0.15)))) == []


@pytest.mark.parametrize(
    ("more", "found"),
    [
        ({"count": 15}, True),
        ({"count": 14}, False),
        ({"axles": 12}, True),
        ({"axles": 16}, False),
        ({"weather": Weather(wind_speed_mps=8)}, False),
        ({"earlier_faults": {"radar_dropout"}}, False),
        ({"passage": {"stalled": True}}, False),
        ({"passage": {"counted": False}}, False),
        ({"passage": {"added_back_mps": 0.01}}, False),
        ({"passage": {"unbraked_mps": 4.2}}, False),
        ({"reach": Reach(0, 20, 3.9, 0, 1, 0.5, {})}, False),
    ],
)
def test_the_fit_takes_only_passages_that_show_the_aim(more, found):
    tested = varied(lambda v, a: 0.1, targets_mps=(3.99, 4.01), **more)
    assert bool(list(small_errors.systematic(facts(tested)))) == found


@pytest.mark.parametrize(
    ("count", "noise_mps", "errors_mps", "size"),
    [
        (30, 0.01, [0.3, -0.5, 0.9], -0.5),
        (13, 0.01, [0.3, 0.4], 0.4),
        (12, 0.01, [0.3, 0.4], None),
        (30, 0.01, [0.9], None),
        (30, 0.01, [0.2, 0.2], None),
        (30, 0.1, [0.4, 0.4], None),
        (30, 0.1, [1.1, 1.1], 1.1),
    ],
)
def test_outliers_stand_out_among_many_like_them(count, noise_mps, errors_mps, size):
    odd = [fact(100 + n, error_mps) for n, error_mps in enumerate(errors_mps)]
    found = list(small_errors.outliers(facts([*varied(lambda v, a: 0.02, count, noise_mps), *odd])))
    assert sizes(found) == ([] if size is None else [("outliers", size)])
    assert not found or set(found[0].cuts) == {one.name for one in odd}


@pytest.mark.parametrize(
    ("centres_mps", "found"),
    [((0.14, 0.14), True), ((-0.16, -0.16), False), ((0.19, -0.19), True), ((0.21, -0.21), False)],
)
def test_there_are_no_outliers_unless_the_rest_are_braked_well(centres_mps, found):
    tested = [
        fact(n, centre_mps + 3.0 * (n == 0), case=f"case {case}, ")
        for case, centre_mps in enumerate(centres_mps)
        for n in range(20)
    ]
    assert [finding.kind for finding in small_errors.outliers(facts(tested))] == ["outliers"] * found


@pytest.mark.parametrize(
    ("law", "count", "expected", "words"),
    [
        (lambda v, a: 0.5, 5, [("bias", 0.5)], "0.50 m/s too fast"),
        (lambda v, a: 0.5, 4, [], ""),
        (lambda v, a: -0.08, 40, [("bias", -0.08)], "too slow"),
        (lambda v, a: 0.07, 40, [], ""),
        (lambda v, a: -0.2 * v, 40, [("scale", 0.8)], "0.800 times"),
        (lambda v, a: 0.5 if a > 0.4 else -0.5, 40, [], ""),
        (lambda v, a: 2 * a * a, 40, [], ""),
    ],
)
def test_a_gross_law_is_found_in_a_few_passages(law, count, expected, words):
    found = list(laws.systematic(facts(varied(law, count))))
    assert sizes(found) == near(*expected)
    assert not found or (words in found[0].text and "about as well" not in found[0].text)


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        (lambda v, a: -1.234 * a, [("delay", 1230)]),
        (lambda v, a: 1.234 * a, []),
        (lambda v, a: -0.503, [("bias", -0.5)]),
    ],
)
def test_a_gross_delay_is_measured_by_the_deceleration_at_release(law, expected, monkeypatch):
    monkeypatch.setattr(laws, "_decelerations", lambda _, among: [one.reach.release_mps2 for one in among])
    found = list(laws.systematic(facts(varied(law, noise_mps=0.001))))
    assert sizes(found) == expected and all(
        "about 1230 ms late" in f.text for f in found if f.kind == "delay"
    )


def test_the_deceleration_at_release_is_taken_near_the_target():
    """The cut slows by 2 m/s² down to 5 m/s, and then by 0.5 m/s² past its target of 4."""
    times_s = np.arange(20, 24, 0.1)
    speeds_mps = np.interp(times_s, [20, 21, 24], [7, 5, 3.5])
    trace = [SimpleNamespace(time_s=t, speed_mps=v) for t, v in zip(times_s, speeds_mps, strict=True)]
    assert laws._deceleration(fact(1).this, trace) == pytest.approx(0.5)


def test_a_gross_bias_admits_that_a_factor_fits_too():
    (found,) = laws.systematic(facts(varied(lambda v, a: 0.4, targets_mps=(3.99, 4.01))))
    assert "A factor of 1.10 on" in found.text


@pytest.mark.parametrize(
    ("stale", "right", "step_mps", "unbraked_mps", "found"),
    [
        (3, 1, 0.4, 9, True),
        (2, 0, 0.4, 9, False),
        (3, 2, 0.4, 9, False),
        (4, 0, 0.2, 9, False),
        (4, 0, 0.4, 4.6, False),
    ],
)
def test_cuts_that_leave_at_the_target_of_the_cut_before(stale, right, step_mps, unbraked_mps, found):
    more = {"previous_target_mps": 4 + step_mps, "passage": {"unbraked_mps": unbraked_mps}}
    tested = [fact(n, step_mps * (0.9 if n < stale else 0.7), **more) for n in range(stale + right)]
    told = [
        finding.text.partition(" passages")[0] for finding in laws.stale_target(facts([*tested, fact(9)]))
    ]
    assert told == ([f"In {stale} of {stale + right}"] if found else [])


@pytest.mark.parametrize(
    ("mark", "fewest", "kind", "words"),
    [
        ({"wraps": True}, 1, "counter_wrap", "65535"),
        ({"axles": 8}, 2, "length", "more than 4 axles"),
        ({"passage": {"category": "light"}}, 3, "weight", "some weights (light)"),
        ({"passage": {"category": "medium"}}, 3, "weight", "one weight (medium)"),
        ({"weather": Weather(temperature_c=-0.1)}, 3, "weather", "below 0 °C"),
        ({"weather": Weather(wind_speed_mps=8)}, 3, "weather", "strong wind"),
        ({"passage": {"position": "U2"}}, 3, "retarder", "Only U2"),
    ],
)
def test_errors_that_are_confined_to_one_group(mark, fewest, kind, words):
    good = [fact(n, weather=Weather(temperature_c=0)) for n in range(10)]
    good += [fact(n, passage={"category": "light"}) for n in range(8) if "(medium)" in words]
    bad = [fact(20 + n, 0.512, **mark) for n in range(fewest)]
    (found,) = groups.confined(facts([*good, *bad]))
    assert (found.kind, found.size) == (kind, 0.51) and words in found.text
    assert f"{fewest} of {fewest} such passages" in found.text
    assert list(groups.confined(facts([*good, *bad[1:]]))) == []
    assert list(groups.confined(facts([*good, *bad, fact(30, 0.4), fact(31, 0.36)]))) == []
    assert list(groups.confined(facts([*good[:2], *bad]))) == []
    for more, expected in ((fewest, [kind]), (fewest + 1, [])):
        diluted = [*good, *bad, *(fact(40 + n, **mark) for n in range(more))]
        assert [finding.kind for finding in groups.confined(facts(diluted))] == expected


@pytest.mark.parametrize(("stray_mps", "found"), [(0.4, True), (0.5, False)])
def test_a_group_must_explain_most_of_the_error(stray_mps, found):
    tested = [*map(fact, range(40)), fact(50, stray_mps), fact(51, 0.7, wraps=True)]
    assert bool(list(groups.confined(facts(tested)))) == found


def test_the_surest_fault_comes_first():
    def struck(cut, error_mps, kind, how):
        marks = {"aimed_faults": 3, "faults": 2, "earlier_faults": 1}
        return fact(cut, error_mps, **{name: {kind} for name, rank in marks.items() if rank <= how})

    tested = [fact(1), struck(2, 1, "aimed", 3), struck(3, 0, "aimed", 3), struck(4, 1, "touching", 2)]
    tested += [*(struck(n, n < 7, "earlier", 1) for n in range(5, 11)), struck(12, 1, "once", 1)]
    tested += [struck(n, n == 13, "rare", 3) for n in range(13, 17)]
    assert [finding.text.partition(" such")[0] for finding in groups.faults(facts(tested))] == [
        "The controller does not ride out the fault aimed: 1 of 2",
        "Braking goes wrong in passages that the fault touching touched: 1 of 1",
        "Braking goes wrong after the fault earlier: 2 of 6",
    ]
    assert list(groups.faults(facts([fact(0, 1.0), *tested]))) == []


def commanded(run, times_s, values=(1, 0), more=(), violations=()):
    """The run with these commands to U1a, and no others."""
    sent = [event(t, "command", device="U1a", value=values[n % len(values)]) for n, t in enumerate(times_s)]
    events = sorted([*(e for e in run.events if e.kind != "command"), *sent, *more], key=lambda e: e.time_s)
    return [Examined(replace(run, events=events, reference=None), None, violations)]


@pytest.mark.parametrize(
    ("gaps_s", "period_s"),
    [
        ([0.5, 1.0, 1.5, 0.5] * 3, 0.5),
        ([0.5, 1.0, 1.5, 0.5] * 2 + [1.0, 1.5, 0.5], None),
        ([0.3, 0.6, 0.9, 0.3] * 3, None),
        ([0.5, 0.8, 1.3, 0.5] * 3, None),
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


@pytest.mark.parametrize("cue", [("enter", "U1a"), ("leave", "U1b"), ("circuit", "U1a")])
@pytest.mark.parametrize(
    ("lags_s", "latency_s"), [([0.325] * 8, 0.3), ([0.0] * 8, 0.0), ([0.3] * 7 + [3], None)]
)
def test_applications_that_follow_a_cue_show_their_latency(sound, cue, lags_s, latency_s):
    cues = [event(500 + 20 * n, cue[0], 9, cue[1], value=1) for n in range(8)]
    times_s = [
        t for one, lag_s in zip(cues, lags_s, strict=True) for t in (one.time_s - 5, one.time_s + lag_s)
    ]
    found = application_latency_s(facts([], commanded(sound, times_s, (0, 1), cues)))
    assert found == (None if latency_s is None else pytest.approx(latency_s))


def test_the_first_radar_reading_is_a_cue_too(sound):
    seen_m = sound.job.layout.positions[0].start_m - sound.job.layout.yard.radars.range_m
    traces = [[s for s in sound.traces() if s.cut == cut] for cut in range(1, 9)]
    sighted_s = [np.interp(seen_m, [s.s_m for s in own], [s.time_s for s in own]) for own in traces]
    runs = commanded(sound, [t + lag_s for t in sighted_s for lag_s in (-1, 0.225)], (0, 1))
    assert application_latency_s(facts([], runs)) == pytest.approx(0.2, abs=0.005)


def test_each_passage_gets_its_circumstances(sound):
    faults = [{"kind": "radar_dropout", "device": "U1", "cut": 3}]
    spell = [event(at_u1(sound, 3).entry_s, "fault"), event(at_u1(sound, 4).entry_s, "fault_over")]
    run = craft(sound, spell, conditions={"faults": faults, "counters_from": 65536 - 8})
    tested = gather([Examined(run, read_passages(run, Criteria()), [])], Criteria()).tested
    marks = [(len(f.aimed_faults), len(f.faults), len(f.earlier_faults)) for f in tested]
    assert marks[:5] == [(0, 0, 0), (0, 0, 0), (1, 1, 1), (0, 1, 1), (0, 0, 1)]
    assert [f.this.cut for f in tested if f.wraps] == [2]
    assert [f.previous_target_mps for f in tested[:2]] == [None, tested[0].this.target_mps]


def test_the_worst_cuts_come_first():
    assert worst([fact(1, 0.1), fact(2, -0.9), fact(3, 0.5)], 2) == ["cut 2 at U1", "cut 3 at U1"]


@pytest.mark.parametrize(("fine", "kind"), [("scale", "scale"), ("delay", "bias")])
def test_a_gross_bias_gives_way_only_to_a_scale_that_the_finer_fit_finds(fine, kind, monkeypatch):
    monkeypatch.setattr(small_errors, "systematic", lambda _: [Finding(fine, "", [])])
    assert [found.kind for found in _systematic(facts(varied(lambda v, a: 0.5)))] == [kind]
    assert [found.size for found in _systematic(facts(varied(lambda v, a: -0.2 * v)))] == [0.8]


@pytest.mark.parametrize(
    ("latency_s", "words", "size"),
    [
        (0.06, "applied promptly", 200),
        (0.07, "Every output", 70),
        (0.391, "Every output", 390),
        (0.41, "do not show", 200),
    ],
)
def test_the_latency_of_applications_tells_which_outputs_are_late(latency_s, words, size, monkeypatch):
    monkeypatch.setattr(small_errors, "application_latency_s", lambda _: latency_s)
    (found,) = small_errors.systematic(facts(varied(lambda v, a: -0.2 * a)))
    assert words in found.text and found.size == size


@pytest.mark.parametrize(("gap_scans", "piled", "found"), [(3, 400, True), (2, 400, False), (0, 400, False)])
def test_commands_that_pile_up_at_a_period_are_a_stall_only_after_a_gap(sound, gap_scans, piled, found):
    scans = np.random.default_rng(1).integers(0, 80_000, 4000)
    scans = np.unique([*scans[scans % 200 < 200 - gap_scans], *range(0, 200 * piled, 200)])
    told = stalls.stalls(facts([], commanded(sound, (scans * 0.05).tolist())))
    assert sizes(told) == ([("stall", 0.15)] if found else [])


def test_a_run_with_faults_does_not_hide_the_latency_in_the_next(sound):
    cues = [event(500 + 20 * n, "enter", 9, "U1a") for n in range(8)]
    times_s = [t for one in cues for t in (one.time_s - 5, one.time_s + 0.325)]
    faulty = commanded(craft(sound, conditions={"faults": [{"kind": "link_outage"}]}), [])
    assert application_latency_s(
        facts([], faulty + commanded(sound, times_s, (0, 1), cues))
    ) == pytest.approx(0.3)
    for stages in ((1, 2), (1, 0), (0, 0)):  # none of these is an application
        assert application_latency_s(facts([], commanded(sound, times_s, stages, cues))) is None


def test_three_chattering_passages_are_enough_and_many_cuts_excuse_some_empty_applications(sound):
    assert sizes(outputs.chatter(facts([fact(n, passage={"applications": 7}) for n in range(3)]))) == [
        ("chatter", 7)
    ]
    idle = [event(900 + n, "stage", device="U1a", value=1 - n % 2) for n in range(8)]
    assert list(outputs.empty_applications(facts([], commanded(sound, [], more=idle) * 4))) == []


@pytest.mark.parametrize(("latency_s", "kind"), [(0.6, "delay"), (0.0, "worst_cuts"), (None, "worst_cuts")])
def test_among_gross_errors_a_delay_needs_the_commands_to_agree(sound, latency_s, kind, monkeypatch):
    monkeypatch.setattr(small_errors, "application_latency_s", lambda _: latency_s)
    tested = varied(lambda v, a: 0.4 - 0.9 * a)
    assert [finding.kind for finding in _explain_failure(facts(tested, commanded(sound, [1, 2])))] == [kind]
