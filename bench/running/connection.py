"""The bench's side of a link, put together from what the user asked for."""

from dataclasses import dataclass
from pathlib import Path

from adapters.links.address import Address, parse_url
from adapters.links.factory import bench_end
from adapters.links.inbox import Inbox
from adapters.links.link import Link
from adapters.wiring.defaults import default_wiring
from adapters.wiring.wires import Wiring
from bench.running.options import RunOptions
from bench.scenario.loading import AnyPath
from twin.core.job import Job
from twin.core.signals import SignalTable
from twin.errors import InputError


@dataclass(frozen=True)
class Connection:
    address: Address
    wiring: Wiring
    link: Link
    inbox: Inbox
    warnings: tuple[str, ...]

    @property
    def commands(self) -> bool:
        """False for a panel that only reads hints: the run then owes nothing to it, or to the clock."""
        return bool(self.wiring.table.devices)

    def announcement(self) -> str:
        doing = "listening on" if self.address.listens else "connecting to"
        return f"{doing} {self.link.url} for {', '.join(self.wiring.table.devices) or 'the hints'}"

    @property
    def never_sent(self) -> list[str]:
        """The positions whose ordered speed has no wire."""
        wired = {wire.signal.name.replace(".next_", ".") for wire in self.wiring.wires}
        targets = (signal for signal in self.wiring.table.inputs if signal.name.endswith(".target_speed"))
        return [signal.device for signal in targets if signal.name not in wired]

    def notes(self) -> list[str]:
        inbox, notes = self.inbox, []
        if inbox.refused:
            notes.append(f"commands refused: {inbox.refused}; {'; '.join(inbox.refusals[:3])}")
        if inbox.refused_reads:
            notes.append(f"reads refused: {'; '.join(inbox.refused_reads[:3])}")
        return [*notes, *inbox.remarks]


def choose_address(listen: str | None, connect: str | None) -> Address | None:
    if listen is not None and connect is not None:
        raise InputError("give --listen or --connect, not both")
    url = connect if listen is None else listen
    return None if url is None else parse_url(url, listens=listen is not None)


def choose_wiring(
    path: AnyPath | None, address: Address, table: SignalTable, job: Job
) -> tuple[Wiring, tuple[str, ...]]:
    if path is None:
        return default_wiring(table, address.protocol), ()
    from adapters.wiring.files import read_wiring

    return read_wiring(Path(path), table, job)


def build_connection(options: RunOptions, table: SignalTable, job: Job) -> Connection | None:
    """None when no link was asked for. Nothing is opened yet."""
    address = choose_address(options.listen, options.connect)
    if address is None:
        return None
    wiring, warnings = choose_wiring(options.wiring, address, table, job)
    lockstep = options.clock == "lockstep"
    if lockstep and (wiring.inputs.find("bench.tick") is None or wiring.commands.find("bench.ack") is None):
        raise InputError(
            f"{wiring.source}: lockstep needs wires for bench.tick and bench.ack; add them, or use --clock realtime"
        )
    inbox = Inbox(wiring, lockstep)
    inbox.on_refusal = lambda text: options.say(f"warning: {text}")
    return Connection(address, wiring, bench_end(address, wiring, inbox, options.expose), inbox, warnings)
