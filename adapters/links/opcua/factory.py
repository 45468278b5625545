"""This module makes the ends of an OPC UA link: bench or emulator, server or client."""

from adapters.links.address import Address
from adapters.links.inbox import Inbox
from adapters.links.link import ControllerPort, Link
from adapters.links.opcua.bench_client import BenchClient
from adapters.links.opcua.bench_server import BenchServer
from adapters.links.opcua.emulator_client import EmulatorClient
from adapters.links.opcua.emulator_server import EmulatorServer
from adapters.links.opcua.nodes import check_places
from adapters.links.opcua.security import OPTIONS
from adapters.wiring.wiring import Wiring


def bench_end(address: Address, wiring: Wiring, inbox: Inbox) -> Link:
    """Return the bench's end. Raises `InputError` for a bad option or node id."""
    address.check_options(OPTIONS if address.listens else (*OPTIONS, "batch"))
    check_places(address, wiring)
    return BenchServer(address, wiring, inbox) if address.listens else BenchClient(address, wiring, inbox)


def controller_end(address: Address, wiring: Wiring) -> ControllerPort:
    """Return the emulator's end. Raises `InputError` for a bad option or node id."""
    address.check_options(OPTIONS)
    check_places(address, wiring)
    return EmulatorServer(address, wiring) if address.listens else EmulatorClient(address, wiring)
