"""Nothing that a program starts is left running. Each process holds a pipe, which ends when the last has died."""

import asyncio
import contextlib
import os
import select
import subprocess
import sys

import pytest

from adapters.links.link import LinkError
from adapters.processes.tree import code_in_words, started
from bench.running.resetting import reset_controller
from tests.kit import PATIENCE_S

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs /proc and the programs of Linux")

STUBBORN = "sh -c 'trap \"\" TERM; echo up; exec sleep 100'"
FAMILIES = {
    "child": f"{STUBBORN} & wait",
    "own group": f"timeout 100 {STUBBORN} & wait",
    "own session": f"setsid {STUBBORN} & wait",
    "orphan in its own group": f"(timeout 100 {STUBBORN} &); sleep 100",
}


@contextlib.asynccontextmanager
async def script(text):
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb", buffering=0) as said:
        async with started(["sh", "-c", text], stdout=writing) as tree:
            os.close(writing)
            assert said.readline() == b"up\n"
            yield tree, said


def rest_of(said):
    assert select.select([said], [], [], 60)[0], "a process is still running"
    return said.read(100)


@pytest.mark.parametrize("family", FAMILIES)
async def test_every_descendant_is_killed(family):
    async with script(FAMILIES[family]) as (tree, said):
        await tree.stop(0.01)
        assert rest_of(said) == b""


async def test_a_program_behind_a_script_has_its_grace_time():
    program = "sh -c 'trap \"sleep 0.1; echo saved; exit\" TERM; echo up; while :; do sleep 0.01; done'"
    async with script(f"{program} & wait") as (tree, said):
        await tree.stop(PATIENCE_S)
        assert rest_of(said) == b"saved\n"


async def test_cancelling_the_grace_time_kills_at_once():
    async with script(FAMILIES["child"]) as (tree, said):
        stopping = asyncio.create_task(tree.stop(PATIENCE_S))
        await asyncio.sleep(0)
        stopping.cancel()
        await asyncio.wait([stopping])
        assert rest_of(said) == b""


async def test_cancelling_the_start_leaves_nothing_running():
    reading, writing = os.pipe()
    starting = started(["sh", "-c", FAMILIES["child"]], stdout=writing)
    entering = asyncio.create_task(starting.__aenter__())
    with os.fdopen(reading, "rb", buffering=0) as said:
        for _ in range(2):  # The program has been started, and asyncio has not yet said so.
            await asyncio.sleep(0)
        os.close(writing)
        assert said.readline() == b"up\n" and entering.cancel()
        await asyncio.wait([entering])
        assert rest_of(said) == b""


def test_a_reset_command_does_not_outlive_a_killed_bench():
    program = (
        "import asyncio, sys; from bench.running.resetting import reset_controller;"
        "asyncio.run(reset_controller(['sh', '-c', sys.argv[1]], 100))"
    )
    command = [sys.executable, "-c", program, f"sleep 0.5; {FAMILIES['own session']}"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, bufsize=0) as bench:
        assert bench.stderr.readline() == b"up\n"
        bench.kill()
        assert rest_of(bench.stderr) == b""


@pytest.mark.parametrize(("code", "heard"), [(0, b"alive\n"), (1, b"")])
async def test_only_a_reset_that_succeeds_may_leave_a_controller_running(tmp_path, code, heard):
    os.mkfifo(pipe := tmp_path / "pipe")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb", buffering=0) as said:
        text = f'exec > "$0"; (until [ -e "$0.go" ]; do sleep 0.01; done; echo alive) & exit {code}'
        with pytest.raises(LinkError) if code else contextlib.nullcontext():
            await reset_controller(["sh", "-c", text, str(pipe)], PATIENCE_S)
        pipe.with_suffix(".go").touch()
        assert rest_of(said) == heard


def test_a_fault_of_windows_is_given_in_hexadecimal():
    assert [code_in_words(code) for code in (1, -11, 3221225477)] == ["1", "-11", "0xC0000005"]
