"""What the columns of a cut list are called, in English, Ukrainian and Russian."""

from adapters.files.tables import Column
from adapters.files.tables.words import listed
from adapters.files.units import AMBIGUOUS_TONS, column_units, unit_names


def _pairs(firsts: str, seconds: str) -> list[str]:
    """Each first word with each second, in either order."""
    return [name for a in listed(firsts) for b in listed(seconds) for name in (f"{a} {b}", f"{b} {a}")]


def _numbered(nouns: str) -> list[str]:
    return [*listed(nouns), *_pairs(nouns, _NUMBER)]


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
OF_ONE_WAGON = "wagon, car, railcar, вагона, вагону"
NO_HUMP_NAMES = listed(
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
            *_numbered(f"{OF_ONE_WAGON}, вагон, equipment, vehicle"),
            *_pairs("ваг, car initial, инвентарный, інвентарний", "no, number, номер"),
        ],
    ),
    Column(
        "kind",
        [
            *listed(_KIND),
            *_pairs(_KIND, f"{OF_ONE_WAGON}, вагонов, вагонів, ваг, equipment, vehicle"),
            *_pairs(_KIND, "подвижного состава, рухомого складу"),
        ],
    ),
    Column(
        "mass_t",
        [
            *listed(f"{_MASS}, gross, брутто"),
            *_pairs(_MASS, f"{_GROSS}, {OF_ONE_WAGON}, вагона с грузом, вагона з вантажем"),
            *(f"{name} {wagon}" for name in _pairs(_MASS, "gross, брутто") for wagon in listed(OF_ONE_WAGON)),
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
        loose_names=listed("destination, dest, назначение, призначення"),
    ),
    Column(
        "w0",
        listed(
            "wo, basic resistance, основное сопротивление, удельное сопротивление, "
            "основний опір, питомий опір"
        ),
        column_units("N/kN"),
    ),
    Column(
        "length_m", [*listed("длина, довжина"), *_pairs("length, длина, довжина", OF_ONE_WAGON)], LENGTH_UNITS
    ),
    Column(
        "axles",
        [
            *listed("axle count, number of axles, no of axles, оси, осей, осность, осі, осність"),
            *_pairs("количество, кол-во, число, кількість, к-сть", "осей"),
        ],
    ),
    Column("no_hump", NO_HUMP_NAMES),
    Column(
        "wagons",
        [
            *listed("cars, count, number of wagons, number of cars, no of wagons, no of cars"),
            *listed("вагонов, вагоны, вагонів, вагони"),
            *_pairs("wagon, car, wagons, cars", "count, qty, quantity"),
            *listed("n wagons, n cars, num wagons, num cars"),
            *_pairs("количество, кол-во, число, кількість, к-сть", "вагонов, вагонів, ваг"),
            *listed("вагонов в отцепе, вагонів у відчепі, cars in cut, wagons in cut"),
        ],
        loose_names=listed("qty, quantity, количество, кол-во, кількість, к-сть"),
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
            *listed("net, lading, payload, нетто, груз, вантаж"),
            *_pairs(_MASS, "load, net, cargo, lading, payload, нетто, груз, груза, вантаж, вантажу"),
        ],
        _MASS_UNITS,
    ),
    Column(
        "tare_t", ["тара", "тара вагона", *_pairs(_MASS, "tare, empty, light, тара, тары, тари")], _MASS_UNITS
    ),
    Column("mark", listed("reporting mark, initial, initials, init, car initial, car initials, car mark")),
)
