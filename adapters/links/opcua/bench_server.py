"""This module makes the bench an OPC UA server."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress

from asyncua import ua

from adapters.links.address import Address
from adapters.links.inbox import Inbox
from adapters.links.link import STATE, TICK, Values
from adapters.links.opcua.host import Codes, Host
from adapters.links.opcua.nodes import Kind, doubles, status
from adapters.links.opcua.presence import Presence
from adapters.links.opcua.session import Session
from adapters.wiring.wiring import Wiring
from twin.core.signals import FINISHED

HOLD_S = 0.5  # The longest wait for the next image. A held call also holds up its connection's keep-alives.
LINGER_S = 1.0
_REVIEW_S = 0.1


class BenchServer(Host):
    """The `Link` of a bench that is the OPC UA server."""

    def __init__(self, address: Address, wiring: Wiring, inbox: Inbox) -> None:
        super().__init__(address, wiring, "bench", inbox.guard)
        self._inbox = inbox
        self._presence = Presence(inbox)
        self._all_commands = range(len(wiring.commands.wires))
        self._tick = 0
        self._finished = False
        self._held: list[asyncio.Future[None]] = []
        self._served: set[Session] = set()  # The sessions that have had the last image.
        self._exchanged = False  # The method has been called, which gives every input.
        inbox.wires_read = self._wires_read

    def _wires_read(self) -> list[int]:
        return [
            wire for node, wire in self.inputs.index.items() if self._exchanged or node in self.asked_nodes
        ]

    async def open(self, inputs: Values) -> None:
        self.publish(inputs)
        await self.start()
        self._tasks.append(asyncio.create_task(self._review()))
        for warning in self.security.warnings():
            self._inbox.remark(warning)

    def publish(self, inputs: Values) -> None:
        self.inputs.show(self.encoder.encode(inputs))
        self._tick = int(inputs[TICK])
        self._finished = inputs[STATE] == FINISHED
        self.changed()
        while self._held:
            _release(self._held.pop())

    async def close(self) -> None:
        for task in self._tasks[1:]:
            task.cancel()  # Whatever the controller does from here on is no loss.
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(LINGER_S):
                    while self._finished and self._presence.controllers - self._served:  # noqa: ASYNC110
                        await asyncio.sleep(0.005)
        finally:
            self._finished = True
            await self.stop()

    async def call_exchange(self, session: Session, arguments: Sequence[ua.Variant]) -> ua.CallMethodResult:
        """Take the commands and return the inputs. If they acknowledge the tick, first wait for the next image."""
        if (refusal := self._take_array(session, arguments)) is not None:
            return refusal
        if self._inbox.ack == self._tick and not self._finished:
            loop = asyncio.get_running_loop()
            self._held.append(published := loop.create_future())
            timer = loop.call_later(HOLD_S, _release, published)
            await published
            timer.cancel()
        if self._finished:
            self._served.add(session)
        self._inbox.inputs_taken = self._exchanged = True
        return ua.CallMethodResult(OutputArguments=[doubles(self.inputs.raws.tolist())])

    def _take_array(self, session: Session, arguments: Sequence[ua.Variant]) -> ua.CallMethodResult | None:
        """Pass the commands of a call to the inbox. Return None if they were taken, and otherwise the refusal."""
        count = len(self._all_commands)
        if len(arguments) != 1:
            self.on_refused(session, f"Exchange was called with {len(arguments)} arguments, and takes one")
            code = Codes.BadTooManyArguments if arguments else Codes.BadArgumentsMissing
            return ua.CallMethodResult(status(code))
        array = arguments[0]
        code = Codes.BadOutOfRange
        flat = array.VariantType is Kind.Double and array.is_array and len(array.Dimensions or ()) < 2
        if not flat or len(array.Value or ()) != count:
            self.on_refused(session, f"Exchange was called with something other than {count} Doubles")
            code = Codes.BadTypeMismatch
        else:
            self._presence.on_wrote(session)
            if self._inbox.write(self._all_commands, array.Value or [], session):
                self._echo()
                return None
        return ua.CallMethodResult(status(Codes.BadInvalidArgument), [status(code)])

    def take(self, session: Session, raws: dict[int, float]) -> list[int]:
        self._presence.on_wrote(session)
        out_of_range = self._inbox.write_each(raws, session)
        self._echo()
        return out_of_range

    def _echo(self) -> None:
        self.commands.show(self._inbox.raws)
        self.changed()

    def on_refused(self, session: Session, cause: str) -> None:
        self._presence.on_polled(session)
        self._inbox.refuse(cause)

    def on_rejected(self, cause: str) -> None:
        self._inbox.remark(cause)
        if self._inbox.heard_at is None:  # This may be why no controller comes.
            self._inbox.mark_lost(cause)

    def on_polled(self, session: Session) -> None:
        self._inbox.inputs_taken = True
        self._presence.on_polled(session)

    def on_subscribed(self, session: Session) -> None:
        super().on_subscribed(session)
        self._inbox.inputs_taken = True
        self._presence.on_subscribed(session)

    def on_resumed(self, session: Session) -> None:
        self._presence.on_resumed(session)

    def on_gone(self, session: Session) -> None:
        if self._finished:
            self._served.add(session)
        else:
            self._presence.on_gone(session)

    async def _review(self) -> None:
        while True:
            await asyncio.sleep(_REVIEW_S)
            self._presence.review()


def _release(held: asyncio.Future[None]) -> None:
    if not held.done():
        held.set_result(None)
