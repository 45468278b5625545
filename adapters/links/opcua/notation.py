"""This module describes how wiring files and I/O lists give OPC UA nodes."""

import re

from adapters.files.tables import Column
from adapters.wiring.entries import Key
from adapters.wiring.notation import NamedPlaces
from twin.core.signals import Signal
from twin.errors import InputError

NAMESPACE = "urn:humpbench"  # The namespace of the default map.

_NODE = re.compile(
    r"(?:nsu=(?P<uri>[^;\s]+)|ns=(?P<index>\d{1,5}));"
    r"(?:i=(?P<number>\d{1,10})|(?P<name>s=\S(?:.*\S)?|b=[A-Za-z0-9+/]+={0,2}"
    r"|g=[0-9A-Fa-f]{8}(?:-[0-9A-Fa-f]{4}){3}-[0-9A-Fa-f]{12}))",
    re.ASCII,
)


class OpcUaNotation(NamedPlaces):
    """A place is a node id, written as text."""

    protocol = "opcua"
    place_key = Key(Column("node", ("node id", "opc ua node", "узел", "вузол")))

    def default_place(self, signal: Signal) -> str:
        return f"nsu={NAMESPACE};s={signal.name}"

    def parse_place(self, text: str) -> str:
        match = _NODE.fullmatch(text) if text.isprintable() else None
        if match is None or int(match["index"] or 0) >= 2**16 or int(match["number"] or 0) >= 2**32:
            raise InputError(
                f"{text!r} is no node id; write nsu=URI;s=NAME, nsu=URI;i=NUMBER or ns=INDEX;s=NAME"
            )
        space = f"nsu={match['uri']}" if match["uri"] else f"ns={int(match['index'])}"
        name = match["name"] or f"i={int(match['number'])}"
        return f"{space};{name.lower() if name.startswith('g=') else name}"


NOTATION = OpcUaNotation()
