"""This module declares the URL scheme of Siemens S7 communication."""

from adapters.links.protocols import HostScheme, LinkProtocol

PROTOCOL = LinkProtocol(
    "S7",
    {"s7": HostScheme(1102, remote_port=102)},  # Listening on the standard port, 102, needs privileges.
    other_names="s7comm siemens",
)
