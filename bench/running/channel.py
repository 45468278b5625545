"""This module builds channels. A channel is the bench's side of one link, with the devices that it serves."""

from dataclasses import dataclass
from pathlib import Path

from adapters.links.address import Address, parse_url
from adapters.links.factory import bench_end
from adapters.links.inbox import Inbox
from adapters.links.io_list import stored_wires
from adapters.links.link import Link
from adapters.links.wirings import default_wiring, with_handshake
from adapters.store.metadata import ChannelInfo, ChannelOutcome
from adapters.wiring.wiring import Wiring
from bench.running.options import RunOptions
from bench.running.timing import Response
from bench.scenario.loading import AnyPath
from twin.core.job import Job
from twin.core.signals import SignalTable
from twin.errors import InputError


@dataclass(frozen=True)
class Channel:
    """One link, its wiring, and the inbox for its commands. Its devices are those of `wiring.table`."""

    name: str
    address: Address
    wiring: Wiring
    link: Link
    inbox: Inbox
    warnings: tuple[str, ...]

    @property
    def carries_commands(self) -> bool:
        """False for a panel that only reads hints. Neither that link nor the clock can then affect the run."""
        return bool(self.wiring.table.devices)

    def announcement(self) -> str:
        """Return the line that tells the user where the channel is, and which devices it serves."""
        doing = "listening on" if self.address.listens else "connecting to"
        return f"{doing} {self.link.url} for {', '.join(self.wiring.table.devices) or 'the hints'}"

    @property
    def never_sent(self) -> list[str]:
        """The positions whose target has no wire."""
        wired = {wire.signal.name.replace(".next_", ".") for wire in self.wiring.wires}
        targets = (signal for signal in self.wiring.table.inputs if signal.name.endswith(".target_speed"))
        return [signal.device for signal in targets if signal.name not in wired]

    @property
    def info(self) -> ChannelInfo:
        """What a record says of this channel."""
        wires = None
        if self.wiring.source is not None:
            wires = stored_wires(self.wiring)
        return ChannelInfo(
            name=self.name, link=self.link.url, devices=list(self.wiring.table.devices), wiring=wires
        )

    def outcome(self, response: Response) -> ChannelOutcome:
        """Return what the channel has carried in this run, with its controller's response time."""
        inbox = self.inbox
        return ChannelOutcome(
            name=self.name,
            writes=inbox.writes,
            refused=inbox.refused,
            rivals=list(inbox.rivals),
            inputs_taken=inbox.inputs_taken,
            never_written=inbox.never_written,
            never_sent=self.never_sent,
            flooded=inbox.flood is not None,
            response_ms=response.percentiles_ms,
            response_basis=response.basis,
        )

    def notes(self) -> list[str]:
        """Return the result's notes on this channel: what the bench refused, and what the link remarked on."""
        inbox = self.inbox
        notes = []
        if inbox.refused:
            notes.append(f"commands refused: {inbox.refused}; {'; '.join(inbox.refusals[:3])}")
        if inbox.refused_reads:
            notes.append(f"reads refused: {'; '.join(inbox.refused_reads[:3])}")
        return [*notes, *inbox.remarks]


def choose_address(listen: str | None, connect: str | None) -> Address | None:
    """Return the address in whichever URL is given, or None if neither is.

    Raises `InputError` if both are given, or if the URL is malformed.
    """
    if listen is not None and connect is not None:
        raise InputError("give --listen or --connect, not both")
    url = connect if listen is None else listen
    return None if url is None else parse_url(url, listens=listen is not None)


def choose_wiring(
    path: AnyPath | None, address: Address, table: SignalTable, job: Job
) -> tuple[Wiring, tuple[str, ...]]:
    """Return the wiring in the file at `path` and its warnings. With no path, return the protocol's default map."""
    if path is None:
        return default_wiring(table, address.protocol), ()
    from adapters.links.wirings import read_wiring

    return read_wiring(Path(path), table, job)


def build_channels(options: RunOptions, table: SignalTable, job: Job) -> list[Channel]:
    """Return the channels that the options ask for: none, or one that carries the whole table."""
    address = choose_address(options.listen, options.connect)
    return [] if address is None else [build_channel("main", address, options.wiring, table, job, options)]


def build_channel(
    name: str,
    address: Address,
    wiring_file: AnyPath | None,
    table: SignalTable,
    job: Job,
    options: RunOptions,
) -> Channel:
    """Return a channel for the signals in `table`, with the default map if there is no wiring file.

    Nothing is opened yet. Raises `InputError` if the wiring cannot serve this job under the chosen clock.
    """
    wiring, warnings = choose_wiring(wiring_file, address, table, job)
    wiring = with_handshake(wiring)
    lockstep = options.clock == "lockstep"
    if lockstep and (wiring.inputs.find("bench.tick") is None or wiring.commands.find("bench.ack") is None):
        raise InputError(
            f"{wiring.source}: lockstep needs wires for bench.tick and bench.ack; add them, or use --clock realtime"
        )
    inbox = Inbox(wiring, lockstep)
    inbox.on_refusal = lambda text: options.say(f"warning: {text}")
    link = bench_end(address, wiring, inbox, options.expose, job.conditions.cycle_ms)
    return Channel(name, address, wiring, link, inbox, warnings)
