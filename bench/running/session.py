"""This module keeps a test's channels and its firmware, which a suite or a shift uses for many runs."""

import asyncio
import contextlib
from collections.abc import Sequence
from pathlib import Path

from bench.running import firmware
from bench.running.channel import Channel
from bench.running.continuity import Continuity
from bench.running.options import RunOptions
from bench.running.resetting import reset_controller
from bench.running.rig import Rig
from bench.running.waiting import open_link
from twin.core.signals import FINISHED, RUNNING, WAITING

_STANDING_EVERY_S = 0.05


class Session:
    """The channels of a test, and the process of its firmware.

    The first run opens the channels. A `shared` session then stays open until `close`, and any other closes when its
    run calls `release`. With a `continuity`, each run goes on from the one before. Raises `InputError` if the firmware
    or the reset command is not a program that can be run.
    """

    def __init__(
        self,
        channels: Sequence[Channel],
        options: RunOptions,
        shared: bool = False,
        continuity: Continuity | None = None,
    ) -> None:
        firmware.check_command(options.command, "the firmware")
        firmware.check_command(options.reset, "the reset command")
        if any(channel.one_of_several for channel in channels):
            firmware.check_placeholders(options.command, [channel.name for channel in channels])
        self.channels = channels
        self.continuity = continuity
        self.process: firmware.Firmware | None = None
        self.reset_due = False  # The reset command is to run before the next run, or has run before this one.
        self._options = options
        self._shared = shared
        self._links = contextlib.AsyncExitStack()
        self._firmware = contextlib.AsyncExitStack()
        self._rig: Rig | None = None
        self._started = False
        self._driving = False  # A run has its controller.
        self._standing: asyncio.Task[None] | None = None

    @property
    def _in_real_time(self) -> bool:
        return self._options.clock == "realtime"

    async def begin_run(self, rig: Rig) -> None:
        """Publish a new run's first image on each channel, and open the channels if this is the first run.

        The ticks go on from the last run's, so that no old acknowledgement counts.
        """
        previous_rig = self._rig
        self._rig = rig
        self.reset_due = bool(self._options.reset) and (self.reset_due or previous_rig is not None)
        rig.tick = 0 if previous_rig is None else previous_rig.tick
        self._join(rig)
        images = rig.images(WAITING if self._in_real_time or self.reset_due else RUNNING)
        for channel, image in zip(self.channels, images, strict=True):
            channel.inbox.begin_run()
            if previous_rig is None:
                self._links.push_async_callback(channel.link.close)
                await open_link(channel, image, self._options.say)
            else:
                channel.link.publish(image)

    async def start_controller(self, folder: Path) -> None:
        """Get the controller ready for the run that has begun. Raises `LinkError` if the reset command fails.

        The first call announces the channels, and starts the firmware if there is a command. The firmware's output
        goes to a file in `folder`.
        """
        rig = self._rig
        assert rig is not None
        if not self._started:
            await self._start_firmware(folder)
        if self.reset_due:
            await reset_controller(self._options.reset, self._options.wait_s)
            for channel in self.channels:
                channel.inbox.begin_run()
                channel.inbox.await_restart()
        self._stop_standing()
        self._join(rig)
        self._driving = True
        if self.reset_due and not self._in_real_time:
            self._publish(rig, RUNNING)

    async def _start_firmware(self, folder: Path) -> None:
        self._started = True
        for channel in self.channels:
            self._options.say(channel.announcement())
        if self._options.command:
            urls = {channel.name: channel.link.url for channel in self.channels}
            starting = firmware.running(
                self._options.command,
                urls,
                self.channels[0].address.password,
                None if self._options.share_terminal else folder,
            )
            self.process = await self._firmware.enter_async_context(starting)

    def _join(self, rig: Rig) -> None:
        if self.continuity is not None:
            self.continuity.join(rig, self._in_real_time)

    async def release(self) -> None:
        """Tell the controllers that the run needs them no more. A shared session then shows `waiting`.

        Any other session closes.
        """
        rig = self._rig
        if not self._shared:
            await self.close()
        elif rig is not None and (self._driving or self.continuity is None):
            self._publish(rig, WAITING)
            if self.continuity is not None:
                self.continuity.leave(rig)
                if self._in_real_time:
                    self._standing = asyncio.create_task(self._keep_alive(rig, self.continuity))
        self._driving = False

    async def _keep_alive(self, left: Rig, continuity: Continuity) -> None:
        """Between two runs, go on showing the last inputs, or the next run's first, with life counters that tick."""
        while True:
            await asyncio.sleep(_STANDING_EVERY_S)
            if self._rig is not left and self._rig is not None:
                continuity.join(self._rig, ticking=True)
                self._publish(self._rig, WAITING)
            elif (shown := continuity.standing(ticking=True)) is not None:
                for channel in self.channels:
                    channel.link.publish(shown.take(channel.wiring.table.input_slots))

    def _stop_standing(self) -> None:
        if self._standing is not None:
            self._standing.cancel()
            self._standing = None

    async def close(self) -> None:
        """Show that the bench has finished, close the channels, and stop the firmware."""
        rig = self._rig
        self._rig = None
        self._stop_standing()
        async with self._firmware, self._links:
            if rig is not None and self._started:
                self._publish(rig, FINISHED)

    def _publish(self, rig: Rig, state: int) -> None:
        for channel, image in zip(self.channels, rig.images(state), strict=True):
            channel.link.publish(image)
