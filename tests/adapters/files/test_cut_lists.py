import random

import openpyxl
import pytest

from adapters.files.cut_columns import COLUMNS
from adapters.files.cut_lists import read_cuts
from adapters.files.tables import fold
from twin.errors import InputError
from twin.inputs.train import WAGON_KINDS

TRACKS = range(1, 5)
HEADER = "cut,wagon,kind,mass_t,track"


@pytest.fixture
def read(tmp_path):
    """Reads lines given as one string, with ` / ` between them."""

    def read(text, kinds=WAGON_KINDS, encoding="utf-8"):
        path = tmp_path / "list.csv"
        path.write_text(text.replace(" / ", "\n"), encoding=encoding)
        return read_cuts(path, kinds, TRACKS)

    return read


def outline(cut_list):
    return [(cut.number, cut.track, [round(w.mass_t, 2) for w in cut.wagons]) for cut in cut_list.cuts]


def names(cut_list):
    return [(wagon.id, wagon.kind) for cut in cut_list.cuts for wagon in cut.wagons]


def test_the_clean_list(cases):
    clean = read_cuts(cases / "lists/clean.csv", WAGON_KINDS, TRACKS)
    assert outline(clean) == [
        (1, 4, [82.4, 81.8, 78.4]),
        (2, 3, [54.6, 57.4]),
        (3, 2, [25.8]),
        (4, 3, [70.2, 66.4]),
        (5, 1, [57.6]),
    ]
    assert names(clean)[0] == ("74737800", "tank")


def test_every_same_file_reads_as_the_clean_one(cases):
    clean = read_cuts(cases / "lists/clean.csv", WAGON_KINDS, TRACKS)
    paths = sorted(cases.glob("lists/same-*"))
    assert paths
    for path in paths:
        same = read_cuts(path, WAGON_KINDS, TRACKS)
        assert (outline(same), names(same), same.warnings) == (outline(clean), names(clean), ()), path


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("cut-on-two-tracks", "row 3: cut 1 goes to track 1 in row 2 and to track 2 here"),
        ("empty-mass", "row 3: column 'mass_t': the cell is empty"),
        ("kilograms-as-tonnes", "row 2: a mass of 82400 t is outside 8-160 t"),
        ("unknown-track", "row 10: the yard has no track 17; its tracks are 1-4"),
    ],
)
def test_the_refused_files(cases, name, message):
    path = cases / f"lists/refused-{name}.csv"
    with pytest.raises(InputError) as caught:
        read_cuts(path, WAGON_KINDS, TRACKS)
    assert str(caught.value).startswith(f"{path}, {message}")


def test_no_header_names_two_columns():
    owners = {}
    for column in COLUMNS:
        for name in (column.key, *column.names):
            for unit in ("", *column.units):
                assert owners.setdefault(fold(name + unit), column.key) == column.key


@pytest.mark.parametrize(
    ("header", "cells", "mass_t"),
    [
        ("MASS_KG", "82 400", 82.4),
        ("Вага, кг", "82.400", 82.4),
        ("Масса брутто в тоннах", "82,400", 82.4),
        ("GrossWeight [short tons]", "100", 90.72),
        ("Weight", "82400 kg", 82.4),
        ("load_t;tare_kg", "60,4;22000", 82.4),
        ("Вес груза, т;Тара, т", "0;22", 22),
        ("Брутто, т;Нетто, т;Тара, т", "82,4;60;22", 82.4),
    ],
)
def test_masses(read, header, cells, mass_t):
    cut_list = read(f"wagon;kind;track;{header} / a;tank;1;{cells}")
    assert (outline(cut_list), cut_list.warnings) == ([(1, 1, [mass_t])], ())


def test_optional_columns(read):
    cut_list = read(
        f"{HEADER},w0,Length (ft),axles,no_hump / 1,a,tank,120,1,1.250,70,8,так / 1,b,tank,80,1,,-,,"
    )
    first, second = cut_list.cuts[0].wagons
    assert (first.w0, first.length_m, first.axles, first.no_hump) == (1.25, 21.336, 8, True)
    assert (second.w0, second.length_m, second.axles, second.no_hump) == (None, None, None, False)


def test_neighbours_for_one_track_form_a_cut(read):
    cut_list = read("wagon,kind,mass_t,track / a,flat,20,2 / b,flat,21,2 / c,flat,22,1 / d,flat,23,2")
    assert outline(cut_list) == [(1, 2, [20, 21]), (2, 1, [22]), (3, 2, [23])]


@pytest.mark.parametrize(("length_m", "axles"), [(45, 12), (15, 4)])
def test_one_row_per_cut(read, length_m, axles):
    cut_list = read(f"Track,Cars,Type,Total weight (t),length_m,axles / 2,3,flat,150,{length_m},{axles}")
    assert outline(cut_list) == [(1, 2, [50, 50, 50])]
    assert [(w.id, w.length_m, w.axles) for w in cut_list.cuts[0].wagons] == [
        (f"1-{n}", 15, 4) for n in "123"
    ]


@pytest.mark.parametrize(
    ("written", "wagon"),
    [
        ("ABCD 123456", "ABCD 123456"),
        ("007", "007"),
        ("62439641.0", "62439641"),
        ("6.2439641E+07", "62439641"),
        ("6243 9641", "62439641"),
        ("62,439,641", "62439641"),
        ('="62439641"', "62439641"),
        ("total-1", "total-1"),
    ],
)
def test_ids_are_text(read, written, wagon):
    cut_list = read(f"wagon;kind;mass_t;track / {written};BOXCAR;50;1")
    assert (names(cut_list), cut_list.warnings) == ([(wagon, "covered")], ())


def test_a_reporting_mark_in_its_own_column(read):
    assert names(read("Initial,Car No.,Type,mass_t,Track / UP,1234,gon,50,1")) == [("UP 1234", "gondola")]


def test_kinds(read):
    kinds = {**WAGON_KINDS, "Boxcar": WAGON_KINDS["covered"]}
    cut_list = read(f"{HEADER} / 1,a,BOXCAR,50,1 / 1,b,Пiввагон,50,1 / 1,c,ХОППЕР,50,1", kinds)
    assert [kind for _, kind in names(cut_list)] == ["Boxcar", "gondola", "hopper"]


def test_a_dos_list_with_a_row_of_column_numbers(read):
    text = "Отцеп|Вагон|Род|Вес, т|Путь / 1|2|3|4|5 / 1|a|ПЛ|22,5|3 / Итого|||22,5|\x1a"
    assert outline(read(text, encoding="cp866")) == [(1, 3, [22.5])]


def test_merged_cells_in_a_workbook(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "list.xlsx"
    for row in (HEADER.split(","), [1, 123, "tank", 80, 2], [None, 124, None, 70, None]):
        book.active.append(row)
    book.active["B2"].number_format = "00000"
    for column in "ACE":
        book.active.merge_cells(f"{column}2:{column}3")
    book.save(path)
    cut_list = read_cuts(path, WAGON_KINDS, TRACKS)
    assert (outline(cut_list), names(cut_list)) == ([(1, 2, [80, 70])], [("00123", "tank"), ("124", "tank")])
    book.active.merge_cells("D2:D3")
    book.save(path)
    with pytest.raises(InputError, match="row 3: column 'mass_t': the cell is merged"):
        read_cuts(path, WAGON_KINDS, TRACKS)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (f"{HEADER} / 1,62439642,tank,80,1", "row 2: wagon 62439642 has a wrong check digit"),
        (f"{HEADER} / 1,62439641,tank,80,1 / 2,62439641,tank,80,2", "row 3: wagon 62439641 is also in row 2"),
        (f"{HEADER} / 1,UP 12,tank,80,1 / 2,UP000012,tank,80,2", "is also in row 2"),
        (
            f"{HEADER} / 1,a,tank,80,1 / Total,,,150,",
            "row 3: the total is 150 t, but the rows add up to 80 t",
        ),
        (f"{HEADER},Owner / 1,a,tank,80,1,x", "the column 'Owner' is not read"),
        (f"{HEADER},Length (yd) / 1,a,tank,80,1,15", "if it gives length_m, name it so"),
        (f"{HEADER},tare_t / 1,a,tank,80,1,22", "the column 'tare_t' is not read"),
        (f"{HEADER},note / 1,a,tank,80.5,1 / 2,b,tank,82,4,3", "row 3: '82,4' is read as two cells"),
        ("wagon,kind,weight,track / a,tank,80,1", "names no unit: read as tonnes"),
        ("wagon,kind,mass_t,track / a,tank,80,1 / b,tank,80,", "row 3: no track is given"),
        ("wagon,kind,load_t,tare_t,track / a,tank,,22,1", "taken to be empty"),
        ("track,wagons,mass_t / 1,2,100", "taken for a gondola"),
        ("track,wagons,kind,mass_t / 1,2,tank,100 / 1,1,tank,50", "row 3: joined to the cut above"),
    ],
)
def test_warnings(read, text, warning):
    [given] = read(text).warnings
    assert warning in given


def test_many_warnings_of_one_sort_are_counted(read):
    warnings = read(HEADER + " / 1,62439641,tank,80,1" * 21).warnings
    assert len(warnings) == 5
    assert warnings[-1].endswith("(and 15 more like it)")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER, "row 1: there are no wagons"),
        (f"{HEADER} / 1,a,tank,80,1 / 2,b,tank,80,2 / 1,c,tank,80,1", "row 4: cut 1 began in row 2"),
        (
            f"{HEADER} / 1,a,tank,80,1 / 1,b,tank,80,1 / ,c,tank,80,1",
            "row 4: column 'cut': the cell is empty",
        ),
        (f"{HEADER} / 1,a,tank,80,1 / 2,b,tank,80,", "row 3: column 'track': the cell is empty"),
        (f"{HEADER} / 1,a,tank,80,1 / ,b,tank,80,2", "row 3: cut 1 goes to track 1"),
        (f"{HEADER} / 1,a,tank,80,1 / 1,b,tank,8", "row 3: this row ends before the track"),
        (f"{HEADER} / 1,a,tank,80,1 / Second train / 2,b,tank,80,1", "row 3:"),
        (f"{HEADER} / 1,a,tank,80,1 / ,ABCD 123456,,,", "row 3:"),
        (f"{HEADER} / 1,a,tank,80,1.5", "'1.5' is not a whole number"),
        (f"{HEADER} / 1,a,tnak,80,1", "did you mean 'tank'?"),
        (f"{HEADER} / 1,6.24E+07,tank,80,1", "rounded the wagon number"),
        (f"{HEADER},w0 / 1,a,tank,80,1,-1", "w0 must be at least 0"),
        (f"{HEADER},axles / 1,a,tank,80,1,5", "axles must be a multiple of 2, not 5"),
        (f"{HEADER},no_hump / 1,a,tank,80,1,maybe", "neither yes nor no"),
        (f"{HEADER},no_hump / 1,a,tank,80,1,-1", "neither yes nor no"),
        (f"{HEADER},length / 1,a,tank,80,1,50", "it names no unit; put one of m, mm, ft"),
        (f"{HEADER},lenght_m / 1,a,tank,80,1,15", "did you mean 'length_m'?"),
        (f"{HEADER},axels / 1,a,tank,80,1,4", "did you mean 'axles'?"),
        (f"{HEADER},no_hmup / 1,a,tank,80,1,1", "did you mean 'no_hump'?"),
        (f"{HEADER},wagons / 1,a,tank,80,1,2", "counts 2 wagons but lists 1"),
        (f"{HEADER},load_t,tare_t / 1,a,tank,80,1,30,22", "load and tare add up to 52 t"),
        ("ctu,wagon,kind,mass_t,track / 1,a,tank,80,1", "did you mean 'cut'?"),
        ("wagon,kind,Weight (tons),track / a,tank,80,1", "'tons' can mean more than one unit"),
        ("wagon,kind,Weight (stone),track / a,tank,80,1", "not understood: 'Weight (stone)'"),
        ("wagon,kind,Net weight t,track / a,tank,60,1", "add 'mass_t', or both load_t and tare_t"),
        ("wagon,kind,Cut weight t,track / a,tank,60,1", "add 'mass_t'"),
        ("wagon,kind,load_t,tare_t,track / a,tank,-5,22,1", "-5 t is impossible"),
        ("track,wagons,mass_t,axles / 1,2,60,8", "for one wagon or for the cut"),
        ("cut,track,wagons,mass_t / 1,1,2,80 / 1,1,2,70", "can have 2 wagons or 4"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError) as caught:
        read(text)
    assert message in str(caught.value)


@pytest.mark.parametrize("name", ["same-merged-cells.csv", "same-russian-utf16.txt", "same-workbook.xlsx"])
def test_a_damaged_file_is_read_or_refused_but_never_crashes(cases, tmp_path, name):
    rng, path = random.Random(1), tmp_path / name
    for _ in range(150):
        data = bytearray((cases / "lists" / name).read_bytes())
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(data))
            data[at : at + rng.randint(0, 3)] = rng.choice([b"", b",", b'"', b"\n", b"-", rng.randbytes(1)])
        path.write_bytes(data)
        try:
            assert read_cuts(path, WAGON_KINDS, TRACKS).cuts
        except InputError as error:
            assert str(error).startswith(str(path))


@pytest.mark.parametrize("header, cell", [("Len", "45"), ("Trucks", "Barber"), ("Trucks", "3")])
def test_a_list_that_the_first_release_read_is_still_read_if_a_newly_known_column_does_not_fit(
    read, header, cell
):
    found = read(f"{HEADER},{header} / 1,A,gondola,84,1,{cell} / 2,B,tank,25,2,{cell}")
    assert outline(found) == [(1, 1, [84.0]), (2, 2, [25.0])]
    assert (
        "without the columns that release 1.0.0 did not know" in found.warnings[0]
        and "list.csv" in found.warnings[0]
    )
    assert any(header in warning and "is not read" in warning for warning in found.warnings)


def test_a_ban_on_humping_is_never_left_out_with_a_column_that_does_not_fit(read):
    assert read(f"{HEADER},Ablaufverbot,Trucks / 1,A,tank,80,1,1,Barber").cuts[0].no_hump
    with pytest.raises(InputError, match="Ablaufverbot"):
        read(f"{HEADER},Ablaufverbot / 1,A,tank,80,1,vielleicht")


def test_a_newly_known_column_of_masses_is_never_left_out_for_a_bad_cell(read):
    with pytest.raises(InputError, match="heavy"):
        read("cut,wagon,kind,Gewicht (t),track / 1,A,gondola,84,1 / 2,B,tank,heavy,2")
