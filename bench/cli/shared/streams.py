"""Keep a command running when its standard output or error cannot be written.

A reader that leaves early, as `| head -1` does, must change neither a test nor its exit code. Any other failure of
standard output, such as a full disk, is reported once, when the command has ended.
"""

import contextlib
import errno
import io
import sys
from collections.abc import Callable, Iterator
from typing import Any, TextIO

from twin.errors import InputError

_READER_HAS_GONE = (errno.EPIPE, errno.ECONNRESET, errno.EINVAL)  # Windows gives EINVAL.


@contextlib.contextmanager
def guard_streams() -> Iterator[None]:
    """Replace `sys.stdout` and `sys.stderr`, for good, by streams that drop what cannot be written.

    If the block exits the program and some of standard output was lost, raises `InputError` instead.
    """
    failures: list[OSError] = []
    sys.stdout = _guarded(sys.stdout, failures.append)
    sys.stderr = _guarded(sys.stderr, lambda error: None)  # There is nowhere left to report this.
    try:
        yield
    except SystemExit:
        print(end="", flush=True)
        if failures:
            raise InputError(f"cannot write to standard output: {failures[0].strerror}") from None
        raise


def _guarded(stream: TextIO, on_failure: Callable[[OSError], None]) -> TextIO:
    if not isinstance(stream, io.TextIOWrapper):
        return stream
    stream.reconfigure(errors="backslashreplace")
    if stream.isatty():
        return stream
    stream.flush()
    return io.TextIOWrapper(
        io.BufferedWriter(_DroppingWriter(getattr(stream.buffer, "raw", stream.buffer), on_failure)),
        encoding=stream.encoding,
        errors=stream.errors,
        line_buffering=stream.line_buffering or stream.write_through,
    )


class _DroppingWriter(io.RawIOBase):
    """Drops the bytes that it cannot write, and calls `on_failure` unless the reader has merely gone."""

    def __init__(self, raw: Any, on_failure: Callable[[OSError], None]) -> None:
        self._raw = raw
        self._on_failure = on_failure

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return int(self._raw.fileno())

    def write(self, data: Any) -> int | None:
        try:
            written: int | None = self._raw.write(data)
        except OSError as error:
            if error.errno not in _READER_HAS_GONE:
                self._on_failure(error)
            return len(data)
        return written
