"""The log and the trace, with the bench and the emulator at the two ends of each link."""

import asyncio
import logging
import subprocess
import sys
from contextlib import AsyncExitStack

import numpy as np
import pytest
from asyncua import ua

from adapters.links import logs, trace
from adapters.links.address import parse_url
from adapters.links.factory import bench_end, controller_end
from adapters.links.inbox import Inbox
from adapters.links.link import STATE, TICK
from adapters.links.opcua.tracing import request_text
from adapters.links.wirings import default_wiring
from tests.adapters.links.mqtt.rig import until
from tests.adapters.links.packets import mqtt_connect, mqtt_publish
from tests.kit import PATIENCE_S
from tests.peers.cable import free_port, serial_line
from twin.core.signals import FINISHED, RUNNING

SECRET = "s3cret-word"
LOGIN = f"the-user:{SECRET}@"


@pytest.fixture
def table(table_of):
    return table_of("U1")


@pytest.fixture
def traced(monkeypatch):
    """The lines of the trace, which is on."""
    lines = []
    handler = logging.Handler()
    handler.emit = lambda record: lines.append(record.getMessage())
    logger = logging.getLogger("adapters.links.trace")
    monkeypatch.setattr(logger, "handlers", [handler])
    logger.setLevel(logging.DEBUG)
    yield lines
    logger.setLevel(logging.INFO)


@pytest.fixture
def logged(caplog, monkeypatch):
    """Every logger at DEBUG, with no line left out."""
    monkeypatch.setattr(logs, "PERIOD_S", 0)
    caplog.set_level(logging.DEBUG)
    return caplog


def image(table, tick, state=RUNNING):
    values = np.zeros(len(table.inputs))
    values[[TICK, STATE]] = tick, state
    return values


async def exchange_once(table, bench_listens, server_url, client_url):
    """The emulator answers tick 7 with U1a.stage = 3."""
    server = parse_url(server_url, listens=True)
    client = parse_url(client_url, listens=False)
    wiring = default_wiring(table, server.protocol)
    inbox = Inbox(wiring, lockstep=True)
    link = bench_end(server if bench_listens else client, wiring, inbox)
    port = controller_end(client if bench_listens else server, wiring)

    async def emulate():
        await port.open()
        await port.exchange(np.array([3.0, 0, 0, 7]))

    async with asyncio.timeout(PATIENCE_S), AsyncExitStack() as stack, asyncio.TaskGroup() as tasks:
        stack.push_async_callback(link.close)
        stack.push_async_callback(port.close)
        await link.open(image(table, 7))
        tasks.create_task(emulate())
        await until(lambda: inbox.ack == 7)
        link.publish(image(table, 8, FINISHED))


def has(lines, start, part):
    return any(line.startswith(start) and part in line for line in lines)


@pytest.mark.system
@pytest.mark.parametrize(
    ("head", "bench_listens", "contents"),
    [
        ("modbus://", True, ["00 03 00 00 00 00 00 07", "00 08 00 02"]),
        ("modbus://", False, ["01 10 00 00 00 01 02 00 07", "01 03 08 00 03 00 00 00 00 00 07"]),
        (f"mqtt://{LOGIN}", True, ['humpbench/in {"bench.tick":7,', '"U1a.stage":3,']),
        (f"mqtt://{LOGIN}", False, ["humpbench/status (retained) online", '"U1a.stage":3,']),
        (
            f"opc.tcp://{LOGIN}",
            True,
            ["call ns=2;s=Link/Exchange([3.0, 0.0, 0.0, 7.0])", "Exchange = ([8.0, 2.0,"],
        ),
        (
            f"opc.tcp://{LOGIN}",
            False,
            ["ns=2;s=bench.tick = 7", "ns=2;s=bench.tick Good", "ns=2;s=U1a.stage = 3"],
        ),
    ],
)
async def test_both_ends_trace_and_log_without_secrets(table, traced, logged, head, bench_listens, contents):
    port = free_port()
    url = f"{head}127.0.0.1:{port}"
    await exchange_once(table, bench_listens, url, url)
    for content in contents:  # One end sends it, and the other receives it.
        assert has(traced, "to ", content) and has(traced, "from ", content), content
    assert has(traced, f"to 127.0.0.1:{port}: ", "") and has(traced, f"from 127.0.0.1:{port}: ", "")
    ours = [record for record in logged.records if record.name.startswith("adapters.links")]
    events = [record.getMessage() for record in ours if record.levelno == logging.INFO]
    for start in ("listening on", "connected to", "a client at", "the client at"):
        assert has(events, start, "127.0.0.1"), start
    assert max(record.levelno for record in ours) == logging.INFO
    everything = "\n".join([logged.text, *traced])
    assert not any(secret in everything for secret in (SECRET, SECRET.encode().hex(" "), "the-user"))


@pytest.mark.parametrize("bench_listens", [True, False])
async def test_a_serial_line_traces_whole_frames(table, traced, peer, tmp_path, bench_listens):
    with serial_line(peer("socat", "socat"), tmp_path) as (server, client):
        await exchange_once(
            table, bench_listens, f"modbus-rtu://{server}", f"modbus-rtu://{client}?timeout_ms=300"
        )

    def frames(start):
        return {line.removeprefix(start) for line in traced if line.startswith(start) and " no " not in line}

    for sender, receiver in ((server, client), (client, server)):
        assert set() < frames(f"from {receiver}: ") <= frames(f"to {sender}: ")
    assert has(traced, "from ", "00 03 00 00 00 00 00 07")


@pytest.mark.parametrize("scheme", ["modbus", "mqtt"])
async def test_a_peers_text_stays_on_one_line_and_what_is_not_for_the_bench_stays_out(
    table, traced, logged, scheme
):
    wiring = default_wiring(table, scheme)
    inbox = Inbox(wiring)
    link = bench_end(parse_url(f"{scheme}://127.0.0.1:0", listens=True), wiring, inbox)
    await link.open(image(table, 1))
    _, writer = await asyncio.open_connection("127.0.0.1", parse_url(link.url, listens=True).port)
    writer.write(
        mqtt_connect("a\nb")
        + mqtt_publish("login", SECRET.encode())
        + mqtt_publish("humpbench/cmd", b"1\r\n\xff")
    )
    await until(lambda: inbox.refused or inbox.remarks)
    writer.close()
    await link.close()
    assert [line for line in traced if line.startswith("from")] == {
        "modbus": [],
        "mqtt": [
            r"from client 'a\nb': login (11 bytes, not for this end)",
            r"from client 'a\nb': humpbench/cmd 1\r\n\xff",
        ],
    }[scheme]
    assert SECRET not in logged.text


def test_opc_ua_text_is_not_traced():
    call = ua.CallMethodRequest(MethodId=ua.NodeId(5), InputArguments=[ua.Variant(SECRET), ua.Variant(1.5)])
    assert request_text("call", [call]) == "call i=5(<String>, 1.5)"


def test_a_loss_and_a_return_are_logged_and_a_retry_only_for_debugging(table, logged):
    inbox = Inbox(default_wiring(table, "mqtt"))
    inbox.receive()
    inbox.mark_lost(f"mqtt://{LOGIN}rig said\nno")
    inbox.mark_lost("again")
    inbox.receive()
    assert [(record.levelname, record.getMessage()) for record in logged.records] == [
        ("INFO", r"lost the controller: mqtt://rig said\nno"),
        ("DEBUG", "the controller is not there: again"),
        ("INFO", "the controller has returned"),
    ]


def test_a_flood_does_not_flood_the_log(caplog, monkeypatch):
    caplog.set_level(logging.DEBUG)
    logger = logs.limited(logging.getLogger("flooded"))
    for n in range(1000):
        logger.debug("refused %d", n)
    logger.info("another kind")
    monkeypatch.setattr(logs, "PERIOD_S", 0)
    logger.debug("refused %d", 1000)
    assert len(caplog.messages) == logs.MOST_LINES + 2 and "left out" in caplog.messages[-3]


def test_only_its_own_level_turns_the_trace_on(logged):
    logged.set_level(logging.DEBUG, "adapters.links")
    assert not trace.is_on()


def test_the_trace_may_be_turned_on_before_it_is_imported():
    program = "import logging; logging.getLogger('adapters.links.trace').setLevel('DEBUG'); "
    subprocess.run(
        [sys.executable, "-c", program + "from adapters.links import trace; assert trace.is_on()"], check=True
    )
