"""This module tells the controller from a viewer that only reads, so that a viewer cannot hide a loss.

Some controllers read on one connection and write on another, and write only when a command changes. Every master
therefore counts as the controller until one that writes has shown that it needs no second connection: it also reads,
or it repeats its writes. From then on, a master that has not written counts only if it could be the controller
returning. It must have connected after the controller last spoke, and must read what the controller read.
"""

from dataclasses import dataclass, field

from adapters.links.modbus.requests import Request
from adapters.links.modbus.serving import Master

_STEADY_REQUESTS = 5
_READS_KEPT = 64


@dataclass
class _History:
    joined_at: int  # How many requests the controller had made when this master connected.
    last_write: bytes | None = None
    steady_requests: int = 0
    reads: set[bytes] = field(default_factory=set)


class Viewers:
    """Follows what each connected master reads and writes."""

    def __init__(self) -> None:
        self._histories: dict[Master, _History] = {}
        self._controller: _History | None = None
        self._requests = 0  # How many requests the controller has made.

    def join(self, master: Master) -> None:
        """Begin to follow a master that has connected."""
        self._histories[master] = _History(self._requests)

    def leave(self, master: Master) -> None:
        """Forget a master that has gone."""
        del self._histories[master]

    def note(self, master: Master, request: Request) -> None:
        """Add a request to the master's history."""
        history = self._histories[master]
        if len(request.reads) or request.unserved is not None:
            history.steady_requests += 1
            if len(history.reads) < _READS_KEPT:
                history.reads.add(request.pdu[:5])
        if len(request.writes):
            if request.pdu == history.last_write:
                history.steady_requests += 1
            history.last_write = request.pdu
        if history.last_write is not None and history.steady_requests >= _STEADY_REQUESTS:
            self._controller = history
            self._requests += 1

    def is_controller(self, master: Master) -> bool:
        """Return whether this master's requests count as the controller's signs of life."""
        history = self._histories[master]
        if self._controller is None or history.last_write is not None:
            return True
        return history.joined_at == self._requests and history.reads <= self._controller.reads
