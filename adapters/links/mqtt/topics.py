"""This module decides which topic carries what, and turns one direction's raw numbers into messages and back."""

import json
from collections import Counter
from typing import NamedTuple

import numpy as np

from adapters.links.address import Address
from adapters.links.mqtt.payloads import (
    PayloadError,
    Reading,
    Slot,
    format_scalar,
    parse_image,
    parse_scalar,
    safe_text,
)
from adapters.wiring.wires import Bundle, Values, Wire
from adapters.wiring.wiring import Wiring

DEFAULT_PREFIX = "humpbench"
ONLINE = b"online"
OFFLINE = b"offline"
MAX_TOPIC_BYTES = 2048


class Message(NamedTuple):
    """One MQTT message."""

    topic: str
    payload: bytes  # A retained message with an empty payload clears its topic.
    retain: bool = False

    def __str__(self) -> str:
        """Return the message as the trace shows it."""
        flag = " (retained)" if self.retain else ""
        return f"{self.topic}{flag} {self.payload.decode(errors='backslashreplace')}"


class Direction:
    """The messages of the inputs or of the commands: one image on `image_topic`, or else a topic for each wire.

    `names` gives each wire's key in the image, or its topic. `end_marker` names the signal that is sent last.
    """

    def __init__(self, bundle: Bundle, names: list[str], image_topic: str | None, end_marker: str) -> None:
        self.image_topic = image_topic
        self.names = names
        self.topics = names if image_topic is None else [image_topic]
        # The tick or its acknowledgement goes last and always, because it says that the rest is complete.
        self.end_markers = [n for n, wire in enumerate(bundle.wires) if wire.signal.name == end_marker]
        self._order = [n for n in range(len(names)) if n not in self.end_markers] + self.end_markers
        self._bools = [_is_bool(wire) for wire in bundle.wires]
        self.slots = {
            name: Slot(n, self._bools[n] or bundle.wires[n].is_bool) for n, name in enumerate(names)
        }
        self._keys = ["" if image_topic is None else f"{json.dumps(name)}:" for name in names]
        self._texts = [""] * len(names)
        self._sent = np.full(len(names), np.nan)

    def messages(self, raws: Values, whole: bool, extra: str | None = None) -> list[Message]:
        """Return the messages that carry these raw numbers.

        An image always holds every wire, and `extra` is one more JSON member for it. With a topic for each wire, only
        the changes since the last call and the end markers are sent, unless `whole` is set.
        """
        changed = (raws != self._sent).nonzero()[0].tolist()
        self._sent = raws
        numbers = raws.tolist()
        texts = self._texts
        for n in changed:
            texts[n] = self._keys[n] + format_scalar(numbers[n], self._bools[n])
        if self.image_topic is not None:
            members = ",".join(texts if extra is None else [extra, *texts])
            return [Message(self.image_topic, f"{{{members}}}".encode())]
        due = self._order if whole else [n for n in changed if n not in self.end_markers] + self.end_markers
        return [Message(self.names[n], texts[n].encode(), retain=True) for n in due]

    def forget(self, wires: list[int]) -> None:
        """Make the next call of `messages` send the wires with these indices, even if they have not changed."""
        self._sent = self._sent.copy()
        self._sent[wires] = np.nan

    def clearing(self) -> list[Message]:
        """Return the messages that clear all that `messages` had the broker retain, with the end marker first."""
        return [] if self.image_topic else [Message(self.names[n], b"", True) for n in reversed(self._order)]

    def read(self, topic: str, payload: bytes) -> Reading:
        """Return the raw numbers in a message. Raises `PayloadError` if the topic or the payload is wrong."""
        if topic == self.image_topic:
            return parse_image(payload, self.slots)
        if self.image_topic is not None:
            raise PayloadError(f"with mode=image, everything goes in one object on {self.image_topic}")
        if topic not in self.slots:
            raise PayloadError("with mode=topics, no signal has this topic")
        return parse_scalar(payload, self.slots[topic])


class Topics:
    """All the topics of one link. Making them raises `InputError` if a topic is invalid or is used twice."""

    def __init__(self, address: Address, wiring: Wiring) -> None:
        given = address.path.removeprefix("/")
        from_file = wiring.source is not None
        prefix = given or DEFAULT_PREFIX
        as_image = address.choice("mode", ("image", "topics"), "topics" if from_file else "image") == "image"

        def name(wire: Wire) -> str:
            if not wire.place:
                raise address.error(f"{wire.name} has no topic")
            if as_image:
                return str(wire.place) if from_file else wire.signal.name
            return str(wire.place) if from_file and not given else f"{prefix}/{wire.place}"

        def direction(bundle: Bundle, level: str, end_marker: str) -> Direction:
            names = [name(wire) for wire in bundle.wires]
            _check_distinct(address, names)
            return Direction(bundle, names, f"{prefix}/{level}" if as_image else None, end_marker)

        self.status = f"{prefix}/status"
        self.controller = f"{prefix}/controller"
        self.inputs = direction(wiring.inputs, "in", "bench.tick")
        self.commands = direction(wiring.commands, "cmd", "bench.ack")
        every = [self.status, self.controller, *self.inputs.topics, *self.commands.topics]
        _check_distinct(address, every)
        for topic in every:
            wild = "+" in topic or "#" in topic or topic.startswith("$")
            if wild or not topic.isprintable():
                raise address.error(
                    f"{topic[:200]!r} cannot be a topic: it must be printable, without +, # or a leading $"
                )
            if len(topic.encode()) > MAX_TOPIC_BYTES:
                raise address.error(f"{safe_text(topic)} is longer than the limit of {MAX_TOPIC_BYTES} bytes")
        # The default tree is the bench's own, so a misspelt command in it can be noticed. A file's topics
        # lie among other people's.
        self.command_filters = self.commands.topics if from_file else [f"{prefix}/cmd/#"]
        self.input_filters = self.inputs.topics if from_file else [f"{prefix}/in/#"]
        self._command_topics = set(self.commands.topics)
        self._command_tree = None if from_file else f"{prefix}/cmd/"

    def is_command(self, topic: str) -> bool:
        """Return whether one of `command_filters` matches the topic."""
        if self._command_tree is None:
            return topic in self._command_topics
        return f"{topic}/".startswith(self._command_tree)


def _is_bool(wire: Wire) -> bool:
    plain = wire.type is None and (wire.scale, wire.offset) == (1, 0)
    return wire.type == "bool" or (wire.is_bool and plain)


def _check_distinct(address: Address, names: list[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise address.error(f"{name!r} is used for {count} things; each needs a topic of its own")
