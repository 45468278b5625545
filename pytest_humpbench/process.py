"""One run of the command. Its output goes to files, so that there is no pipe to fill."""

import contextlib
import json
import os
import re
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

import pytest

from pytest_humpbench.result import Result

GRACE_S = 15.0  # for the bench to stop the firmware and write its report
_VERDICTS = {0: "pass", 1: "fail", 3: "inconclusive"}
_BAD_INPUT = 2
_SHOWN_LINES = 30


class Process:
    def __init__(self, command: Sequence[str], log: Path, limit_s: float | None) -> None:
        self._log = log
        self._output = log.with_suffix(".json")
        self._limit_s = limit_s
        self._started = time.monotonic()
        self._directory = Path.cwd()
        self._stopping = threading.Lock()
        try:
            with self._output.open("wb") as output, log.open("wb") as errors:
                # In a session of its own, so that Ctrl-C reaches it once, through `stop`.
                self._child = subprocess.Popen(
                    command, stdin=subprocess.DEVNULL, stdout=output, stderr=errors, start_new_session=True
                )
        except OSError as error:
            message = f"humpbench: cannot start {command[0]!r}: {error.strerror}"
            raise pytest.fail.Exception(message, pytrace=False) from None

    def ended(self) -> bool:
        """Fails the test once the time limit has passed."""
        if self._child.poll() is not None:
            return True
        if self._limit_s is not None and time.monotonic() - self._started > self._limit_s:
            self._fail(f"stopped at the limit of {self._limit_s:g} s, with no verdict")
        return False

    def url(self) -> str | None:
        """Where it listens, or None as yet."""
        ended = self.ended()  # before reading, so that its last words are not missed
        if found := re.search(r"listening on (\S+://\S+) for ", self._said()):
            return found[1]
        if ended:
            self._fail(f"{self._ending()} before it listened")
        return None

    def result(self) -> Result:
        """Only a verdict that the exit code bears out: a crashing Python exits with 1 too."""
        try:
            document = json.loads(self._output.read_bytes())
            verdict = document["verdict"]
            folder = self._directory / document["folder"]
        except (ValueError, KeyError, TypeError):
            verdict = None
        if verdict is None:
            self._fail(f"{self._ending()}, with no verdict")
        if verdict != _VERDICTS.get(self._child.returncode):
            self._fail(f"{self._ending()}, which contradicts its verdict {verdict!r}")
        self._output.unlink()  # the run's folder has the same
        return Result(document, folder / "report.html")

    def stop(self) -> None:
        with self._stopping:  # a second interrupt would cut short its stopping of the firmware
            if self._child.poll() is not None:
                return
            try:
                self._signal(force=False)
                with contextlib.suppress(subprocess.TimeoutExpired):
                    self._child.wait(GRACE_S)
            finally:
                if self._child.poll() is None:
                    self._signal(force=True)
                    self._child.wait()

    def account(self, headline: str) -> str:
        said = self._said().splitlines()[-_SHOWN_LINES:]
        return "\n".join([f"humpbench: {headline}", *said, f"Log: {self._log}"])

    def _signal(self, force: bool) -> None:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            if sys.platform == "win32":
                self._child.kill()
            else:  # the group, since the executable may be a wrapper script
                os.killpg(self._child.pid, signal.SIGKILL if force else signal.SIGINT)

    def _said(self) -> str:
        return self._log.read_text("utf-8", errors="replace")

    def _ending(self) -> str:
        code = self._child.returncode
        return "refused its input" if code == _BAD_INPUT else f"exited with code {code}"

    def _fail(self, headline: str) -> NoReturn:
        pytest.fail(self.account(headline), pytrace=False)
