"""`python -m benchmarks.goals [PART ...]` prints the table, or only some parts of it. It needs Linux and git."""

import sys
import tempfile
from pathlib import Path

from benchmarks.goals.rows import PARTS
from benchmarks.goals.versions import both_versions

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"There is no part {unknown.pop()}. The parts are {', '.join(PARTS)}.")
    with tempfile.TemporaryDirectory() as folder:
        versions = both_versions(Path(folder))
        print("| Work | Release 1.0.0 | This release | Goal |\n| --- | --- | --- | --- |")
        for name in sys.argv[1:] or PARTS:
            for row in PARTS[name](versions):
                print(f"| {' | '.join(row)} |", flush=True)
