"""Standard output and error that outlive their reader, so that `| head -1` changes no test and no exit code."""

import errno
import io
import sys
from typing import Any, TextIO


class _UntilClosed(io.RawIOBase):
    """Once the reader has gone, what is written is dropped."""

    def __init__(self, raw: Any) -> None:
        self._raw = raw

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return int(self._raw.fileno())

    def write(self, data: Any) -> int | None:
        try:
            written: int | None = self._raw.write(data)
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.ECONNRESET, errno.EINVAL):  # the last is Windows's
                raise
            return len(data)
        return written


def _prepared(stream: TextIO) -> TextIO:
    if not isinstance(stream, io.TextIOWrapper):
        return stream
    stream.reconfigure(errors="backslashreplace")
    if stream.isatty():
        return stream
    stream.flush()
    return io.TextIOWrapper(
        io.BufferedWriter(_UntilClosed(getattr(stream.buffer, "raw", stream.buffer))),
        encoding=stream.encoding,
        errors=stream.errors,
        line_buffering=stream.line_buffering or stream.write_through,
    )


def prepare_streams() -> None:
    sys.stdout = _prepared(sys.stdout)
    sys.stderr = _prepared(sys.stderr)
