"""This module declares OPC UA's URL scheme."""

from adapters.links.protocols import HostScheme, LinkProtocol

PROTOCOL = LinkProtocol(
    "OPC UA", {"opc.tcp": HostScheme(4840)}, takes_credentials=True, other_names="opc.tcp"
)
