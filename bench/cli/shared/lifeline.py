"""Stop the command when the program that started it asks for that, or dies.

The pytest plug-in sets the variable below, and holds a pipe to the command's standard input. The end of that pipe
interrupts the command. Unlike a signal, it needs no living sender, passes through a wrapper script, and works on
Windows.
"""

import os
import stat
import threading

from bench import interrupts

VARIABLE = "HUMPBENCH_STOP_AT_END_OF_INPUT"


def stop_with_caller() -> None:
    """If the caller asks for it, interrupt the command once standard input ends. The command itself reads nothing."""
    # The variable is removed, since the firmware may be another humpbench.
    if not (os.environ.pop(VARIABLE, None) and stat.S_ISFIFO(os.fstat(0).st_mode)):
        return
    from bench.monitoring.inbox import lines_of

    pipe = os.dup(0)
    with open(os.devnull, "rb") as nothing:  # noqa: PTH123
        os.dup2(nothing.fileno(), 0)

    def watch() -> None:
        for _ in lines_of(pipe):
            pass
        interrupts.interrupt()

    threading.Thread(target=watch, name="lifeline", daemon=True).start()
