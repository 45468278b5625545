"""Find and signal the processes that a program has started, on POSIX.

This file is also a program, the guard. A killed bench can stop nothing, but its pipes close. The guard reads a process
id from such a pipe, waits for the pipe to close, and kills that process with its family. It then deletes the folder
that its argument names, if any. It must start quickly, so it imports only a little of the standard library.
"""

import os
import sys

_SIGKILL = 9


class Family:
    """A process, its descendants, and the members of their sessions. Without Linux's /proc, only its group."""

    def __init__(self, first: int) -> None:
        self._first = first
        self._known = {first}  # A member stays one when its parent has ended.

    def send(self, number: int) -> bool:
        """Send a signal to each member, and return whether any is alive. Signal 0 only asks."""
        if sys.platform == "win32":
            raise NotImplementedError
        elif not os.path.exists("/proc/self/stat"):  # noqa: PTH110 (pathlib is slow to import)
            return _sent(-self._first, number) or _sent(self._first, number)
        else:
            members = self._living()
            # One signal to the group also reaches a child that is being started at this moment.
            _sent(-self._first, number)
            for pid, group in members.items():
                if group != self._first:
                    _sent(pid, number)
            return bool(members)

    def kill(self) -> None:
        """Kill every member."""
        self.send(_SIGKILL)

    def _living(self) -> dict[int, int]:
        """Return the process group of each living member, by its id."""
        table = _process_table()
        while new := {
            pid
            for pid, (parent, _, session) in table.items()
            if pid not in self._known and (parent in self._known or session in self._known)
        }:
            self._known |= new
        return {pid: table[pid][1] for pid in self._known & table.keys()}


def _process_table() -> dict[int, tuple[int, int, int]]:
    """Return the parent, the group and the session of each living process, by its id."""
    table = {}
    for name in filter(str.isdigit, os.listdir("/proc")):  # noqa: PTH208
        try:
            with open(f"/proc/{name}/stat", "rb") as file:  # noqa: PTH123
                state, parent, group, session, *_ = file.read().rpartition(b")")[2].split()
        except (OSError, ValueError):  # It has just ended.
            continue
        if state != b"Z":
            table[int(name)] = (int(parent), int(group), int(session))
    return table


def _sent(target: int, number: int) -> bool:
    try:
        os.kill(target, number)
    except (ProcessLookupError, PermissionError):
        return False
    return True


def main(leftover: str) -> None:
    """Wait for the bench to die, and tidy up after it."""
    if told := sys.stdin.buffer.read():
        Family(int(told)).kill()
    if leftover:
        import shutil

        shutil.rmtree(leftover, ignore_errors=True)


if __name__ == "__main__":
    main(sys.argv[1])
