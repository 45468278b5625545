"""The channels and the firmware, which may outlive one run: a suite keeps both from case to case."""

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
    """Opens the channels for the first run that is shown on them. A `shared` session then stays open until `close`."""

    def __init__(self, channels: Sequence[Channel], options: RunOptions, shared: bool = False) -> None:
        firmware.check_command(options.command)
        self.channels = channels
        self.process: asyncio.subprocess.Process | None = None
        self._options = options
        self._shared = shared
        self._stack = contextlib.AsyncExitStack()
        self._rig: Rig | None = None
        self._started = False

    async def show(self, rig: Rig) -> None:
        """Put a new run on the channels. Ticks go on from the last run's, so that no old acknowledgement counts."""
        before = self._rig
        self._rig = rig
        rig.tick = 0 if before is None else before.tick
        images = rig.images(RUNNING if self._options.clock == "lockstep" else WAITING)
        for channel, image in zip(self.channels, images, strict=True):
            channel.inbox.begin_run()
            if before is None:
                await channel.link.open(image)
            else:
                channel.link.publish(image)

    async def start_firmware(self, folder: Path) -> None:
        """Announce the channels, and start the firmware if there is a command. It is given the first channel's URL."""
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
        """Let the controllers go, since the run needs them no more."""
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
