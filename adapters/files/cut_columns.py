"""The headers that the columns of a cut list may have, in English, Ukrainian, Russian, German, Polish and Chinese."""

from dataclasses import replace

from adapters.files.tables import Column
from adapters.files.tables.columns import Chosen
from adapters.files.tables.words import fold, split_list
from adapters.files.units import AMBIGUOUS_TONS, column_units, unit_names
from twin.errors import InputError, Place
from twin.inputs.spec import suggestion


def _pairs(firsts: str, seconds: str) -> list[str]:
    """Return each word of one comma-separated list joined to each word of the other, in both orders."""
    return [
        name for a in split_list(firsts) for b in split_list(seconds) for name in (f"{a} {b}", f"{b} {a}")
    ]


def _numbered(nouns: str) -> list[str]:
    """Return each noun alone, and joined to each word for "number"."""
    return [*split_list(nouns), *_pairs(nouns, _NUMBER)]


_MASS_UNITS = {**column_units("t", *unit_names("mass")), **dict.fromkeys(AMBIGUOUS_TONS)}
LENGTH_UNITS = column_units("m", "mm", "ft")
_MASS = "mass, weight, wt, масса, вес, маса, вага"
_GROSS = "gross, total, брутто, общая, общий, загальна, полная, повна"
_KIND = "kind, type, род, тип, рід"
_NUMBER = "no, nr, num, number, id, n, номер"
_TRACK_NAMES = [
    *_pairs("track, trk", "destination, dest, class, classification, sorting, target, to"),
    *_pairs("путь, пути", "назначения, назн, сортировки, сортировочный, сортировочного"),
    *_pairs("колія, колії", "призначення, призн, сортування, сортувальна, сортувальної"),
]
WAGON_WORDS = "wagon, car, railcar, вагона, вагону"
NO_HUMP_NAMES = split_list(
    "no hump, do not hump, dnh, с горки не спускать, не спускать с горки, запрет роспуска, "
    "з гірки не спускати, не спускати з гірки, заборона розпуску"
)

_FIRST_COLUMNS = (
    Column(
        "cut",
        [
            *_numbered("cut, отцеп, отцепа, отц, відчеп, відчепа, відчепу, відч"),
            *_pairs("порядковый номер, порядковий номер", "отцепа, відчепа, відчепу"),
        ],
    ),
    Column(
        "wagon",
        [
            *_numbered(f"{WAGON_WORDS}, вагон, equipment, vehicle"),
            *_pairs("ваг, car initial, инвентарный, інвентарний", "no, number, номер"),
        ],
    ),
    Column(
        "kind",
        [
            *split_list(_KIND),
            *_pairs(_KIND, f"{WAGON_WORDS}, вагонов, вагонів, ваг, equipment, vehicle"),
            *_pairs(_KIND, "подвижного состава, рухомого складу"),
        ],
    ),
    Column(
        "mass_t",
        [
            *split_list(f"{_MASS}, gross, брутто"),
            *_pairs(_MASS, f"{_GROSS}, {WAGON_WORDS}, вагона с грузом, вагона з вантажем"),
            *(
                f"{name} {wagon}"
                for name in _pairs(_MASS, "gross, брутто")
                for wagon in split_list(WAGON_WORDS)
            ),
        ],
        _MASS_UNITS,
    ),
    Column(
        "track",
        [
            *_numbered("track, trk, путь, пути, колія, колії"),
            *_TRACK_NAMES,
            *(f"{name} {number}" for name in _TRACK_NAMES for number in ("no", "number", "номер")),
        ],
        loose_names=split_list("destination, dest, назначение, призначення"),
    ),
    Column(
        "w0",
        split_list(
            "wo, basic resistance, основное сопротивление, удельное сопротивление, "
            "основний опір, питомий опір"
        ),
        column_units("N/kN"),
    ),
    Column(
        "length_m",
        [*split_list("длина, довжина"), *_pairs("length, длина, довжина", WAGON_WORDS)],
        LENGTH_UNITS,
    ),
    Column(
        "axles",
        [
            *split_list("axle count, number of axles, no of axles, оси, осей, осность, осі, осність"),
            *_pairs("количество, кол-во, число, кількість, к-сть", "осей"),
        ],
    ),
    Column("no_hump", NO_HUMP_NAMES),
    Column(
        "wagons",
        [
            *split_list("cars, count, number of wagons, number of cars, no of wagons, no of cars"),
            *split_list("вагонов, вагоны, вагонів, вагони"),
            *_pairs("wagon, car, wagons, cars", "count, qty, quantity"),
            *split_list("n wagons, n cars, num wagons, num cars"),
            *_pairs("количество, кол-во, число, кількість, к-сть", "вагонов, вагонів, ваг"),
            *split_list("вагонов в отцепе, вагонів у відчепі, cars in cut, wagons in cut"),
        ],
        loose_names=split_list("qty, quantity, количество, кол-во, кількість, к-сть"),
    ),
    Column(
        "cut_mass_t",
        _pairs(
            f"{_MASS}, total mass, total weight, масса брутто, маса брутто",
            "cut, отцеп, отцепа, відчеп, відчепа, відчепу",
        ),
        _MASS_UNITS,
    ),
    Column(
        "load_t",
        [
            *split_list("net, lading, payload, нетто, груз, вантаж"),
            *_pairs(_MASS, "load, net, cargo, lading, payload, нетто, груз, груза, вантаж, вантажу"),
        ],
        _MASS_UNITS,
    ),
    Column(
        "tare_t", ["тара", "тара вагона", *_pairs(_MASS, "tare, empty, light, тара, тары, тари")], _MASS_UNITS
    ),
    Column(
        "mark", split_list("reporting mark, initial, initials, init, car initial, car initials, car mark")
    ),
)
_LATER_COLUMNS = (
    Column("bogies", loose_names=split_list("trucks, drehgestelle, wózki")),
    Column(
        "loaded",
        loose_names=split_list(
            "l/e, e/l, load/empty, loaded/empty, loaded or empty, load empty status, l/e status, ld/mty, "
            "ladezustand, stan ładunku, 重空, 空重"
        ),
    ),
)
# The words of yard systems and of further languages. They count only if no header above gives the column.
_LOOSE_NAMES = {
    "cut": "abteil, ablauf, wagengruppe, odprzęg, nr odprzęgu, 钩序, 钩号, 钩",
    "wagon": "serial, car serial, rail car serial, railcar serial, rail car number, equipment serial, "
    "wagennummer, wagen, wagen nr, nr wagonu, numer wagonu, 车号",
    "kind": "aar type, aar car type, aar code, car kind, type code, car type code, equipment type code, uic class, "
    "gattung, wagengattung, bauart, seria, seria wagonu, rodzaj wagonu, 车种, 车型",
    "mass_t": "scale weight, grs wt, grs weight, "
    "gewicht, bruttogewicht, gesamtgewicht, masa, masa brutto, waga brutto, 总重, 毛重",
    "track": "bowl track, bowl track wanted, track wanted, gleis, zielgleis, richtungsgleis, "
    "tor, nr toru, tor docelowy, tor kierunkowy, 股道, 去向股道, 线路",
    "length_m": "len, lgth, outside length, coupled length, länge, laenge, lüp, długość, 车长, 长度",
    "axles": "achsen, achszahl, achsenzahl, osie, liczba osi, 轴数",
    "no_hump": "ablaufverbot, zakaz rozrządu, 禁溜",
    "wagons": "wagenzahl, anzahl wagen, liczba wagonów, 辆数",
    "load_t": "ladung, ladungsgewicht, masa ładunku, masa netto, 载重",
    "tare_t": "eigengewicht, masa własna, 自重",
    "mark": "mark, rail car mark, railcar mark, equipment initial, equipment mark",
}
COLUMNS = tuple(
    replace(column, loose_names=[*column.loose_names, *split_list(_LOOSE_NAMES[column.key])])
    if column.key in _LOOSE_NAMES
    else column
    for column in (*_FIRST_COLUMNS, *_LATER_COLUMNS)
)
# The headers that release 1.0.0 knew, and every header without which other wagons would be humped.
ESSENTIAL_COLUMNS = tuple(
    now if now.key in ("no_hump", "wagons") else first
    for first, now in zip(_FIRST_COLUMNS, COLUMNS, strict=False)
)


def column_named(key: str, place: Place = ()) -> Column:
    """Return the column for a key of `[columns]` or `--column`. Raises `InputError` if there is none."""
    return _split_key(key, place)[0]


def chosen_header(key: str, header: str) -> Chosen:
    """Return what the user has said of a column. A key such as `mass_lb` gives the unit too."""
    column, unit = _split_key(key, ())
    return Chosen(column, header, unit)


def _split_key(key: str, place: Place) -> tuple[Column, str | None]:
    for column in COLUMNS:
        stem = column.key.removesuffix("_t").removesuffix("_m")
        if key in (column.key, stem):
            return column, None
        units = (
            unit for unit, factor in column.units.items() if factor and fold(key) == fold(f"{stem} {unit}")
        )
        if (unit := next(units, None)) is not None:
            return column, unit
    keys = [column.key for column in COLUMNS]
    hint = suggestion(key, keys) or f"; the keys are {', '.join(keys)}"
    raise InputError(
        f"{'' if place else '--column: '}a cut list has no column with the key {key!r}{hint}", place
    )
