from dataclasses import replace

import pytest

import bench
from adapters.store.reader import read_run
from adapters.store.record import Event
from bench.controllers.built_in import BuiltIn
from bench.regression.comparison import compare
from bench.running.simulation import simulate
from bench.verdict.criteria import Criteria, Requirement
from bench.verdict.temporal.binding import signals_to_log
from bench.verdict.temporal.parsing import parse
from bench.verdict.verdict import judge
from tests.kit import CASES, HUMPBENCH, cuts, scenario, write_scenario
from twin.errors import InputError
from twin.field.signal_table import with_raw_signals

RELEASE = "after U1a.occupied falls, U1a.stage == 0 within 1 s"
HOLD = "after U1.speed_valid falls and U1a.occupied, U1a.stage is unchanged for 0.5 s"
DROPOUT = {"kind": "radar_dropout", "device": "U1", "cut": 1, "after_m": 2, "for_s": 2}


class OffDelay:
    """It brakes gently while the circuit is occupied, and releases `delay_s` after that."""

    def __init__(self, delay_s=0.4, from_cut=1):
        self.delay_s, self.from_cut, self.cuts, self.until_s, self.was = delay_s, from_cut, 0, -1.0, 0

    def cycle(self, inputs):
        occupied = inputs["U1a.occupied"]
        self.cuts += occupied > self.was
        if self.was > occupied:
            self.until_s = inputs.time_s + (self.delay_s if self.cuts >= self.from_cut else 0)
        self.was = occupied
        return {"U1a.stage": int(occupied or inputs.time_s < self.until_s - 1e-6)}


def requiring(sentence, **changes):
    loaded = scenario(train=cuts((1, 80), (2, 85), (1, 90)), humping_speed_mps=0.8, cycle_ms=50, **changes)
    return replace(loaded, criteria=Criteria(requirements=[Requirement(id="R1", holds=sentence)]))


def check_of(loaded, controls=("U1",), change=lambda run: run):
    return next(check for check in judge(change(simulate(loaded, controls))).checks if check.id == "R1")


@pytest.mark.parametrize(
    ("delay_s", "verdict"), [(0.4, "pass"), (1.0, "pass"), (1.05, "fail"), (2.5, "fail")]
)
def test_the_margin_is_the_time_to_spare(delay_s, verdict):
    check = check_of(requiring(RELEASE).with_controller(OffDelay, delay_s=delay_s))
    assert (check.verdict, check.value, check.unit) == (verdict, pytest.approx(1 - delay_s), "s")
    assert "3 times" in check.text
    assert (check.violation is None) == (verdict == "pass")


def test_the_last_cut_is_judged_too_and_its_violation_is_kept():
    check = check_of(
        requiring(RELEASE.replace("1 s", "5 s")).with_controller(OffDelay, delay_s=6, from_cut=3)
    )
    assert (check.verdict, "1 of 3 times" in check.text, "the first: cut 3 at U1a" in check.text) == (
        "fail",
        True,
        True,
    )
    at_s = check.violation.at_s
    occupied, stage = (signal["steps"] for signal in check.violation.signals)
    assert [at_s, 0] in occupied
    assert [pytest.approx(at_s + 6), 0] in stage
    assert check.violation.until_s == pytest.approx(at_s + 5)


@pytest.mark.parametrize(
    ("sentence", "cause"),
    [
        (HOLD, "it was never triggered"),
        (RELEASE.replace("U1a", "M1a"), "it names no device under test"),
        ("while U1a.occupied, M1a.stage == 0", "this test has no signal M1a.stage"),
        ("never U1a.pressure > 6", "this test has no signal U1a.pressure"),
        ("never U1a.manual and U1a.stage > 0", "it was never triggered"),
        ("always not U1a.manual or U1a.stage == 0", "it was never triggered"),
        ("after U1a.occupied rises, U1a.stage > 0 until U1a.occupied", "it demanded nothing"),
    ],
)
def test_what_was_never_put_to_the_test_does_not_pass(sentence, cause):
    result = judge(simulate(requiring(sentence), ["U1"]))
    assert result.verdict == "inconclusive"
    assert any(reason.startswith("R1: ") and cause in reason for reason in result.reasons)


def test_a_demand_on_a_device_that_no_cut_reached_does_not_pass():
    assert check_of(requiring("never U2a.stage > 3"), ["U1", "U2"]).verdict == "inconclusive"
    check = check_of(requiring("always retarder.stage <= 3").with_controller(OffDelay), ["U1", "U2"])
    assert (check.verdict, "held 6 times" in check.text) == ("pass", True)
    assert check.text.endswith("it is NOT PROVEN at U2a, U2b")


@pytest.mark.parametrize(("seconds", "verdict"), [(1, "pass"), (10, "fail")])
def test_a_rule_against_chatter_does_not_count_the_change_that_triggers_it(seconds, verdict):
    loaded = requiring(f"after U1a.stage changes, U1a.stage is unchanged for {seconds} s")
    assert check_of(loaded.with_controller(OffDelay)).verdict == verdict


def test_a_defect_that_releases_on_a_dropout_is_caught():
    loaded = requiring(HOLD, faults=[DROPOUT], planning={"fixed_mode": (0, 1)})
    check = check_of(loaded.with_built_in(BuiltIn(defect="trusts_invalid_radar")))
    assert (check.verdict, check.value) == ("fail", pytest.approx(-0.5))


def test_an_injected_outage_excuses_only_the_time_that_it_covers():
    outage = {"kind": "link_outage", "device": "U1", "cut": 1, "after_m": 15, "for_s": 4}
    good = check_of(requiring(RELEASE, faults=[outage]).with_controller(OffDelay))
    assert (good.verdict, "held 2 times" in good.text) == ("pass", True)
    assert (
        check_of(requiring(RELEASE, faults=[outage]).with_controller(OffDelay, delay_s=2)).verdict == "fail"
    )


def test_a_slow_retarder_is_not_the_controllers_doing_but_its_late_command_is():
    slow = [{"kind": "retarder_slow", "device": "U1", "factor": 9}]
    feedback = "after U1a.occupied falls, U1a.released within 1.5 s"
    assert check_of(requiring(feedback).with_controller(OffDelay)).verdict == "pass"
    assert check_of(requiring(feedback, faults=slow).with_controller(OffDelay)).verdict == "inconclusive"
    assert check_of(requiring(RELEASE, faults=slow).with_controller(OffDelay, delay_s=2)).verdict == "fail"


def test_a_controller_cannot_hide_a_violation_behind_trouble_on_its_link():
    loaded = requiring(RELEASE).with_controller(OffDelay, delay_s=2, from_cut=3)
    at_s = check_of(loaded).violation.at_s
    refusal = Event(
        at_s + 0.5, "refused", None, None, None, None, None, 0.0, None, "a command was out of range"
    )
    check = check_of(
        loaded, change=lambda run: replace(run, events=sorted([*run.events, refusal], key=lambda e: e.time_s))
    )
    assert (check.verdict, "the blame is unclear" in check.text) == ("inconclusive", True)


def test_a_stage_that_is_worked_by_valves_is_not_watched():
    loaded = scenario()
    layout = loaded.job.layout
    valved = with_raw_signals(layout, loaded.signals(["U1"]))
    assert [signal.name for signal in signals_to_log([parse(RELEASE)], layout, ["U1"], [valved])] == [
        "U1a.occupied"
    ]


def test_watching_changes_no_run():
    loaded = requiring("while position.speed_valid, position.speed < 30 km/h")
    watched = simulate(loaded)
    assert watched.passages == simulate(replace(loaded, criteria=Criteria())).passages
    fastest_mps = max(change.value for change in watched.signals if change.signal.endswith(".speed"))
    assert check_of(loaded, None).value == pytest.approx(30 / 3.6 - fastest_mps, abs=1e-5)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (
            'id = "R"\nholds = "never U1a.ocupied"',
            "line 6: .*no signal 'U1a.ocupied'; did you mean 'U1a.occupied'",
        ),
        (
            'id = "R"\nholds = "after U1a.stage falls, U1a.released"',
            "line 6: .*U1a.stage is a number, so compare it",
        ),
        ('id = "R"\nholds = "always U1.speed < 5 t"', "5 t is compared with a signal in m/s"),
        ('id = "R"\nholds = "always U1.speed < U1.cut_mass"', "have different units"),
        ('id = "R"\nholds = "always weather.temperature < 50"', "names no signal of a device"),
        ('id = "R"\nholds = "never switch.occupied and retarder.braked"', "switch cannot go with"),
        ('id = "R"\nholds = "after U1a.occupied"', "line 6: .*at its end, a comma must come"),
        ('id = "R"\nholds = "never U1a.occupied == 2"', "lies from 0 to 1, so its comparison never changes"),
        ('id = "R"\nholds = "always U1a.stage <= 4"', "lies from 0 to 4, so its comparison never changes"),
        ('holds = "never U1a.manual"', "needs an id"),
        ('id = "R"\nlimit = 1\nholds = "never U1a.manual"', "takes no measure, limit"),
        ('measure = "over_time"\nlimit = 0', "needs its sentence"),
    ],
)
def test_a_wrong_requirement_is_refused_with_its_place(tmp_path, keys, cause):
    with pytest.raises(InputError, match=cause):
        bench.load_scenario(write_scenario(tmp_path, f"[[criteria.requirements]]\n{keys}\n"))


@pytest.mark.system
def test_a_suite_judges_it_in_the_cases_with_faults_and_a_case_need_not_trigger_it(tmp_path):
    loaded = requiring(HOLD).with_built_in(BuiltIn(defect="trusts_invalid_radar"))
    result = bench.accept(loaded, ["heavy", "radar-faults"], controls=["U1"], out=tmp_path / "a")
    check = next(check for check in result.checks if check.id == "R1")
    assert (check.verdict, check.violation.text.startswith("radar-faults, cut ")) == ("fail", True)
    assert [case.verdict for case in result.cases] == ["pass", "fail"]
    assert bench.load_scenario(tmp_path / "a/radar-faults/scenario.toml").criteria == loaded.criteria
    assert bench.accept(loaded, ["heavy"], controls=["U1"], out=tmp_path / "b").verdict == "inconclusive"


@pytest.mark.system
def test_over_a_link_it_gives_the_same_check_and_a_comparison_sees_it(tmp_path):
    loaded = requiring("after U1a.stage == 0, (U1a.released or U1a.stage > 0) within 0.8 s")
    emulator = [*HUMPBENCH, "emulate", str(CASES / "small.toml"), "--controls", "U1", "--connect", "{url}"]
    link = {"listen": "modbus://127.0.0.1:0", "command": emulator, "wait_s": 600, "timeout_s": 600}
    linked = bench.run(loaded, controls=["U1"], out=tmp_path / "linked", **link)
    in_process = bench.run(loaded, controls=["U1"], out=tmp_path / "own")
    assert linked.checks[-1] == in_process.checks[-1]
    assert linked.checks[-1].verdict == "pass"
    assert read_run(tmp_path / "linked").signals == read_run(tmp_path / "own").signals
    bench.run(replace(loaded, criteria=Criteria()), controls=["U1"], out=tmp_path / "unwatched")
    assert compare(tmp_path / "own", tmp_path / "unwatched").verdict != "pass"
