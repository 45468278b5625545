"""This module is the bench's end of an MQTT link. It publishes inputs, and passes commands to the inbox.

A retained command that arrives with the first subscription dates from before the run. The bench ignores that command
and clears it at the broker. Whatever is retained after a reconnection is then known to be of this run.
"""

import asyncio
import math
import time
from contextlib import suppress

import numpy as np

from adapters.links.inbox import Inbox
from adapters.links.link import STATE, TICK
from adapters.links.mqtt.answers import AnswerCheck
from adapters.links.mqtt.payloads import PayloadError, parse_presence, safe_text
from adapters.links.mqtt.topics import OFFLINE, ONLINE, Message, Topics
from adapters.links.mqtt.transport import Transport
from adapters.wiring.wires import Values
from adapters.wiring.wiring import Wiring
from twin.core.signals import FINISHED
from twin.errors import InputError

REPEAT_S = 0.25  # An image that has not changed for a whole such period is shown again.
LINGER_S = 0.3
# In real time, each input's topic is published this often, since the user's broker may drop or not retain a message.
REFRESH_S = 1.0


class BenchLink:
    """The bench's `Link` over MQTT. It is also the `LinkEnd` of its transport."""

    def __init__(self, transport: Transport, topics: Topics, wiring: Wiring, inbox: Inbox) -> None:
        self.guard = inbox.guard
        self.will = Message(topics.status, OFFLINE, retain=True)
        self.filters = [topics.controller, *topics.command_filters]
        self.retained_filters = [topics.status, *topics.input_filters]
        commands = topics.commands.topics if wiring.commands.wires else []
        self.awaited = (
            f"the bench waits for a command, such as on {commands[0]}, or "
            if commands
            else "the bench waits "
        )
        self.awaited += f"for online on {topics.controller}"
        # In lockstep the twin waits, so a broker's delay costs nothing.
        self.watches_path = not inbox.lockstep
        inbox.two_way = False
        self._transport = transport
        self._topics = topics
        self._wires = wiring.inputs
        self._inbox = inbox
        self._answers = AnswerCheck(inbox)
        self._inputs = np.zeros(len(wiring.table.inputs))
        self._image_due = self._whole_due = self._online_due = self._offline_due = False
        self._image_changed = self._connected = False
        self._returning = False  # An earlier connection has ended.
        # The hashes of the commands retained before the run, until they are cleared.
        self._stale: dict[str, int] = {}
        self._to_clear: list[str] = []
        self._held_ack: dict[int, float] | None = None
        # On a link with no commands, the controller need never speak. Such a link is up while it has a subscriber,
        # or, where the bench cannot see the subscribers, while its broker is.
        self._only_inputs = not wiring.commands.wires
        self._present = self._only_inputs and not transport.address.listens
        self._keeps_presence = False
        self._controller_clients: set[str] = set()
        self._gone = asyncio.Event()
        self._repeater: asyncio.Task[None] | None = None
        self._refreshes = not (inbox.lockstep or transport.address.listens or topics.inputs.image_topic)
        self._refreshed = 0  # How many topics have been due for their refresh, counted from the clock's zero.
        # A broker drops a message without a word if it is too large, or if the user may not publish there.
        self.echo_topic = None if transport.address.listens else next(iter(topics.inputs.topics), None)
        inbox.speed.peer = "the broker"
        inbox.speed.advice = "use a nearer broker, or the embedded one with --listen"
        if transport.address.listens:
            inbox.wires_read = self._wires_read

    def _wires_read(self) -> list[int]:
        subscribers = self._transport.subscribers
        topics = (self._topics.inputs.image_topic or name for name in self._topics.inputs.names)
        return [
            wire for wire, topic in enumerate(topics) if subscribers and subscribers.had_subscriber(topic)
        ]

    def _follow_subscribers(self) -> None:
        if self._only_inputs and not self._keeps_presence and (subscribers := self._transport.subscribers):
            subscribed = any(map(subscribers.has_subscriber, self._topics.inputs.topics))
            if subscribed and not self._present:
                self._mark_alive(None)
            elif self._present and not subscribed:
                self._mark_lost("no client is subscribed to the inputs any more")

    @property
    def url(self) -> str:
        return self._transport.address.url

    async def open(self, inputs: Values) -> None:
        self._inputs = inputs
        await self._transport.open(self)
        if isinstance(self._inbox.fatal, InputError):
            await self._transport.close()
            raise self._inbox.fatal
        self._repeater = asyncio.create_task(self._repeat())

    def publish(self, inputs: Values) -> None:
        self._inputs = inputs
        self._image_due = True
        self._image_changed = True
        self._transport.wake()

    async def close(self) -> None:
        if self._repeater is not None:
            self._repeater.cancel()
            self._repeater = None
            if self._present and self._inputs[STATE] == FINISHED:
                self._gone.clear()
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._gone.wait(), LINGER_S)
        self._offline_due = True
        await self._transport.close()

    async def _repeat(self) -> None:
        while True:
            self._image_changed = False
            held = self._held_ack
            await asyncio.sleep(REPEAT_S)
            self._follow_subscribers()
            if held is not None and held is self._held_ack:
                self._write(held, None)
            if self._inbox.lockstep:
                wanted = self._inbox.ack != self._inputs[TICK]
            else:
                # An image is not retained, so a late client needs it again.
                wanted = self._refreshes or self._topics.inputs.image_topic is not None
            if wanted and not self._image_changed:
                if self.echo_topic is not None and self._connected:
                    self.guard.clue = (
                        f"the broker did not pass on the bench's own message on {self.echo_topic}; "
                        "check its access list, and its limit on the size of a message"
                    )
                self._show_again()

    def _show_again(self) -> None:
        self._answers.repeat(int(self._inputs[TICK]))
        self._image_due = self._whole_due = True
        self._transport.wake()

    def _refresh_some(self) -> None:
        """Let a few more topics be published again. All at once would make the bench late."""
        count = len(self._wires.wires)
        due = math.floor(time.monotonic() / REFRESH_S * count)
        self._topics.inputs.forget([n % count for n in range(max(self._refreshed, due - count), due)])
        self._refreshed = due

    def outgoing(self) -> list[Message]:
        messages = [Message(topic, b"", retain=True) for topic in self._to_clear]
        self._to_clear.clear()
        if self._image_due:
            if self._refreshes:
                self._refresh_some()
            messages += self._topics.inputs.messages(self._wires.encode(self._inputs), self._whole_due)
        if self._offline_due:
            messages += [self.will, *self._topics.inputs.clearing()]
        # This follows the image, so that `online` means that what is retained is current.
        elif self._online_due:
            messages.append(Message(self._topics.status, ONLINE, retain=True))
        self._image_due = self._whole_due = self._online_due = self._offline_due = False
        return messages

    def on_connect(self) -> None:
        self._connected = self._online_due = True
        self._show_again()
        if not self._transport.address.listens:
            self.guard.clue = self.awaited
        if self._present and not self._keeps_presence:
            self._inbox.mark_alive()
        elif self._inbox.trouble is not None:
            self._inbox.mark_lost("the broker is there, but the controller has not shown itself")

    def on_loss(self, cause: str) -> None:
        self._returning |= self._connected
        self._connected = False
        self._held_ack = self.guard.clue = None
        self._inbox.mark_obstructed(None)
        self._inbox.mark_lost(cause)

    def on_stall(self, cause: str | None) -> None:
        self._inbox.mark_obstructed(cause)
        if cause is None and self._present:
            self._inbox.mark_alive()

    def on_round_trip(self, duration_s: float) -> None:
        self._inbox.speed.note_exchange(duration_s, 1)

    def on_refusal(self, error: InputError) -> None:
        self._inbox.fail(error)

    def on_leave(self, sender: str, for_good: bool) -> None:
        self._inbox.leave(_client(sender))
        if sender in self._controller_clients:
            self._controller_clients.remove(sender)
            if for_good and not self._controller_clients:
                self._mark_lost(f"the controller, {_client(sender)}, has disconnected")

    def on_message(self, topic: str, payload: bytes, retained: bool, sender: str | None) -> None:
        if not payload:  # Somebody has cleared the topic.
            self._stale.pop(topic, None)
        elif topic == self._topics.controller:
            self._on_presence(parse_presence(payload), retained, sender)
        elif not self._topics.is_command(topic):
            self._on_leftover(topic, payload, retained)
        elif retained and (not self._returning or self._stale.get(topic) == hash(payload)):
            if topic not in self._stale:
                self._to_clear.append(topic)
                self._transport.wake()
            self._stale[topic] = hash(payload)
            self._inbox.remark(f"ignored a command from before the run, retained on {safe_text(topic)}")
        else:
            self._on_command(topic, payload, retained, sender)

    def _on_leftover(self, topic: str, payload: bytes, retained: bool) -> None:
        if topic == self.echo_topic and not retained:
            self.echo_topic = None
        elif topic == self._topics.status:
            if parse_presence(payload) and not self._returning:
                self._inbox.remark(f"{topic} already said online; two benches must not share a prefix")
        elif retained and (self._topics.inputs.image_topic or topic not in self._topics.inputs.slots):
            self._to_clear.append(topic)  # It is an earlier run's input, which this run would not overwrite.

    def _on_presence(self, online: bool | None, retained: bool, sender: str | None) -> None:
        topic = self._topics.controller
        if online is None:
            self._inbox.remark(f"ignored a message on {topic} that is neither online nor offline")
        elif online:
            if retained and not self._returning:
                self._inbox.remark(f"took the controller for present, because {topic} retained online")
            self._keeps_presence = True
            if self._only_inputs and not retained:  # Such a link can have no better evidence.
                self._inbox.inputs_taken = True
            self._mark_alive(sender)
            self._show_again()
        elif self._keeps_presence or not retained:  # Otherwise an earlier controller left the message.
            self._mark_lost(f"the controller has gone: {topic} says offline")

    def _on_command(self, topic: str, payload: bytes, retained: bool, sender: str | None) -> None:
        if not retained:
            self._mark_alive(sender)
        try:
            raws, client = self._topics.commands.read(topic, payload)
        except PayloadError as error:
            self._inbox.refuse(f"{safe_text(topic)}: {error}")
            return
        if retained and len(raws) == 1 and next(iter(raws)) in self._topics.commands.end_markers:
            # Retained messages come in any order, and the acknowledgement must count last.
            self._held_ack = raws
        else:
            self._write(raws, sender or client)

    def _write(self, raws: dict[int, float], sender: str | None) -> None:
        name = None if sender is None else _client(sender)
        taken = self._inbox.write(list(raws), list(raws.values()), name) if raws else False
        if taken and any(end_marker in raws for end_marker in self._topics.commands.end_markers):
            self._held_ack = None
            if self._inbox.lockstep:
                self._answers.check(anonymous=sender is None)

    def _mark_alive(self, sender: str | None) -> None:
        self._present = True
        self._inbox.mark_alive()
        if sender is not None:
            self._controller_clients.add(sender)

    def _mark_lost(self, cause: str) -> None:
        self._present = False
        self._gone.set()
        self._inbox.mark_lost(cause)


def _client(sender: str) -> str:
    return f"client {safe_text(sender)}"
