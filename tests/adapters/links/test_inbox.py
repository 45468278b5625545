import math
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.links import guard
from adapters.links.guard import BACKLOG_BYTES, FLOOD_MESSAGES, MAX_BACKLOG_S
from adapters.links.inbox import MAX_CAUSES, Inbox
from adapters.links.wirings import default_wiring


@pytest.fixture(scope="module")
def wiring(table_of):
    """Its commands: U1a.stage, U1b.stage, S1_1.set, hump.set_speed, the heartbeat and the acknowledgement."""
    return default_wiring(table_of("U1,S1_1,hump"), "mqtt")


@pytest.fixture
def inbox(wiring):
    return Inbox(wiring)


@pytest.mark.filterwarnings("error")
@given(st.dictionaries(st.integers(0, 5), st.floats() | st.integers(-2, 6).map(float), min_size=1))
def test_whatever_is_written_the_twin_gets_numbers_in_range(wiring, raws):
    inbox = Inbox(wiring)
    taken = inbox.write(list(raws), list(raws.values()))
    assert all(0 <= value <= s.high for value, s in zip(inbox.values, wiring.table.commands, strict=True))
    assert (
        all(map(math.isfinite, raws.values())) if taken else (inbox.refused, inbox.values.any()) == (1, False)
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("raw", [math.nan, math.inf, -math.inf, 1e308, 2.0**64, -0.1, 5.1])
def test_a_real_command_out_of_range(inbox, wiring, raw):
    assert not inbox.write([wiring.commands.find("hump.set_speed")], [raw])
    assert "is not a number from 0 to 5" in inbox.refusals[0]


def test_what_a_controller_can_make_the_inbox_keep_is_bounded(inbox):
    for n in range(3000):
        inbox.write([0], [1.0], f"client {n}")
        inbox.write([0], [100.0 + n])
        inbox.remark(f"remark {n}")
        inbox.mark_lost("gone")
    assert (inbox.refused, len(inbox.refusals), len(inbox.remarks)) == (3000, MAX_CAUSES, MAX_CAUSES)
    assert list(inbox.changes) == [True, False, True, False, True] and len(inbox._displaced) == 1000
    inbox.receive()
    assert list(inbox.changes) == [True, False, True, False]


@pytest.mark.parametrize(
    ("waiting_bytes", "messages", "lasted_s", "lag_s", "floods"),
    [
        (BACKLOG_BYTES, 10**6, 60.0, 0.0, False),  # any rate at all, if the bench keeps up
        (BACKLOG_BYTES + 1, 10**6, MAX_BACKLOG_S, MAX_BACKLOG_S, False),
        (BACKLOG_BYTES + 1, FLOOD_MESSAGES, 60.0, 60.0, False),
        (BACKLOG_BYTES + 1, FLOOD_MESSAGES + 1, MAX_BACKLOG_S + 0.01, MAX_BACKLOG_S + 0.01, True),
    ],
)
def test_a_backlog_is_lateness_and_a_long_one_a_flood(
    inbox, monkeypatch, waiting_bytes, messages, lasted_s, lag_s, floods
):
    now_s = 0.0
    monkeypatch.setattr(guard.time, "perf_counter", lambda: now_s)
    inbox.guard.note_backlog("plc", waiting_bytes)
    now_s = lasted_s
    inbox.guard.note_backlog("plc", waiting_bytes, messages=messages - 1)
    assert (inbox.guard.lag_s, inbox.fatal is not None, inbox.flood is not None) == (lag_s, floods, floods)
    inbox.guard.note_backlog("plc", 0)
    assert inbox.guard.lag_s == 0


def test_every_link_loads_without_the_modules_that_windows_lacks():
    """pyserial and asyncio choose their own ways by the platform, so they are loaded first."""
    program = """
import asyncio, importlib, pkgutil, select, socket, sys, serial
sys.modules.update(dict.fromkeys(["termios", "fcntl", "pwd", "grp", "resource", "tty", "pty"]))
del select.epoll, select.poll, socket.AF_UNIX, socket.MSG_DONTWAIT
import adapters.links as links
for module in pkgutil.walk_packages(links.__path__, "adapters.links."):
    print(importlib.import_module(module.name).__name__)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0 and "adapters.links.opcua.listener" in done.stdout, done.stderr
