"""This module makes an end of a link from an address, and imports a protocol's library only when it is used.

Each protocol's package has a module `factory` with two functions of the same names, without `expose`. They check the
address and the wiring, and open nothing.
"""

from types import ModuleType

from adapters.links.address import Address
from adapters.links.inbox import Inbox
from adapters.links.link import ControllerPort, Link
from adapters.links.protocols import protocol_module, protocols
from adapters.wiring.wiring import Wiring


def bench_end(
    address: Address, wiring: Wiring, inbox: Inbox, expose: bool = False, cycle_ms: int | None = None
) -> Link:
    """Return the bench's end of a link, not yet opened. A link that steps its controller needs the twin's cycle.

    Raises `InputError` for a bad option, or for a wiring that does not suit the link. Unless `expose` is set, it also
    refuses to listen beyond loopback without credentials.
    """
    factory = _checked_factory(address, wiring, expose)
    arguments: list[object] = [address, wiring, inbox]
    if protocols()[address.protocol].steps_controller:
        assert cycle_ms is not None
        arguments.append(cycle_ms)
    link: Link = factory.bench_end(*arguments)
    return link


def controller_end(address: Address, wiring: Wiring, expose: bool = False) -> ControllerPort:
    """Return the controller's end of a link, not yet opened. It makes the same checks as `bench_end`."""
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
