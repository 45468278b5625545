"""Copies of the two versions, each with a compile cache of its own, and the timing of their commands."""

import compileall
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

CHECKOUT = Path(__file__).parents[2]
_FIRST_RELEASE = "207cdbc"
_PARTS = ("twin", "adapters", "dashboards", "bench", "cases", "examples")
_VERDICTS = (0, 1, 3)


class Timed(NamedTuple):
    """What a command took and printed. Its memory is the peak of its largest process."""

    seconds: float
    memory_mb: float
    output: str

    def __str__(self) -> str:
        return f"{self.seconds:.{2 if self.seconds < 10 else 0}f} s, {self.memory_mb:.0f} MB"

    @property
    def document(self) -> Any:
        """The output, read as JSON."""
        return json.loads(self.output)


@dataclass(frozen=True)
class Version:
    """One version's files. `ideal` is what a command needs in order to use the ideal plant."""

    folder: Path
    ideal: tuple[str, ...]
    force_law: str  # The file that has the force law.

    def python(self, *arguments: object) -> Timed:
        """Run Python with this version's packages. Raises `RuntimeError` unless it succeeds or gives a verdict."""
        environment = os.environ | {"PYTHONPATH": str(self.folder), "HUMPBENCH_CACHE": str(self.cache)}
        with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
            started = time.perf_counter()
            command = [sys.executable, "-P", *map(str, arguments)]
            with subprocess.Popen(
                command, cwd=self.folder, env=environment, stdout=output, stderr=errors
            ) as process:
                _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - started
            output.seek(0)
            errors.seek(0)
            if "Traceback" in (said := errors.read()) or os.waitstatus_to_exitcode(status) not in _VERDICTS:
                raise RuntimeError(f"{' '.join(command)} failed:\n{said}")
            return Timed(seconds, usage.ru_maxrss / 1024, output.read())

    def humpbench(self, *arguments: object) -> Timed:
        """Run a command of this version."""
        return self.python("-m", "bench", *arguments)

    @property
    def cache(self) -> Path:
        """The folder of its compiled code."""
        return self.folder / "cache"

    def new_output(self) -> Path:
        """Return a path for a command's output, after removing what the last command left there."""
        shutil.rmtree(self.folder / "out", ignore_errors=True)
        return self.folder / "out"


def both_versions(folder: Path) -> tuple[Version, Version]:
    """Put release 1.0.0 and a copy of the checkout into the folder, with their bytecode, as pip would leave them."""
    old = Version(folder / "old", (), "twin/motion/forces.py")
    new = Version(folder / "new", ("--plant", "ideal"), "twin/core/forces.py")
    old.folder.mkdir()
    archive = subprocess.run(
        ["git", "archive", _FIRST_RELEASE, *_PARTS], cwd=CHECKOUT, stdout=subprocess.PIPE, check=True
    )
    subprocess.run(["tar", "-x", "-C", old.folder], input=archive.stdout, check=True)
    for part in _PARTS:
        shutil.copytree(
            CHECKOUT / part, new.folder / part, ignore=shutil.ignore_patterns("build", "__pycache__")
        )
    compileall.compile_dir(folder, quiet=1)
    return old, new
