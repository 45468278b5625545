"""Signals as field equipment gives them: pulses, health flags, contacts, valves and coils, in whole runs."""

import inspect
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np
import pytest
from pytest import approx

from adapters.links.inbox import Inbox
from bench.verdict.reach import read_reach
from bench.verdict.verdict import judge
from tests.bench.running.driving import driven, wiring_of
from tests.bench.verdict.records import LOADED
from tests.kit import cuts, scenario
from twin.field.wheel_pulses import SENSOR, _pulse

STAGES = {"U1a.stage": "", "U1b.stage": ""}
VALVES = {f"U1{n}.{part}": "" for n in "ab" for part in ("fill", "exhaust", "pressure")}
ONE_HEAVY = cuts((1, 85))


def watched(tmp_path, wires, train=ONE_HEAVY, **changes):
    """The run, and each wire's raw numbers in all its cycles, under a controller that does nothing."""
    case = scenario(train=train, **LOADED | changes)
    seen = []
    run = driven(
        case, ["U1"], lambda inputs, _: seen.append(inputs), wiring_of(tmp_path, case, ["U1"], STAGES | wires)
    )
    return run, {name: [inputs[name] for inputs in seen] for name in seen[0]}


def lengths(values):
    return [len(list(run)) for value, run in groupby(values) if value]


def rises(values):
    return [n for n, (before, after) in enumerate(pairwise(values), 1) if after > before]


@pytest.mark.parametrize(("width_ms", "cycles"), [(100, 2), (150, 3), (10, 1)])
def test_each_axle_gives_one_pulse_that_no_cycle_can_lose(tmp_path, width_ms, cycles):
    wires = {"U1.axles_in": ["", f"pulse_ms = {width_ms}"]}
    _, seen = watched(tmp_path, wires, cuts((1, 85, 2), (2, 30)))
    assert lengths(seen["U1.pulse_in"]) == [cycles] * 12
    assert rises(seen["U1.pulse_in"]) == rises(seen["U1.axles_in"])


def test_pulses_that_would_overlap_wait_for_their_turn(tmp_path):
    _, seen = watched(tmp_path, {"U1.axles_in": "pulse_ms = 400"})
    assert lengths(seen["U1.pulse_in"]) == [8] * 4


@pytest.mark.parametrize(("kind", "pulses"), [("axle_missed", 3), ("axle_doubled", 5)])
def test_a_miscount_shows_in_the_pulses(tmp_path, kind, pulses):
    faults = [{"kind": kind, "device": "U1", "cut": 1}]
    _, seen = watched(tmp_path, {"U1.pulse_in": ""}, faults=faults, counters_from=65534)
    assert len(lengths(seen["U1.pulse_in"])) == pulses


def test_the_first_channel_leads_forwards_and_the_second_leads_backwards():
    def channels(count):
        sensor = np.array([(100.0, 50.0, -np.inf, 0, 1)], SENSOR).view(np.recarray)[0]
        return [
            tuple(map(int, inspect.unwrap(_pulse)(sensor, count, 1000, ms, 50)))
            for ms in range(1000, 1200, 50)
        ]

    assert channels(1) == [(1, 0), (1, 1), (0, 1), (0, 0)]
    assert channels(65535) == [(0, 1), (1, 1), (1, 0), (0, 0)]


def test_both_channels_are_seen_in_order_even_if_the_pulse_is_short(tmp_path):
    _, seen = watched(tmp_path, {"U1.pulse_in": "pulse_ms = 20", "U1.pulse_in_b": "pulse_ms = 20"})
    states = [state for state, _ in groupby(zip(seen["U1.pulse_in"], seen["U1.pulse_in_b"], strict=True))]
    assert states == [(0, 0), *[(1, 0), (1, 1), (0, 1), (0, 0)] * 4]


def test_a_current_loop_shows_4_ma_with_no_cut_and_under_range_only_in_a_fault(tmp_path):
    wires = {
        "U1.speed": 'raw_min = 4, raw_max = 20, eng_min = 0, eng_max = 40, unit = "km/h"',
        "U1.radar_ok": "",
        "U1.radar_life": "",
        "hump.life": "",
    }
    faults = [{"kind": "radar_dropout", "device": "U1", "cut": 1, "after_m": 2, "for_s": 2}]
    run, seen = watched(tmp_path, wires, faults=faults)
    down = [n for n, ok in enumerate(seen["U1.radar_ok"]) if not ok]
    assert len(down) == 40 and [n for n, ma in enumerate(seen["U1.speed"]) if ma < 4] == down
    assert seen["U1.speed"][0] == 4
    assert seen["U1.speed"][-1] == approx(4 + 16 * run.passages[0].exit_mps * 3.6 / 40, abs=0.3)
    assert len(set(seen["U1.radar_life"][down[0] : down[-1]])) == 1
    assert seen["hump.life"][-1] - seen["U1.radar_life"][-1] == approx(8, abs=1)


def test_a_health_flag_can_be_forced_and_shows_a_stuck_retarder(tmp_path):
    faults = [
        {"kind": "force", "signal": "U1.sensors_ok", "value": 0, "from_s": 5, "to_s": 6},
        {"kind": "retarder_stuck", "device": "U1a", "from_s": 10, "to_s": 12},
    ]
    _, seen = watched(
        tmp_path, dict.fromkeys(("U1.sensors_ok", "U1a.ok", "U1b.ok", "hump.air_ok"), ""), faults=faults
    )
    assert {name: values.count(0) for name, values in seen.items()} == {
        "U1.sensors_ok": 20,
        "U1a.ok": 40,
        "U1b.ok": 0,
        "hump.air_ok": 0,
    }


def test_the_weight_class_is_that_of_the_lightest_axle(tmp_path):
    train = cuts(*((1, mass_t) for mass_t in (27.9, 28, 59.9, 60, 72)))
    _, seen = watched(tmp_path, {"U1.cut_class": ""}, train)
    assert [value for value, _ in groupby(seen["U1.cut_class"])] == [1, 2, 3, 4, 5]


def contacts(keys):
    return {f"U1{n}.stage": keys for n in "ab"}


@pytest.mark.parametrize(
    ("wires", "on", "stage", "words"),
    [
        ([f"stage = {n}" for n in range(5)], ["2"], 2, None),
        (
            [f"stage = {n}" for n in range(5)],
            ["1", "3"],
            3,
            "stage contacts 1 and 3 on at once, and the highest",
        ),
        ([f"stage = {n}" for n in range(5)], ["0", "3"], 0, "contacts release and 3 on at once"),
        ([f"code_bit = {n}" for n in range(3)], ["bit 0", "bit 1"], 3, None),
        ([f"code_bit = {n}" for n in range(3)], ["bit 1", "bit 2"], 0, "the code 6, which is no stage"),
    ],
)
def test_the_record_keeps_the_contacts_and_a_contradiction_is_a_finding(tmp_path, wires, on, stage, words):
    case = scenario(train=ONE_HEAVY, **LOADED)

    def controller(inputs, time_s):
        return {f"U1a.stage {part}": 1 <= time_s < 2 for part in on}

    run = driven(case, ["U1"], controller, wiring_of(tmp_path, case, ["U1"], contacts(wires)))
    assert [(r.time_s, r.wire, r.value) for r in run.raw_commands] == [
        (time_s, f"U1a.stage {part}", value) for time_s, value in ((1, 1), (2, 0)) for part in on
    ]
    assert max((e.value for e in run.events if (e.kind, e.device) == ("stage", "U1a")), default=0) == stage
    found = [finding for finding in judge(run).diagnosis if finding.kind == "contacts"]
    assert [(words in f.text, f.cuts) for f in found] == ([(True, ["U1a at 1.00 s"])] if words else [])


def filling(cycles, exhaust_at_s=1e9):
    """A controller that fills both retarders for so many cycles, long before the cut comes, and then holds."""

    def controller(inputs, time_s):
        controller.bar = inputs["U1a.pressure"]
        valves = {"fill": 1 <= time_s + 1e-6 < 1 + 0.05 * cycles, "exhaust": time_s >= exhaust_at_s}
        return {f"U1{n}.{valve}": on for n in "ab" for valve, on in valves.items()}

    return controller


def by_valves(tmp_path, controller, train=ONE_HEAVY, **changes):
    case = scenario(train=train, **LOADED | changes)
    return driven(case, ["U1"], controller, wiring_of(tmp_path, case, ["U1"], VALVES))


def test_half_the_pressure_by_the_valves_brakes_as_stage_2_does(tmp_path):
    controller = filling(8)
    run = by_valves(tmp_path, controller)
    case = scenario(train=ONE_HEAVY, **LOADED)
    staged = driven(case, ["U1"], lambda *_: {"U1a.stage": 2, "U1b.stage": 2})
    assert controller.bar == 3.25
    assert run.passages[0].exit_mps == approx(staged.passages[0].exit_mps, abs=1e-6)
    assert (run.passages[0].top_stage, run.passages[0].applications, run.passages[0].air_m3) == (2, 2, 2.2)


@pytest.mark.parametrize("plant", ["ideal", "worn"])
def test_the_verdict_rolls_a_passage_again_with_the_valves_true_force(tmp_path, plant):
    entry_s = by_valves(tmp_path, filling(0), plant=plant).passages[0].entry_s
    run = by_valves(tmp_path, filling(5, entry_s + 3), plant=plant)
    reach = read_reach(run)[0]
    assert reach.rolled_mps == approx(run.passages[0].exit_mps, abs=0.01)
    assert reach.in_full_mps + 0.3 < reach.rolled_mps < reach.released_mps - 0.3


@pytest.mark.parametrize(("cycles", "blamed"), [(4, []), (5, ["stage_too_high"])])
def test_too_much_pressure_for_a_light_wagon_is_a_violation(tmp_path, cycles, blamed):
    result = judge(by_valves(tmp_path, filling(cycles), cuts((1, 24))))
    assert [event.kind for event in result.safety_events if event.blame == "controller"] == blamed


@pytest.mark.parametrize(("fallback", "stage"), [("release", 0), ("hold", 2), ("brake", 4)])
def test_the_fallback_works_through_the_valves_too(tmp_path, fallback, stage):
    case = scenario(train=ONE_HEAVY, **LOADED, faults=[{"kind": "link_outage", "from_s": 3, "to_s": 60}])
    case = replace(case, link=case.link.model_copy(update={"fallback": fallback}))
    run = driven(case, ["U1"], filling(8), wiring_of(tmp_path, case, ["U1"], VALVES))
    assert run.passages[0].top_stage == stage


def test_both_valves_at_once_exhaust_and_are_a_finding(tmp_path):
    run = by_valves(tmp_path, filling(40, 2.0))
    assert run.passages[0].top_stage == 0
    assert "fill and exhaust valves open at once" in judge(run).diagnosis[-1].text


COILS = {
    "S2_1.throw_left": "",
    "S2_1.throw_right": "",
    "S2_1.occupied": "",
    "S2_1.route": "",
    "S2_1.right": "",
}


def test_a_pulse_on_a_coil_throws_the_switch_and_it_stays_there(tmp_path):
    case = scenario(train=cuts((2, 85), (1, 85), (2, 85)), **LOADED)
    pulses = []

    def controller(inputs, time_s):
        due = inputs["S2_1.route"] != inputs["S2_1.right"] and not inputs["S2_1.occupied"]
        due &= not pulses or time_s > pulses[-1] + 1
        pulses.extend([time_s] * due)
        return {
            "S2_1.throw_right": due and inputs["S2_1.route"],
            "S2_1.throw_left": due and not inputs["S2_1.route"],
        }

    run = driven(case, ["S2_1"], controller, wiring_of(tmp_path, case, ["S2_1"], COILS))
    assert [(e.time_s, e.value) for e in run.events if (e.kind, e.device) == ("throw", "S2_1")] == [
        (approx(time_s), leg) for time_s, leg in zip(pulses, (1, 0, 1), strict=True)
    ]
    assert judge(run).safety_events == []


def test_a_pulse_on_an_occupied_switch_is_lost(tmp_path):
    case = scenario(train=cuts((1, 85), (2, 85)), **LOADED)
    wiring = wiring_of(tmp_path, case, ["S2_1"], COILS)
    was = []

    def controller(inputs, time_s):
        was.append(inputs["S2_1.occupied"])
        return {"S2_1.throw_right": was.count(1) == 1}

    result = judge(driven(case, ["S2_1"], controller, wiring))
    assert [(event.kind, event.cut, event.blame) for event in result.safety_events] == [
        ("misroute", 2, "controller")
    ]


def test_a_pulse_between_two_ticks_is_not_lost(tmp_path):
    wiring = wiring_of(tmp_path, scenario(), ["S2_1"], COILS)
    inbox = Inbox(wiring)
    right = [signal.name for signal in wiring.table.commands].index("S2_1.throw_right")
    for raw in (1.0, 0.0):
        inbox.write([wiring.commands.find("S2_1.throw_right")], [raw])
    assert [inbox.latch()[right] for _ in range(2)] == [1, 0]
