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
PAUSE_S = 1.0  # Without a pause, a command that fails at once would keep a core busy.
_RUN_FOLDER_NAME = re.compile(r"\d{8}-\d{6}-seed-\d+")


def prune(runs: Path, keep: int) -> None:
    """Remove all but the newest `keep` run folders.

    Only folders with the names that this script gives are removed, so renaming a run keeps it.
    """
    newest_first = sorted(
        (path for path in runs.iterdir() if _RUN_FOLDER_NAME.fullmatch(path.name)), reverse=True
    )
    for folder in newest_first[keep:]:
        print(f"Removing the old run {folder.name}", file=sys.stderr)
        shutil.rmtree(folder)


def repeat(command: list[str], runs: Path | None, keep: int) -> int:
    """Run the command until a signal comes or it refuses its input, and return the exit code for this script.

    At most `keep` run folders stay in `runs`, counting the one in progress.
    """
    stop_signals: list[int] = []
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda received, _: stop_signals.append(received))
    while not stop_signals:
        seed = str(secrets.randbelow(2**31))
        words = [word.replace("{seed}", seed) for word in command]
        if runs is not None:
            prune(runs, keep - 1)
            out = runs / f"{datetime.now(UTC):%Y%m%d-%H%M%S}-seed-{seed}"
            words = [word.replace("{out}", str(out)) for word in words]
        with subprocess.Popen(words) as process:
            while process.poll() is None and not stop_signals:
                time.sleep(0.1)
            # On SIGTERM humpbench closes its record, and leaving the block waits for that.
            process.terminate()
        if not stop_signals:
            if process.returncode == BAD_INPUT:
                return BAD_INPUT
            time.sleep(PAUSE_S)
    return 0


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=Path, help="the folder for the runs' folders")
    parser.add_argument(
        "--keep", type=int, default=50, help="how many runs to keep, counting the one in progress"
    )
    parser.add_argument("command", nargs="+")
    arguments = parser.parse_args()
    if arguments.keep < 1:
        parser.error("--keep must be 1 or more")
    sys.exit(repeat(arguments.command, arguments.runs, arguments.keep))
