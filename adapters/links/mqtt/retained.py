"""This module limits the retained messages that clients may leave with the embedded broker."""

from typing import Any

from amqtt.broker import RetainedApplicationMessage

from adapters.links.mqtt.topics import Message

MAX_RETAINED_MESSAGES = 20_000
MAX_RETAINED_BYTES = 1 << 24


class Retained:
    """Manages amqtt's dictionary of retained messages, and counts what the clients have put in it."""

    def __init__(self, messages: dict[str, Any]) -> None:
        self._messages = messages
        self._sizes: dict[str, int] = {}  # The sizes of the clients' messages, by topic.
        self._total_bytes = 0

    def keep(self, message: Message, session: Any) -> bool:
        """Retain a message, or clear its topic if the payload is empty. Return False if there is no room.

        The end in this process has no session, and always finds room.
        """
        topic, payload, _ = message
        # A late client gets the messages in order, and so gets the tick last.
        self._messages.pop(topic, None)
        self._total_bytes -= self._sizes.pop(topic, 0)
        if not payload:
            return True
        if session is not None:
            size = len(topic.encode()) + len(payload)
            if len(self._sizes) >= MAX_RETAINED_MESSAGES or self._total_bytes + size > MAX_RETAINED_BYTES:
                return False
            self._sizes[topic] = size
            self._total_bytes += size
        self._messages[topic] = RetainedApplicationMessage(None, topic, payload)
        return True
