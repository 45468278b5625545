"""This module describes how wiring files and I/O lists give OPC UA nodes."""

from adapters.files.tables import Column
from adapters.links.opcua.places import parse_place
from adapters.wiring.entries import Key
from adapters.wiring.notation import NamedPlaces
from twin.core.signals import Signal

NAMESPACE = "urn:humpbench"  # The namespace of the default map.


class OpcUaNotation(NamedPlaces):
    """A place is a node id, written as text."""

    protocol = "opcua"
    place_key = Key(Column("node", ("node id", "opc ua node", "узел", "вузол")))

    def default_place(self, signal: Signal) -> str:
        return f"nsu={NAMESPACE};s={signal.name}"

    def parse_place(self, text: str) -> str:
        return str(parse_place(text))


NOTATION = OpcUaNotation()
