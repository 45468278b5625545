"""This program copies its standard input to the file that is its standard output, and keeps that file small.

Its two arguments say how many bytes to keep of the start and of the end. A line between them says how much was left
out. The program must start quickly, so it imports only a little of the standard library.
"""

import io
import sys
import threading
import time
from collections import deque

_READ_BYTES = 1 << 16
_REFRESH_S = 0.5


class CappedFile:
    """A file that grows to `start_bytes` and `end_bytes` together. From then on, `refresh` replaces its end."""

    def __init__(self, file: io.RawIOBase, start_bytes: int, end_bytes: int) -> None:
        self._file = file
        self._start_bytes = start_bytes
        self._end_bytes = end_bytes
        self._total = 0
        self._shown = start_bytes + end_bytes  # The file needs no refreshing until the total exceeds this.
        self._end: deque[bytearray] = deque([bytearray()])
        self._taking = threading.Lock()
        self._refreshing = threading.Lock()

    def take(self, output: bytes) -> None:
        """Take the next piece of output."""
        if (room := self._start_bytes + self._end_bytes - self._total) > 0:
            self._write(self._total, output[:room])
        with self._taking:
            self._total += len(output)
            self._end[-1] += output
            if len(self._end[-1]) >= _READ_BYTES:
                self._end.append(bytearray())
                if (len(self._end) - 2) * _READ_BYTES >= self._end_bytes:
                    self._end.popleft()

    def refresh(self) -> None:
        """Write the latest output over the end of the file. A slow disk does not hold up `take` meanwhile."""
        with self._refreshing:
            with self._taking:
                if self._total <= self._shown:
                    return
                self._shown = self._total
                end = b"".join(self._end)[-self._end_bytes :]
            # The first line may have lost its start, and with it a part of a password that would be hidden.
            end = end[end.find(b"\n", 0, len(end) // 2) + 1 :]
            left_out = self._shown - self._start_bytes - len(end)
            note = f"\n[humpbench left out {left_out:,} bytes here, and kept the start and the end]\n"
            self._write(self._start_bytes, note.encode() + end)

    def _write(self, position: int, content: bytes) -> None:
        try:
            self._file.seek(position)
            self._file.write(content)
            self._file.truncate()
        except OSError:  # A full disk must not stop the program whose output this is.
            return


def main(start_bytes: int, end_bytes: int) -> None:
    """Copy until the input ends."""
    capped = CappedFile(io.FileIO(1, "wb"), start_bytes, end_bytes)

    def keep_fresh() -> None:
        while True:
            time.sleep(_REFRESH_S)
            capped.refresh()

    threading.Thread(target=keep_fresh, daemon=True).start()
    source = io.FileIO(0)
    while output := source.read(_READ_BYTES):
        capped.take(output)
    capped.refresh()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
