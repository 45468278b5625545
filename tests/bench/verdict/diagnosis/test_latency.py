"""How promptly the brakes are applied."""

from dataclasses import replace

import numpy as np
import pytest

from bench.verdict.diagnosis.latency import application_latency_s
from tests.bench.verdict.diagnosis.synthetic import commanded, facts
from tests.bench.verdict.records import craft, event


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


def test_a_run_with_faults_does_not_hide_the_latency_in_the_next(sound):
    cues = [event(500 + 20 * n, "enter", 9, "U1a") for n in range(8)]
    times_s = [t for one in cues for t in (one.time_s - 5, one.time_s + 0.325)]
    faulty = commanded(craft(sound, conditions={"faults": [{"kind": "link_outage"}]}), [])
    assert application_latency_s(
        facts([], faulty + commanded(sound, times_s, (0, 1), cues))
    ) == pytest.approx(0.3)
    for stages in ((1, 2), (1, 0), (0, 0)):  # none of these is an application
        assert application_latency_s(facts([], commanded(sound, times_s, stages, cues))) is None


def test_a_cue_that_comes_after_an_application_did_not_cause_it(sound):
    cues = [event(500 + 20 * n + later_s, "enter", 9, "U1a") for n in range(8) for later_s in (0, 0.8)]
    times_s = [t for one in cues[::2] for t in (one.time_s - 5, one.time_s + 0.325)]
    assert application_latency_s(facts([], commanded(sound, times_s, (0, 1), cues))) == pytest.approx(0.3)


def test_latencies_that_are_spread_evenly_show_no_cue(sound):
    cues = [event(500 + 20 * n, "enter", 9, "U1a") for n in range(400)]
    times_s = [t for n, one in enumerate(cues) for t in (one.time_s - 5, one.time_s + n / 200)]
    assert application_latency_s(facts([], commanded(sound, times_s, (0, 1), cues))) is None


def test_the_next_order_comes_when_a_cut_leaves_the_last_retarder(sound):
    events = []
    for time_s in range(500, 660, 20):
        events += [event(time_s - 5, "command", device="P1a"), event(time_s, "leave", 9, "P1c")]
        events.append(event(time_s + 0.325, "command", device="P1a", value=1))
    runs = commanded(craft(sound, test={"controls": ["P1"]}), [], more=events)
    assert application_latency_s(facts([], runs)) == pytest.approx(0.3)


def test_applications_are_set_against_the_references_own(sound):
    times_s = [t for n in range(8) for t in (500 + 20 * n, 505 + 20 * n)]
    ((of_reference, *_),) = commanded(sound, times_s, (0, 1))
    (of_controller,) = commanded(sound, [t + 0.3 for t in times_s], (0, 1))
    runs = [of_controller._replace(run=replace(of_controller.run, reference=of_reference))]
    assert application_latency_s(facts([], runs)) == pytest.approx(0.3)
