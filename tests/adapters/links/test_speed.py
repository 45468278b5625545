"""What the bench says of a slow link. The times are given, and not measured."""

from itertools import accumulate, cycle, islice

import pytest

from adapters.links.speed import SpeedWatch


def watching(lockstep=False, cycle_s=0.02, over_tcp=True, hindered=lambda *event: None):
    remarks = []
    watch = SpeedWatch(remarks.append, hindered, lockstep, cycle_s)
    watch.over_tcp = over_tcp
    return watch, remarks


def answered(delays_s, every_s=0.02, **settings):
    watch, remarks = watching(**settings)
    delays_s = list(islice(cycle(delays_s), 400))
    for delay_s, at_s in zip(delays_s, accumulate(max(s, every_s) for s in delays_s), strict=True):
        watch.note_answer(delay_s, at_s)
    return remarks


def test_a_slow_exchange_is_named_once_in_each_run_and_in_the_same_words():
    watch, remarks = watching()
    for duration_s in (0.38, 0.39):
        watch.begin_run()
        for _ in range(50):
            watch.note_exchange(duration_s, 6)
    assert len(remarks) == 2 and remarks[0] == remarks[1] and "NODELAY" not in remarks[0]
    assert (
        "takes 380 ms (6 requests of 63 ms) at a cycle of 20 ms, so inputs and commands arrive" in remarks[0]
    )


@pytest.mark.parametrize(
    ("durations_s", "cycle_s"), [([0.03], 0.02), ([0.38], 0.2), ([0.001, 0.001, 3.0], 0.02)]
)
def test_exchanges_that_usually_keep_up_are_not_slow(durations_s, cycle_s):
    watch, remarks = watching(cycle_s=cycle_s)
    for duration_s in islice(cycle(durations_s), 400):
        watch.note_exchange(duration_s, 3)
    assert remarks == []


@pytest.mark.parametrize("lockstep", [False, True])
@pytest.mark.parametrize("delays_s", [[0.044], [0.088], [0.2], [0.001, 0.001, 0.041]])
def test_nagles_waits_are_recognised(delays_s, lockstep):
    (remark,) = answered(delays_s, lockstep=lockstep)
    assert f"takes {1000 * max(delays_s):.0f} ms to acknowledge" in remark and "TCP_NODELAY" in remark


def test_nagle_is_not_blamed_for_other_waits_or_on_a_serial_line():
    for remarks in (answered([0.13]), answered([0.044], over_tcp=False)):
        assert len(remarks) == 1 and "NODELAY" not in remarks[0]


def test_a_server_without_nodelay_shows_in_each_request():
    watch, remarks = watching()
    for _ in range(50):
        watch.note_exchange(0.13, 3)
    assert "TCP_NODELAY" in remarks[0]


def test_a_master_that_polls_seldom_is_named_though_it_answers_at_once():
    assert "only every 500 ms" in answered([0.005], every_s=0.5)[0]
    assert answered([0.005], every_s=0.1) == answered([0.005], every_s=0.5, lockstep=True) == []


def test_a_stop_in_a_debugger_is_no_slow_link():
    assert answered([0.001] * 9 + [60.0], lockstep=True) == []


@pytest.mark.parametrize("lockstep", [False, True])
def test_a_link_that_turns_slow_is_named_soon_and_each_long_exchange_is_recorded(lockstep):
    events = []
    watch, remarks = watching(lockstep, hindered=lambda *event: events.append(event[:2]))
    for duration_s in [0.003] * 3000 + [0.06] + [0.23] * 14:
        watch.note_exchange(duration_s, 3)
    assert "takes 230 ms" in remarks[0]
    assert events == ([] if lockstep else [("slow", 0.23)] * 14)
