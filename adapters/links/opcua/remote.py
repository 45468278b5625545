"""This module holds a client's session with an OPC UA server."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from asyncua import Client, ua
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256

from adapters.links import trace
from adapters.links.address import Address
from adapters.links.link import LinkError
from adapters.links.logs import limited
from adapters.links.opcua.nodes import PRODUCT_URI, node_id
from adapters.links.opcua.security import POLICY, Identity, Security, first_of_chain
from adapters.links.opcua.tracing import Request, Result, reply_text, request_text

_log = limited(logging.getLogger(__name__))

REQUEST_S = 5.0
_CLOSE_S = 0.5
_SESSION_MS = 30_000  # A PLC has room for few sessions, so one whose connection broke must soon expire.
# The link's own requests find a dead connection. asyncua's probe would drop a merely slow one.
_NEVER_S = 3600.0
_TOO_MANY = {
    ua.StatusCodes.BadTooManyOperations,
    ua.StatusCodes.BadRequestTooLarge,
    ua.StatusCodes.BadResponseTooLarge,
    ua.StatusCodes.BadEncodingLimitsExceeded,
}
Item = TypeVar("Item", bound=Request)
Outcome = TypeVar("Outcome", bound=Result)


def read_item(
    node: ua.NodeId, attribute: ua.AttributeIds = ua.AttributeIds.Value, element: int | None = None
) -> ua.ReadValueId:
    """Return the item of a read request that asks for one attribute of a node, or for one element of its array."""
    item = ua.ReadValueId(node, ua.IntegerId(attribute))
    if element is not None:
        item.IndexRange = ua.NumericRange(str(element))
    return item


def write_item(node: ua.NodeId, value: ua.Variant, element: int | None = None) -> ua.WriteValue:
    """Return the item of a write request. It has a bare value, since many PLCs refuse a status or a timestamp."""
    item = ua.WriteValue(
        node, ua.IntegerId(ua.AttributeIds.Value), Value=ua.DataValue(value, StatusCode=None)
    )
    if element is not None:
        item.IndexRange = ua.NumericRange(str(element))
    return item


def status_name(value: ua.DataValue) -> str:
    """Return the name of a data value's status, such as "Good"."""
    return "Good" if value.StatusCode is None else value.StatusCode.name


def good_value(value: ua.DataValue) -> object:
    """Return what a data value holds, or None if its status is not good."""
    good = value.StatusCode is None or value.StatusCode.is_good()
    return value.Value.Value if good and value.Value is not None else None


class Remote:
    """One session. Its methods raise `InputError` for what the user must mend, and `LinkError` for the rest."""

    def __init__(self, address: Address, security: Security, identity: Identity | None) -> None:
        self._address = address
        self._security = security
        self._identity = identity
        url = address.bare_url
        self._client = client = Client(url, REQUEST_S, watchdog_intervall=_NEVER_S)
        client.name = client.description = f"humpbench {security.role}"
        client.application_uri = identity.uri if identity else security.uri
        client.product_uri = PRODUCT_URI
        client.session_timeout = _SESSION_MS
        if address.user is not None:
            client.set_user(address.user)
            client.set_password(address.password or "")
        self.namespaces: list[str] = []
        self.is_ours = False
        self.requests = 0  # How many have been sent.
        self._most = {"read": 0, "write": 0}  # The most nodes in a request. With 0 there is no limit.

    async def connect(self) -> None:
        """Open the session, and learn the server's namespaces and its limits on a request."""
        with self._translated():
            self._choose(await self._client.connect_and_get_server_endpoints())
            try:
                await self._client.connect()
            except ua.UaStatusCodeError as error:
                self._explain(ua.StatusCode(error.code).name)
                raise
        _log.info("connected to %s", self._address.bare_url)
        ids = ua.ObjectIds
        (namespaces,) = await self.read([read_item(node_id(ids.Server_NamespaceArray))])
        if not isinstance(uris := good_value(namespaces), list):
            raise LinkError(f"{self._address.url} does not list its namespaces")
        self.namespaces = uris
        for service, limit in (
            ("read", ids.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead),
            ("write", ids.Server_ServerCapabilities_OperationLimits_MaxNodesPerWrite),
        ):
            most = good_value((await self.read([read_item(node_id(limit))]))[0])
            self._most[service] = max(most, 0) if isinstance(most, int) else 0

    async def close(self) -> None:
        """Close the session within a short time, and ignore any error."""
        try:
            with suppress(Exception):
                await asyncio.wait_for(self._client.disconnect(), _CLOSE_S)
        finally:
            self._client.disconnect_socket()

    async def read(self, items: Sequence[ua.ReadValueId]) -> list[ua.DataValue]:
        """Return the value of each item, from as many requests as the server's limit needs."""

        def send(part: list[ua.ReadValueId]) -> Awaitable[list[ua.DataValue]]:
            request = ua.ReadParameters(TimestampsToReturn=ua.TimestampsToReturn.Neither, NodesToRead=part)
            return self._client.uaclient.read(request)

        return await self._in_parts("read", items, send)

    async def write(self, items: Sequence[ua.WriteValue]) -> list[ua.StatusCode]:
        """Write the items in order, and return the status of each."""
        return await self._in_parts(
            "write", items, lambda part: self._client.uaclient.write(ua.WriteParameters(part))
        )

    async def call(self, request: ua.CallMethodRequest) -> ua.CallMethodResult:
        """Call one method, and return its result."""
        with self._translated():
            return (await self._traced("call", [request], self._client.uaclient.call))[0]

    async def _traced(
        self, service: str, items: list[Item], send: Callable[[list[Item]], Awaitable[list[Outcome]]]
    ) -> list[Outcome]:
        self.requests += 1
        if not trace.is_on():
            return await send(items)
        trace.sent(self._address.host_and_port, request_text(service, items))
        results = await send(items)
        trace.received(self._address.host_and_port, reply_text(service, items, results or ()))
        return results

    async def _in_parts(
        self, service: str, items: Sequence[Item], send: Callable[[list[Item]], Awaitable[list[Outcome]]]
    ) -> list[Outcome]:
        """Send the items in order, one request at a time. Halve a request that exceeds an undeclared limit."""
        results: list[Outcome] = []
        with self._translated():
            while (done := len(results)) < len(items):
                part = list(items[done : done + (self._most[service] or len(items))])
                try:
                    answers = await self._traced(service, part, send)
                except ua.UaStatusCodeError as error:
                    if error.code == ua.StatusCodes.BadUserAccessDenied:
                        raise self._address.error(f"the server does not let this user {service}") from None
                    if error.code not in _TOO_MANY or len(part) == 1:
                        raise
                    self._most[service] = len(part) // 2
                    continue
                if len(answers or ()) != len(part):
                    raise LinkError(
                        f"{self._address.url} answered a {service} with too few or too many results"
                    )
                results += answers
        return results

    def _choose(self, endpoints: Sequence[ua.EndpointDescription]) -> None:
        error = self._address.error
        identity = self._identity
        offers = {
            f"security={(e.SecurityPolicyUri or '').rpartition('#')[2]}&mode={e.SecurityMode.name}": e
            for e in endpoints
        }
        wanted = f"security={POLICY if identity else None}&mode={self._security.mode.name}"
        if (endpoint := offers.get(wanted)) is None:
            listed = ", ".join(offer.removesuffix("&mode=None_") for offer in offers)
            raise error(f"the server offers only {listed or 'no endpoint'}")
        self.is_ours = endpoint.Server.ProductUri == PRODUCT_URI
        if identity is not None:
            certificate = endpoint.ServerCertificate or b""
            if cause := self._security.why_untrusted(certificate):
                raise error(f"the server was rejected: {cause}")
            policy: Any = SecurityPolicyBasic256Sha256(  # type: ignore[no-untyped-call]
                first_of_chain(certificate), identity.certificate, identity.key, self._security.mode
            )
            self._client.security_policy = policy
            self._client.uaclient.set_security(policy)

    def _explain(self, code: str) -> None:
        if code.startswith(("BadUser", "BadIdentity")):
            user = self._address.user
            cause = f"refused the user {user!r} or the password" if user else "wants a user and a password"
            raise self._address.error(f"the server {cause} ({code})") from None
        if code.startswith(("BadCertificate", "BadSecurity", "BadApplicationSignature")):
            ours = self._address.options.get("cert")
            cause = f"the certificate {ours} ({code}); add it to those it trusts" if ours else f"us ({code})"
            raise self._address.error(f"the server refused {cause}") from None

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except ua.UaStatusCodeError as error:
            raise LinkError(f"{self._address.url} answered {ua.StatusCode(error.code).name}") from None
        except TimeoutError:
            raise LinkError(f"{self._address.url} did not answer within {REQUEST_S:g} s") from None
        except ConnectionRefusedError:
            raise LinkError(f"nothing listens at {self._address.url}") from None
        except (OSError, ua.UaError) as error:
            raise LinkError(f"no connection to {self._address.url}: {error}") from None
