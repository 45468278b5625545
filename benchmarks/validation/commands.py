"""This module runs a command as the page shows it, so that a reader who types it gets the page's figures."""

import json
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[2]
_WITH_A_RESULT = (0, 1, 3)  # The exit codes of the three verdicts.


def result_of(command: str, writes_folder: bool = True) -> Any:
    """Run a line that begins with `humpbench` in the project's folder, and return what it prints with `--json`."""
    _, *arguments = shlex.split(command)
    with tempfile.TemporaryDirectory() as folder:
        out = ["--out", str(Path(folder) / "out")] if writes_folder else []
        line = [sys.executable, "-m", "bench", *arguments, "--json", *out]
        done = subprocess.run(line, cwd=ROOT, capture_output=True, encoding="utf-8", check=False)
    if done.returncode not in _WITH_A_RESULT or not done.stdout:
        raise RuntimeError(f"`{command}` failed: {done.stderr}")
    return json.loads(done.stdout)
