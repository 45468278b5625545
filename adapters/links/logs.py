"""This module keeps the links' log short and safe, whatever a peer does.

The links log at INFO when they listen or connect, when a client comes or goes, and when the controller is lost or
returns. They log refusals and retries at DEBUG. They log no warnings, because the bench prints those itself.
"""

import logging
import re
import time

MOST_LINES = 20  # Of one kind, in one period.
PERIOD_S = 60.0
_CREDENTIALS = re.compile(r"(?<=://)[^/\s]*@")


def limited(logger: logging.Logger) -> logging.Logger:
    """Return the logger, set to limit repeated lines, to drop a URL's credentials and to keep a text on one line.

    Lines are of one kind if they have the same format string, so whatever varies must be an argument.
    """
    logger.addFilter(_Limit())
    return logger


def one_line(text: str) -> str:
    """Return the text with line breaks and all other unprintable characters written as Python's escapes."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


class _Limit(logging.Filter):
    def __init__(self) -> None:
        super().__init__()
        self._periods: dict[
            str, tuple[float, int]
        ] = {}  # By kind: when the period began, and its lines so far.

    def filter(self, record: logging.LogRecord) -> bool:
        now_s = time.monotonic()
        began_s, lines = self._periods.get(record.msg, (now_s, 0))
        if now_s - began_s >= PERIOD_S:
            began_s = now_s
            lines = 0
        if lines >= MOST_LINES:
            return False
        self._periods[record.msg] = began_s, lines + 1
        record.msg = one_line(_CREDENTIALS.sub("", record.getMessage()))
        record.args = ()
        if lines + 1 == MOST_LINES:
            record.msg += f" (further lines like this are left out for up to {PERIOD_S:g} s)"
        return True
