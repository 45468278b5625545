"""This module holds the one table of protocols.

A protocol is a package with three modules. Each is imported only when it is needed:

- `declaration` has `PROTOCOL`, a `LinkProtocol`. `--help` imports this module, so it imports nothing but this one.
- `notation` has `NOTATION`, an `adapters.wiring.notation.Notation`, which describes the places of wires. Reading any
  wiring file imports this module, so it must not import the protocol's library.
- `factory` has `bench_end` and `controller_end`, and imports the library. If the library comes with an extra, the
  module calls `adapters.extras.require_extra` first.
"""

from collections.abc import Sequence
from importlib import import_module
from types import ModuleType
from typing import Literal, NamedTuple

# Each protocol's package, by the protocol's name. Help texts and lists follow this order.
PACKAGES = {
    "modbus": "adapters.links.modbus",
    "mqtt": "adapters.links.mqtt",
    "opcua": "adapters.links.opcua",
    "s7": "adapters.links.s7",
    "fmu": "adapters.links.fmu",
}
DEFAULT_PROTOCOL = "modbus"


class HostScheme(NamedTuple):
    """A URL scheme that is followed by a host and a port."""

    port: int  # The port if the URL gives none.
    remote_port: int | None = None  # The port to use instead when connecting to a host that the URL names.


class PathScheme(NamedTuple):
    """A URL scheme that is followed only by a path, such as that of a serial line or a file."""

    if_missing: str  # The message for a URL that has no path.
    or_host: bool = False  # The URL may give HOST:PORT in place of the path.


class LinkProtocol(NamedTuple):
    """What the command line and the URL parser know of a protocol."""

    title: str  # Its name in messages, such as "OPC UA".
    schemes: dict[str, HostScheme | PathScheme]
    takes_credentials: bool = False  # A URL may give a user and a password.
    other_names: str = ""  # More spellings for `--protocol`, in lower case and separated by spaces.
    # The link runs the controller itself, and acknowledges for it. Its `bench_end` is also given the cycle in ms.
    steps_controller: bool = False
    # When the bench listens, every read gets the newest image, and every write is taken before it is answered.
    serves_at_once: bool = False


def protocol_module(protocol: str, part: Literal["declaration", "notation", "factory"]) -> ModuleType:
    """Import and return one of the three modules of the protocol with this name."""
    return import_module(f"{PACKAGES[protocol]}.{part}")


def protocols() -> dict[str, LinkProtocol]:
    """Return every protocol's declaration, by the protocol's name."""
    return {name: protocol_module(name, "declaration").PROTOCOL for name in PACKAGES}


def protocols_by_scheme() -> dict[str, str]:
    """Return the name of the protocol for each URL scheme."""
    return {scheme: name for name, protocol in protocols().items() for scheme in protocol.schemes}


def schemes_help() -> str:
    """Return the URL schemes as a phrase for a help text: "modbus://, ... or opc.tcp://"."""
    return _alternatives([f"{scheme}://" for scheme in protocols_by_scheme()])


def protocols_help() -> str:
    """Return the protocols' names as a phrase for a help text, with the default one marked."""
    return _alternatives([f"{name} (the default)" if name == DEFAULT_PROTOCOL else name for name in PACKAGES])


def _alternatives(words: Sequence[str]) -> str:
    return f"{', '.join(words[:-1])} or {words[-1]}"
