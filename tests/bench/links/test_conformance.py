"""What every link must do, whatever its protocol and whichever end is the server."""

import contextlib
from typing import NamedTuple

import pytest

import bench
from adapters.store.reader import read_run
from tests.bench.links.rigs import against_emulator, brief
from tests.kit import cuts, scenario
from tests.peers.cable import Relay, free_port, serial_line
from tests.peers.mosquitto import Mosquitto

pytestmark = pytest.mark.system

CONTROLS = ["U1", "S1_1"]
# The bench's role and the URL's form. With "broker", both ends connect to mosquitto.
LINKS = {
    "modbus-server": ("listen", "modbus://127.0.0.1:{}"),
    "modbus-master": ("connect", "modbus://127.0.0.1:{}"),
    "rtu-server": ("listen", "modbus-rtu://{}?baud=115200"),
    "rtu-master": ("connect", "modbus-rtu://{}?baud=115200"),
    "mqtt-embedded": ("listen", "mqtt://127.0.0.1:{}"),
    "mqtt-image": ("broker", "mqtt://127.0.0.1:{}"),
    "mqtt-topics": ("broker", "mqtt://127.0.0.1:{}/yard/7?mode=topics&qos=1"),
    "opcua-server": ("listen", "opc.tcp://127.0.0.1:{}"),
    "opcua-client": ("connect", "opc.tcp://127.0.0.1:{}"),
    "s7-client": ("connect", "s7://127.0.0.1:{}?rack=0&slot=2"),
}


class Ends(NamedTuple):
    ours: tuple
    theirs: tuple
    relay: Relay | None


@pytest.fixture(params=LINKS)
async def ends(request, peer, tmp_path):
    role, form = LINKS[request.param]
    async with contextlib.AsyncExitStack() as stack:
        if "rtu" in form:
            server, client = stack.enter_context(serial_line(peer("socat", "socat"), tmp_path))
            relay = None
        else:
            server = free_port()
            if role == "broker":
                server = stack.enter_context(Mosquitto(peer("mosquitto", "mosquitto"), tmp_path)).port
            relay = await stack.enter_async_context(Relay(server))
            client = relay.port
        serving, calling = ("listen", form.format(server)), ("connect", form.format(client))
        pairs = {"listen": (serving, calling), "connect": (calling, serving), "broker": (calling, calling)}
        yield Ends(*pairs[role], relay)


@pytest.fixture(scope="module")
def case():
    return scenario(
        train=cuts((1, 85), (3, 60), (2, 25), (1, 80, 2)), cycle_ms=100, start_m=0, humping_speed_mps=1.7
    )


@pytest.fixture(scope="module")
def in_process(case, tmp_path_factory):
    return bench.run(case, controls=CONTROLS, out=tmp_path_factory.mktemp("local"))


async def test_lockstep_gives_the_same_run_as_in_process_though_the_link_is_cut(
    ends, case, in_process, tmp_path
):
    closed = []

    async def cut(exchange, _):
        if ends.relay is not None and exchange in (170, 300):  # while a cut is being braked
            closed.append(ends.relay.cut())

    linked = await against_emulator(case, CONTROLS, tmp_path / "run", ends.ours, ends.theirs, cut)
    assert (linked.status, linked.verdict, linked.refused_commands) == ("complete", in_process.verdict, 0)
    assert linked.exit_error.n == 2 and linked.passes == in_process.passes
    assert (linked.intervals, linked.couplings) == (in_process.intervals, in_process.couplings)
    assert ends.relay is None or (len(closed) == 2 and all(closed))


async def test_one_link_serves_a_suite_from_case_to_case(ends, tmp_path):
    case, options = scenario(cycle_ms=200), {"cases": ["counter-wrap", "link-faults"]}
    linked = await against_emulator(
        case, ["U1"], tmp_path / "linked", ends.ours, ends.theirs, test=bench.accept_async, **options
    )
    local = await bench.accept_async(case, controls=["U1"], out=tmp_path / "local", **options)
    assert [(c.verdict, c.exit_error) for c in linked.cases] == [
        (c.verdict, c.exit_error) for c in local.cases
    ]
    assert [c.exit_error.n for c in linked.cases] == [3, 8]


async def test_real_time_needs_no_acknowledgement(ends, tmp_path):
    async def never_acknowledge(_, commands):
        commands[-1] = 0

    case = brief(silence_s=600)
    result = await against_emulator(
        case, ["P1"], tmp_path / "run", ends.ours, ends.theirs, never_acknowledge, clock="realtime"
    )
    (only,) = result.passes
    assert result.status == "complete" and only.under_test and only.air_m3 > 0
    assert result.timing["lateness_ms"]["max"] >= result.timing["lateness_ms"]["p99"] >= 0
    # One tick for each cycle up to the cut's exit: none is skipped or added, however late it came.
    assert result.timing["ticks"] == pytest.approx(
        read_run(tmp_path / "run").meta.ending.handed_back_s / 0.02
    )


@pytest.mark.parametrize("clock", ["lockstep", "realtime"])
async def test_with_no_controller_the_wait_is_bounded_and_nothing_passes(ends, clock, tmp_path):
    link = {ends.ours[0]: ends.ours[1]}
    result = await bench.run_async(
        brief(), controls=["P1"], clock=clock, wait_s=0.3, out=tmp_path / "run", **link
    )
    assert (result.verdict, result.passes) == ("inconclusive", [])
    assert f"no controller came to {result.link}" in result.reasons[0]
