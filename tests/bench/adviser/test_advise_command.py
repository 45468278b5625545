import asyncio
import json

import pytest
from asyncua import Client
from pymodbus.client import ModbusTcpClient

import bench
from adapters.links.address import parse_url
from adapters.links.factory import controller_end
from adapters.links.wirings import default_wiring
from adapters.store.reader import read_run
from bench.regression.replay import replay_run
from bench.running.advised_rig import AdvisedMode
from bench.shift.core import hump_shift
from bench.shift.trains import Trains
from tests.bench.adviser.kit import with_adviser
from tests.kit import HUMP32, cuts, humpbench_json, scenario, write_scenario
from tests.twin.core.test_shunting import forbidding
from twin import InputError
from twin.core.signals import FINISHED

pytestmark = pytest.mark.system

LIST = (
    "track,wagon,kind,mass_t,w0\n1,a,gondola,25,4.0\n3,b,gondola,85,0.5\n2,c,tank,60,2.2\n2,d,tank,60,2.6\n"
)


def test_the_command_finds_the_lists_w0_without_being_told(tmp_path):
    (tmp_path / "train.csv").write_text(LIST)
    path = write_scenario(
        tmp_path, "[weather]\nsnow_resistance = 0.3\nwind_speed_mps = 3", train=tmp_path / "train.csv"
    )
    result = humpbench_json("advise", path, "--correction", "network", "--out", tmp_path / "run")
    assert [cut["w0_estimate"] for cut in result["cuts"]] == pytest.approx([4.0, 0.5, 2.4], abs=0.06)
    assert [cut["w0_mean"] for cut in result["cuts"]] == pytest.approx([1.75, 1.23, 1.4])
    assert result["advice"]["correction"] == "estimate"  # no network is trained for this yard
    assert any(warning.startswith("CP5") for warning in result["warnings"])
    assert result == json.loads((tmp_path / "run" / "result.json").read_text())
    run = read_run(tmp_path / "run")
    finals = {(hint.cut, hint.position): hint.speed_mps for hint in run.hints if hint.final}
    assert {(p["cut"], p["position"]): p["target_mps"] for p in result["passes"]} == finals
    assert replay_run(run).difference is None


def test_unadvised_operators_leave_no_hints(tmp_path):
    result = bench.run(with_adviser(scenario(), operator={"advised": False}), out=tmp_path)
    assert (result.advice, result.cuts, read_run(tmp_path).hints) == (None, [], [])
    assert result.exit_error.n > 10 and result.exit_error.sigma_mps > 0.15


def test_with_shunting_and_in_a_shift(tmp_path):
    train = forbidding(cuts((1, 80), (2, 60), (3, 25), (2, 85)), 2)
    result = bench.run(with_adviser(scenario(train=train)), out=tmp_path)
    assert [cut.point for cut in result.cuts] == [7, None, 7, 7] and result.advice.w0_error < 0.05
    loaded = with_adviser(scenario())
    advised, automatic = (list(hump_shift(one, Trains(one, count=1))) for one in (loaded, scenario()))
    assert advised != automatic and advised[0].wagons == automatic[0].wagons


def test_what_the_adviser_does_not_go_with():
    loaded = with_adviser(scenario())
    with pytest.raises(InputError, match="serves every position"):
        bench.run(loaded, controls=["U1"])
    with pytest.raises(InputError, match="for automatic controllers"):
        bench.accept(loaded)


async def serve(loaded, folder, scheme, **options):
    """The run as a task, and the URL that it listens on."""
    said = asyncio.Queue()
    link = {"listen": f"{scheme}://127.0.0.1:0", "wait_s": 600, "timeout_s": 600, "say": said.put_nowait}
    task = asyncio.create_task(bench.run_async(loaded, out=folder, **link, **options))
    while not (line := await asyncio.wait_for(said.get(), 600)).startswith("listening"):
        pass
    return task, line.split()[2]


@pytest.mark.parametrize("scheme", ["modbus", "mqtt", "opc.tcp"])
async def test_a_panel_reads_every_hint_over_any_link_and_changes_nothing(tmp_path, scheme):
    loaded = with_adviser(scenario(train=cuts((1, 80), (2, 25)), cycle_ms=400, start_m=5))
    table = AdvisedMode(loaded, None, linked=True).link_table
    task, url = await serve(loaded, tmp_path / "linked", scheme)
    address = parse_url(url, listens=False)
    port, read = controller_end(address, default_wiring(table, address.protocol), False), set()
    values, dues_ms = await port.open(), []
    while (shown := dict(zip((s.name for s in table.inputs), values, strict=True)))[
        "bench.state"
    ] != FINISHED:
        for name in ("U1", "M1", "M2", "P1", "P2"):
            for hint in (f"{name}.hint", f"{name}.next_hint"):
                if shown.get(f"{hint}_final"):
                    read.add(
                        (name, shown[f"{hint}_cut"], shown[f"{hint}_stage"], round(shown[f"{hint}_speed"], 2))
                    )
        if shown["U1.hint_cut"] == 1 and shown["U1.hint_final"]:
            dues_ms.append(shown["U1.hint_due"])
        values = await port.exchange(values[:2] * 0 + (0, shown["bench.tick"]))
    await port.close()
    assert dues_ms[0] > 1500 and dues_ms[-1] == 0 and dues_ms == sorted(dues_ms, reverse=True)
    linked, alone = await task, await bench.run_async(loaded, out=tmp_path / "alone")
    assert read == {
        (h.position, h.cut, h.stage, h.speed_mps) for h in read_run(tmp_path / "linked").hints if h.final
    }
    assert len(read) == 6 and (linked.passes, linked.verdict) == (alone.passes, alone.verdict)


async def test_a_panel_that_goes_away_does_not_stop_a_real_time_run(tmp_path):
    loaded = with_adviser(scenario(train=cuts((1, 80)), start_m=0))
    task, url = await serve(loaded, tmp_path, "opc.tcp", clock="realtime")
    async with Client(url) as panel:
        node = panel.get_node("ns=2;s=U1.hint_cut")
        while await node.read_value() != 1:  # noqa: ASYNC110
            await asyncio.sleep(0.05)
    left_s = read_run(tmp_path).recorded_s
    while read_run(tmp_path).recorded_s < left_s + 2:  # noqa: ASYNC110 (longer than a controller may be silent)
        await asyncio.sleep(0.2)
    task.cancel()
    await asyncio.gather(task, return_exceptions=True)
    assert not {"fallback", "late"} & {event.kind for event in read_run(tmp_path).events}


async def test_someone_outside_can_work_a_position_from_its_hints(tmp_path):
    """An independent client that holds the hinted stage, and lets go by the radar."""
    (tmp_path / "train.csv").write_text("track,wagon,kind,mass_t\n1,a,gondola,85\n")
    path = write_scenario(tmp_path, "cycle_ms = 100", HUMP32, tmp_path / "train.csv")
    listed = await asyncio.to_thread(humpbench_json, "signals", path, "--hints", "--controls", "P1")
    at = {signal["name"]: signal["modbus"]["address"] for signal in listed}
    task, url = await serve(
        with_adviser(bench.load_scenario(path)), tmp_path / "run", "modbus", controls=["P1"]
    )

    def operate():
        with ModbusTcpClient("127.0.0.1", port=int(url.rpartition(":")[2]), timeout=600) as client:
            while (own := client.read_holding_registers(0, count=60).registers)[
                at["bench.state"]
            ] != FINISHED:
                stage, speed = client.read_holding_registers(at["P1.hint_stage"], count=2).registers
                stage *= own[at["P1.speed"]] > speed + 150
                client.write_registers(at["P1a.stage"], [stage] * 3 + [0, own[at["bench.tick"]]])

    await asyncio.to_thread(operate)
    park = (await task).passes[-1]
    assert park.position == "P1" and park.unbraked_mps > park.target_mps + 0.7 and abs(park.error_mps) < 0.35
