"""This module defines a channel, which is the bench's side of one link, with the devices that it serves."""

from dataclasses import dataclass

from adapters.links.address import Address
from adapters.links.inbox import Inbox
from adapters.links.io_list import stored_wires
from adapters.links.link import Link
from adapters.links.protocols import protocols
from adapters.store.metadata import ChannelInfo, ChannelOutcome
from adapters.wiring.wiring import Wiring
from bench.running.timing import Response


@dataclass(frozen=True)
class Channel:
    """One link, its wiring, and the inbox for its commands. It commands the devices of `wiring.table`."""

    name: str
    address: Address
    wiring: Wiring
    link: Link
    inbox: Inbox
    warnings: tuple[str, ...]
    inputs_for: tuple[
        str, ...
    ] = ()  # The devices that another channel commands, and that need this one's inputs.
    wired_elsewhere: frozenset[str] = frozenset()  # The signals that the other channels carry.
    one_of_several: bool = False

    @property
    def carries_commands(self) -> bool:
        """Whether some device is commanded on this link."""
        return bool(self.wiring.table.devices)

    @property
    def can_affect_the_run(self) -> bool:
        """False for a panel that only reads hints. Neither that link nor the clock can then affect the run."""
        return self.carries_commands or self.one_of_several

    @property
    def acknowledges(self) -> bool:
        """Whether the link has the two wires with which lockstep waits for its controller."""
        wiring = self.wiring
        return wiring.inputs.find("bench.tick") is not None and wiring.commands.find("bench.ack") is not None

    @property
    def restarts_controller(self) -> bool:
        """Whether the link runs the controller itself, and starts it anew for each run."""
        return protocols()[self.address.protocol].steps_controller

    def announcement(self) -> str:
        """Return the line that tells the user where the channel is, and which devices it serves."""
        doing = "listening on" if self.address.listens else "connecting to"
        served = ", ".join(self.wiring.table.devices)
        if not served and self.inputs_for:
            served = f"the inputs of {', '.join(self.inputs_for)}"
        served = served or ("the clock" if self.one_of_several else "the hints")
        return self.named(f"{doing} {self.link.url} for {served}")

    def named(self, text: str) -> str:
        """Return a text about this channel, with the link's name in front if there are several."""
        return f"link {self.name}: {text}" if self.one_of_several else text

    @property
    def _wired_anywhere(self) -> set[str]:
        return {*self.wired_elsewhere, *(wire.signal.name for wire in self.wiring.wires)}

    @property
    def never_sent(self) -> list[str]:
        """The positions whose target has no wire."""
        table = self.wiring.table
        wired = {name.replace(".next_", ".") for name in self._wired_anywhere}
        targets = (signal for signal in table.inputs if signal.name.endswith(".target_speed"))
        return [
            signal.device for signal in targets if signal.device in table.devices and signal.name not in wired
        ]

    @property
    def never_read(self) -> list[str] | None:
        """The wired inputs that no client has asked for, in any run so far. It is None if the link cannot tell."""
        if self.inbox.wires_read is None:
            return None
        wires = self.wiring.inputs.wires
        read = {wires[index].signal.name for index in self.inbox.wires_read()}
        return list(dict.fromkeys(wire.signal.name for wire in wires if wire.signal.name not in read))

    @property
    def info(self) -> ChannelInfo:
        """What a record says of this channel."""
        return ChannelInfo(
            name=self.name,
            link=self.link.url,
            devices=list(self.wiring.table.devices),
            inputs_for=list(self.inputs_for),
            acknowledges=self.acknowledges,
            wiring=None if self.wiring.source is None else stored_wires(self.wiring),
        )

    def outcome(self, response: Response) -> ChannelOutcome:
        """Return what the channel has carried in this run, with its controller's response time."""
        inbox = self.inbox
        wired = self._wired_anywhere
        # On a link with commands, a client that only reads may be a viewer, and so proves nothing.
        read = not self.carries_commands and inbox.wires_read is not None and bool(inbox.wires_read())
        commands = zip(self.wiring.table.commands, inbox.values, strict=True)
        versions = (int(value) for signal, value in commands if signal.name == "bench.firmware_version")
        return ChannelOutcome(
            name=self.name,
            writes=inbox.writes,
            refused=inbox.refused,
            rivals=list(inbox.rivals),
            inputs_taken=inbox.inputs_taken or read,
            never_written=inbox.never_written,
            never_sent=self.never_sent,
            never_read=self.never_read,
            unwired=[
                signal.name
                for signal in self.wiring.table.inputs
                if signal.name not in wired and signal.given != "wired"
            ],
            flooded=inbox.flood is not None,
            response_ms=response.percentiles_ms,
            response_basis=response.basis,
            exchange_ms=response.exchange_ms,
            firmware_version=next(versions, 0) or None,
        )

    def notes(self) -> list[str]:
        """Return the result's notes on this channel: what the bench refused, and what the link remarked on."""
        inbox = self.inbox
        notes = []
        if inbox.refused:
            notes.append(f"commands refused: {inbox.refused}; {'; '.join(inbox.refusals[:3])}")
        if inbox.refused_reads:
            notes.append(f"reads refused: {'; '.join(inbox.refused_reads[:3])}")
        return [self.named(note) for note in (*notes, *inbox.remarks)]
