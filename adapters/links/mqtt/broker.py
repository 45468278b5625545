"""This module adapts amqtt's broker, so that it serves the end in this process and cannot spoil a verdict.

Unpatched, the broker has these flaws:

- It loses what a client publishes just before disconnecting.
- It ignores keep-alives, so a will never reports a cut cable.
- It keeps whatever its clients leave with it, without limit.
- It sends retained messages to clients that did not subscribe to them.
- It lets a client with a wrong password end another client's session.
- It hangs up on a client of another version of MQTT, without the refusal on which that client would fall back.

The patches override private methods, which is why amqtt is pinned to one minor version.
"""

import asyncio
import hmac
import logging
import time
from contextlib import suppress
from typing import Any

from amqtt.broker import Broker
from amqtt.errors import MQTTError
from amqtt.mqtt.connack import NOT_AUTHORIZED, UNACCEPTABLE_PROTOCOL_VERSION, ConnackPacket
from amqtt.mqtt.disconnect import DisconnectPacket
from amqtt.mqtt.protocol.broker_handler import BrokerProtocolHandler

from adapters.links import trace
from adapters.links.address import Address
from adapters.links.logs import limited
from adapters.links.mqtt.payloads import safe_text
from adapters.links.mqtt.retained import MAX_RETAINED_BYTES, MAX_RETAINED_MESSAGES, Retained
from adapters.links.mqtt.streams import Reader, Writer
from adapters.links.mqtt.topics import MAX_TOPIC_BYTES, Message
from adapters.links.mqtt.transport import LinkEnd

_log = limited(logging.getLogger(__name__))

MAX_FILTERS = 20_000
MAX_UNRELEASED_S = 10.0  # This limits a message at QoS 2, behind which amqtt keeps all that follow.
_MAX_QUEUED = 256  # With more messages waiting to be passed on, the clients must wait.
_CONNECT_S = 10.0
_KEEPALIVES_MISSED = 1.5  # The MQTT standard gives this factor.
_REFUSED = 0x80
_OTHER_VERSIONS = {3: "MQTT 3.1", 5: "MQTT 5"}  # By the protocol level in CONNECT.
_OWN_LEVEL = 4


class PatchedBroker(Broker):  # type: ignore[misc]
    """The embedded broker. It gives the end in this process its messages directly, with their senders."""

    def __init__(self, address: Address, link_end: LinkEnd) -> None:
        # At some levels amqtt logs whole sessions, with their passwords.
        for name in ("amqtt", "transitions"):
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)
        super().__init__({"listeners": {"default": {"type": "external"}}, "plugins": {}})
        self._address = address
        self._link_end = link_end
        self._guard = link_end.guard
        self._retained = Retained(self.retained_messages)
        # By client id: its oldest unreleased message, and since when.
        self._unreleased: dict[str, tuple[Any, float]] = {}
        self._filters_seen: set[str] = set()
        self._exact = set(link_end.filters)
        self._wild = [topic for topic in link_end.filters if topic.endswith("#")]
        # By client id: its session and its two streams.
        self._streams_by_id: dict[str, tuple[Any, Reader, Writer]] = {}
        self._writers_by_task: dict[asyncio.Task[Any] | None, Writer] = {}

    async def serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        """Serve one client's connection until it ends."""
        task = asyncio.current_task()
        sink = Writer(writer, self._guard)
        if not self._guard.admits(len(self._writers_by_task)):
            return sink.abort()
        source = Reader(reader, sink, self._guard, lambda: self._broadcast_queue.qsize() > _MAX_QUEUED)
        self._writers_by_task[task] = sink
        _log.info("a client at %s has connected", sink.name)
        try:
            with suppress(Exception):  # amqtt raises all kinds of error for a peer that does not speak MQTT.
                await self.external_connected(source, sink, "default")
        finally:
            _log.info("the client at %s has gone", sink.name)
            del self._writers_by_task[task]
            self._guard.forget(sink.name)
            await sink.close()

    def relay(self, message: Message, session: Any = None) -> None:
        """Publish a message to the subscribers. `session` is the sender's, or None for the end in this process."""
        if session is None and trace.is_on():
            trace.sent("the subscribers", str(message))
        topic, payload, retain = message
        if retain and not self._retained.keep(message, session):
            self._guard.remark(
                f"a message was not retained: the limit is {MAX_RETAINED_MESSAGES} messages "
                f"or {MAX_RETAINED_BYTES} bytes"
            )
        if any(self._matches(topic, wanted) for wanted in self.subscriptions):
            self._broadcast_queue.put_nowait({"session": session, "topic": topic, "data": payload})

    def has_subscriber(self, topic: str) -> bool:
        """Return whether a client is subscribed to this topic now."""
        return any(clients and self._matches(topic, wanted) for wanted, clients in self.subscriptions.items())

    def had_subscriber(self, topic: str) -> bool:
        """Return whether any client has ever subscribed to this topic."""
        return any(self._matches(topic, wanted) for wanted in self._filters_seen)

    @property
    def has_backlog(self) -> bool:
        """Whether messages wait to be passed on."""
        return not self._broadcast_queue.empty()

    @property
    def is_delivering(self) -> bool:
        """Whether any message has yet to be written to a subscriber."""
        return self.has_backlog or not all(task.done() for task in self._tasks_queue)

    def drop_dead_clients(self) -> None:
        """Disconnect the clients that have missed their keep-alives, or left a QoS 2 message unreleased."""
        now_s = time.monotonic()
        before = self._unreleased
        self._unreleased = {}
        for name, (session, reader, writer) in self._streams_by_id.items():
            if 0 < session.keep_alive * _KEEPALIVES_MISSED < now_s - reader.heard_at:
                writer.abort()
            elif (oldest := next(iter(session.inflight_in.values()), None)) is not None:
                since_s = before[name][1] if name in before and before[name][0] is oldest else now_s
                self._unreleased[name] = oldest, since_s
                if now_s - since_s > MAX_UNRELEASED_S:
                    self._guard.note_disconnected(
                        f"it left a message at QoS 2 unreleased for the limit of {MAX_UNRELEASED_S:g} s"
                    )
                    writer.abort()

    async def add_subscription(self, subscription: tuple[str, int], session: Any) -> int:
        """Return the granted QoS, or the code of refusal if the filter is too long or there are too many."""
        wanted = subscription[0]
        if len(wanted.encode()) > MAX_TOPIC_BYTES:
            limit = f"{MAX_TOPIC_BYTES} bytes in a filter"
        elif len(self.subscriptions) >= MAX_FILTERS and wanted not in self.subscriptions:
            limit = f"{MAX_FILTERS} filters"
        else:
            if len(self._filters_seen) < MAX_FILTERS:
                self._filters_seen.add(wanted)
            return int(await super().add_subscription(subscription, session))
        self._guard.remark(f"a subscription was refused: the limit is {limit}")
        return _REFUSED

    async def _handle_unsubscription(self, session: Any, handler: Any, waiter: asyncio.Future[Any]) -> None:
        await super()._handle_unsubscription(session, handler, waiter)
        for wanted in waiter.result().topics:  # amqtt would keep a filter that has no subscriber left.
            if not self.subscriptions.get(wanted, True):
                del self.subscriptions[wanted]

    async def dismiss_clients(self, patience_s: float) -> None:
        """Close every connection, and abort those that are still open after `patience_s`."""
        for by_force in (False, True):
            for writer in list(self._writers_by_task.values()):
                await writer.close()
                if by_force:
                    writer.abort()
            if tasks := [task for task in self._writers_by_task if task is not None]:
                await asyncio.wait(tasks, timeout=patience_s)

    def _take(self, session: Any, message: Message) -> None:
        topic = message.topic
        if not topic or "+" in topic or "#" in topic or topic.startswith("$"):
            return
        self.relay(message, session)
        for_this_end = topic in self._exact or any(self._matches(topic, wanted) for wanted in self._wild)
        if trace.is_on():  # A payload that is meant for another client may hold a secret.
            text = (
                str(message) if for_this_end else f"{topic} ({len(message.payload)} bytes, not for this end)"
            )
            trace.received(f"client {safe_text(session.client_id)}", text)
        if for_this_end:
            self._link_end.on_message(topic, message.payload, False, session.client_id)
        else:
            sender = safe_text(session.client_id)
            self._guard.clue = (
                f"client {sender} publishes on {safe_text(topic)}, and {self._link_end.awaited}"
            )

    def _admits(self, session: Any) -> bool:
        if self._address.user is None:
            return True
        given = (session.password or "").encode()
        wanted = (self._address.password or "").encode()
        return hmac.compare_digest(given, wanted) and session.username == self._address.user

    async def _authenticate(self, session: Any, _: Any) -> bool:
        return self._admits(session)

    async def _initialize_client_session(self, reader: Reader, writer: Writer, *_: Any) -> tuple[Any, Any]:
        async with asyncio.timeout(_CONNECT_S):
            if (level := await reader.protocol_level()) not in (None, _OWN_LEVEL):
                version = _OTHER_VERSIONS.get(level or 0, "another version of MQTT")
                self._guard.note_turned_away(
                    f"it asked for {version}, and this broker speaks only MQTT 3.1.1"
                )
                await ConnackPacket.build(0, UNACCEPTABLE_PROTOCOL_VERSION).to_stream(writer)
                raise MQTTError("another version")
            try:
                handler, session = await BrokerProtocolHandler.init_from_connect(
                    reader, writer, self.plugins_manager
                )
            except MQTTError:
                self._guard.note_turned_away("it does not speak MQTT 3.1.1")
                raise
        self._guard.clue = (
            f"client {safe_text(session.client_id)} has connected, and {self._link_end.awaited}"
        )
        if not self._admits(session):
            self._guard.note_turned_away("it gave a wrong user or password")
            await ConnackPacket.build(0, NOT_AUTHORIZED).to_stream(writer)
            raise MQTTError("not authorised")
        if (before := self._streams_by_id.get(session.client_id)) is not None:
            self._guard.remark("a client connected with the id of one that was still connected")
            before[2].abort()
        self._streams_by_id[session.client_id] = (session, reader, writer)
        await self._delete_session(session.client_id)
        session.clean_session = True
        session.parent = 0
        take = self._take

        class Handover(asyncio.Queue[Any]):
            def put_nowait(self, item: Any) -> None:
                take(session, Message(item.topic, bytes(item.data), bool(item.retain)))

        session.delivered_message_queue = Handover()
        return handler, session

    async def _handle_disconnect(self, session: Any, handler: Any, waiter: asyncio.Future[Any]) -> None:
        streams = self._streams_by_id.get(session.client_id)
        if streams is not None and streams[0] is session:  # Otherwise the client has already come back.
            del self._streams_by_id[session.client_id]
            orderly = isinstance(waiter.result(), DisconnectPacket)
            if session.will_flag and not orderly:
                will = Message(session.will_topic, bytes(session.will_message), bool(session.will_retain))
                self._take(session, will)
            listened = any(self._subscribes(session, wanted) for wanted in self.subscriptions)
            self._link_end.on_leave(session.client_id, listened or not orderly)
            await self._delete_session(session.client_id)
        session.will_flag = False
        await super()._handle_disconnect(session, handler, waiter)

    def _subscribes(self, session: Any, wanted: str) -> bool:
        return any(other is session for other, _ in self.subscriptions.get(wanted, ()))

    async def _publish_retained_messages_for_subscription(
        self, wanted: tuple[str, int], session: Any
    ) -> None:
        if self._subscribes(session, wanted[0]):
            await super()._publish_retained_messages_for_subscription(wanted, session)
