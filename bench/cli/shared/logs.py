"""Show the bench's logging on standard error.

Handlers go on humpbench's own loggers and never on the root logger, because a protocol library may log whole
frames, with the passwords in them.
"""

import contextlib
import logging
from collections.abc import Iterator

from bench.cli.shared.printing import say

_PACKAGES = ("bench", "adapters", "dashboards", "twin")
_LINK_TRACE = "adapters.links.trace"
_ALREADY_SHOWN = "bench.say"  # A run copies the lines that it prints to this logger.


class _StandardError(logging.Handler):
    """Writes through `say`, so that a line does not break the progress bar or carry a control code."""

    def __init__(self, level: int) -> None:
        super().__init__(level)
        self.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(name)s: %(message)s"))

    def emit(self, record: logging.LogRecord) -> None:
        say(self.format(record))


@contextlib.contextmanager
def log_to_stderr(verbosity: int) -> Iterator[None]:
    """Within the block, show nothing at verbosity 0, INFO and above at 1, and DEBUG too from 2.

    The handler has a level of its own, because a run lowers the loggers' level to write `run.log`. The frames on a
    link are never shown here: they are for `--trace-link`.
    """
    # With no handler at all, Python would print warnings itself.
    handler: logging.Handler = logging.NullHandler()
    if verbosity:
        handler = _StandardError(logging.INFO if verbosity == 1 else logging.DEBUG)
        handler.addFilter(lambda record: record.name not in (_LINK_TRACE, _ALREADY_SHOWN))
    with contextlib.ExitStack() as stack:
        for name in _PACKAGES:
            stack.enter_context(_attached(handler, logging.getLogger(name)))
        yield


def trace_link_to_stderr(wanted: bool) -> contextlib.AbstractContextManager[None]:
    """Return a context in which every frame on a link is shown, if that is wanted."""
    if not wanted:
        return contextlib.nullcontext()
    return _attached(_StandardError(logging.DEBUG), logging.getLogger(_LINK_TRACE))


@contextlib.contextmanager
def _attached(handler: logging.Handler, logger: logging.Logger) -> Iterator[None]:
    """Give a logger the handler, and the handler's level if it has one, until the block ends."""
    level_before = logger.level
    logger.setLevel(handler.level or level_before)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level_before)
