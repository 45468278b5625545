"""What an end of the link and its way to the broker ask of each other.

A carrier pulls: it asks its party for messages only when the last ones have left. So nothing queues behind a
slow broker, and what does leave is the newest state.
"""

from typing import Protocol

from adapters.links.address import Address
from adapters.links.guard import Guard
from adapters.links.mqtt.topics import Message
from twin.errors import InputError


class Party(Protocol):
    """The bench or the emulator."""

    guard: Guard
    will: Message
    filters: list[str]
    probes: list[str]  # filters that are wanted only for what is retained under them
    watches_path: bool  # it wants to know when the way to the broker stalls

    def outgoing(self) -> list[Message]: ...

    def on_connect(self) -> None:
        """Subscribed, for the first time or again."""

    def on_message(self, topic: str, payload: bytes, retained: bool, sender: str | None) -> None:
        """`retained` marks what the broker had kept from before the subscription."""

    def on_loss(self, cause: str) -> None: ...

    def on_stall(self, cause: str | None) -> None:
        """The connection stands, but the broker does not answer; or with None, it answers again."""

    def on_refusal(self, error: InputError) -> None:
        """The broker will not have us, and trying again is of no use."""

    def on_leave(self, sender: str, for_good: bool) -> None:
        """A client has left the embedded broker. One that only came to publish has not left for good."""


class Carrier(Protocol):
    address: Address

    async def open(self, party: Party) -> None:
        """Returns after the first attempt to connect, and keeps trying."""

    def wake(self) -> None:
        """The party has something to send."""

    async def close(self) -> None:
        """Send what the party still has, within a short time, and let go."""
