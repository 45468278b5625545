"""This module holds the two clocks. Both do the same at each tick: latch the commands, run one cycle, and publish.

In lockstep a tick comes when the controller acknowledges the image. In real time it comes at its deadline, with
whatever commands have arrived, so a controller that answers within a cycle gets the very same run.
"""

import asyncio
import contextlib
import logging
import math
import time
from collections.abc import Sequence

from adapters.links.link import LinkError
from bench.pauses import short_pauses
from bench.running.channel import Channel
from bench.running.firmware import is_given
from bench.running.options import RunOptions
from bench.running.rig import Rig
from bench.running.stepping import Stepper
from bench.running.timer import Timer
from bench.running.timing import Timing
from bench.running.waiting import AWAKE_S, stay_awake, wait_for_controller
from bench.running.watchdog import InputWatch, LinkEvents, Watchdog
from twin.simulation.hump import LOG_SIZE

_logger = logging.getLogger(__name__)

_CYCLES_PER_TURN = 5000
_NOTED_LATENESS_S = 0.005
_HUNG_S = 1.5
_PACED_TURN_S = 0.05


class _Pacer:
    """Holds a lockstep run back, for people to watch. It changes nothing in the twin."""

    def __init__(self, rig: Rig, pace: float) -> None:
        self._rig = rig
        self._pace = pace
        self._zero_at = -math.inf

    async def wait(self) -> None:
        """Sleep if the twin's time has got ahead of the wall clock, at the chosen pace."""
        now = time.perf_counter()
        due_s = self._rig.hump.time_s / self._pace
        self._zero_at = max(self._zero_at, now - due_s - _PACED_TURN_S)  # Lost time is not made up.
        if (ahead_s := self._zero_at + due_s - now) > _PACED_TURN_S / 2:
            await asyncio.sleep(ahead_s)


async def step_in_process(rig: Rig, stepper: Stepper) -> None:
    """Run a controller that has no link cycle by cycle, for as long as a stop is still to come."""
    while stepper.active and rig.tested_devices_needed:
        await stepper.advance()
        if rig.buffered_rows > LOG_SIZE // 2:
            rig.flush()
            await asyncio.sleep(0)
    stepper.note_if_never_stopped()


async def free_running(rig: Rig, pace: float | None = None) -> None:
    """Run to the end with no link, as fast as the machine can.

    With a `pace`, run at most that many times faster than real time for as long as a cut is moving in the neck.
    """
    if pace is not None and pace < math.inf:
        pacer = _Pacer(rig, pace)
        while not (rig.hump.over or rig.neck_clear):
            await pacer.wait()
            rig.advance(min(math.ceil(_PACED_TURN_S * pace / rig.cycle_s), _CYCLES_PER_TURN))
            rig.flush_if_due()
            await asyncio.sleep(0)
    while not rig.hump.over:
        rig.run_on(_CYCLES_PER_TURN)
        rig.flush()
        await asyncio.sleep(0)
        while rig.writer is not None and rig.writer.backlogged:  # noqa: ASYNC110 (the writer is a thread)
            await asyncio.sleep(0.01)


def _is_local(channel: Channel, options: RunOptions) -> bool:
    """Return whether the bench started the link's firmware and serves it on loopback, so that nothing lies between."""
    address = channel.address
    started = is_given(channel.name, options.command) if channel.one_of_several else bool(options.command)
    return bool(started and address.listens and address.host and address.on_loopback)


async def lockstep(
    rig: Rig, channels: Sequence[Channel], options: RunOptions, timing: Timing, stepper: Stepper | None = None
) -> None:
    """Run a cycle each time that every channel that can has acknowledged its image. They show the first tick already.

    The twin stands still while it waits, so a cut link costs nothing. Raises `LinkError` if a wait runs out.
    """
    pacer = None if options.pace is None else _Pacer(rig, options.pace)
    link_events = [LinkEvents(rig, channel) for channel in channels]
    awaited = [(index, channel) for index, channel in enumerate(channels) if channel.acknowledges]
    shown_at = time.perf_counter()
    quick = False  # The last answer came so soon that it is worth staying awake for the next.
    while rig.tested_devices_needed:
        for index, channel in awaited:
            await _wait_for_ack(rig, channel, link_events[index], options, timing.ticks, quick)
            if timing.ticks:
                heard_at = max(channel.inbox.heard_at or 0.0, shown_at)
                timing.channels[index].to_ack.add(heard_at - shown_at)
                channel.inbox.speed.note_answer(heard_at - shown_at, heard_at)
        quick = time.perf_counter() - shown_at < AWAKE_S
        for index, channel in enumerate(channels):
            if channel.inbox.fatal is not None:
                raise channel.inbox.fatal
            link_events[index].hand_over(index)
        timing.start()
        if pacer is not None:
            await pacer.wait()
        answered_at = time.perf_counter()
        for events in link_events:
            events.note_changes(0.0)
        if stepper is not None and stepper.active:
            await stepper.advance()
            answered_at = time.perf_counter()
        else:
            rig.advance(1)
        while rig.link_down and rig.tested_devices_needed:
            rig.advance(1)
            rig.flush_if_due()
        if rig.tested_devices_needed:
            for channel, image in zip(channels, rig.images(), strict=True):
                channel.link.publish(image)
        shown_at = time.perf_counter()
        timing.ticks += 1
        timing.work.add(shown_at - answered_at)
        rig.flush_if_due()


async def _wait_for_ack(
    rig: Rig, channel: Channel, events: LinkEvents, options: RunOptions, ticks_done: int, quick: bool
) -> None:
    inbox = channel.inbox
    limit_s = options.timeout_s if ticks_done else options.wait_s
    waiting_since = time.perf_counter()
    try:
        if not (quick and await stay_awake(lambda: inbox.ack == rig.tick)):
            await wait_for_controller(channel, lambda: inbox.ack == rig.tick, rig.tick, limit_s, options)
    except asyncio.CancelledError:
        # People press Ctrl-C when firmware hangs, and the record must not lose that.
        if inbox.heard_at is not None and (waited_s := time.perf_counter() - waiting_since) > _HUNG_S:
            rig.note("pause", waited_s, channel=channel.name)
        raise
    except LinkError:
        events.note_changes(0.0)
        if ticks_done > 1:
            events.note_unanswered(limit_s)
        raise
    inbox.inputs_taken = True
    if not ticks_done:
        _logger.info("channel %s: the controller has acknowledged the first image", channel.name)


async def real_time(rig: Rig, channels: Sequence[Channel], options: RunOptions, timing: Timing) -> None:
    """Run a cycle at each deadline. The channels show `waiting` until every controller has made itself known.

    Raises `LinkError` if a controller does not come, or stays silent for too long.
    """
    with short_pauses(), contextlib.ExitStack() as stack:
        timer = stack.enter_context(contextlib.closing(Timer()))
        for channel, response in zip(channels, timing.channels, strict=True):
            await _wait_until_heard(channel, options)
            channel.inbox.on_answer = response.to_ack.add
            channel.inbox.on_write = response.to_write.add
            channel.inbox.speed.on_exchange = response.exchanges.add
        timing.start()
        started_at = timer.now()
        watchdogs: list[Watchdog | InputWatch] = []
        for index, channel in enumerate(channels):
            if channel.carries_commands:
                local = _is_local(channel, options)
                watchdogs.append(
                    Watchdog(rig, index, channel, options.timeout_s, started_at, local, options.say)
                )
            elif channel.can_affect_the_run:
                watchdogs.append(InputWatch(rig, index, channel, started_at, options.say))
        for watchdog in watchdogs:
            stack.callback(watchdog.close)
        _publish(rig, channels)
        await _tick_until_done(rig, channels, watchdogs, timing, timer, started_at)


async def _wait_until_heard(channel: Channel, options: RunOptions) -> None:
    await wait_for_controller(channel, lambda: channel.inbox.heard_at is not None, 0, options.wait_s, options)
    _logger.info("channel %s: the controller has come", channel.name)


async def _tick_until_done(
    rig: Rig,
    channels: Sequence[Channel],
    watchdogs: Sequence[Watchdog | InputWatch],
    timing: Timing,
    timer: Timer,
    started_at: float,
) -> None:
    affecting = [channel for channel in channels if channel.can_affect_the_run]
    behind_s = 0.0
    while rig.tested_devices_needed if channels else not rig.hump.over:
        timing.ticks += 1
        deadline = started_at + timing.ticks * rig.cycle_s
        await timer.until(deadline)
        woken_at = timer.now()
        late_s = woken_at - deadline
        timing.lateness.add(late_s)
        if late_s >= rig.cycle_s:
            timing.overruns += 1
        # While the loop catches up, each tick is less late than the one before. Only a new delay is recorded.
        if affecting and late_s > max(behind_s, _NOTED_LATENESS_S):
            rig.note("late", late_s)
        behind_s = late_s
        # Commands that wait unread are as late as after a delay of the loop, though every tick is on time.
        for channel in affecting:
            if (lag_s := channel.inbox.guard.lag_s) > _NOTED_LATENESS_S:
                rig.note("late", lag_s, channel=channel.name)
        for watchdog in watchdogs:
            watchdog.deliver(deadline)
        rig.advance(1)
        if rig.tested_devices_needed and not rig.link_down:
            _publish(rig, channels)
        rig.flush_if_due()
        timing.work.add(timer.now() - woken_at)


def _publish(rig: Rig, channels: Sequence[Channel]) -> None:
    if not channels:
        return
    for channel, image in zip(channels, rig.images(), strict=True):
        if channel.inbox.fatal is not None:
            raise channel.inbox.fatal
        channel.link.publish(image)
        channel.inbox.expect(rig.tick)
