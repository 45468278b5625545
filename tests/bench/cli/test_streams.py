"""A standard stream that is closed, hung up or full for the moment changes nothing in a command."""

import contextlib
import os
import subprocess
import sys
import types

import pytest

from bench.cli.shared import streams

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a shell and pseudo-terminals")


def guarded(body):
    start = "import os, sys; from bench.cli.shared.streams import guard_streams\nwith guard_streams(): "
    return [sys.executable, "-c", f"{start}{body}; sys.exit(7)"]


def test_no_file_gets_the_descriptor_of_a_closed_stream():
    command = guarded("sys.stdout.isatty(); assert os.open(os.devnull, os.O_RDONLY) > 2")
    assert subprocess.run(["sh", "-c", 'exec "$@" <&- >&- 2>&-', "sh", *command]).returncode == 7


def test_a_terminal_that_was_closed_changes_no_exit_code():
    ours, theirs = os.openpty()
    body = "print(sys.stdout.isatty()); sys.stdin.read(); print('out'); print('error', file=sys.stderr)"
    with subprocess.Popen(guarded(body), stdin=subprocess.PIPE, stdout=theirs, stderr=theirs) as process:
        os.close(theirs)
        assert os.read(ours, 4) == b"True"
        os.close(ours)
    assert process.returncode == 7


def test_a_full_pipe_that_does_not_block_is_waited_for(monkeypatch):
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    with contextlib.suppress(BlockingIOError):
        while True:
            os.write(writing, bytes(4096))
    monkeypatch.setattr(streams, "time", types.SimpleNamespace(sleep=lambda _: os.read(reading, 1 << 20)))
    with os.fdopen(reading, "rb", buffering=0) as source, os.fdopen(writing, "w") as pipe:
        print("verdict", file=streams._guarded(pipe, pytest.fail), flush=True)
        assert source.read(100) == b"verdict\n"
