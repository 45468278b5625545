"""This module decides when Python may pause a command, to collect garbage or to run another thread."""

import atexit
import contextlib
import gc
import sys
from collections.abc import Iterator

_OBJECTS_AT_START = 400_000  # A short command makes fewer than these.
_LONGEST_THREAD_TURN_S = 0.0001


def put_off_first_collection() -> None:
    """Collect no garbage while a command starts, and as usual from the first collection on.

    Python would otherwise spend a fifth of a short command on searching the modules that it has just imported.
    """
    atexit.register(gc.freeze)  # It would search them once more as it ends.
    thresholds = gc.get_threshold()
    if thresholds[0] == _OBJECTS_AT_START:
        return

    def go_on_as_usual(phase: str, details: object) -> None:
        gc.set_threshold(*thresholds)
        gc.callbacks.remove(go_on_as_usual)

    gc.callbacks.append(go_on_as_usual)
    gc.set_threshold(_OBJECTS_AT_START)


@contextlib.contextmanager
def short_pauses() -> Iterator[None]:
    """Keep Python's own pauses far shorter than a cycle, for work in real time.

    A full garbage collection would take many cycles, so the existing objects are hidden from the collector. Another
    thread, such as the one that writes the record, must soon let the work go on.
    """
    turn_s = sys.getswitchinterval()
    gc.collect()
    gc.freeze()
    sys.setswitchinterval(_LONGEST_THREAD_TURN_S)
    try:
        yield
    finally:
        sys.setswitchinterval(turn_s)
        gc.unfreeze()
