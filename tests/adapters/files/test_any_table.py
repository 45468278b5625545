"""Seeded tables of random cells: each reader gives sound values, or an `InputError` that names the file."""

import random

import pytest

from adapters.files.cut_lists import read_cuts
from adapters.files.logs import read_log
from adapters.files.observations import read_observations
from twin.errors import InputError
from twin.inputs.train import WAGON_KINDS

ODD = (
    *(
        "",
        "",
        "-",
        "0",
        "1",
        "2",
        "-1",
        "82,4",
        "1,234",
        "1e308",
        "9" * 400,
        "nan",
        "inf",
        "²",
        "٣",
        "5 t",
        "5 mph",
    ),
    *(
        '"',
        "'",
        "\n",
        ";",
        ",",
        "  ",
        "#",
        "# a",
        "Total",
        "mean",
        "Стр. 1",
        "---",
        "kg",
        "km/h",
        "нетто",
        "tare_t",
    ),
    *(
        "cut",
        "wagons",
        "mass",
        "track",
        "axles",
        "length_m",
        "w0",
        "pos",
        "out",
        "gap",
        "tank",
        "=1+1",
        "\x1b",
    ),
)


def cuts(path):
    return [wagon.mass_t for cut in read_cuts(path, WAGON_KINDS, (1, 2)).cuts for wagon in cut.wagons], 320


def log(path):
    return [
        speed
        for row in read_log(path, "pos", "set", "out", cut="cut").rows
        for speed in (row.target_mps, row.exit_mps)
    ], 30


def observations(path):
    return [value for sample in read_observations(path)[0].values() for value in sample], 5000


SAMPLES = [
    (cuts, "cut;wagon;kind;mass_t;track / 1;a;tank;80;1 / 1;b;flat;25.5;1 / 2;c;tank;30;2"),
    (cuts, "track;wagons;load_t;tare_t;axles / 1;3;100;66;12 / 2;1;0;22;4"),
    (log, "cut;pos;set m/s;out km/h / 1;A;5;18 / 2;B;4;14.5"),
    (observations, "coupling_kmh;gap_m / 3.6;12 / 5;"),
]


def spoilt(sample, rng):
    rows = [line.split(";") for line in sample.split(" / ")]
    for _ in range(rng.randint(0, 3)):
        row = rng.choice(rows)
        at = rng.randint(0, len(row))
        row[at : at + rng.choice((0, 1, 1, 1))] = [rng.choice(ODD)]
        if rng.random() < 0.3:
            rows.insert(rng.randint(0, len(rows)), rng.choices(ODD, k=rng.randint(1, 6)))
    text = "\n".join(map(rng.choice((";", ",", "\t", "  ")).join, rows))
    return text.encode(rng.choice(("utf-8", "utf-16", "cp1251", "cp866")), "replace")


@pytest.mark.parametrize(("read", "sample"), SAMPLES)
def test_only_sound_values_or_a_refusal(tmp_path, read, sample):
    rng, path, accepted = random.Random(1), tmp_path / "table.csv", 0
    for _ in range(60):
        path.write_bytes(spoilt(sample, rng))
        try:
            values, most = read(path)
        except InputError as error:
            assert str(error).startswith(str(path))
        else:
            accepted += 1
            assert all(0 <= value <= most for value in values)
    assert accepted >= 10
