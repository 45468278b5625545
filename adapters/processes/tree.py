"""Start a program, and stop it together with every process that it has started, even if the bench is killed."""

import asyncio
import contextlib
import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import AsyncIterator, Callable, Sequence
from typing import Any

from adapters.processes import guard

_POLL_S = 0.02
_DIES_WITHIN_S = 2.0
_WINDOWS_FAULTS = (
    0xC000_0000  # From here up, an exit code is a fault, which is known by its hexadecimal number.
)

# With these, a child process does not get the terminal's Ctrl-C. The bench then stops it in good order.
APART: dict[str, Any]

if sys.platform == "win32":
    from adapters.processes.windows_job import CREATE_SUSPENDED, Job

    APART = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}

    def _windows_program(name: str) -> str:
        """Return the program's file. Windows itself would not find a batch file by its stem, or with `/`."""
        return os.path.normpath(shutil.which(name) or name)

    class _Hold(Job):
        """The hold on a program's processes. Windows has no signal that asks a program to end."""

        def __init__(self, leftover: str) -> None:
            super().__init__()

        async def start(self, command: Sequence[str], options: dict[str, Any]) -> asyncio.subprocess.Process:
            program = _windows_program(command[0])
            flags = options.pop("creationflags", 0) | CREATE_SUSPENDED
            process = await asyncio.create_subprocess_exec(
                program, *command[1:], creationflags=flags, **options
            )
            try:
                self.adopt(process.pid)
            except OSError:
                process.kill()
                raise
            return process

        def ask_to_end(self) -> None:
            self.kill()

        def any_alive(self) -> bool:
            return False

else:
    APART = {"start_new_session": True}

    class _Hold:
        """The hold on a program's processes, with the guard that kills them if the bench dies."""

        def __init__(self, leftover: str) -> None:
            self._family: guard.Family | None = None
            quiet = subprocess.DEVNULL
            self._guard = subprocess.Popen(
                [sys.executable, "-I", "-S", guard.__file__, leftover],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=quiet,
                stderr=quiet,
                **APART,
            )

        async def start(self, command: Sequence[str], options: dict[str, Any]) -> asyncio.subprocess.Process:
            process = await asyncio.create_subprocess_exec(*command, **options)
            self._family = guard.Family(process.pid)
            assert self._guard.stdin is not None
            self._guard.stdin.write(b"%d" % process.pid)
            return process

        def ask_to_end(self) -> None:
            if self._family is not None:
                self._family.send(signal.SIGTERM)

        def any_alive(self) -> bool:
            return self._family is not None and self._family.send(0)

        def kill(self) -> None:
            if self._family is not None:
                self._family.kill()

        def close(self) -> None:
            with self._guard:
                self._guard.kill()


class Tree:
    """A running program, whose own process is `process`, with all the processes that it starts."""

    def __init__(self, process: asyncio.subprocess.Process, hold: _Hold) -> None:
        self.process = process
        self._hold: _Hold | None = hold

    async def stop(self, grace_s: float = 0.0, hurried: Callable[[], bool] = lambda: False) -> None:
        """Ask the processes to end, and kill those that are left after `grace_s`, or as soon as `hurried` says so.

        If this call is cancelled or interrupted, they are killed at once.
        """
        if (hold := self._hold) is None:
            return
        try:
            if grace_s:
                hold.ask_to_end()
                await _while(lambda: hold.any_alive() and not hurried(), grace_s)
        finally:
            hold.kill()
            self.let_go()
        await _while(lambda: self.process.returncode is None, _DIES_WITHIN_S)

    def let_go(self) -> None:
        """Leave any processes that are still running to themselves."""
        hold, self._hold = self._hold, None
        if hold is not None:
            hold.close()


@contextlib.asynccontextmanager
async def started(
    command: Sequence[str], apart: bool = True, leftover: str = "", **options: Any
) -> AsyncIterator[Tree]:
    """Start a program, and kill whatever is left of its tree when the block ends.

    The options are those of `subprocess.Popen`. A program that is not `apart` shares the terminal, and gets its Ctrl-C.
    If the bench is killed, the folder `leftover` is deleted too, except on Windows.
    Raises `OSError` if the program cannot be started.
    """
    hold = _Hold(leftover)
    starting = asyncio.ensure_future(hold.start(command, options | (APART if apart else {})))
    try:
        # If its start were cancelled, asyncio would kill the program, but not what that has started already.
        tree = Tree(await asyncio.shield(starting), hold)
    except BaseException:
        try:
            await asyncio.wait([starting])
        finally:
            hold.kill()
            hold.close()
        raise
    try:
        yield tree
    finally:
        await tree.stop()


def code_in_words(code: int | None) -> str:
    """Return an exit code as its system's manuals write it."""
    return f"0x{code:08X}" if code is not None and code >= _WINDOWS_FAULTS else str(code)


async def _while(condition: Callable[[], bool], limit_s: float) -> None:
    deadline = time.monotonic() + limit_s
    pause_s = _POLL_S / 16  # Most programs end at once, and a hunt stops thousands.
    while condition() and time.monotonic() < deadline:
        await asyncio.sleep(pause_s)
        pause_s = min(2 * pause_s, _POLL_S)
