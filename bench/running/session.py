"""This module keeps a test's channels and its firmware, which a suite or a shift uses for many runs."""

import asyncio
import contextlib
from collections.abc import Sequence
from pathlib import Path

from bench.running import firmware
from bench.running.channel import Channel
from bench.running.options import RunOptions
from bench.running.rig import Rig
from twin.core.signals import FINISHED, RUNNING, WAITING


class Session:
    """The channels of a test, and the process of its firmware.

    The first run opens the channels. A `shared` session then stays open until `close`, and any other closes when its
    run calls `release`. Raises `InputError` if the firmware is not a program that can be run.
    """

    def __init__(self, channels: Sequence[Channel], options: RunOptions, shared: bool = False) -> None:
        firmware.check_command(options.command)
        self.channels = channels
        self.process: asyncio.subprocess.Process | None = None
        self._options = options
        self._shared = shared
        self._stack = contextlib.AsyncExitStack()
        self._rig: Rig | None = None
        self._started = False

    async def begin_run(self, rig: Rig) -> None:
        """Publish a new run's first image on each channel, and open the channels if this is the first run.

        The ticks go on from the last run's, so that no old acknowledgement counts.
        """
        previous_rig = self._rig
        self._rig = rig
        rig.tick = 0 if previous_rig is None else previous_rig.tick
        images = rig.images(RUNNING if self._options.clock == "lockstep" else WAITING)
        for channel, image in zip(self.channels, images, strict=True):
            channel.inbox.begin_run()
            if previous_rig is None:
                await channel.link.open(image)
            else:
                channel.link.publish(image)

    async def start_firmware(self, folder: Path) -> None:
        """Announce the channels, and start the firmware if there is a command. Only the first call does anything.

        The firmware is given the first channel's URL, and its output goes to a file in `folder`.
        """
        if self._started:
            return
        self._started = True
        for channel in self.channels:
            self._options.say(channel.announcement())
        if self._options.command:
            first = self.channels[0]
            starting = firmware.running(self._options.command, first.link.url, first.address.password, folder)
            self.process = await self._stack.enter_async_context(starting)

    async def release(self) -> None:
        """Tell the controllers that the run needs them no more. A shared session shows `waiting`, and any other
        closes.
        """
        if not self._shared:
            await self.close()
        elif self._rig is not None:
            self._publish(self._rig, WAITING)

    async def close(self) -> None:
        """Show that the bench has finished, close the channels, and stop the firmware."""
        rig = self._rig
        self._rig = None
        async with self._stack:
            if rig is not None:
                for channel in self.channels:
                    self._stack.push_async_callback(channel.link.close)
                if self._started:
                    self._publish(rig, FINISHED)

    def _publish(self, rig: Rig, state: int) -> None:
        for channel, image in zip(self.channels, rig.images(state), strict=True):
            channel.link.publish(image)
