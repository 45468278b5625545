"""Run a humpbench command again and again, until SIGTERM or Ctrl-C.

In the command, {seed} is a new seed each time, and {out} a new folder in --runs.
"""

import argparse
import re
import secrets
import shutil
import signal
import subprocess
import sys
import time
from datetime import UTC, datetime
from pathlib import Path

BAD_INPUT = 2
PAUSE_S = 1.0  # so that a command that fails at once does not spin
_OUR_FOLDER = re.compile(r"\d{8}-\d{6}-seed-\d+")


def prune(runs: Path, keep: int) -> None:
    """Only folders that were named here go: to keep a run, rename it."""
    ours = sorted((path for path in runs.iterdir() if _OUR_FOLDER.fullmatch(path.name)), reverse=True)
    for folder in ours[keep:]:
        print(f"Removing the old run {folder.name}", file=sys.stderr)
        shutil.rmtree(folder)


def repeat(command: list[str], runs: Path | None, keep: int) -> int:
    stops: list[int] = []
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda received, _: stops.append(received))
    while not stops:
        seed = str(secrets.randbelow(2**31))
        words = [word.replace("{seed}", seed) for word in command]
        if runs is not None:
            prune(runs, keep - 1)
            out = runs / f"{datetime.now(UTC):%Y%m%d-%H%M%S}-seed-{seed}"
            words = [word.replace("{out}", str(out)) for word in words]
        with subprocess.Popen(words) as process:
            while process.poll() is None and not stops:
                time.sleep(0.1)
            process.terminate()  # humpbench then closes its record, and leaving the block waits for that
        if not stops:
            if process.returncode == BAD_INPUT:
                return BAD_INPUT
            time.sleep(PAUSE_S)
    return 0


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=Path, help="the folder for the runs' folders")
    parser.add_argument("--keep", type=int, default=50, help="how many runs to keep, with the present one")
    parser.add_argument("command", nargs="+")
    arguments = parser.parse_args()
    if arguments.keep < 1:
        parser.error("--keep must be 1 or more")
    sys.exit(repeat(arguments.command, arguments.runs, arguments.keep))
