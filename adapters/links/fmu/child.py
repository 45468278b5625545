"""This program runs one instance of a model for the bench. Its argument is an empty folder, to unpack the FMU in.

Each line on standard input is a JSON list of a method of `Instance` and its arguments. Each is answered by a line on
standard output, with the method's `value` or its `error`. Whatever the model prints goes to standard error.
"""

import json
import os
import sys
from pathlib import Path

from adapters.links.fmu.instance import Instance


def main(folder: Path) -> None:
    """Answer the bench's calls, until this process is ended. That happens even if the bench is killed."""
    # The model must be able neither to read the calls nor to print among the answers.
    from_bench = os.fdopen(os.dup(0), "rb")
    to_bench = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr = open(2, "w", 1, "utf-8", "backslashreplace", closefd=False)  # noqa: SIM115
    instance = Instance(folder)
    # No thread reads ahead: on Windows, a read that is waiting can keep a library from being loaded.
    for call in from_bench:
        method, *arguments = json.loads(call)
        try:
            answer = {"value": getattr(instance, method)(*arguments)}
        except Exception as error:  # FMPy has no class for most of its errors.
            answer = {"error": str(error)}
        to_bench.write(json.dumps(answer).encode() + b"\n")
        to_bench.flush()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
