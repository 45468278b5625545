"""This module reads a monitor's standard input without ever waiting inside a read.

On Windows, numpy and scipy cannot be loaded while another thread waits in a read of a piped standard input. A monitor
loads them when it first needs them, so it reads only what has already arrived.
"""

import os
import select
import sys
import time
from collections.abc import Iterator

_POLL_S = 0.05


def lines_of(descriptor: int) -> Iterator[bytes]:
    """Yield each whole line that arrives at a file descriptor, until the input ends."""
    unfinished = b""
    while True:
        while not _can_read(descriptor):
            time.sleep(_POLL_S)
        if not (arrived := os.read(descriptor, 65536)):
            return
        *lines, unfinished = (unfinished + arrived).split(b"\n")
        yield from lines


def _can_read(descriptor: int) -> bool:
    """Return whether a read would return at once, with data or with the end of the input."""
    if sys.platform == "win32":
        import _winapi
        import msvcrt

        try:
            return bool(_winapi.PeekNamedPipe(msvcrt.get_osfhandle(descriptor), 0)[0])
        except OSError:  # The pipe has been closed, or the input is a file.
            return True
    else:
        return bool(select.select([descriptor], [], [], 0)[0])
