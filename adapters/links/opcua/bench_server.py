"""The bench as server."""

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

HOLD_S = 0.5  # a held call also holds up its connection's keep-alives
LINGER_S = 1.0
_REVIEW_S = 0.1


class BenchServer(Host):
    """A `Link`."""

    def __init__(self, address: Address, wiring: Wiring, inbox: Inbox) -> None:
        super().__init__(address, wiring, "bench", inbox.guard)
        self._inbox = inbox
        self._presence = Presence(inbox)
        self._all_commands = range(len(wiring.commands.wires))
        self._tick = 0
        self._finished = False
        self._held: list[asyncio.Future[None]] = []
        self._served: set[Session] = set()  # those that have the last image

    async def open(self, inputs: Values) -> None:
        self.publish(inputs)
        await self.start()
        self._tasks.append(asyncio.create_task(self._review()))
        for caution in self.security.cautions():
            self._inbox.remark(caution)

    def publish(self, inputs: Values) -> None:
        self.inputs.show(self.encoder.encode(inputs))
        self._tick = int(inputs[TICK])
        self._finished = inputs[STATE] == FINISHED
        self.changed()
        while self._held:
            _release(self._held.pop())

    async def close(self) -> None:
        for task in self._tasks[1:]:
            task.cancel()  # what the controller does from now on is no loss
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(LINGER_S):
                    while self._finished and self._presence.controllers - self._served:  # noqa: ASYNC110
                        await asyncio.sleep(0.005)
        finally:
            self._finished = True
            await self.stop()

    async def answer(self, session: Session, arguments: Sequence[ua.Variant]) -> ua.CallMethodResult:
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
        self._inbox.inputs_taken = True
        return ua.CallMethodResult(OutputArguments=[doubles(self.inputs.raws.tolist())])

    def _take_array(self, session: Session, arguments: Sequence[ua.Variant]) -> ua.CallMethodResult | None:
        count = len(self._all_commands)
        if len(arguments) != 1:
            self.refused(session, f"Exchange was called with {len(arguments)} arguments, and takes one")
            code = Codes.BadTooManyArguments if arguments else Codes.BadArgumentsMissing
            return ua.CallMethodResult(status(code))
        array = arguments[0]
        code = Codes.BadOutOfRange
        flat = array.VariantType is Kind.Double and array.is_array and len(array.Dimensions or ()) < 2
        if not flat or len(array.Value or ()) != count:
            self.refused(session, f"Exchange was called with something other than {count} Doubles")
            code = Codes.BadTypeMismatch
        else:
            self._presence.wrote(session)
            if self._inbox.write(self._all_commands, array.Value or [], session):
                self._echo()
                return None
        return ua.CallMethodResult(status(Codes.BadInvalidArgument), [status(code)])

    def take(self, session: Session, raws: dict[int, float]) -> list[int]:
        self._presence.wrote(session)
        unfit = self._inbox.write_each(raws, session)
        self._echo()
        return unfit

    def _echo(self) -> None:
        self.commands.show(self._inbox.raws)
        self.changed()

    def refused(self, session: Session, cause: str) -> None:
        self._presence.polled(session)
        self._inbox.refuse(cause)

    def rejected(self, cause: str) -> None:
        self._inbox.remark(cause)
        if self._inbox.heard_at is None:  # it may be why no controller comes
            self._inbox.mark_lost(cause)

    def polled(self, session: Session) -> None:
        self._inbox.inputs_taken = True
        self._presence.polled(session)

    def subscribed(self, session: Session) -> None:
        super().subscribed(session)
        self._inbox.inputs_taken = True
        self._presence.subscribed(session)

    def resumed(self, session: Session) -> None:
        self._presence.resumed(session)

    def gone(self, session: Session) -> None:
        if self._finished:
            self._served.add(session)
        else:
            self._presence.gone(session)

    async def _review(self) -> None:
        while True:
            await asyncio.sleep(_REVIEW_S)
            self._presence.review()


def _release(held: asyncio.Future[None]) -> None:
    if not held.done():
        held.set_result(None)
