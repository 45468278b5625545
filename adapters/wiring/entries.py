"""One wire as a person wrote it, whichever kind of file it came from."""

from collections.abc import Callable
from dataclasses import dataclass

from twin.errors import InputError
from twin.inputs.spec import Spec


class Defaults(Spec):
    """What a TOML file may also say once for all its wires."""

    table: str | None = None
    type: str | None = None
    word_order: str | None = None
    byte_order: str | None = None


class Fields(Defaults):
    address: int | float | str | None = None
    topic: str | None = None
    node: str | None = None
    bit: int | None = None
    scale: float = 1.0
    offset: float = 0.0
    unit: str = ""
    invert: bool = False
    stage: int | None = None
    direction: str | None = None
    meaning: str = ""


@dataclass(frozen=True)
class Entry:
    name: str
    fields: Fields
    # The file and its line or row. Late, because finding a line means scanning a TOML file again.
    locate: Callable[[], str]

    def say(self, cause: str) -> str:
        return f"{self.locate()}: {self.name}: {cause}"

    def error(self, cause: str) -> InputError:
        return InputError(self.say(cause))
