"""From an address to an end of a link. A protocol's library is imported only when an address asks for it.

Each protocol's package has a module `ends` with the same two functions as this one. They check the address
and the wiring, raising `InputError`, and touch nothing until the end is opened.
"""

from types import ModuleType

from adapters.links.address import Address
from adapters.links.inbox import Inbox
from adapters.links.link import ControllerPort, Link
from adapters.links.protocols import protocol_module
from adapters.wiring.wiring import Wiring


def bench_end(address: Address, wiring: Wiring, inbox: Inbox, expose: bool = False) -> Link:
    link: Link = _checked_factory(address, wiring, expose).bench_end(address, wiring, inbox)
    return link


def controller_end(address: Address, wiring: Wiring, expose: bool = False) -> ControllerPort:
    port: ControllerPort = _checked_factory(address, wiring, expose).controller_end(address, wiring)
    return port


def _checked_factory(address: Address, wiring: Wiring, expose: bool) -> ModuleType:
    if wiring.protocol != address.protocol:
        raise address.error(f"the wiring in {wiring.source} is for {wiring.protocol}")
    has_credentials = address.password is not None or "trust" in address.options
    if address.listens and not (address.on_loopback or has_credentials or expose):
        raise address.error(
            "whoever can reach this port could command the twin; add --expose if that is meant"
        )
    return protocol_module(address.protocol, "factory")
