"""The link and the firmware, which may outlive one run: a suite keeps both from case to case."""

import asyncio
import contextlib
from pathlib import Path

from bench.running import firmware
from bench.running.connection import Connection
from bench.running.options import RunOptions
from bench.running.rig import Rig
from twin.core.signals import FINISHED, RUNNING, WAITING


class Session:
    def __init__(self, outside: Connection, options: RunOptions, shared: bool = False) -> None:
        firmware.check_command(options.command)
        self.outside, self._options, self._shared = outside, options, shared
        self.process: asyncio.subprocess.Process | None = None
        self._stack = contextlib.AsyncExitStack()
        self._rig: Rig | None = None
        self._started = False

    async def show(self, rig: Rig) -> None:
        """Put a new run on the link. Ticks go on from the last run's, so that no old acknowledgement counts."""
        before, self._rig = self._rig, rig
        rig.tick = 0 if before is None else before.tick
        self.outside.inbox.begin_run()
        image = rig.image(RUNNING if self.outside.inbox.lockstep else WAITING)
        if before is None:
            await self.outside.link.open(image)
        else:
            self.outside.link.publish(image)

    async def start_firmware(self, folder: Path) -> None:
        if self._started:
            return
        self._started, outside = True, self.outside
        self._options.say(outside.announcement())
        if self._options.command:
            starting = firmware.running(
                self._options.command, outside.link.url, outside.address.password, folder
            )
            self.process = await self._stack.enter_async_context(starting)

    async def release(self) -> None:
        """The run needs the controller no more."""
        if not self._shared:
            await self.close()
        elif self._rig is not None:
            self.outside.link.publish(self._rig.image(WAITING))

    async def close(self) -> None:
        rig, self._rig = self._rig, None
        async with self._stack:
            if rig is not None:
                if self._started:
                    self.outside.link.publish(rig.image(FINISHED))
                await self.outside.link.close()
