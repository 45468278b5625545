"""This module makes the ends of an S7 link: the bench as the client, and the emulator as the PLC."""

from adapters.extras import require_extra
from adapters.links.address import Address
from adapters.links.inbox import Inbox
from adapters.links.link import ControllerPort, Link
from adapters.links.s7.places import place_of
from adapters.wiring.wiring import Wiring
from twin.errors import InputError

_REPLY_MS = 2000


def bench_end(address: Address, wiring: Wiring, inbox: Inbox) -> Link:
    """Return the bench's end. Raises `InputError` for a bad option, or if the bench is asked to listen."""
    if address.listens:
        raise address.error("the bench is always the client of an S7 PLC, so use --connect")
    rack, slot, reply_ms = _options(address)
    _require_library()
    from adapters.links.s7.bench_client import BenchClient
    from adapters.links.s7.connection import Target

    return BenchClient(Target(address, rack, slot, reply_ms / 1000), wiring, inbox)


def controller_end(address: Address, wiring: Wiring) -> ControllerPort:
    """Return the emulator's end. Raises `InputError` for a bad option, or if it is asked to connect."""
    if not address.listens:
        raise address.error("the emulator stands in for the S7 PLC, which is the server, so use --listen")
    _options(address)  # The server needs none, but takes them so that both ends can share a URL.
    ticks = [place_of(wire) for wire in wiring.inputs.wires if wire.signal.name == "bench.tick"]
    if not ticks:
        raise InputError(f"{wiring.source}: the emulator needs a wire for bench.tick")
    _require_library()
    from adapters.links.s7.emulator_server import EmulatorServer

    return EmulatorServer(address, wiring, ticks[0])


def _options(address: Address) -> tuple[int, int, int]:
    """Return the rack, the slot, and the wait for a reply in milliseconds."""
    if address.path:
        raise address.error("an S7 address has no path; name the CPU with ?rack=0&slot=1")
    address.check_options(("rack", "slot", "timeout_ms"))
    rack = address.integer("rack", 0, 7, 0)
    slot = address.integer("slot", 0, 31, 1)
    return rack, slot, address.integer("timeout_ms", 1, 60_000, _REPLY_MS)


def _require_library() -> None:
    require_extra("s7", "snap7", "an S7 link")
    require_extra("s7", "snap7.async_client", "an S7 link")  # Versions 1 and 2 have only the first module.
