"""This module describes a wire as a person writes it, in TOML or in a sheet: a signal's name, and some keys."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from adapters.files.tables import Column
from adapters.wiring.spellings import data_type
from adapters.wiring.wires import Wire
from twin.errors import InputError

# The keys that a file gives, with their values. A key that the file leaves out is absent.
Settings = Mapping[str, Any]
Value = str | int | float | bool


class Key(NamedTuple):
    """One key that a wire may have."""

    column: Column  # Its name in TOML, and the headers that it may have in a sheet.
    type: object = str  # The Python type of its value.
    # With this function, a TOML file may give the key once for all its wires. The function gets all such
    # defaults, and raises `InputError` if the value of this key is wrong.
    check_default: Callable[[Settings], object] | None = None

    @property
    def name(self) -> str:
        """The key as TOML spells it."""
        return self.column.key


TYPE_KEY = Key(
    Column("type", ("data type", "format", "тип", "тип данных", "тип даних")),
    check_default=lambda defaults: data_type(defaults["type"]),
)
SPAN_KEYS = ("raw_min", "raw_max", "eng_min", "eng_max")
# The keys of the forms that field equipment gives its signals. `form_keys` and `pulses` read them.
FORM_KEYS = (
    Key(Column("raw_min", ("raw low", "raw zero", "raw zero scale")), float),
    Key(Column("raw_max", ("raw high", "raw full", "raw full scale")), float),
    Key(
        Column("eng_min", ("eng low", "eu min", "eu low", "engineering min", "scaled min", "scaled low")),
        float,
    ),
    Key(
        Column("eng_max", ("eng high", "eu max", "eu high", "engineering max", "scaled max", "scaled high")),
        float,
    ),
    Key(Column("fault_raw", ()), float),
    Key(Column("encoding", ())),
    Key(Column("curve", ())),
    Key(Column("pulse_ms", ("pulse width", "pulse width ms", "pulse length", "pulse length ms")), float),
    Key(Column("on_for", ()), int),
    Key(Column("on_from", ()), float),
    Key(Column("on_below", ()), float),
    Key(Column("code_bit", ()), int),
)
# The other keys that a wire may have in every protocol.
COMMON_KEYS = (
    Key(
        Column(
            "scale",
            ("scale factor", "scaling", "масштаб"),
            loose_names=("multiplier", "gain", "множитель", "множник"),
        ),
        float,
    ),
    Key(Column("offset", ("смещение", "зміщення")), float),
    Key(
        Column(
            "unit",
            ("units", "единица", "ед. изм.", "единица измерения", "одиниця", "од. вим.", "одиниця виміру"),
        )
    ),
    Key(Column("invert", ("inverted", "инверсия", "інверсія")), bool),
    Key(Column("stage", ("ступень", "ступінь")), int),
    *FORM_KEYS,
    Key(Column("direction", ("dir", "направление", "напрям", "напрямок"))),
    Key(Column("meaning", ("description", "описание", "опис"))),
)


@dataclass(frozen=True)
class Entry:
    """One wire of a file, before its keys have been checked against its signal."""

    name: str  # The signal's name, as the file spells it.
    settings: Settings
    # Returns the file with the line or row. It is a function because finding a line scans a TOML file again.
    locate: Callable[[], str]

    def message(self, cause: str) -> str:
        """Return the cause, preceded by the entry's position in its file and by its signal."""
        return f"{self.locate()}: {self.name}: {cause}"

    def error(self, cause: str) -> InputError:
        """Return an error that points to this entry."""
        return InputError(self.message(cause))


Wired = Sequence[tuple[Entry, Wire]]  # The entries of a file, each with the wire that was made from it.
