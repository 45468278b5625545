"""Telling the controller from a viewer that only reads, so that a viewer cannot hide the controller's loss.

Some controllers read on one connection and write on another, and only when a command changes. So every master
counts until one that writes has shown that it needs no other: it reads too, or it repeats its writes. From then
on, a master that has not written counts only if it could be the controller come back: it connected after the
controller last spoke, and it reads what the controller read.
"""

from dataclasses import dataclass, field

from adapters.links.modbus.requests import Request
from adapters.links.modbus.serving import Master

_STEADY_REQUESTS = 5
_READS_KEPT = 64


@dataclass
class _Habits:
    joined_at: int  # how many requests the controller had made by then
    last_write: bytes | None = None
    steady_requests: int = 0
    reads: set[bytes] = field(default_factory=set)


class Onlookers:
    def __init__(self) -> None:
        self._habits: dict[Master, _Habits] = {}
        self._controller: _Habits | None = None
        self._requests = 0  # the controller's

    def join(self, master: Master) -> None:
        self._habits[master] = _Habits(self._requests)

    def leave(self, master: Master) -> None:
        del self._habits[master]

    def note(self, master: Master, request: Request) -> None:
        habits = self._habits[master]
        if len(request.reads) or request.unserved is not None:
            habits.steady_requests += 1
            if len(habits.reads) < _READS_KEPT:
                habits.reads.add(request.pdu[:5])
        if len(request.writes):
            if request.pdu == habits.last_write:
                habits.steady_requests += 1
            habits.last_write = request.pdu
        if habits.last_write is not None and habits.steady_requests >= _STEADY_REQUESTS:
            self._controller = habits
            self._requests += 1

    def counts(self, master: Master) -> bool:
        """Whether this master's requests are signs of the controller's life."""
        habits = self._habits[master]
        if self._controller is None or habits.last_write is not None:
            return True
        return habits.joined_at == self._requests and habits.reads <= self._controller.reads
