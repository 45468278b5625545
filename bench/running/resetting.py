"""This module runs the user's command that resets the controller between two runs, such as one for a power relay."""

import asyncio
import contextlib
import logging
import math
from collections.abc import Sequence
from pathlib import Path

from adapters.links.link import LinkError
from adapters.processes.tree import code_in_words, started
from adapters.store.schema import RESET_COMMAND

_logger = logging.getLogger(__name__)

_STANDARD_ERROR = 2


async def reset_controller(command: Sequence[str], limit_s: float) -> None:
    """Run the command to its end. Raises `LinkError` if it cannot start, fails, or takes longer than `limit_s`.

    Its arguments and its output may hold a password. So the output goes to standard error, and neither is recorded.
    If it succeeds, what it has started goes on running, since that may be the controller.
    """
    what = f"{RESET_COMMAND} {Path(command[0]).name}"
    _logger.info("running %s", what)
    async with contextlib.AsyncExitStack() as stack:
        try:
            tree = await stack.enter_async_context(
                started(command, stdin=asyncio.subprocess.DEVNULL, stdout=_STANDARD_ERROR)
            )
        except OSError as error:
            raise LinkError(f"{what} cannot be started: {error.strerror}") from None
        try:
            async with asyncio.timeout(None if limit_s == math.inf else limit_s):
                code = await tree.process.wait()
        except TimeoutError:
            raise LinkError(f"{what} did not end within {limit_s:g} s; --wait allows more") from None
        if code != 0:
            raise LinkError(f"{what} ended with code {code_in_words(code)}")
        tree.let_go()
