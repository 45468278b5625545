"""Injected faults in a whole run: what they excuse, and what they do not."""

from dataclasses import replace

import pytest

import bench
from adapters.store.reader import read_run
from bench.controllers.built_in import BuiltIn
from tests.bench.links.rigs import against_emulator
from tests.kit import CALM, cuts, scenario
from tests.peers.cable import free_port

TRAIN = cuts((1, 85), (2, 85), (1, 80), (2, 84), (1, 82))


def run(tmp_path, *faults, **controller):
    case = replace(scenario(train=TRAIN, faults=faults), controller=BuiltIn(**controller))
    return bench.run(case, controls=["U1"], out=tmp_path)


def test_a_fault_that_never_took_effect_is_an_error(tmp_path):
    result = run(tmp_path, {"kind": "radar_dropout", "device": "U1", "from_s": 5000})
    assert result.verdict == "inconclusive" and not result.faults[0].took_effect
    assert result.reasons == [
        "error: fault 1 (radar_dropout at U1 from 5000 s) never took effect, so it tested nothing"
    ]


def test_what_a_fault_makes_unavoidable_does_not_fail_the_controller(tmp_path):
    result = run(tmp_path, {"kind": "retarder_stuck", "device": "U1", "cut": 5, "after_m": -100}, name="lead")
    struck = next(p for p in result.passes if (p.cut, p.position) == (5, "U1"))
    assert struck.faulted and struck.exit_mps - struck.target_mps > 0.6 and abs(struck.error_mps) < 0.01
    assert "fail" not in {check.verdict for check in result.checks}


def test_what_the_reference_rides_out_is_not_excused(tmp_path):
    dropout = {"kind": "radar_dropout", "device": "U1", "cut": 5, "after_m": 2, "for_s": 4}
    assert run(tmp_path / "sound", dropout).verdict == "pass"
    assert run(tmp_path / "trusting", dropout, defect="trusts_invalid_radar").verdict == "fail"


def test_a_link_delay_delays_commands_by_that_much(tmp_path):
    def first_command_s(name, *faults):
        bench.run(scenario(train=TRAIN, faults=faults, **CALM), controls=["U1"], out=tmp_path / name)
        return next(
            e.time_s for e in read_run(tmp_path / name).events if (e.kind, e.device) == ("command", "U1a")
        )

    assert first_command_s("late", {"kind": "link_delay", "delay_ms": 200}) - first_command_s(
        "sound"
    ) == pytest.approx(0.2)


@pytest.mark.slow
@pytest.mark.system
async def test_link_faults_are_the_same_over_a_real_link(tmp_path):
    faults = [
        {"kind": "link_jitter", "delay_ms": 300},
        {"kind": "link_loss", "share": 0.2},
        {"kind": "link_outage", "device": "U1", "cut": 5, "after_m": 0, "for_s": 2},
    ]
    case, url = scenario(train=TRAIN, faults=faults, cycle_ms=100), f"modbus://127.0.0.1:{free_port()}"
    linked = await against_emulator(case, ["U1"], tmp_path / "linked", ("listen", url), ("connect", url))
    local = await bench.run_async(case, controls=["U1"], out=tmp_path / "local")
    assert linked.passes == local.passes and all(fault.took_effect for fault in linked.faults)
    assert linked.timing["ticks"] < 0.85 * read_run(tmp_path / "linked").meta.ending.handed_back_s * 10
    struck = next(p for p in linked.passes if (p.cut, p.position) == (5, "U1"))
    assert 0 in struck.stages["U1a"][1:-1]  # the fallback released it for a while
