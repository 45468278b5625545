"""This module holds one client's session with the bench's or the emulator's server.

Only this module, `host`, `listener` and `monitored` use private parts of asyncua's server.
"""

import hmac
import secrets
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.internal_server import InternalServer
from asyncua.server.internal_session import InternalSession
from asyncua.server.internal_subscription import InternalSubscription
from asyncua.server.user_managers import UserManager

from adapters.links import trace
from adapters.links.address import Address
from adapters.links.guard import Guard
from adapters.links.logs import one_line
from adapters.links.opcua.monitored import MonitoredItems
from adapters.links.opcua.nodes import EXCHANGE, LINK, node_id
from adapters.links.opcua.security import Security
from adapters.links.opcua.tracing import Request, Result, reply_text, request_text
from adapters.links.opcua.tree import OWN_NAMESPACE
from adapters.wiring.wires import Wire

MAX_SESSIONS = 256  # A subscriber's session outlives its connection.
MAX_SUBSCRIPTIONS = 1000
MAX_MONITORED_ITEMS = 20_000
MAX_QUEUED = 100  # This limits each item's changes, and each subscription's unacknowledged messages.
_URI_CHARACTERS = 1000
_FASTEST_MS = 2.0
_SHORTEST_LIFE_MS = 10_000.0
_STARVED_MS = 2000.0
_METHOD = (node_id(LINK, OWN_NAMESPACE), node_id(EXCHANGE, OWN_NAMESPACE))
_VALUE = ua.AttributeIds.Value


def limit_queues(server: InternalServer) -> None:
    """Limit what the server queues for each monitored item and each subscription."""
    server.max_monitored_item_queue_size = server.max_unacked_messages_per_subscription = MAX_QUEUED


class Users(UserManager):
    """Admits the address's user, or anyone if there is none. Nobody is an administrator, who could delete nodes."""

    def __init__(self, address: Address) -> None:
        self._user = address.user
        self._password = address.password or ""

    def get_user(
        self, iserver: Any, username: str | None = None, password: str | None = None, certificate: Any = None
    ) -> User | None:
        right = hmac.compare_digest((password or "").encode(), self._password.encode())
        return User(UserRole.User) if self._user is None or (right and username == self._user) else None


class SessionHost(Protocol):
    """What a session and its connection need of the server. `Host` provides it, and documents each member."""

    guard: Guard
    security: Security
    sessions: set["Session"]
    wires: dict[ua.NodeId, Wire]
    closing_nodes: set[ua.NodeId]
    asked_nodes: set[ua.NodeId]

    def write(self, session: "Session", items: Sequence[ua.WriteValue]) -> list[ua.StatusCode]: ...

    async def call_exchange(
        self, session: "Session", arguments: Sequence[ua.Variant]
    ) -> ua.CallMethodResult: ...

    def on_polled(self, session: "Session") -> None: ...

    def on_subscribed(self, session: "Session") -> None: ...

    def on_resumed(self, session: "Session") -> None: ...

    def on_gone(self, session: "Session") -> None: ...

    def on_rejected(self, cause: str) -> None: ...


class Session(InternalSession):
    """asyncua's session, with limits and checks of security. It tells the host what its client does."""

    def __init__(self, host: SessionHost, server: InternalServer, peer: Any) -> None:
        self._host = host
        if len(host.sessions) >= MAX_SESSIONS:
            raise self._refusal(ua.StatusCodes.BadTooManySessions, MAX_SESSIONS, "sessions")
        super().__init__(server, server.aspace, server.subscription_service, peer)
        # asyncua numbers its tokens in sequence, and whoever knows a token can take over its session.
        self.auth_token = ua.NodeId(ua.ByteString(secrets.token_bytes(32)))
        self.external = True
        server.register_external_session(self)
        host.sessions.add(self)
        # The host and the application's URI, which stay the same when a client returns.
        self.application = (str(peer[0]), "")

    def __str__(self) -> str:
        return f"{self.name[0]}:{self.name[1]}"

    @property
    def subscriptions(self) -> list[InternalSubscription]:
        """The subscriptions that belong to this session."""
        everyone = self.subscription_service.subscriptions.values()
        return [subscription for subscription in everyone if subscription.session_id == self.session_id]

    @property
    def collects(self) -> bool:
        """Whether the client still asks for notifications. Nothing else tells a pulled cable from a quiet client."""
        return any(
            s._publish_cycles_count <= max(3, _STARVED_MS / s.data.RevisedPublishingInterval)
            for s in self.subscriptions
        )

    async def create_session(
        self, params: ua.CreateSessionParameters, sockname: tuple[str, int] | None = None
    ) -> ua.CreateSessionResult:
        self.application = (
            self.application[0],
            (params.ClientDescription.ApplicationUri or "")[:_URI_CHARACTERS],
        )
        return await super().create_session(params, sockname)

    def activate_session(
        self, params: ua.ActivateSessionParameters, peer_certificate: bytes | None
    ) -> ua.ActivateSessionResult:
        host = self._host
        if host.security.on:
            # An open channel is there for discovery, and asyncua would let a session use it too.
            if not peer_certificate:
                host.on_rejected(f"a client at {self.name[0]} was turned away: it uses no security")
                raise ServiceError(ua.StatusCodes.BadSecurityPolicyRejected)
            if cause := host.security.why_untrusted(peer_certificate):
                host.on_rejected(f"a client at {self.name[0]} was turned away: {cause}")
                raise ServiceError(ua.StatusCodes.BadCertificateUntrusted)
        try:
            return super().activate_session(params, peer_certificate)
        except ServiceError:
            host.on_rejected(f"a client at {self.name[0]} was turned away: it gave a wrong user or password")
            raise

    async def close_session(self, delete_subs: bool = True) -> None:
        self._host.sessions.discard(self)
        self._host.on_gone(self)
        await super().close_session(delete_subs)

    async def read(self, params: ua.ReadParameters) -> list[ua.DataValue]:
        # A browser reads a value among the node's other attributes, and firmware reads only values.
        items = params.NodesToRead
        wired = self._host.wires
        if all(item.AttributeId == _VALUE for item in items) and any(item.NodeId in wired for item in items):
            self._host.asked_nodes.update(item.NodeId for item in items if item.NodeId in wired)
            self._host.on_polled(self)
        values = self.iserver.attribute_service.read(params)
        self._note_unknown(items)
        if trace.is_on():
            self._trace("read", items, values)
        return values

    async def write(self, params: ua.WriteParameters) -> list[ua.StatusCode]:
        results = self._host.write(self, params.NodesToWrite)
        if trace.is_on():
            self._trace("write", params.NodesToWrite, results)
        return results

    async def call(self, params: list[ua.CallMethodRequest]) -> list[ua.CallMethodResult]:
        if trace.is_on():  # The reply may be held, so the request is traced at once.
            trace.received(str(self), request_text("call", params))
        results = [
            await self._host.call_exchange(self, call.InputArguments or [])
            if (call.ObjectId, call.MethodId) == _METHOD
            else (await self.iserver.method_service.call([call]))[0]
            for call in params
        ]
        if trace.is_on():
            trace.sent(str(self), reply_text("call", params, results))
        return results

    def _note_unknown(self, items: Sequence[ua.ReadValueId]) -> None:
        """Tell the user of a value that a client wants and the server lacks. Clients probe namespace 0 freely."""
        for item in items:
            if item.AttributeId == _VALUE and item.NodeId.NamespaceIndex and item.NodeId not in self.aspace:
                node = one_line(item.NodeId.to_string()[:100])
                self._host.guard.clue = f"a client asked for the node {node}, which this server does not have"
                return self._host.guard.remark(self._host.guard.clue)

    def _trace(self, service: str, items: Sequence[Request], results: Sequence[Result]) -> None:
        trace.received(str(self), request_text(service, items))
        trace.sent(str(self), reply_text(service, items, results))

    async def create_subscription(
        self,
        params: ua.CreateSubscriptionParameters,
        callback: Callable[..., Any],
        request_callback: Callable[..., Any] | None = None,
    ) -> ua.CreateSubscriptionResult:
        if len(self.subscription_service.subscriptions) >= MAX_SUBSCRIPTIONS:
            raise self._refusal(ua.StatusCodes.BadTooManySubscriptions, MAX_SUBSCRIPTIONS, "subscriptions")
        # With no interval asyncua sends each value on its own, and no keep-alives.
        interval_ms = max(_FASTEST_MS, params.RequestedPublishingInterval)
        params.RequestedPublishingInterval = ua.Duration(interval_ms)
        cycles = max(params.RequestedLifetimeCount, round(_SHORTEST_LIFE_MS / interval_ms), 3)
        params.RequestedLifetimeCount = ua.Counter(cycles)
        result = await super().create_subscription(params, callback, request_callback)
        subscription = self.subscription_service.subscriptions[result.SubscriptionId]
        subscription.monitored_item_srv = MonitoredItems(subscription, self.aspace)
        _put_last(subscription, self._host.closing_nodes)
        return result

    async def create_monitored_items(
        self, params: ua.CreateMonitoredItemsParameters
    ) -> list[ua.MonitoredItemCreateResult]:
        everyone = self.subscription_service.subscriptions.values()
        items = sum(len(subscription.monitored_item_srv._monitored_items) for subscription in everyone)
        if items + len(params.ItemsToCreate) > MAX_MONITORED_ITEMS:
            raise self._refusal(
                ua.StatusCodes.BadTooManyMonitoredItems, MAX_MONITORED_ITEMS, "monitored items"
            )
        results = await super().create_monitored_items(params)
        self._note_unknown([item.ItemToMonitor for item in params.ItemsToCreate])
        if wired := {item.ItemToMonitor.NodeId for item in params.ItemsToCreate} & self._host.wires.keys():
            self._host.asked_nodes |= wired
            self._host.on_subscribed(self)
        return results

    def _refusal(self, code: int, limit: int, things: str) -> ServiceError:
        self._host.guard.remark(f"a client's request was refused: the limit is {limit} {things}")
        return ServiceError(code)


def _put_last(subscription: InternalSubscription, closing_nodes: set[ua.NodeId]) -> None:
    """Make the subscription list these nodes last in each message.

    A message lists items by their first change, so over several ticks the tick would come too early.
    """
    pop = subscription._pop_triggered_datachanges

    def pop_in_order(result: ua.PublishResult) -> None:
        queued = subscription._triggered_datachanges
        items = subscription.monitored_item_srv._monitored_items
        for key in list(queued):
            if (
                key in items
                and (target := items[key].read_value_id) is not None
                and target.NodeId in closing_nodes
            ):
                queued[key] = queued.pop(key)
        pop(result)

    subscription._pop_triggered_datachanges = pop_in_order  # type: ignore[method-assign]
