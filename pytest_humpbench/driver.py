"""What the `humpbench` fixture gives a test."""

import asyncio
import itertools
import os
import re
import sys
import time
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import ExitStack, asynccontextmanager, contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import pytest

from pytest_humpbench.process import Process
from pytest_humpbench.result import Result

# -P: the script's folder stays off the path, where its modules could hide others.
OWN_COMMAND = (sys.executable, "-P", str(Path(__file__).with_name("launch.py")))
FREE_PORT = "modbus://127.0.0.1:0"
_POLL_S = 0.02
_RENAMED = {"wait_s": "wait", "timeout_s": "timeout"}  # as `bench.run` spells them

Scenario = str | os.PathLike[str]


class Listening:
    """A bench that waits for the test to be its controller."""

    def __init__(self, url: str) -> None:
        place = urlsplit(url)
        self.url = url
        self.host = place.hostname
        self.port = place.port
        self._result: Result | None = None

    @property
    def result(self) -> Result:
        if self._result is None:
            pytest.fail("humpbench: there is no result until the `with` block has ended", pytrace=False)
        return self._result


class Humpbench:
    """Keywords are the command's options, besides `command`, the firmware, and `limit_s` on the whole run."""

    def __init__(self, out: Path, name: str, prefix: Sequence[str] = OWN_COMMAND) -> None:
        self.prefix = list(prefix)
        self._out = out
        self._name = re.sub(r"[^\w-]+", "_", name, flags=re.ASCII)[:80]
        self._started = ExitStack()

    def emulator(self, scenario: Scenario, **options: Any) -> list[str]:
        """A `command` that plays a built-in controller. It finds the bench through HUMPBENCH_URL."""
        return [*self.prefix, "emulate", os.fspath(scenario), *_flags(options)]

    def run(self, scenario: Scenario, **options: Any) -> Result:
        return _finish(self._start("run", scenario, **options))

    def accept(self, scenario: Scenario, **options: Any) -> Result:
        return _finish(self._start("accept", scenario, **options))

    async def run_async(self, scenario: Scenario, **options: Any) -> Result:
        return await _finish_async(self._start("run", scenario, **options))

    async def accept_async(self, scenario: Scenario, **options: Any) -> Result:
        return await _finish_async(self._start("accept", scenario, **options))

    @contextmanager
    def listening(
        self, scenario: Scenario, *, listen: str = FREE_PORT, accept: bool = False, **options: Any
    ) -> Iterator[Listening]:
        process = self._start("accept" if accept else "run", scenario, listen=listen, **options)
        try:
            while (url := process.url()) is None:
                time.sleep(_POLL_S)
            with _explained(process):
                yield (link := Listening(url))
            link._result = _finish(process)
        finally:
            process.stop()

    @asynccontextmanager
    async def listening_async(
        self, scenario: Scenario, *, listen: str = FREE_PORT, accept: bool = False, **options: Any
    ) -> AsyncIterator[Listening]:
        process = self._start("accept" if accept else "run", scenario, listen=listen, **options)
        try:
            while (url := process.url()) is None:  # noqa: ASYNC110 (a file has no event to await)
                await asyncio.sleep(_POLL_S)
            with _explained(process):
                yield (link := Listening(url))
            link._result = await _finish_async(process)
        finally:
            await asyncio.to_thread(process.stop)

    def close(self) -> None:
        self._started.close()

    def _start(
        self,
        verb: str,
        scenario: Scenario,
        *,
        command: Sequence[object] | None = None,
        limit_s: float | None = None,
        **options: Any,
    ) -> Process:
        firmware = []
        if command is not None:
            if isinstance(command, str | os.PathLike) or not command:
                pytest.fail("humpbench: command must be a list: a program and its arguments", pytrace=False)
            firmware = ["--", *map(str, command)]
            if not (options.get("listen") or options.get("connect")):
                options["listen"] = FREE_PORT
        log = self._reserve_log()
        options["out"] = options.get("out") or log.with_suffix("")
        words = [*self.prefix, verb, os.fspath(scenario), "--json", *_flags(options), *firmware]
        process = Process(words, log, limit_s)
        self._started.callback(process.stop)
        return process

    def _reserve_log(self) -> Path:
        """Creating the log claims its name, against other workers and earlier runs."""
        self._out.mkdir(parents=True, exist_ok=True)
        numbers = itertools.count(1)
        while True:
            log = self._out / f"{self._name}-{next(numbers)}.log"
            if not log.with_suffix("").exists():
                with suppress(FileExistsError):
                    log.touch(exist_ok=False)
                    return log


def _flags(options: dict[str, Any]) -> list[str]:
    flags = []
    for key, value in options.items():
        if value is None or value is False:
            continue
        if isinstance(value, set | frozenset):
            value = sorted(value)
        if isinstance(value, list | tuple):
            value = ",".join(str(name).replace(",", "\\,") for name in value)
        if value == "":  # the bench would take its default, and test something else
            pytest.fail(f"humpbench: {key} is empty", pytrace=False)
        flag = "--" + _RENAMED.get(key, key).replace("_", "-")
        flags.append(flag if value is True else f"{flag}={value}")
    return flags


@contextmanager
def _explained(process: Process) -> Iterator[None]:
    """A controller often breaks because the bench has gone, so its error carries the bench's words."""
    try:
        yield
    except Exception as error:
        error.add_note(process.account("what the bench had said"))
        raise


def _finish(process: Process) -> Result:
    try:
        while not process.ended():
            time.sleep(_POLL_S)
        return process.result()
    finally:
        process.stop()


async def _finish_async(process: Process) -> Result:
    try:
        while not process.ended():  # noqa: ASYNC110 (a waiting thread could not be cancelled)
            await asyncio.sleep(_POLL_S)
        return process.result()
    finally:
        await asyncio.to_thread(process.stop)
