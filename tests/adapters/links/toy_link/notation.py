from dataclasses import replace

from adapters.files.tables import Column
from adapters.wiring.entries import Key
from adapters.wiring.notation import NamedPlaces
from twin.errors import InputError


class ToyNotation(NamedPlaces):
    protocol = "toy"
    place_key = Key(Column("variable", ("model variable",)))
    other_keys = (Key(Column("slot"), int),)
    place_noun = "a toy's variable"

    def default_place(self, signal):
        return signal.name.replace(".", "_").lower()

    def parse_place(self, text):
        if not text.isidentifier():
            raise InputError(f"{text!r} is no variable")
        return text.lower()

    def place_wire(self, wire, settings, defaults):
        wire = super().place_wire(wire, settings, defaults)
        return replace(wire, place=f"{wire.place}@{settings['slot']}") if "slot" in settings else wire


NOTATION = ToyNotation()
