"""This module is the emulator's end of an MQTT link.

The emulator ignores whatever the broker has retained, since that may come from an earlier run or be half of an image.
On connecting, the emulator publishes `online`, and the bench answers with its whole state.
"""

import asyncio
import logging
import secrets
import time

import numpy as np

from adapters.links.guard import Guard
from adapters.links.link import ARRIVAL_S, AWAY_S, RUN, STATE, TICK, LinkError
from adapters.links.logs import limited
from adapters.links.mqtt.payloads import CLIENT_KEY, PayloadError, parse_presence, safe_text
from adapters.links.mqtt.topics import OFFLINE, ONLINE, Message, Topics
from adapters.links.mqtt.transport import Transport
from adapters.wiring.wires import Values
from adapters.wiring.wiring import Wiring
from twin.core.signals import FINISHED
from twin.errors import InputError

_log = limited(logging.getLogger(__name__))

_CHECK_EVERY_S = 0.25


class EmulatorLink:
    """The emulator's `ControllerPort` over MQTT. It is also the `LinkEnd` of its transport."""

    def __init__(self, transport: Transport, topics: Topics, wiring: Wiring) -> None:
        self.guard = Guard(self._on_remark)
        self.will = Message(topics.controller, OFFLINE, retain=True)
        self.filters = [topics.status, *topics.input_filters]
        self.retained_filters: list[str] = []
        self.awaited = f"the emulator waits for inputs on {topics.inputs.topics[0]}"
        self.echo_topic: str | None = None
        self.watches_path = False
        self._transport = transport
        self._topics = topics
        self._wiring = wiring
        self._resolutions = np.array([signal.resolution for signal in wiring.table.inputs])
        name = f'"{CLIENT_KEY}":"emulator-{secrets.token_hex(3)}"'
        self._signature = None if CLIENT_KEY in topics.commands.slots else name
        self._raws = np.zeros(len(wiring.inputs.wires))
        self._unseen = set(range(len(self._raws)))
        self._image: Values | None = None  # The newest image, until it is taken.
        # The tick and the run of the image that was last taken.
        self._taken: tuple[float, float] | None = None
        self._answer: Values | None = None
        self._answer_due = self._whole_due = self._online_due = self._offline_due = False
        self._answered = False  # The image that was last taken has been answered.
        self.trouble = "no bench has published its inputs"
        self._deadline: float | None = None
        self._refusal: InputError | None = None
        self._news = asyncio.Event()
        self._waker: asyncio.Task[None] | None = None

    @property
    def url(self) -> str:
        return self._transport.address.url

    async def open(self) -> Values:
        self._deadline = time.monotonic() + ARRIVAL_S
        try:
            await self._transport.open(self)
            self._waker = asyncio.create_task(self._wake_periodically())
            return await self._next_image()
        except BaseException:
            await self.close()
            raise

    async def exchange(self, commands: Values) -> Values:
        self._answer = self._wiring.commands.encode(commands)
        self._answer_due = self._answered = True
        self._transport.wake()
        return await self._next_image()

    async def close(self) -> None:
        if self._waker is not None:
            self._waker.cancel()
        self._offline_due = True
        await self._transport.close()

    async def _wake_periodically(self) -> None:
        """Wake `_next_image` to check its deadline. One timer is cheaper than a timeout on every exchange."""
        while True:
            await asyncio.sleep(_CHECK_EVERY_S)
            self._news.set()

    async def _next_image(self) -> Values:
        while (image := self._image) is None:
            if self._refusal is not None:
                raise self._refusal
            if self._deadline is not None and time.monotonic() > self._deadline:
                raise LinkError(f"link {self.url}: {self.trouble}")
            self._news.clear()
            await self._news.wait()
        self._image = None
        self._taken = (image[TICK], image[RUN])
        self._answered = False
        return image

    def outgoing(self) -> list[Message]:
        direction = self._topics.commands
        messages = []
        if self._online_due:
            messages.append(Message(self._topics.controller, ONLINE, retain=True))
        if self._answer_due and self._answer is not None:
            # Commands on topics are retained, so that a bench that returns midway misses none.
            messages += direction.messages(self._answer, self._whole_due, self._signature)
            self._whole_due = False
        if self._offline_due:
            messages += [*(direction.clearing() if self._answer is not None else ()), self.will]
        self._answer_due = self._online_due = self._offline_due = False
        return messages

    def on_connect(self) -> None:
        self._online_due = self._whole_due = True
        self.trouble = "no bench has published its inputs"
        self._transport.wake()

    def on_loss(self, cause: str) -> None:
        self._unseen = set(range(len(self._raws)))
        _log.debug("waiting for the bench: %s", cause)
        self.trouble = cause
        if self._deadline is None:
            self._deadline = time.monotonic() + AWAY_S

    def on_stall(self, cause: str | None) -> None:
        """Do nothing, since the emulator only waits for the next image."""

    def on_round_trip(self, duration_s: float) -> None:
        """Do nothing, since the emulator does not test its connection."""

    def on_refusal(self, error: InputError) -> None:
        self._refusal = error
        self._news.set()

    def on_leave(self, sender: str, for_good: bool) -> None:
        """Do nothing, since the bench's will reports that the bench has left."""

    def _on_remark(self, text: str) -> None:
        self.trouble = text

    def on_message(self, topic: str, payload: bytes, retained: bool, sender: str | None) -> None:
        if retained or not payload:
            return
        direction = self._topics.inputs
        if topic == self._topics.status:
            if parse_presence(payload) is False:
                self.on_loss("the bench has gone offline")
            return
        try:
            raws = direction.read(topic, payload).raws
        except PayloadError as error:
            self.trouble = (
                f"{safe_text(topic)}: {error}; do both ends have the same mode, controls and wiring?"
            )
            return
        self._raws[list(raws)] = list(raws.values())
        if self._unseen:
            self._unseen -= raws.keys()
        if direction.end_markers[-1] not in raws:
            return
        if self._unseen:
            self.trouble = f"the bench does not publish {direction.names[min(self._unseen)]}"
        else:
            self._on_image()

    def _on_image(self) -> None:
        # Round as the twin does, so that a message's short decimals give back exactly the same bits.
        image = np.rint(self._wiring.inputs.decode(self._raws) / self._resolutions) * self._resolutions + 0.0
        self._deadline = None
        self.trouble = "the bench has published no new inputs"
        if image[STATE] == FINISHED or (image[TICK], image[RUN]) != self._taken:
            self._image = image
            self._news.set()
        else:  # The bench has missed the answer, or a part of it.
            self._whole_due = True
            self._answer_due |= self._answered
            self._transport.wake()
