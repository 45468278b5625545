"""Keep a program's output in a file of bounded size.

Another process reads the output. A thread of the bench would take time from the tick, and would leave the program
blocked on a full pipe whenever the bench was busy.
"""

import asyncio
import contextlib
import os
import subprocess
import sys
import threading
from pathlib import Path

from adapters.processes import log_writer
from adapters.processes.tree import APART

START_BYTES = 8 << 20
END_BYTES = 2 << 20
_PIPE_BYTES = 1 << 20  # It holds the output while the writer starts, or waits for the processor or the disk.
_ENDS_WITHIN_S = 2.0


class CappedLog:
    """A new file at `path`, for what is written to the descriptor `inlet`. Raises `OSError` if it cannot be made."""

    def __init__(self, path: Path) -> None:
        self.path = path
        command = [sys.executable, "-I", "-S", log_writer.__file__, str(START_BYTES), str(END_BYTES)]
        with path.open("wb") as file:
            writer, self.inlet = _start_on_pipe(command, file.fileno())
        self._open = True
        self._ending = threading.Thread(target=writer.wait, daemon=True)
        self._ending.start()

    async def finish(self) -> None:
        """Wait until the file holds the last output. Call this once the program has ended.

        A daemon that the program has left behind may keep the pipe open. The writer then goes on for as long.
        """
        if self._open:
            self._open = False
            os.close(self.inlet)
            await asyncio.to_thread(self._ending.join, _ENDS_WITHIN_S)


def _start_on_pipe(command: list[str], output: int) -> tuple["subprocess.Popen[bytes]", int]:
    """Start the writer, and return it with the descriptor of a large pipe to its standard input."""
    options = {"stdout": output, "stderr": subprocess.DEVNULL, **APART}
    if sys.platform == "win32":
        import _winapi
        import msvcrt

        outlet, inlet = (
            msvcrt.open_osfhandle(end, os.O_NOINHERIT) for end in _winapi.CreatePipe(None, _PIPE_BYTES)
        )
        with os.fdopen(outlet, "rb") as source:
            return subprocess.Popen(command, stdin=source, **options), inlet
    else:
        try:
            writer = subprocess.Popen(command, stdin=subprocess.PIPE, pipesize=_PIPE_BYTES, **options)
        except PermissionError:  # The system allows no pipe of that size.
            writer = subprocess.Popen(command, stdin=subprocess.PIPE, **options)
        assert writer.stdin is not None
        with contextlib.closing(writer.stdin):
            return writer, os.dup(writer.stdin.fileno())
