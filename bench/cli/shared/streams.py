"""Keep a command running when its standard output or error cannot be written.

A reader that leaves early, as `| head -1` or a closed terminal does, must change neither a test nor its exit code. Any
other failure of standard output, such as a full disk, is reported once, when the command has ended.
"""

import contextlib
import errno
import io
import os
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any, TextIO

from twin.errors import InputError

_READER_HAS_GONE = (errno.EPIPE, errno.ECONNRESET, errno.EINVAL)  # Windows gives EINVAL.
_FULL_PIPE_PAUSE_S = 0.01


@contextlib.contextmanager
def guard_streams() -> Iterator[None]:
    """Replace `sys.stdout` and `sys.stderr`, for good, by streams that drop what cannot be written.

    If the block exits the program and some of standard output was lost, raises `InputError` instead.
    """
    _fill_closed_streams()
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


def _fill_closed_streams() -> None:
    """Put the null device in place of each closed stream. Otherwise a record could get the stream's descriptor."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            null = open(os.open(os.devnull, os.O_RDWR), mode, encoding="utf-8", closefd=False)  # noqa: SIM115
            os.set_inheritable(null.fileno(), True)
            setattr(sys, name, null)


def _guarded(stream: TextIO, on_failure: Callable[[OSError], None]) -> TextIO:
    if not isinstance(stream, io.TextIOWrapper):
        return stream
    stream.flush()
    # Windows would write a file or a pipe in its local code page, which lacks most of the world's letters.
    in_utf8 = sys.platform == "win32" and not os.environ.get("PYTHONIOENCODING")
    return io.TextIOWrapper(
        io.BufferedWriter(_DroppingWriter(getattr(stream.buffer, "raw", stream.buffer), on_failure)),
        encoding="utf-8" if in_utf8 else stream.encoding,
        errors="backslashreplace",
        line_buffering=stream.line_buffering or stream.write_through,
    )


class _DroppingWriter(io.RawIOBase):
    """Drops the bytes that it cannot write, and calls `on_failure` unless the reader has merely gone."""

    def __init__(self, raw: Any, on_failure: Callable[[OSError], None]) -> None:
        self._raw = raw
        self._on_failure = on_failure
        self._is_terminal = bool(raw.isatty())

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return int(self._raw.fileno())

    def isatty(self) -> bool:
        return self._is_terminal

    def write(self, data: Any) -> int:
        try:
            # Another program may have made a shared pipe non-blocking. It then takes nothing while it is full.
            while (written := self._raw.write(data)) is None:
                time.sleep(_FULL_PIPE_PAUSE_S)
        except OSError as error:
            if not (self._is_terminal or error.errno in _READER_HAS_GONE):
                self._on_failure(error)
            return len(data)
        return int(written)
