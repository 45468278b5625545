"""This module waits for the other end of a link, and tells the user what the wait is for and why it goes on."""

import asyncio
import contextlib
import math
import os
import time
from collections.abc import AsyncIterator, Callable

from adapters.links.link import ControllerPort, LinkError, Values
from adapters.store.schema import NO_CONTROLLER
from bench.running.channel import Channel
from bench.running.options import RunOptions

SAY_AFTER_S = 5.0
AWAKE_S = 0.005
_LOOK_EVERY_S = 1.0
_MOST_CAUSES = 5  # The most lines for one wait.
# On a busy machine, the controller may need this very core. Windows has no such call.
_give_way: Callable[[], None] = getattr(os, "sched_yield", lambda: time.sleep(0))


async def open_link(channel: Channel, image: Values, say: Callable[[str], None]) -> None:
    """Open the channel's link with this first image, and tell the user if the other end is slow to answer."""

    def explain() -> None:
        say(channel.named(f"waiting for an answer from {channel.link.url}"))

    timer = asyncio.get_running_loop().call_later(SAY_AFTER_S / 2, explain)
    if channel.address.listens or not channel.address.host:
        timer.cancel()
    try:
        await channel.link.open(image)
    finally:
        timer.cancel()


async def stay_awake(done: Callable[[], bool]) -> bool:
    """Serve the links without sleeping for a short while, and return whether `done()` has become true by then.

    To wake a sleeping process takes about as long as a whole exchange with a quick controller.
    """
    until = time.perf_counter() + AWAKE_S
    await asyncio.sleep(0)  # Even if it is done already, other tasks and signals get their turn.
    while not done():
        if time.perf_counter() > until:
            return False
        _give_way()
        await asyncio.sleep(0)
    return True


async def wait_for_controller(
    channel: Channel, done: Callable[[], bool], tick: int, limit_s: float, options: RunOptions
) -> None:
    """Wait until `done()` is true. If that takes a while, tell the user, and again whenever the cause is a new one.

    Raises `LinkError` after `limit_s`, or the inbox's fatal error as soon as it has one.
    """
    inbox = channel.inbox
    said: set[str] = set()
    left_s = limit_s
    wait_s = min(SAY_AFTER_S, left_s)
    while True:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(wait_s):
                while not done() and inbox.fatal is None:
                    await inbox.news()
        if inbox.fatal is not None:
            raise inbox.fatal
        if done():
            return
        left_s -= wait_s
        if left_s <= 0:
            raise _timed_out(channel, tick, limit_s)
        bound = "without limit" if limit_s == math.inf else f"for up to {limit_s:g} s"
        awaited = "a controller" if inbox.heard_at is None else f"bench.ack = {tick}"
        line = f"waiting {bound} for {awaited} at {channel.link.url}{_cause(channel)}"
        if line not in said and len(said) < _MOST_CAUSES:
            said.add(line)
            options.say(line)
        wait_s = min(_LOOK_EVERY_S, left_s)


def _timed_out(channel: Channel, tick: int, limit_s: float) -> LinkError:
    inbox = channel.inbox
    if inbox.heard_at is None:
        return LinkError(f"{NO_CONTROLLER} to {channel.link.url} within {limit_s:g} s{_cause(channel)}")
    hint = "; firmware that knows nothing of bench.ack needs --clock realtime" if tick == 1 else ""
    return LinkError(
        f"{channel.named('the controller')} did not set bench.ack to {tick} within {limit_s:g} s (it is {inbox.ack})"
        f"{_cause(channel)}{hint}"
    )


def _cause(channel: Channel) -> str:
    return f": {cause}" if (cause := channel.inbox.why_silent) else ""


@contextlib.asynccontextmanager
async def explaining_waits(
    port: ControllerPort, exchanges: Callable[[], int], say: Callable[[str], None]
) -> AsyncIterator[None]:
    """For the block, tell the emulator's user why the count of `exchanges` stands still, if the port knows."""

    async def watch() -> None:
        said: set[str] = set()
        count = exchanges()
        moved_s = time.monotonic()
        while len(said) < _MOST_CAUSES:
            await asyncio.sleep(_LOOK_EVERY_S)
            if count != (count := exchanges()):
                moved_s = time.monotonic()
            cause = getattr(port, "trouble", None)
            if time.monotonic() - moved_s >= SAY_AFTER_S and cause and cause not in said:
                said.add(cause)
                say(f"waiting for the bench: {cause}")

    watching = asyncio.create_task(watch())
    try:
        yield
    finally:
        watching.cancel()
