"""This module describes how wiring files and I/O lists give MQTT topics."""

from dataclasses import replace
from urllib.parse import quote

from adapters.files.tables import Column
from adapters.links.mqtt.topics import DEFAULT_PREFIX
from adapters.wiring.entries import Key
from adapters.wiring.notation import NamedPlaces
from adapters.wiring.wires import Wire
from twin.core.signals import Signal, SignalTable
from twin.errors import InputError


class MqttNotation(NamedPlaces):
    """A place is a topic. With `mode=image`, a file's topics serve as the keys of one JSON object."""

    protocol = "mqtt"
    place_key = Key(Column("topic", ("mqtt topic", "топик", "топік")))

    def default_place(self, signal: Signal) -> str:
        """Return the topic below the link's prefix.

        The device's name is escaped, so that it stays one level of the topic and cannot be a wildcard.
        """
        direction = "in" if signal.direction == "input" else "cmd"
        return f"{direction}/{quote(signal.device, safe='')}/{signal.name.rpartition('.')[2]}"

    def listed_wires(self, table: SignalTable) -> list[Wire]:
        """Return the default map with whole topics, which begin with the default prefix."""
        return [replace(wire, place=f"{DEFAULT_PREFIX}/{wire.place}") for wire in self.default_wires(table)]

    def parse_place(self, text: str) -> str:
        if "+" in text or "#" in text:
            raise InputError(f"the topic {text!r} has a wildcard (+ or #); name one topic")
        if text.startswith("$"):
            raise InputError(f"the topic {text!r} starts with $, which brokers keep for themselves")
        if not text or text != text.strip() or not text.isprintable() or len(text.encode()) > 65535:
            raise InputError("a topic is printable text of 1 to 65535 bytes, with no space at either end")
        return text


NOTATION = MqttNotation()
