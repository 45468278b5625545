"""This module reads standard input without ever waiting inside a read of a pipe.

On Windows, numpy and scipy cannot be loaded while another thread waits in a read of a piped standard input. The bench
and its monitors load them when they first need them, so they read only what has already arrived.
"""

import select
import sys
import time
from collections.abc import Iterator

_POLL_S = 0.05


def lines_of(descriptor: int) -> Iterator[bytes]:
    """Yield each line that arrives at a file descriptor, without its line feed, until the input ends."""
    while line := read_line(descriptor):
        yield line.removesuffix(b"\n")


def read_line(descriptor: int) -> bytes:
    """Return the next line with its line feed, or nothing at the end of the input. Nothing beyond it is read."""
    line = b""
    # There is no buffer, since Python cannot shut down while a thread holds a buffer's lock. Unlike `os.read`, `open`
    # gives what is typed at a Windows console in UTF-8.
    with open(descriptor, "rb", buffering=0, closefd=False) as source:
        while not line.endswith(b"\n"):
            _await_input(descriptor)
            if not (byte := source.read(1)):
                break
            line += byte
    return line


def _await_input(descriptor: int) -> None:
    """Wait until a read would return at once, with data or with the end of the input."""
    if sys.platform == "win32":
        import _winapi
        import msvcrt

        try:
            while not _winapi.PeekNamedPipe(msvcrt.get_osfhandle(descriptor), 0)[0]:
                time.sleep(_POLL_S)
        except OSError:  # The pipe has been closed, or the input is a file or a console.
            return
    else:
        select.select([descriptor], [], [])
