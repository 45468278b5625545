"""The embedded broker's retained messages, of which its clients may leave only so many."""

from typing import Any

from amqtt.broker import RetainedApplicationMessage

from adapters.links.mqtt.topics import Message

MAX_RETAINED_MESSAGES = 20_000
MAX_RETAINED_BYTES = 1 << 24


class Retained:
    def __init__(self, messages: dict[str, Any]) -> None:
        self._messages = messages
        self._sizes: dict[str, int] = {}  # of the clients' messages, by topic
        self._total_bytes = 0

    def keep(self, message: Message, session: Any) -> bool:
        """False if there is no room. The broker's own party has no session, and always finds room."""
        topic, payload, _ = message
        self._messages.pop(topic, None)  # a late client gets them in order, so the tick last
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
