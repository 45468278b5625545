"""This module makes the ends of a Modbus link: bench or emulator, server or master, TCP or RTU."""

from collections.abc import Callable, Iterable

from adapters.links.address import Address
from adapters.links.inbox import Inbox
from adapters.links.link import ControllerPort, Link
from adapters.links.modbus import serial_line
from adapters.links.modbus.bench_client import BenchClient
from adapters.links.modbus.bench_server import BenchServer
from adapters.links.modbus.client import Client
from adapters.links.modbus.codec import MAX_READ_BITS, WRITABLE, describe, span_of
from adapters.links.modbus.emulator_client import EmulatorClient
from adapters.links.modbus.emulator_server import EmulatorServer
from adapters.links.modbus.notation import NOTATION
from adapters.links.modbus.places import place_of
from adapters.links.modbus.remote import Habits
from adapters.links.modbus.rtu_client import RtuClient
from adapters.links.modbus.rtu_server import RtuServer
from adapters.links.modbus.serving import Listener
from adapters.links.modbus.tcp_client import RtuOverTcpClient, TcpClient
from adapters.links.modbus.tcp_server import TcpServer
from adapters.wiring.wires import Bundle, Wire
from adapters.wiring.wiring import Wiring
from twin.errors import InputError

_PLC_REPLY_MS = 2000
_BENCH_REPLY_MS = 3000  # This is longer than a bench holds a reply.
_MASTER_OPTIONS = ("timeout_ms", "fc23", "gap_ms", "max_registers", "other_bits")


def bench_end(address: Address, wiring: Wiring, inbox: Inbox) -> Link:
    """Return the bench's end. Raises `InputError` for a bad option, or a wire that the master cannot write."""
    _check(address, wiring, bench_listens=address.listens)
    if address.listens:
        return BenchServer(_listener(address), wiring, inbox, fill_holes=not _is_default(wiring))
    client = _client(address, _PLC_REPLY_MS, inbox.remark)
    return BenchClient(client, wiring, inbox, _habits(address, fc23=False, other_bits="keep"))


def controller_end(address: Address, wiring: Wiring) -> ControllerPort:
    """Return the emulator's end. Raises `InputError` for a bad option, or a wire that the master cannot write."""
    _check(address, wiring, bench_listens=not address.listens)
    if address.listens:
        return EmulatorServer(_listener(address), wiring, fill_holes=not _is_default(wiring))
    client = _client(address, _BENCH_REPLY_MS, lambda text: None)
    # The bench itself keeps its own bits of a register.
    return EmulatorClient(
        client, wiring, _habits(address, fc23=True, other_bits="clear"), _is_default(wiring)
    )


def _is_rtu(address: Address) -> bool:
    return address.scheme == "modbus-rtu"


def _habits(address: Address, fc23: bool, other_bits: str) -> Habits:
    limited = "max_registers" in address.options
    return Habits(
        address.switch("fc23", fc23),
        address.integer("max_registers", 1, MAX_READ_BITS, 1) if limited else None,
        address.choice("other_bits", ("keep", "clear"), other_bits) == "keep",
    )


def _listener(address: Address) -> Listener:
    return TcpServer(address, _is_rtu(address)) if address.host else RtuServer(address)


def _client(address: Address, reply_ms: int, remark: Callable[[str], None]) -> Client:
    reply_s = address.integer("timeout_ms", 1, 60_000, reply_ms) / 1000
    if not address.host:
        return RtuClient(address, reply_s, remark)
    return (RtuOverTcpClient if _is_rtu(address) else TcpClient)(address, reply_s, remark)


def _is_default(wiring: Wiring) -> bool:
    def places(wires: Iterable[Wire]) -> set[tuple[str, range]]:
        return {(wire.name, span_of(wire)) for wire in wires}

    return places(wiring.wires) == places(NOTATION.default_wires(wiring.table))


def _check(address: Address, wiring: Wiring, bench_listens: bool) -> None:
    if address.host and address.path:
        raise address.error("a Modbus TCP address has no path; a master names its unit with ?unit=N")
    _check_options(address)
    source = wiring.source or "the wiring"
    written, read = (wiring.commands, wiring.inputs) if bench_listens else (wiring.inputs, wiring.commands)
    writer = "the controller" if bench_listens else "the bench"
    for wire in written.wires:
        if place_of(wire).table not in WRITABLE:
            raise InputError(
                f"{source}: {wire.name} is at {describe(span_of(wire).start)}, which {writer}, as the master, "
                "cannot write; wire it to a coil or a holding register, or swap --listen and --connect"
            )
    if not bench_listens:
        _check_apart(source, written, read)


def _check_options(address: Address) -> None:
    # A Modbus TCP server answers every unit, but takes the option so that both ends can share a URL.
    known: tuple[str, ...] = ("unit",)
    address.integer("unit", 0, 255, 1)
    if _is_rtu(address):
        known = ("baud", "unit") if address.host else serial_line.OPTIONS
        serial_line.unit_of(address)
        serial_line.character_time_s(address)
    address.check_options(known if address.listens else (*known, *_MASTER_OPTIONS))


def _check_apart(source: str, inputs: Bundle, commands: Bundle) -> None:
    owners = {cell: wire.name for wire in commands.wires for cell in span_of(wire)}
    for wire in inputs.wires:
        for cell in owners.keys() & span_of(wire):
            raise InputError(
                f"{source}: {wire.name} shares {describe(cell)} with the command {owners[cell]}, "
                "which the bench, as the master, would write over"
            )
