"""This module writes the trace: one line for each frame, message or service call that crosses a link.

The trace is off unless the level of the logger `adapters.links.trace` itself is DEBUG, and its lines go only to
that logger's own handlers. A link asks `is_on()` before it builds a line, so the trace costs nothing else when off.

Nothing that may hold a secret is traced. That excludes logins, and the bytes of a TCP client that speaks another
protocol.
"""

import logging
from functools import partial

from adapters.links.logs import one_line

MOST_CHARACTERS = 1 << 16  # Of one line's content.

_log = logging.getLogger(__name__)
_log.propagate = False
if _log.level == logging.NOTSET:  # The user may have turned the trace on before this module was imported.
    _log.setLevel(logging.INFO)

is_on = partial(_log.isEnabledFor, logging.DEBUG)


def sent(peer: str, content: str | bytes) -> None:
    """Trace what this end sends to the peer. Bytes are shown in hexadecimal."""
    _write("to", peer, content)


def received(peer: str, content: str | bytes) -> None:
    """Trace what this end has received from the peer. Bytes are shown in hexadecimal."""
    _write("from", peer, content)


def _write(direction: str, peer: str, content: str | bytes) -> None:
    text = content.hex(" ") if isinstance(content, bytes) else content
    if len(text) > MOST_CHARACTERS:
        text = f"{text[:MOST_CHARACTERS]}..."
    _log.debug("%s %s: %s", direction, one_line(peer), one_line(text))
