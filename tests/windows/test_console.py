"""Standard input and output, and the live page's process, which is fed through a pipe."""

import asyncio
import json
import re
import subprocess
import sys

import aiohttp


def read_until(stream, pattern):
    while not (found := re.search(pattern, line := stream.readline())):
        assert line
    return found


def test_redirected_output_and_messages_are_in_utf8(bench):
    assert "сортировка" in bench.call("init", "сортировка")[1]
    code, _, message = bench.call("check", "нет.toml")
    assert code == 2 and "нет.toml" in message


def test_the_live_page_follows_a_run_that_is_going_on(bench, in_process):
    """The run waits at its stop until the page has rows of it, however busy the machine is."""
    process = bench.start("run", "scenario.toml", "--live-at", "0", "--pace", 100, "--stop-at-time", 20)
    url = read_until(process.stderr, r"http://\S+")[0]

    async def browse():
        verdict = None
        async with (
            aiohttp.ClientSession() as session,
            session.ws_connect(f"{url}feed", max_msg_size=0) as feed,
        ):
            async for message in feed:
                told = json.loads(message.data)
                if told["type"] == "judgement":
                    process.stdin.close()
                    verdict = told["verdict"]
        return verdict

    assert (
        asyncio.run(asyncio.wait_for(browse(), bench.patience_s))["verdict"].upper() in process.stdout.read()
    )


def test_no_read_of_a_pipe_is_left_waiting(bench):
    """Windows holds up any question about a pipe while a read of it waits, and loading numpy asks one."""
    program = """
import time, types
from bench.monitoring import inbox
inbox.time = types.SimpleNamespace(sleep=lambda s: (print("waiting", flush=True), time.sleep(s)))
print(list(inbox.lines_of(0)))
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen([sys.executable, "-c", program], text=True, **pipes) as process:
        assert process.stdout.readline() == "waiting\n"
        assert process.communicate("one\ntwo")[0].endswith("[b'one\\r', b'two']\n")


def test_probe_obeys_a_pipe(bench, in_process):
    process = bench.start(
        "probe", "scenario.toml", "--controls", "U1", "--listen", "modbus://127.0.0.1:0", "--json"
    )
    read_until(process.stderr, "listening on")
    output, _ = process.communicate("U1.speed=5\nquit\n", bench.patience_s)
    assert {one["name"]: one["value"] for one in json.loads(output)["signals"]}["U1.speed"] == 5
