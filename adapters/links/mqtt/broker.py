"""amqtt's broker, with a tap for the party in this process, and mended where a verdict would suffer.

As it comes, it loses what a client publishes just before it disconnects, ignores keep-alives (so a will never
tells of a cut cable), keeps whatever its clients leave with it, sends retained messages to clients that did not
subscribe to them, and lets a client with a wrong password end another's session. The mends
override private methods, which is why the dependency is pinned to one minor version.
"""

import asyncio
import hmac
import logging
import time
from contextlib import suppress
from typing import Any

from amqtt.broker import Broker
from amqtt.errors import MQTTError
from amqtt.mqtt.connack import NOT_AUTHORIZED, ConnackPacket
from amqtt.mqtt.disconnect import DisconnectPacket
from amqtt.mqtt.protocol.broker_handler import BrokerProtocolHandler

from adapters.links import trace
from adapters.links.address import Address
from adapters.links.logs import limited
from adapters.links.mqtt.carrier import Party
from adapters.links.mqtt.payloads import shown
from adapters.links.mqtt.retained import MAX_RETAINED_BYTES, MAX_RETAINED_MESSAGES, Retained
from adapters.links.mqtt.streams import Reader, Writer
from adapters.links.mqtt.topics import MAX_TOPIC_BYTES, Message

_log = limited(logging.getLogger(__name__))

MAX_FILTERS = 20_000
MAX_UNRELEASED_S = 10.0  # for a message at QoS 2, behind which amqtt keeps all that follow
_CROWD = 256  # messages yet to be passed on, beyond which clients must wait
_GREETING_S = 10.0
_KEEPALIVES_MISSED = 1.5  # as the standard has it
_REFUSED = 0x80


class TappedBroker(Broker):  # type: ignore[misc]
    def __init__(self, address: Address, party: Party) -> None:
        for name in ("amqtt", "transitions"):  # at some levels amqtt logs whole sessions, with passwords
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)
        super().__init__({"listeners": {"default": {"type": "external"}}, "plugins": {}})
        self._address = address
        self._party = party
        self._guard = party.guard
        self._retained = Retained(self.retained_messages)
        self._unreleased: dict[str, tuple[Any, float]] = {}  # by client id: its oldest, and since when
        self._exact = set(party.filters)
        self._wild = [topic for topic in party.filters if topic.endswith("#")]
        self._lines: dict[str, tuple[Any, Reader, Writer]] = {}  # by client id, with the session
        self._visits: dict[asyncio.Task[Any] | None, Writer] = {}

    async def serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        task = asyncio.current_task()
        line = Writer(writer, self._guard)
        if not self._guard.admits(len(self._visits)):
            return line.abort()
        source = Reader(reader, line, self._guard, lambda: self._broadcast_queue.qsize() > _CROWD)
        self._visits[task] = line
        _log.info("a client at %s has connected", line.name)
        try:
            with suppress(Exception):  # amqtt raises all kinds for a peer that does not speak MQTT
                await self.external_connected(source, line, "default")
        finally:
            _log.info("the client at %s has gone", line.name)
            del self._visits[task]
            self._guard.forget(line.name)
            await line.close()

    def relay(self, message: Message, session: Any = None) -> None:
        """Publish to the clients."""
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

    @property
    def has_backlog(self) -> bool:
        return not self._broadcast_queue.empty()

    @property
    def is_delivering(self) -> bool:
        return self.has_backlog or not all(task.done() for task in self._tasks_queue)

    def drop_dead_clients(self) -> None:
        now_s = time.monotonic()
        before = self._unreleased
        self._unreleased = {}
        for name, (session, reader, writer) in self._lines.items():
            if 0 < session.keep_alive * _KEEPALIVES_MISSED < now_s - reader.heard_at:
                writer.abort()
            elif (oldest := next(iter(session.inflight_in.values()), None)) is not None:
                since_s = before[name][1] if name in before and before[name][0] is oldest else now_s
                self._unreleased[name] = oldest, since_s
                if now_s - since_s > MAX_UNRELEASED_S:
                    self._guard.disconnect(
                        f"it left a message at QoS 2 unreleased for the limit of {MAX_UNRELEASED_S:g} s"
                    )
                    writer.abort()

    async def add_subscription(self, subscription: tuple[str, int], session: Any) -> int:
        wanted = subscription[0]
        if len(wanted.encode()) > MAX_TOPIC_BYTES:
            limit = f"{MAX_TOPIC_BYTES} bytes in a filter"
        elif len(self.subscriptions) >= MAX_FILTERS and wanted not in self.subscriptions:
            limit = f"{MAX_FILTERS} filters"
        else:
            return int(await super().add_subscription(subscription, session))
        self._guard.remark(f"a subscription was refused: the limit is {limit}")
        return _REFUSED

    async def _handle_unsubscription(self, session: Any, handler: Any, waiter: asyncio.Future[Any]) -> None:
        await super()._handle_unsubscription(session, handler, waiter)
        for wanted in waiter.result().topics:  # amqtt keeps a filter that nobody has any more
            if not self.subscriptions.get(wanted, True):
                del self.subscriptions[wanted]

    async def dismiss_clients(self, patience_s: float) -> None:
        for rudely in (False, True):
            for writer in list(self._visits.values()):
                await writer.close()
                if rudely:
                    writer.abort()
            if visits := [task for task in self._visits if task is not None]:
                await asyncio.wait(visits, timeout=patience_s)

    def _take(self, session: Any, message: Message) -> None:
        topic = message.topic
        if not topic or "+" in topic or "#" in topic or topic.startswith("$"):
            return
        self.relay(message, session)
        for_party = topic in self._exact or any(self._matches(topic, wanted) for wanted in self._wild)
        if trace.is_on():  # A payload that is meant for another client may hold a secret.
            text = str(message) if for_party else f"{topic} ({len(message.payload)} bytes, not for this end)"
            trace.received(f"client {shown(session.client_id)}", text)
        if for_party:
            self._party.on_message(topic, message.payload, False, session.client_id)

    def _admits(self, session: Any) -> bool:
        if self._address.user is None:
            return True
        given = (session.password or "").encode()
        wanted = (self._address.password or "").encode()
        return hmac.compare_digest(given, wanted) and session.username == self._address.user

    async def _authenticate(self, session: Any, _: Any) -> bool:
        return self._admits(session)

    async def _initialize_client_session(self, reader: Reader, writer: Writer, *_: Any) -> tuple[Any, Any]:
        try:
            async with asyncio.timeout(_GREETING_S):
                handler, session = await BrokerProtocolHandler.init_from_connect(
                    reader, writer, self.plugins_manager
                )
        except MQTTError:
            self._guard.turn_away("it does not speak MQTT 3.1.1")
            raise
        if not self._admits(session):
            self._guard.turn_away("it gave a wrong user or password")
            await ConnackPacket.build(0, NOT_AUTHORIZED).to_stream(writer)
            raise MQTTError("not authorised")
        if (before := self._lines.get(session.client_id)) is not None:
            self._guard.remark("a client connected with the id of one that was still connected")
            before[2].abort()
        self._lines[session.client_id] = (session, reader, writer)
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
        line = self._lines.get(session.client_id)
        if line is not None and line[0] is session:  # else it has already come back
            del self._lines[session.client_id]
            orderly = isinstance(waiter.result(), DisconnectPacket)
            if session.will_flag and not orderly:
                will = Message(session.will_topic, bytes(session.will_message), bool(session.will_retain))
                self._take(session, will)
            listened = any(self._subscribes(session, wanted) for wanted in self.subscriptions)
            self._party.on_leave(session.client_id, listened or not orderly)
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
