"""This module describes how wiring files and I/O lists give the variables of an FMU."""

from adapters.files.tables import Column
from adapters.wiring.entries import Key
from adapters.wiring.notation import NamedPlaces
from twin.core.signals import Signal
from twin.errors import InputError


class FmuNotation(NamedPlaces):
    """A place is the name of a variable, exactly as the FMU's model description spells it."""

    protocol = "fmu"
    # Lists for other protocols often have a column "Variable" or "HMI variable" for people. No header here may come
    # within two letters of those, or the table reader would take them for misspellings.
    place_key = Key(Column("fmu_variable", ("переменная fmu", "змінна fmu")))

    def default_place(self, signal: Signal) -> str:
        return signal.name

    def parse_place(self, text: str) -> str:
        if not text.strip() or not text.isprintable():
            raise InputError(f"{text!r} is no name of a variable")
        return text


NOTATION = FmuNotation()
