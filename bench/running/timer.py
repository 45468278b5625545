"""This module wakes the real-time loop on time. Deadlines are absolute, so lateness never adds up to drift.

asyncio's own timers round to the millisecond. On Linux a timerfd does better, and needs no second thread.
"""

import asyncio
import ctypes
import os
import sys
import time

_CLOCK_MONOTONIC = 1
_ABSOLUTE = 1


class Timer:
    """A precise timer for the running event loop. Its deadlines are times on the clock `now`."""

    def __init__(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._woken = asyncio.Event()
        self._descriptor = -1
        if sys.platform == "linux":
            self._libc = ctypes.CDLL(None)
            self._descriptor = self._libc.timerfd_create(_CLOCK_MONOTONIC, os.O_NONBLOCK | os.O_CLOEXEC)
        if self._descriptor >= 0:
            self._loop.add_reader(self._descriptor, self._wake)

    now = staticmethod(time.perf_counter)  # On Linux this clock is CLOCK_MONOTONIC.

    async def until(self, deadline_s: float) -> None:
        """Return at the deadline. If it has passed, still let the event loop take one turn."""
        if self._descriptor < 0 or deadline_s <= self.now():
            await asyncio.sleep(0)
            while (left_s := deadline_s - self.now()) > 0:  # noqa: ASYNC110 (some event loops wake early)
                await asyncio.sleep(left_s)
            return
        self._woken.clear()
        when = (ctypes.c_long * 4)(0, 0, *divmod(int(deadline_s * 1e9) + 1, 10**9))
        self._libc.timerfd_settime(self._descriptor, _ABSOLUTE, when, None)
        await self._woken.wait()

    def _wake(self) -> None:
        try:
            os.read(self._descriptor, 8)
        except BlockingIOError:  # The timer was set again after it fired.
            return
        self._woken.set()

    def close(self) -> None:
        """Give the timerfd back to the operating system."""
        if self._descriptor >= 0:
            self._loop.remove_reader(self._descriptor)
            os.close(self._descriptor)
