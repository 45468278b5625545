"""This module defines the two ends of a link, whatever its protocol and whichever end is the server.

Signals cross these interfaces as arrays of values in their own units, in the order of a `SignalTable`. A link turns
the values into raw numbers with its `Wiring`. The bench's end publishes inputs, and tells an `Inbox` whatever the
controller does. Links know nothing of clocks: in lockstep, the runner simply waits for `bench.ack` before it
publishes again.
"""

from collections.abc import Sequence
from typing import Protocol

from adapters.wiring.wires import Values

__all__ = [
    "ARRIVAL_S",
    "AWAY_S",
    "RUN",
    "STATE",
    "TICK",
    "ControllerPort",
    "Crash",
    "Link",
    "LinkError",
    "Values",
]

TICK, STATE, RUN = 0, 1, 2  # The indices of the bench's signals with which every table's inputs begin.
ARRIVAL_S = 60.0  # How long a controller's end waits for a bench that someone may be starting by hand.
AWAY_S = 15.0  # How long it waits for a bench that it cannot reach, or that has fallen silent.


class LinkError(Exception):
    """The other end cannot be reached, or has gone. The user's own mistakes are `InputError`."""


class Crash(LinkError):
    """The controller's program has ended or failed. `log` holds the last lines of its output, or of its traceback."""

    def __init__(self, message: str, log: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.log = list(log)


class Link(Protocol):
    """The bench's end of a link.

    Once it is open, the link looks after itself. It reconnects for as long as that takes, and reports why it cannot
    with `Inbox.mark_lost`. When the connection returns, it shows every input and takes every command anew. The runner
    limits the wait.
    """

    @property
    def url(self) -> str:
        """The link's URL, without secrets. Once the link is open, port 0 has become the real port."""

    async def open(self, inputs: Values) -> None:
        """Start the link, showing these inputs. A peer that is absent is no error, since it may be about to start.

        Raises `InputError` if the port is in use, or if the peer refuses the credentials or lacks a wired place.
        """

    def publish(self, inputs: Values) -> None:
        """Show a whole new image, with `bench.tick` last. This never blocks, and the link may keep the array.

        A slow link skips to the newest image, and queues none.
        """

    async def close(self) -> None:
        """Give the controller a short time to see the last image, and then release everything."""


class ControllerPort(Protocol):
    """The controller's end of a link, which `humpbench emulate` uses.

    A port may have an attribute `trouble`, which says why it does not hear the bench, or is None.
    """

    async def open(self) -> Values:
        """Reach the bench, and return the inputs that it shows. Raises `LinkError` if no bench comes in time."""

    async def exchange(self, commands: Values) -> Values:
        """Send the commands, with `bench.ack` last, and return the next whole image.

        That image has a new tick, or shows that the run has finished. The port reconnects if the connection breaks,
        and raises `LinkError` if the bench stays away.
        """

    async def close(self) -> None:
        """Release the connection."""
