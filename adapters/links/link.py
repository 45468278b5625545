"""The two ends of a link, whatever its protocol and whichever of them is the server.

Signals cross these interfaces as arrays of engineering values, in the order of a `SignalTable`; a link turns
them into raw numbers with its `Wiring`. The bench's end publishes inputs and tells an `Inbox` whatever the
controller does. Links know nothing of clocks: lockstep is only the runner waiting for `bench.ack` before it
publishes again.
"""

from typing import Protocol

from adapters.wiring.wires import Values

__all__ = ["ARRIVAL_S", "AWAY_S", "RUN", "STATE", "TICK", "ControllerPort", "Link", "LinkError", "Values"]

TICK, STATE, RUN = 0, 1, 2  # every table's inputs begin with these of the bench
ARRIVAL_S = 60.0  # how long a controller's port waits for a bench that someone may be starting by hand
AWAY_S = 15.0  # and for one that it calls and cannot reach, or that has fallen silent


class LinkError(Exception):
    """The other end cannot be reached, or has gone. The user's own mistakes are `InputError`."""


class Link(Protocol):
    """The bench's end.

    Once open it looks after itself: it reconnects for as long as it takes, says why it cannot with
    `Inbox.mark_lost`, and on its return shows every input and takes every command anew. The runner bounds the wait.
    """

    @property
    def url(self) -> str:
        """Where the link is, without secrets. Once open, port 0 has become the real port."""

    async def open(self, inputs: Values) -> None:
        """Start, showing these inputs. A peer that is not there yet is no error: it may be about to start.

        A port in use is an `InputError`, as is a peer that refuses the credentials or lacks a wired place.
        """

    def publish(self, inputs: Values) -> None:
        """Show a new image, whole, and `bench.tick` last. Never blocks; the link may keep the array.

        A slow link skips to the newest image rather than queue them.
        """

    async def close(self) -> None:
        """Give the controller a short, bounded time to see the last image, then let go of everything."""


class ControllerPort(Protocol):
    """The controller's end, which `emulate` uses."""

    async def open(self) -> Values:
        """Reach the bench and return the inputs that it shows. Raises `LinkError` after a bounded wait."""

    async def exchange(self, commands: Values) -> Values:
        """Send the commands, `bench.ack` last, and return the next whole image: a new tick, or `finished`.

        It reconnects after a cut, and raises `LinkError` when the bench has stayed away.
        """

    async def close(self) -> None: ...
