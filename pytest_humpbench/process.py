"""Start, watch and stop one `humpbench` command. Its output goes to files, so that no full pipe can block it."""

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

GRACE_S = 15.0  # The time that an interrupted bench has to stop the firmware and write its report.
_VERDICTS = {0: "pass", 1: "fail", 3: "inconclusive"}
_BAD_INPUT = 2
_SHOWN_LINES = 30
# With this, the end of the bench's standard input interrupts it. So it stops even if pytest is killed.
_LIFELINE = {"HUMPBENCH_STOP_AT_END_OF_INPUT": "1"}


class Process:
    """One `humpbench` command, which starts at once. If it cannot be started, the test fails.

    Standard error goes to `log`, and standard output to a JSON file beside it. `limit_s` counts from the start.
    """

    def __init__(self, command: Sequence[str], log: Path, limit_s: float | None) -> None:
        self._log = log
        self._output = log.with_suffix(".json")
        self._limit_s = limit_s
        self._started = time.monotonic()
        self._directory = Path.cwd()
        self._stopping = threading.Lock()
        try:
            with self._output.open("wb") as output, log.open("wb") as errors:
                # The child has a session of its own, so that a Ctrl-C reaches it only once, through `stop`.
                self._child = subprocess.Popen(
                    command,
                    stdin=subprocess.PIPE,
                    stdout=output,
                    stderr=errors,
                    env=os.environ | _LIFELINE,
                    start_new_session=True,
                    creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
                )
        except OSError as error:
            message = f"humpbench: cannot start {command[0]!r}: {error.strerror}"
            raise pytest.fail.Exception(message, pytrace=False) from None

    def ended(self) -> bool:
        """Return whether the command has ended. If it is still running past its time limit, fail the test."""
        if self._child.poll() is not None:
            return True
        if self._limit_s is not None and time.monotonic() - self._started > self._limit_s:
            self._fail(f"stopped at the limit of {self._limit_s:g} s, with no verdict")
        return False

    def url(self) -> str | None:
        """Return the URL at which the bench listens, or None as yet. If it ended without listening, fail the test."""
        ended = self.ended()  # This comes before reading the log, so that its last lines are not missed.
        if match := re.search(r"listening on (\S+://\S+) for ", self._log_text()):
            return match[1]
        if ended:
            self._fail(f"{self._ending()} before it listened")
        return None

    def result(self) -> Result:
        """Return the result of the ended command, or fail the test if there is none.

        The printed verdict must agree with the exit code. The code alone is not enough, as a crash exits with 1 too.
        """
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
        self._output.unlink()  # The run's folder holds the same document.
        return Result(document, folder / "report.html")

    def stop(self) -> None:
        """Interrupt the command if it is still running, and kill it after `GRACE_S`."""
        assert self._child.stdin is not None
        # A second interrupt would cut the firmware's grace time short.
        with self._stopping, contextlib.closing(self._child.stdin):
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

    def describe(self, headline: str) -> str:
        """Return a message made of the headline, the bench's last lines, and the path of its log."""
        last_lines = self._log_text().splitlines()[-_SHOWN_LINES:]
        return "\n".join([f"humpbench: {headline}", *last_lines, f"Log: {self._log}"])

    def _signal(self, force: bool) -> None:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            if sys.platform == "win32":
                assert self._child.stdin is not None
                (self._child.kill if force else self._child.stdin.close)()
            else:  # The whole group gets the signal, since the executable may be a wrapper script.
                os.killpg(self._child.pid, signal.SIGKILL if force else signal.SIGINT)

    def _log_text(self) -> str:
        return self._log.read_text("utf-8", errors="replace")

    def _ending(self) -> str:
        code = self._child.returncode
        return "refused its input" if code == _BAD_INPUT else f"exited with code {code}"

    def _fail(self, headline: str) -> NoReturn:
        pytest.fail(self.describe(headline), pytrace=False)
