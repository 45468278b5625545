"""This module reaches the user's broker, with an aiomqtt client that reconnects for as long as that takes."""

import asyncio
import logging
import secrets
import socket
import ssl
import time
from functools import partial
from typing import Any

import aiomqtt

from adapters.links import trace
from adapters.links.address import Address
from adapters.links.logs import limited
from adapters.links.mqtt.paho_client import HangUpError, PahoClient
from adapters.links.mqtt.payloads import MAX_PACKET_BYTES
from adapters.links.mqtt.retention import takes_retained
from adapters.links.mqtt.topics import Message
from adapters.links.mqtt.transport import LinkEnd, Subscribers
from twin.errors import InputError

_log = limited(logging.getLogger(__name__))

_KEEPALIVE_S = 10
_ANSWER_S = 10.0
_RETRY_S = 0.2
_CLOSE_S = 3.0
_PROBE_EVERY_S = 0.1
_STALLED_S = 0.25  # The broker has stalled if it gives no answer for this long.
_AT_ONCE = 20  # This is paho's window of unconfirmed messages.
_REFUSED = 0x80
# paho gives MQTT 5's reason codes for MQTT 3.1.1 too.
_UNAVAILABLE = 0x88
_BAD_CREDENTIALS = (0x86, 0x87)
_HANG_UPS_BELIEVED = 3
_SILENT = logging.Logger("mqtt", logging.CRITICAL + 1)


class BrokerClient:
    """The `Transport` of an end that connects to a broker."""

    def __init__(
        self, address: Address, qos: int, tls: ssl.SSLContext | None, retain: bool | None = None
    ) -> None:
        """`retain` says whether the broker takes retained messages. With None, a broker that hangs up is tested."""
        self.address = address
        self.subscribers: Subscribers | None = None
        self._qos = qos
        self._tls = tls
        # The id never changes, so on a reconnection the broker first ends the old connection and sends its will.
        self._identifier = f"humpbench{secrets.token_hex(6)}"
        self._due = asyncio.Event()
        self._tried = asyncio.Event()
        self._task: asyncio.Task[None] | None = None
        self._connected = self._was_connected = self._closing = False
        self._accepted = (
            False  # The last connection was accepted, so its end was no failure to reach the broker.
        )
        self._hang_ups = 0
        self._retain = retain
        self._senders = f"a client of the broker at {address.host}:{address.port}"

    async def open(self, link_end: LinkEnd) -> None:
        _log.info("connecting to %s", self.address.bare_url)
        self._task = asyncio.create_task(self._keep_connected(link_end))
        await self._tried.wait()

    def wake(self) -> None:
        self._due.set()

    async def close(self) -> None:
        if (task := self._task) is None:
            return
        self._task = None
        self._closing = True
        self.wake()
        if self._connected:
            await asyncio.wait([task], timeout=_CLOSE_S)
        while not task.done():  # `wait_for`, inside aiomqtt, can swallow a cancellation.
            task.cancel()
            await asyncio.wait([task], timeout=_RETRY_S)
        if not task.cancelled():
            task.result()

    async def _keep_connected(self, link_end: LinkEnd) -> None:
        try:
            while not self._closing:
                try:
                    await self._serve(link_end)
                except aiomqtt.MqttError as error:
                    if await self._must_not_retain(error, link_end):
                        continue
                    self._raise_if_refused(error)
                    place = f"the broker at {self.address.host}:{self.address.port}"
                    link_end.on_loss(
                        f"lost {place}"
                        if self._was_connected
                        else f"cannot reach {place}: {self._why(error)}"
                    )
                    if not 0 < self._hang_ups < _HANG_UPS_BELIEVED or not isinstance(error, HangUpError):
                        self._tried.set()
                    await asyncio.sleep(_RETRY_S)
        except InputError as error:
            link_end.on_refusal(error)
        finally:
            self._tried.set()

    def _why(self, error: aiomqtt.MqttError) -> str:
        if not isinstance(error, HangUpError):
            return str(error)
        checks = ["needs TLS (mqtts://)"] if self._tls is None else []
        checks += [f"takes QoS {self._qos}"] if self._qos else []
        checks += ["takes retained messages"] if self._retain else []
        return f"{error}; check whether it {' or '.join(checks)}" if checks else str(error)

    async def _must_not_retain(self, error: aiomqtt.MqttError, link_end: LinkEnd) -> bool:
        """After a broker has hung up, find out whether retained messages were the cause, and if so send no more."""
        if (
            self._retain is not None
            or self._closing
            or not (self._accepted or isinstance(error, HangUpError))
        ):
            return False
        self._accepted = False
        self._retain = await takes_retained(partial(self._new_client, link_end), link_end.will, self._qos)
        if self._retain is False:
            link_end.guard.remark(
                "the broker takes no retained messages, so the bench sends none, as with retain=off in the URL"
            )
        return self._retain is False

    def _new_client(self, link_end: LinkEnd, retain: bool) -> PahoClient:
        peer = self.address.host_and_port

        class Handover(asyncio.Queue[aiomqtt.Message]):
            """Delivers each message at once. A flood cannot pile up, and two turns of the loop are saved."""

            def put_nowait(self, item: aiomqtt.Message) -> None:
                if trace.is_on():
                    trace.received(peer, str(Message(item.topic.value, item.payload, bool(item.retain))))
                link_end.on_message(item.topic.value, item.payload, bool(item.retain), None)

        def on_read(unread_bytes: int) -> None:
            if self._connected:  # Until then, the broker sends only what it had retained.
                link_end.guard.note_backlog(self._senders, unread_bytes)

        def on_oversized() -> None:
            link_end.guard.remark(
                f"the connection to the broker was dropped: it delivered an MQTT packet longer than the limit "
                f"of {MAX_PACKET_BYTES} bytes"
            )

        return PahoClient(
            on_read,
            on_oversized,
            hostname=self.address.host,
            port=self.address.port,
            username=self.address.user,
            password=self.address.password,
            identifier=self._identifier,
            logger=_SILENT,
            queue_type=Handover,
            will=aiomqtt.Will(link_end.will.topic, link_end.will.payload, self._qos, retain),
            timeout=_ANSWER_S,
            keepalive=_KEEPALIVE_S,
            tls_context=self._tls,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )

    async def _serve(self, link_end: LinkEnd) -> None:
        """Serve one connection. Only an orderly end sends DISCONNECT, so after any other the broker sends the will."""
        client = self._new_client(link_end, self._retain is not False)
        tasks: list[asyncio.Future[Any]] = []
        try:
            await client.__aenter__()
            _log.info("connected to %s", self.address.bare_url)
            self._was_connected = self._accepted = True
            # No message ever comes this way, but the loss of the connection does.
            tasks = [asyncio.ensure_future(anext(client.messages))]
            tasks.append(asyncio.create_task(self._publish_loop(client, link_end)))
            if link_end.watches_path:
                tasks.append(asyncio.create_task(self._watch_path(client, link_end)))
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        finally:
            self._connected = False
            link_end.guard.forget(self._senders)
            client.drop(tasks)

    async def _publish_loop(self, client: PahoClient, link_end: LinkEnd) -> None:
        codes = await client.subscribe([(topic, self._qos) for topic in link_end.filters])
        for topic, code in zip(link_end.filters, codes, strict=False):
            if getattr(code, "value", code) == _REFUSED:
                raise self.address.error(f"the broker does not let this user subscribe to {topic}")
        if link_end.retained_filters:
            await client.subscribe([(topic, 0) for topic in link_end.retained_filters])
            await client.unsubscribe(list(link_end.retained_filters))
        if echo_topic := link_end.echo_topic:
            await client.subscribe(echo_topic)
        self._connected = True
        link_end.on_connect()
        self._tried.set()
        if echo_topic:
            await self._send(client, link_end.outgoing())
            await client.unsubscribe(echo_topic)
        while self._connected:
            self._due.clear()
            last = self._closing
            await self._send(client, link_end.outgoing())
            if last:
                await client.__aexit__(None, None, None)
                return
            await self._due.wait()

    async def _watch_path(self, client: PahoClient, link_end: LinkEnd) -> None:
        """Test the connection in both directions, again and again, and tell the end when the broker stalls.

        The test is an UNSUBSCRIBE from a topic that is not subscribed, which every broker confirms.
        """
        while True:
            await asyncio.sleep(_PROBE_EVERY_S)
            if not self._connected or self._closing:
                continue
            asked_s = time.perf_counter()
            answer = asyncio.ensure_future(client.unsubscribe(link_end.retained_filters[0]))
            try:
                # Wait twice: after a stall of the bench's own, the answer is there but has yet to be read.
                for wait_s in (_STALLED_S, _PROBE_EVERY_S / 2):
                    await asyncio.wait([answer], timeout=wait_s)
                stalled = not answer.done()
                if stalled:
                    link_end.on_stall(
                        f"the broker at {self.address.host}:{self.address.port} stopped answering"
                    )
                await answer
                link_end.on_round_trip(time.perf_counter() - asked_s)
                if stalled:
                    link_end.on_stall(None)
            finally:
                answer.cancel()
                answer.add_done_callback(lambda ended: ended.cancelled() or ended.exception())

    async def _send(self, client: PahoClient, messages: list[Message]) -> None:
        if self._retain is False:  # An empty message would only clear what is retained.
            messages = [message._replace(retain=False) for message in messages if message.payload]
        if trace.is_on():
            for message in messages:
                trace.sent(self.address.host_and_port, str(message))
        if len(messages) == 1:
            topic, payload, retain = messages[0]
            await client.publish(topic, payload, self._qos, retain)
            return
        for start in range(0, len(messages), _AT_ONCE):
            batch = messages[start : start + _AT_ONCE]
            await asyncio.gather(*(client.publish(m.topic, m.payload, self._qos, m.retain) for m in batch))

    def _raise_if_refused(self, error: aiomqtt.MqttError) -> None:
        refusal = None
        cause = error.__context__
        if isinstance(error, aiomqtt.exceptions.MqttConnectError):
            code = getattr(error.rc, "value", None)
            if code in _BAD_CREDENTIALS and self.address.user is None:
                refusal = "the broker wants a user and a password; put USER@ before the host"
            elif code in _BAD_CREDENTIALS:
                refusal = "the broker refused the user or the password"
            elif code != _UNAVAILABLE:
                refusal = f"the broker refused the connection: {error.rc}"
        elif isinstance(cause, ssl.SSLCertVerificationError):
            refusal = (
                f"the broker's certificate is not trusted: {cause.verify_message}; check ca and the host"
            )
        elif type(cause) is ssl.SSLError and not self._was_connected:
            refusal = f"TLS with the broker failed ({cause.reason}); check the port, cert and key"
        elif isinstance(error, HangUpError) and self._tls is not None and not self._was_connected:
            # TLS 1.3 turns a client's certificate down only after the handshake, and paho hides the alert.
            self._hang_ups += 1
            if self._hang_ups >= _HANG_UPS_BELIEVED:
                refusal = "the broker hangs up after the TLS handshake; give a cert and key that it trusts"
        if refusal is not None:
            raise self.address.error(refusal) from None
