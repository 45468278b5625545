"""This module starts the process in which a model runs, calls the model there, and leaves nothing of it behind."""

import asyncio
import json
import logging
import signal
import sys
import tempfile
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any

from adapters.links import trace
from adapters.links.logs import limited, one_line
from adapters.processes.tree import Tree, code_in_words, started

_log = limited(logging.getLogger(__name__))

GRACE_S = 2.0  # How long a model may take to end.
_LONGEST_ANSWER = 16 << 20
_LONGEST_MESSAGE = 300  # In characters.
_PEER = "the FMU"


class ModelError(Exception):
    """The model has failed or crashed. `how` goes on from "the FMU", and `detail` is empty or begins with a mark."""

    def __init__(self, how: str, detail: str) -> None:
        super().__init__(how, detail)
        self.how = how
        self.detail = detail


class ModelProcess:
    """The process of one instance. `adapters.links.fmu.child` describes what goes through its pipes."""

    def __init__(self, tree: Tree) -> None:
        self.busy = False  # A call has not been answered, or has failed.
        self._tree = tree
        self._process = tree.process
        self._last_message = ""
        self._logging = asyncio.create_task(self._log_messages())

    async def call(self, method: str, *arguments: object) -> Any:
        """Call a method of `Instance`, and return its value. Raises `ModelError`, once the process has been ended."""
        assert self._process.stdin is not None and self._process.stdout is not None
        self.busy = True
        line = json.dumps([method, *arguments])
        if trace.is_on():
            trace.sent(_PEER, line)
        self._process.stdin.write(line.encode() + b"\n")
        answer_line = await self._process.stdout.readline()
        if not answer_line.endswith(b"\n"):
            await self.stop()
            raise ModelError(_how_it_ended(self._process.returncode), self._last_words())
        if trace.is_on():
            trace.received(_PEER, answer_line.decode().rstrip())
        answer = json.loads(answer_line)
        if "error" in answer:
            await self.stop()
            raise ModelError("failed", f": {one_line(answer['error']).rstrip('.')}{self._last_words()}")
        self.busy = False
        return answer["value"]

    async def stop(self) -> None:
        """End the process, and any that the model has started."""
        await self._tree.stop()
        with suppress(TimeoutError):
            async with asyncio.timeout(GRACE_S):
                await asyncio.wait([self._logging])
        self._logging.cancel()

    def _last_words(self) -> str:
        return f"; its last message was {self._last_message!r}" if self._last_message else ""

    async def _log_messages(self) -> None:
        assert self._process.stderr is not None
        unfinished = ""
        while chunk := await self._process.stderr.read(1 << 16):
            *lines, rest = (unfinished + chunk.decode(errors="replace")).split("\n")
            unfinished = rest[:_LONGEST_MESSAGE]
            for line in lines:
                self._note_message(line)
        self._note_message(unfinished)

    def _note_message(self, line: str) -> None:
        if line.strip():
            self._last_message = line.strip()[:_LONGEST_MESSAGE]
            _log.info("the FMU says: %s", self._last_message)


@asynccontextmanager
async def model_process() -> AsyncIterator[ModelProcess]:
    """Yield a new process with a temporary folder of its own. Both are gone when the block ends."""
    with tempfile.TemporaryDirectory(prefix="humpbench-fmu-", ignore_cleanup_errors=True) as folder:
        pipe = asyncio.subprocess.PIPE
        command = (sys.executable, "-P", "-u", "-m", "adapters.links.fmu.child", folder)
        async with started(
            command, leftover=folder, stdin=pipe, stdout=pipe, stderr=pipe, limit=_LONGEST_ANSWER
        ) as tree:
            _log.info("started process %d for the FMU", tree.process.pid)
            model = ModelProcess(tree)
            try:
                yield model
            finally:
                await model.stop()


def _how_it_ended(code: int | None) -> str:
    if code is None or code >= 0:
        return f"ended its process with code {code_in_words(code)}"
    name = next((known.name for known in signal.Signals if known == -code), f"signal {-code}")
    return f"crashed with {name}"
