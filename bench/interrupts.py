"""This module decides what Ctrl-C does to the command, and the signals that mean the same, such as SIGTERM.

The first signal stops the work, with one `KeyboardInterrupt`. A further one raises nothing, since that would break off
the tidying up. It cuts the firmware's grace time short, and if it comes long after the first, it ends the process.

A program that uses the Python interface keeps its own handlers: nothing here acts until `take_over` is called.
"""

import _thread
import atexit
import contextlib
import os
import signal
import sys
import time
from collections.abc import Callable, Coroutine, Iterator
from types import FrameType
from typing import Any, TypeVar

T = TypeVar("T")

PATIENCE_S = 5.0
ECHO_S = 0.1  # `timeout` and a closing terminal send their signal twice, and mean it once.
_REMIND_EVERY_S = 0.01
_WRITES_WITHIN_S = 0.1
# A closed terminal sends SIGHUP, and Ctrl-Break on Windows sends SIGBREAK.
_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
]


class Interrupted(KeyboardInterrupt):
    """The command is to stop. After a plain `KeyboardInterrupt` in `exec`, Python would die of SIGINT on exit."""


class _Handler:
    """The handler of the signals, and what it has been asked so far."""

    def __init__(self, exit_code: int) -> None:
        self.asked_at: float | None = None
        self.hurried = False
        self.stopping = False  # The work has got its interruption, or has ended.
        self.deferring = False
        self.cancel: Callable[[], None] | None = None  # It cancels the work of the running event loop.
        self._exit_code = exit_code
        self._number: int = signal.SIGINT
        self.main_thread = _thread.get_ident()
        self._reminded = False

    def __call__(self, number: int, frame: FrameType | None) -> None:
        reminded, self._reminded = self._reminded, False
        first = self.asked_at is None
        if self.asked_at is None:
            self.asked_at = time.monotonic()
            self._number = number
        waited_s = time.monotonic() - self.asked_at
        overdue = waited_s > PATIENCE_S
        if not (first or reminded) and waited_s >= ECHO_S:
            self.hurried = True
        if self.stopping:
            if overdue and not reminded:
                _say("Interrupted again. `humpbench report` can judge what was recorded.")
                os._exit(self._exit_code)
            elif first and os.isatty(2):
                _say(f"Finishing. To give up, wait {PATIENCE_S:g} s and press Ctrl-C again.")
        elif overdue or not (self.cancel or self.deferring or _is_importing(frame)):
            self.stopping = True
            raise Interrupted
        else:
            if first:
                self.keep_reminding()
            if self.cancel is not None:
                self.cancel()

    def keep_reminding(self) -> None:
        """Send the signal again and again, until the work has been interrupted."""

        def remind() -> None:
            time.sleep(_REMIND_EVERY_S)
            while not self.stopping:
                self._reminded = True
                self.send(self._number)
                time.sleep(_REMIND_EVERY_S)

        _thread.start_new_thread(remind, ())  # `threading` takes locks, which the interrupted code may hold.

    def send(self, number: int) -> None:
        """Send a signal from any thread, so that it wakes the main thread."""
        if sys.platform == "win32":
            signal.raise_signal(number)
        else:
            signal.pthread_kill(self.main_thread, number)


_handler: _Handler | None = None


def take_over(exit_code: int) -> None:
    """Handle the signals for the rest of this process. It exits with `exit_code` if it has to be ended at once."""
    global _handler
    _handler = handler = _Handler(exit_code)
    for number in _SIGNALS:
        # `nohup` means what it says, but a shell ignores Ctrl-C for every job in the background.
        if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, handler)
    # While it shuts down, Python would let a signal kill it, and the exit code would be lost.
    atexit.register(lambda: [signal.signal(number, signal.SIG_IGN) for number in _SIGNALS])
    report_unraisable = sys.unraisablehook

    def on_unraisable(unraisable: "sys.UnraisableHookArgs") -> None:
        if (
            unraisable.exc_type is Interrupted
        ):  # Python drops an exception in a finaliser or a callback from C.
            handler.stopping = False
            handler.keep_reminding()
        else:
            report_unraisable(unraisable)

    sys.unraisablehook = on_unraisable


def interrupt() -> None:
    """Do what SIGTERM does. Any thread may call this."""
    if _handler is not None and _handler.asked_at is None:
        _handler.send(signal.SIGTERM)


def was_asked() -> bool:
    """Return whether a signal has come."""
    return _handler is not None and _handler.asked_at is not None


def is_hurried() -> bool:
    """Return whether a second signal has come, so that nobody is to be given time to end."""
    return _handler is not None and _handler.hurried


def finish_undisturbed() -> None:
    """Let the command finish from here on, since its work is done and only the results remain to be written."""
    if _handler is not None:
        _handler.stopping = True


@contextlib.contextmanager
def deferred() -> Iterator[None]:
    """Put an interruption off until the block has ended."""
    handler = _handler or _Handler(0)
    handler.deferring = True
    try:
        yield
    finally:
        handler.deferring = False


def run(work: Coroutine[Any, Any, T]) -> T:
    """Do what `asyncio.run` does: a signal cancels the work, and `KeyboardInterrupt` is raised once that has ended."""
    import asyncio

    if (handler := _handler) is None or handler.main_thread != _thread.get_ident():
        return asyncio.run(work)
    cancelled = False

    async def cancellable() -> T:
        loop = asyncio.get_running_loop()
        task = asyncio.current_task()
        assert task is not None

        def cancel() -> None:
            nonlocal cancelled
            if not cancelled:
                cancelled = True
                task.cancel()
                # Work that never lets the loop turn, such as a controller that hangs, gets an exception later.
                loop.call_soon_threadsafe(finish_undisturbed)

        handler.cancel = cancel
        try:
            if handler.asked_at is not None and not handler.stopping:
                cancel()
                await asyncio.sleep(0)
            return await work
        finally:
            handler.cancel = None

    # An exception while the loop is being built or closed would leave it half made.
    with contextlib.closing(work), deferred():
        try:
            value = asyncio.run(cancellable())
        except asyncio.CancelledError:
            if not cancelled:
                raise
    if cancelled:  # The work may have caught its cancellation, but the caller must not go on to more.
        handler.stopping = True
        raise Interrupted
    return value


def _say(text: str) -> None:
    """Write a line to standard error from a thread, since a pipe that nobody reads must not hold the handler up."""

    def write() -> None:
        with contextlib.suppress(OSError):
            os.write(2, f"{text}\n".encode())

    with contextlib.suppress(RuntimeError):  # Python may be shutting down.
        _thread.start_new_thread(write, ())
        time.sleep(_WRITES_WITHIN_S)


def _is_importing(frame: FrameType | None) -> bool:
    """Return whether a module is being imported. Libraries swallow an exception there, or are left half loaded."""
    while frame is not None and not frame.f_code.co_filename.startswith("<frozen importlib"):
        frame = frame.f_back
    return frame is not None
