"""The headers that the columns of a cut list may have, in English, Ukrainian and Russian."""

from adapters.files.tables import Column
from adapters.files.tables.words import split_list
from adapters.files.units import AMBIGUOUS_TONS, column_units, unit_names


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

COLUMNS = (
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
