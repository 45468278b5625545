"""Verdicts on controllers whose faults are known. Each is the reference with its signals tampered with."""

import asyncio
from dataclasses import replace

import numpy as np
import pytest

import bench
from adapters.links.address import parse_url
from adapters.links.factory import controller_end
from adapters.links.wirings import default_wiring
from bench.running.emulator import Emulator
from bench.verdict.criteria import Criteria
from tests.kit import cuts, scenario

TRAIN = cuts((1, 85), (2, 25), (1, 80), (2, 84), (1, 26), (2, 60))
QUICK = {"train": TRAIN, "cycle_ms": 50, "start_m": 5}


class Tampering:
    def __init__(self, port, table, inputs, commands):
        self.port, self.table, self.inputs, self.commands = port, table, inputs, commands
        self.close = port.close

    def _changed(self, values, signals, change):
        return np.array([change(signal.name, value) for signal, value in zip(signals, values, strict=True)])

    async def open(self):
        return self._changed(await self.port.open(), self.table.inputs, self.inputs)

    async def exchange(self, commands):
        image = await self.port.exchange(self._changed(commands, self.table.commands, self.commands))
        return self._changed(image, self.table.inputs, self.inputs)


async def against(case, controls, out, inputs=lambda _, value: value, commands=lambda _, value: value):
    emulator, served = Emulator(case.job.layout, case.controller, controls), []

    def start(said):
        if said.startswith("listening on"):
            port = Tampering(
                controller_end(parse_url(said.split()[2], False), default_wiring(emulator.table, "modbus")),
                emulator.table,
                inputs,
                commands,
            )
            served.append(asyncio.create_task(emulator.serve(port)))

    options = {"listen": "modbus://127.0.0.1:0", "timeout_s": 120, "say": start}
    result = await bench.run_async(case, controls=controls, out=out, **options)
    await served[0]
    return result


def failed(result):
    return {check.criterion for check in result.checks if check.verdict == "fail"}


@pytest.mark.slow
@pytest.mark.system
async def test_a_linked_controller_gives_the_same_passes_as_in_process(tmp_path):
    case, controls = scenario(**QUICK), ["U1", "M2", "P1", "S2_1"]
    linked = await against(case, controls, tmp_path / "linked")
    local = await bench.run_async(case, controls=controls, out=tmp_path / "local")
    assert linked.verdict == "pass"
    assert linked.passes == local.passes and linked.intervals == local.intervals
    assert {p.position for p in linked.passes if p.judged} == {"U1", "M2", "P1"}


@pytest.mark.slow
@pytest.mark.system
async def test_a_bias_fails_on_the_mean_alone(tmp_path):
    def slow(name, value):
        return value - 0.3 if name.endswith("target_speed") and value else value

    result = await against(scenario(**QUICK), ["U1"], tmp_path, inputs=slow)
    assert (result.verdict, result.exit_code, failed(result)) == ("fail", 1, {"mean_error"})
    assert result.exit_error.mean_mps == pytest.approx(-0.3, abs=0.05)


@pytest.mark.slow
async def test_a_controller_that_never_brakes_fails(tmp_path):
    result = await against(scenario(**QUICK), ["U1"], tmp_path, commands=lambda n, v: v * ("stage" not in n))
    assert "max_error" in failed(result)
    assert all(p.exit_mps == p.unbraked_mps and p.air_m3 == 0 for p in result.passes if p.under_test)


@pytest.mark.slow
@pytest.mark.system
async def test_a_latched_brake_stalls_a_cut_and_is_blamed_for_the_catch_up(tmp_path):
    case = scenario(**QUICK | {"train": cuts((1, 25), (2, 25), (1, 25))})
    result = await against(case, ["M1", "U1"], tmp_path, commands=lambda n, v: 1 if "stage" in n else v)
    stalled = next(p for p in result.passes if p.stalled)
    assert result.verdict == "fail" and stalled.judged and stalled.exit_mps == 0 and stalled.error_mps < -2
    assert {(event.kind, event.blame) for event in result.safety_events} == {("catch_up", "controller")}


@pytest.mark.slow
async def test_too_high_a_stage_is_the_controllers_doing(tmp_path):
    result = await against(
        scenario(**QUICK), ["U1"], tmp_path, commands=lambda n, v: 2 if "stage" in n and v == 1 else v
    )
    assert "safety" in failed(result)
    assert {(event.kind, event.blame) for event in result.safety_events} == {("stage_too_high", "controller")}


@pytest.mark.system
@pytest.mark.slow
async def test_a_route_setter_is_judged_on_its_switch(tmp_path):
    good = await against(scenario(**QUICK), ["S2_1"], tmp_path / "good")
    stuck = await against(
        scenario(**QUICK), ["S2_1"], tmp_path / "stuck", commands=lambda n, v: v * ("set" not in n)
    )
    assert (good.verdict, stuck.verdict) == ("pass", "fail")
    assert [(e.cut, e.blame) for e in stuck.safety_events if e.kind == "misroute"] == [
        (cut, "controller") for cut in (2, 4, 6)
    ]


async def test_a_position_that_no_cut_passes_cannot_pass(tmp_path):
    case = scenario(**QUICK)
    result = await bench.run_async(
        case, controls=["U2"], listen="modbus://127.0.0.1:0", wait_s=0.2, out=tmp_path
    )
    assert result.verdict == "inconclusive" and result.exit_error.n == 0


def test_what_the_reference_cannot_avoid_is_reported_and_not_blamed(tmp_path):
    result = bench.run(scenario("day.toml", humping_speed_mps=3.5), out=tmp_path)
    assert result.safety_events and {event.blame for event in result.safety_events} == {"plant"}
    assert "safety" not in failed(result)
    assert any("not the controller's doing" in note for note in result.notes)


def test_a_target_out_of_reach_is_judged_against_the_nearest_reachable_speed(tmp_path):
    train = cuts((1, 25, 1, 6.0), (3, 85), (2, 85), (4, 85))
    poor = next(p for p in bench.run(scenario(train=train), out=tmp_path).passes if p.cut == 1)
    assert poor.target_mps - poor.exit_mps > 0.4 and poor.judged and poor.error_mps == 0


def test_a_train_that_needs_no_braking_proves_nothing(tmp_path):
    train = cuts(*[(track, 25, 1, 4.0) for track in (1, 1, 1)])
    result = bench.run(scenario(train=train, humping_speed_mps=0.5), controls=["P1"], out=tmp_path)
    assert result.verdict == "inconclusive" and "nothing is proven" in result.reasons[0]


def test_passes_on_manual_are_not_judged(tmp_path):
    result = bench.run(scenario(train=TRAIN, manual=[{"retarder": "M1a", "stage": 0}]), out=tmp_path)
    assert {p.position for p in result.passes if not p.judged} == {"M1"}


@pytest.mark.system
def test_a_scenario_can_change_the_criteria(tmp_path):
    result = bench.run(replace(scenario("day.toml"), criteria=Criteria(sigma_mps=0.002)), out=tmp_path)
    assert (result.verdict, failed(result)) == ("fail", {"sigma"})
