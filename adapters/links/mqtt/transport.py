"""This module defines what an end of the link and its transport to the broker ask of each other.

The transport asks its end for messages only when the last ones have left. Nothing therefore queues behind a slow
broker, and each message carries the newest state.
"""

from typing import Protocol

from adapters.links.address import Address
from adapters.links.guard import Guard
from adapters.links.mqtt.topics import Message
from twin.errors import InputError


class LinkEnd(Protocol):
    """The bench's or the emulator's end, as its transport sees it."""

    guard: Guard
    will: Message
    filters: list[str]
    retained_filters: list[str]  # These filters are wanted only for what is retained under them.
    echo_topic: str | None  # The end wants its own first message on this topic back.
    awaited: str  # What this end waits for, such as "the bench waits for a command on humpbench/cmd".
    watches_path: bool  # The end wants to be told when the broker stops answering.

    def outgoing(self) -> list[Message]:
        """Return the messages that are due, which then count as sent."""

    def on_connect(self) -> None:
        """Note that the transport has subscribed, for the first time or again."""

    def on_message(self, topic: str, payload: bytes, retained: bool, sender: str | None) -> None:
        """Take a message. `retained` means that the broker had kept it from before the subscription.

        `sender` is the client's id, which only the embedded broker knows.
        """

    def on_loss(self, cause: str) -> None:
        """Note why the broker cannot be reached."""

    def on_stall(self, cause: str | None) -> None:
        """Note that the broker has stopped answering on an open connection, or with None that it answers again."""

    def on_round_trip(self, duration_s: float) -> None:
        """Note how long the broker took to answer a test of the connection."""

    def on_refusal(self, error: InputError) -> None:
        """Note that the broker refuses this end, so that trying again is of no use."""

    def on_leave(self, sender: str, for_good: bool) -> None:
        """Note that a client has left the embedded broker. One that came only to publish has not left for good."""


class Subscribers(Protocol):
    """What a broker knows of its clients' subscriptions."""

    def has_subscriber(self, topic: str) -> bool:
        """Return whether a client is subscribed to this topic now."""

    def had_subscriber(self, topic: str) -> bool:
        """Return whether any client has ever subscribed to this topic."""


class Transport(Protocol):
    """An end's way to the broker: a client of the user's broker, or the embedded broker itself."""

    address: Address
    subscribers: Subscribers | None  # Only the embedded broker knows them, once it is open.

    async def open(self, link_end: LinkEnd) -> None:
        """Return after the first attempt to connect, and keep trying in the background."""

    def wake(self) -> None:
        """Note that the end has something to send."""

    async def close(self) -> None:
        """Send what the end still has, within a short time, and then disconnect."""
