"""This program runs one instance of a model for the bench. Its argument is an empty folder, to unpack the FMU in.

Each line on standard input is a JSON list of a method of `Instance` and its arguments. Each is answered by a line on
standard output, with the method's `value` or its `error`. Whatever the model prints goes to standard error.
"""

import json
import os
import queue
import shutil
import signal
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from adapters.links.fmu.instance import Instance


def main(folder: Path) -> None:
    """Answer the bench's calls, until the bench ends this process or itself ends."""
    # The model must be able neither to read the calls nor to print among the answers.
    from_bench = os.fdopen(os.dup(0), "rb")
    to_bench = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    calls: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(from_bench, calls, folder), daemon=True).start()
    instance = Instance(folder)
    while True:
        method, *arguments = json.loads(calls.get())
        try:
            answer = {"value": getattr(instance, method)(*arguments)}
        except Exception as error:  # FMPy has no class for most of its errors.
            answer = {"error": str(error)}
        with suppress(OSError):  # The bench has gone, and `_listen` is about to tidy up.
            to_bench.write(json.dumps(answer).encode() + b"\n")
            to_bench.flush()


def _listen(from_bench: BinaryIO, calls: queue.SimpleQueue[bytes], folder: Path) -> None:
    """Pass the calls on, and tidy up if the bench is killed. Its pipe then closes, even while the model hangs."""
    while (line := from_bench.readline()).endswith(b"\n"):
        calls.put(line)
    shutil.rmtree(folder, ignore_errors=True)
    if sys.platform != "win32" and os.getpgrp() == os.getpid():
        os.killpg(0, signal.SIGKILL)  # That ends any program that the model has started, too.
    os._exit(1)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
