"""The two clocks. Both do the same at each tick: latch the commands, run one cycle, and publish.

In lockstep a tick comes when the controller acknowledges the image. In real time it comes at its deadline,
with whatever commands have arrived, so a controller that answers within a cycle gets the very same run.
"""

import asyncio
import contextlib
import gc
import math
import time
from collections.abc import Callable, Iterator

from adapters.links.link import LinkError
from bench.running.connection import Connection
from bench.running.options import RunOptions
from bench.running.rig import Rig
from bench.running.timer import Timer
from bench.running.timing import Timing
from bench.running.watchdog import LinkLog, Watchdog

_CYCLES_PER_TURN = 5000
_NOTED_LATENESS_S = 0.005
_SAY_AFTER_S = 5.0
_PACED_TURN_S = 0.05


class _Pacer:
    """Holds a lockstep run back, for people to watch. It changes nothing in the twin."""

    def __init__(self, rig: Rig, pace: float) -> None:
        self._rig, self._pace = rig, pace
        self._zero_at = -math.inf

    async def wait(self) -> None:
        now, due_s = time.perf_counter(), self._rig.hump.time_s / self._pace
        self._zero_at = max(self._zero_at, now - due_s - _PACED_TURN_S)  # it does not race after a wait
        if (ahead_s := self._zero_at + due_s - now) > _PACED_TURN_S / 2:
            await asyncio.sleep(ahead_s)


async def free_running(rig: Rig, pace: float | None = None) -> None:
    """As fast as the machine can, to the end; or at a pace, while there is something to see in the neck."""
    if pace is not None and pace < math.inf:
        pacer = _Pacer(rig, pace)
        while not (rig.hump.over or rig.neck_clear):
            await pacer.wait()
            rig.advance(min(math.ceil(_PACED_TURN_S * pace / rig.cycle_s), _CYCLES_PER_TURN))
            rig.flush_if_due()
            await asyncio.sleep(0)
    while not rig.hump.over:
        rig.advance(_CYCLES_PER_TURN)
        rig.flush()
        await asyncio.sleep(0)
        while rig.writer is not None and rig.writer.backlogged:  # noqa: ASYNC110 (the writer is a thread)
            await asyncio.sleep(0.01)


@contextlib.contextmanager
def _light_collections() -> Iterator[None]:
    """A full garbage collection of everything loaded so far would take many cycles."""
    gc.collect()
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()


async def _wait(
    outside: Connection, done: Callable[[], bool], tick: int, limit_s: float, options: RunOptions
) -> None:
    """Wait for the controller, saying once what for if it takes a while."""
    inbox = outside.inbox
    for wait_s in (min(limit_s, _SAY_AFTER_S), limit_s - _SAY_AFTER_S):
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(None if wait_s == math.inf else wait_s):
                while not done() and inbox.fatal is None:
                    await inbox.news()
        if inbox.fatal is not None:
            raise inbox.fatal
        if done():
            return
        if wait_s == _SAY_AFTER_S < limit_s:
            bound = "without limit" if limit_s == math.inf else f"for up to {limit_s:g} s"
            awaited = "a controller" if inbox.heard_at is None else f"bench.ack = {tick}"
            options.say(f"waiting {bound} for {awaited} at {outside.link.url}{_trouble(outside)}")
    if inbox.heard_at is None:
        raise LinkError(f"no controller came to {outside.link.url} within {limit_s:g} s{_trouble(outside)}")
    hint = "; firmware that knows nothing of bench.ack needs --clock realtime" if tick == 1 else ""
    raise LinkError(
        f"the controller did not set bench.ack to {tick} within {limit_s:g} s (it is {inbox.ack})"
        f"{_trouble(outside)}{hint}"
    )


def _trouble(outside: Connection) -> str:
    return "" if outside.inbox.trouble is None else f": {outside.inbox.trouble}"


async def lockstep(rig: Rig, outside: Connection, options: RunOptions, timing: Timing) -> None:
    """The link already shows the first tick. The twin stands still while it waits, so a cut link costs nothing."""
    link, inbox, shown_at = outside.link, outside.inbox, time.perf_counter()
    pacer = None if options.pace is None else _Pacer(rig, options.pace)
    log = LinkLog(rig, inbox)
    with _light_collections():
        while rig.outside_needed:
            limit_s = options.timeout_s if timing.ticks else options.wait_s
            try:
                await _wait(outside, lambda: inbox.ack == rig.tick, rig.tick, limit_s, options)
            except LinkError:
                log.note_news(0.0)
                if timing.ticks > 1:
                    log.note_unanswered(limit_s)
                raise
            inbox.inputs_taken = True
            timing.start()
            if timing.ticks:
                timing.response.add(time.perf_counter() - shown_at)
            commands = inbox.values
            if pacer is not None:
                commands = commands.copy()  # as they were when acknowledged
                await pacer.wait()
            answered_at = time.perf_counter()
            log.note_news(0.0)
            rig.advance(1, commands)
            while rig.link_down and rig.outside_needed:
                rig.advance(1)
                rig.flush_if_due()
            if rig.outside_needed:
                link.publish(rig.image())
            shown_at = time.perf_counter()
            timing.ticks += 1
            timing.work.add(shown_at - answered_at)
            rig.flush_if_due()


async def real_time(rig: Rig, outside: Connection | None, options: RunOptions, timing: Timing) -> None:
    """The link shows `waiting` until the controller makes itself known."""
    with _light_collections(), contextlib.closing(Timer()) as timer:
        if outside is not None:
            inbox = outside.inbox
            await _wait(outside, lambda: inbox.heard_at is not None, 0, options.wait_s, options)
            inbox.on_answer, inbox.on_write = timing.response.add, timing.to_write.add
        await _pace(rig, outside, options, timing, timer)


async def _pace(
    rig: Rig, outside: Connection | None, options: RunOptions, timing: Timing, timer: Timer
) -> None:
    timing.start()
    started_at, watchdog = timer.now(), None
    if outside is not None:
        if outside.commands:
            watchdog = Watchdog(
                rig, outside.inbox, options.timeout_s, started_at, _is_local(outside, options)
            )
        _show(rig, outside)
    try:
        await _tick_until_done(rig, outside, watchdog, timing, timer, started_at)
    finally:
        if watchdog is not None:
            watchdog.close()


def _is_local(outside: Connection, options: RunOptions) -> bool:
    """The bench started the firmware and serves it on this machine, so nothing lies between the two."""
    address = outside.address
    return bool(options.command and address.listens and address.host and address.on_loopback)


async def _tick_until_done(
    rig: Rig,
    outside: Connection | None,
    watchdog: Watchdog | None,
    timing: Timing,
    timer: Timer,
    started_at: float,
) -> None:
    behind_s = 0.0
    while not rig.hump.over if outside is None else rig.outside_needed:
        timing.ticks += 1
        deadline = started_at + timing.ticks * rig.cycle_s
        await timer.until(deadline)
        woken_at = timer.now()
        late_s = woken_at - deadline
        timing.lateness.add(late_s)
        timing.overruns += late_s >= rig.cycle_s
        # While it catches up, each tick is less late than the one before. Only a new stall is news.
        if watchdog is not None and late_s > max(behind_s, _NOTED_LATENESS_S):
            rig.note("late", late_s)
        behind_s = late_s
        # Commands that wait unread are as late as after a stall, though every tick is on time.
        lag_s = 0.0 if outside is None or watchdog is None else outside.inbox.guard.lag_s
        if lag_s > _NOTED_LATENESS_S:
            rig.note("late", lag_s)
        rig.advance(1, None if watchdog is None else watchdog.commands(deadline))
        if outside is not None and rig.outside_needed and not rig.link_down:
            _show(rig, outside)
        rig.flush_if_due()
        timing.work.add(timer.now() - woken_at)


def _show(rig: Rig, outside: Connection) -> None:
    if outside.inbox.fatal is not None:
        raise outside.inbox.fatal
    outside.link.publish(rig.image())
    outside.inbox.expect(rig.tick)
