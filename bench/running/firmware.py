"""This module starts the firmware's process once the link is open, and stops it when the test ends."""

import asyncio
import contextlib
import logging
import os
import re
import shutil
import signal
import subprocess
from collections.abc import AsyncIterator, Collection, Coroutine, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from adapters.files.decoding import decode
from adapters.links.address import PASSWORD_VARIABLE
from adapters.links.link import Crash, LinkError
from adapters.processes.capped_log import CappedLog
from adapters.processes.tree import Tree, code_in_words, started
from adapters.store.folder import FIRMWARE_LOG_NAME
from bench import interrupts
from twin.errors import InputError
from twin.inputs.spec import suggestion

_logger = logging.getLogger(__name__)

_NAMED_PLACEHOLDER = re.compile(r"\{(\w+)\.(?:url|host|port)\}")
_STDERR = 2  # The bench's standard output may be JSON.
_GRACE_S = 2.0
_LAST_ACK_S = 0.2  # When the firmware exits, its last acknowledgement may still be on the way.
_TAIL_BYTES = 8192
_TAIL_LINES = 12
_TAIL_LINE_CHARS = 300


@dataclass(frozen=True)
class Firmware:
    """Firmware that the bench has started."""

    tree: Tree
    log: CappedLog | None  # Where its output goes, unless that is the terminal.
    password: str | None

    @property
    def process(self) -> asyncio.subprocess.Process:
        """The process of the firmware's command."""
        return self.tree.process

    async def stop(self) -> None:
        """End the firmware and all that it has started, and wait for its last output."""
        await self.tree.stop(_GRACE_S, interrupts.is_hurried)
        if self.log is not None:
            await self.log.finish()

    async def crash(self) -> Crash:
        """Return the error that says how the firmware has ended, with the last lines of its output."""
        code = self.process.returncode or 0
        await self.stop()
        how = f"exited with code {code_in_words(code)}"
        with contextlib.suppress(ValueError):
            if code < 0:
                how = f"was ended by {signal.Signals(-code).name} ({signal.strsignal(-code)})"
        if self.log is None:
            return Crash(f"the firmware {how}")
        return Crash(f"the firmware {how}; see {FIRMWARE_LOG_NAME}", self._last_lines(self.log.path))

    def _last_lines(self, path: Path) -> list[str]:
        try:
            with path.open("rb") as log:
                start = log.seek(max(path.stat().st_size - _TAIL_BYTES, 0))
                tail = log.read(_TAIL_BYTES)
        except OSError:
            return []
        if self.password:  # A wrong guess at the encoding must not disguise it.
            tail = tail.replace(self.password.encode(errors="replace"), b"***")
        try:
            text = decode(path, tail).text  # A program for Windows prints in a local code page.
        except InputError:
            text = tail.decode(errors="replace")
        if self.password:
            text = text.replace(self.password, "***")
        # The first line may have lost its start, and with it a part of the password.
        lines = text.splitlines()[1 if start else 0 :]
        return [line[:_TAIL_LINE_CHARS] for line in lines if line.strip()][-_TAIL_LINES:]


def check_command(command: Sequence[str], what: str) -> None:
    """Raise `InputError` if there is a command and its first word is not a program that can be run."""
    if command and shutil.which(command[0]) is None:
        raise InputError(f"{what} {command[0]!r} is not a program that can be run")


def is_given(link: str, command: Sequence[str]) -> bool:
    """Return whether the command has a placeholder for the link with this name."""
    return any(f"{{{link}.{key}}}" in word for word in command for key in ("url", "port"))


def check_placeholders(command: Sequence[str], links: Collection[str]) -> None:
    """Raise `InputError` if the command has a placeholder for a link that the test lacks."""
    for word in command:
        for name in _NAMED_PLACEHOLDER.findall(word):
            if name not in links:
                hint = suggestion(name, links) or f"; the links are {', '.join(links)}"
                raise InputError(
                    f"the firmware's command names the link {name!r}, and the test has none of that name{hint}"
                )


@contextlib.asynccontextmanager
async def running(
    command: Sequence[str], urls: Mapping[str, str], password: str | None, folder: Path | None
) -> AsyncIterator[Firmware]:
    """Start the firmware and yield it. Stop it and its children when the block ends.

    `urls` are those of the links, by name. `{url}`, `{host}` and `{port}` in the command stand for those of the first
    link, and `{NAME.url}` and so on for those of any. The firmware also finds the URLs in `HUMPBENCH_URL` and
    `HUMPBENCH_URL_NAME`, and the first link's password in `HUMPBENCH_PASSWORD`. Its output goes to `firmware.log` in
    `folder`. With no folder, it shares the bench's terminal. Raises `InputError` if it cannot be started.
    """
    first_url = next(iter(urls.values()))
    for prefix, url in {"": first_url, **{f"{name}.": url for name, url in urls.items()}}.items():
        parts = urlsplit(url)
        for key, value in {"url": url, "host": parts.hostname or "", "port": str(parts.port or "")}.items():
            command = [word.replace(f"{{{prefix}{key}}}", value) for word in command]
    variables = {"HUMPBENCH_URL": first_url} | {
        f"HUMPBENCH_URL_{name.upper()}": url for name, url in urls.items()
    }
    environment = os.environ | variables | ({PASSWORD_VARIABLE: password} if password else {})
    async with contextlib.AsyncExitStack() as stack:
        log = None
        streams: dict[str, Any] = {"stdout": _STDERR}
        if folder is None:
            stack.enter_context(_ctrl_c_left_to_debugger())
        else:
            log = _open_log(folder / FIRMWARE_LOG_NAME)
            stack.push_async_callback(log.finish)
            streams = {"stdin": subprocess.DEVNULL, "stdout": log.inlet, "stderr": log.inlet}
        try:
            starting = started(command, apart=folder is not None, env=environment, **streams)
            firmware = Firmware(await stack.enter_async_context(starting), log, password)
        except OSError as error:
            raise InputError(f"cannot start the firmware {command[0]!r}: {error.strerror}") from None
        process = firmware.process
        program = Path(command[0]).name  # The arguments stay out of the log, since they may hold a password.
        _logger.info("started the firmware %s as process %d", program, process.pid)
        try:
            yield firmware
        finally:
            ending = "was stopped" if process.returncode is None else "had exited"
            await firmware.stop()
            _logger.info("the firmware %s %s, with code %s", program, ending, process.returncode)


def _open_log(path: Path) -> CappedLog:
    try:
        return CappedLog(path)
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None


@contextlib.contextmanager
def _ctrl_c_left_to_debugger() -> Iterator[None]:
    """Ignore Ctrl-C for the block, since it is meant for the debugger. SIGTERM still stops the bench."""
    on_ctrl_c = signal.signal(signal.SIGINT, lambda *_: None)
    on_term = signal.signal(signal.SIGTERM, on_ctrl_c)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, on_ctrl_c)
        signal.signal(signal.SIGTERM, on_term)


async def unless_it_exits(firmware: Firmware | None, work: Coroutine[Any, Any, None]) -> None:
    """Await `work`, but raise `Crash` as soon as the firmware ends, rather than wait out its silence."""
    if firmware is None:
        return await work
    working = asyncio.ensure_future(work)
    exiting = asyncio.ensure_future(firmware.process.wait())
    try:
        await asyncio.wait((working, exiting), return_when=asyncio.FIRST_COMPLETED)
        if working.done() and not isinstance(working.exception(), LinkError):
            return working.result()
        # A crash breaks the link too, and either may show first.
        await asyncio.wait((working, exiting), timeout=_LAST_ACK_S)
        if exiting.done() and (not working.done() or isinstance(working.exception(), LinkError)):
            working.cancel()
            raise await firmware.crash()
        return working.result()
    finally:
        working.cancel()
        exiting.cancel()
        await asyncio.wait((working, exiting))
