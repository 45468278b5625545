"""The table reader, on a subject that has nothing to do with wagons."""

import datetime

import openpyxl
import pytest

from adapters.files.tables import Column, read_table
from twin.errors import InputError

COLUMNS = [
    Column("name", ["имя"]),
    Column("speed_mps", ["скорость"], {"mps": 1.0, "km/h": 1 / 3.6}),
    Column("address"),
]
HEADER = ["name", "speed_mps", "address"]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "table.dat"


def values(path):
    table = read_table(path, COLUMNS)
    return [(row.number, table.text(row, "name"), table.number(row, "speed_mps")) for row in table.rows]


def book_of(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


@pytest.mark.parametrize("separator", [",", ";", "\t", "|"])
@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *(
            (encoding, "гірка")
            for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1251")
        ),
        *((encoding, name) for encoding in ("cp1251", "cp866") for name in ("ЦС", "ПВ", "крытый", "Горка")),
        *(("cp1252", name) for name in ("Güterzug", "Créteil")),
    ],
)
def test_encodings_and_separators(path, separator, encoding, name):
    path.write_bytes(f"name,speed_mps\r\n{name},1.5\r\n".replace(",", separator).encode(encoding))
    assert values(path) == [(2, name, 1.5)]


def test_rows_keep_their_numbers_among_titles_and_totals(path):
    path.write_text(
        "sep=;\nSpeeds, as measured, today\n\nName;Speed;Note\n;km/h;\n"
        'a;3,6;"two\nlines"\n;;\nSubtotal;3,6\n'
        "Speeds, as measured, today\nNAME;SPEED;NOTE\n;km/h;\nb;7,2;\nTotal:;10,8;\nChecked by me\n"
    )
    assert values(path) == [(6, "a", pytest.approx(1)), (13, "b", pytest.approx(2))]
    table = read_table(path, COLUMNS)
    assert [row.number for row in table.totals] == [9, 14]
    assert table.warnings == [f"{path}, row 15: left out as a remark: 'Checked by me'"]


@pytest.mark.parametrize("head", ["name,speed\n-,[km/h]", "name,speed (km/h)\n-,-"])
def test_a_row_of_units_or_dashes_under_the_header(path, head):
    path.write_text(f"{head}\na,3.6\n")
    assert values(path) == [(3, "a", pytest.approx(1))]


@pytest.mark.parametrize(("other", "value"), [("2,5", 1.234), ("2.5", 1234), ("1,000,000", 1234)])
def test_other_cells_settle_an_ambiguous_number(path, other, value):
    path.write_text(f"name;speed_mps\na;1,234\nb;{other}\n")
    assert values(path)[0][2] == value


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "the file is empty"),
        (b"a,1\nb,2", "row 1: found no header"),
        (b"name;speed_mps\na;1,234", "row 2: column 'speed_mps': '1,234' can be 1.234 or 1234"),
        (b"name,speed_mps\na,1,5", "row 2: this row has 3 cells and the header 2"),
        (b"name,speed_mps,address\na,1,5,", "row 2: this row has 4 cells and the header 3"),
        (b'name,speed_mps,note\na,1,"x\nb,2,y"\n', 'row 2: a quote (") opens here'),
        (b"name,speed_mps\na,1\nspeed_mps,name\n2,b", "row 3: this header differs"),
        (b"name,speed_mps\na,1\nname,speed km/h\nb,2", "row 3: this header differs"),
        (b"a,1,7\nname,speed_mps,address\nb,2,8", "row 1: this looks like data"),
        (b"name,speed_mps,speed km/h\na,1,2", "both give speed_mps"),
        (b"name,speed_mps,adress\na,1,2", "did you mean 'address'?"),
        (b"name,speed_mps\na,5 km/h", "not the header's"),
        ("имя,скорость\nгорка,1".encode() + b"\xff", "line 2: this is not UTF-8"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old .xls"),
        (b"PK\x03\x04 and no more", "damaged"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
    ],
)
def test_refusals(path, data, message):
    path.write_bytes(data)
    with pytest.raises(InputError) as caught:
        values(path)
    assert str(caught.value).startswith(str(path))
    assert message in str(caught.value)


def test_a_workbook_with_merged_and_hidden_rows(path):
    book = book_of(["Title"], [], HEADER, ["a", 1.234], [None, "2,5"])
    book.active.merge_cells("A1:C1")
    book.active.merge_cells("A4:A5")
    book.active.row_dimensions[5].hidden = True
    book.create_sheet("Cover", 0).append(["Nothing here"])
    book.save(path)
    assert values(path) == [(4, "a", 1.234), (5, "a", 2.5)]
    [warning] = read_table(path, COLUMNS).warnings
    assert "sheet 'Sheet', row 5: hidden rows are read too" in warning


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("=1+1", "a formula with no stored result"),
        ("#REF!", "the spreadsheet error #REF!"),
        (datetime.date(2024, 5, 1), "made this a date"),
        (True, "'True' is not a number"),
    ],
)
def test_workbook_cells_that_are_not_numbers(path, value, message):
    book_of(HEADER, ["a", value]).save(path)
    with pytest.raises(InputError, match=f"row 2: .*{message}"):
        values(path)


def test_two_sheets_are_ambiguous_until_one_is_hidden(path):
    book = book_of(HEADER, ["a", 1])
    copy = book.copy_worksheet(book.active)
    book.save(path)
    with pytest.raises(InputError, match="sheet 'Sheet' and sheet 'Sheet Copy'"):
        values(path)
    copy.sheet_state = "hidden"
    book.save(path)
    assert values(path) == [(2, "a", 1)]


def test_a_merge_of_the_whole_sheet_costs_no_memory(path):
    book = book_of(HEADER, ["a", 1], ["b", 2])
    book.active.merged_cells.add("D1:XFD1048576")
    book.save(path)
    assert values(path) == [(2, "a", 1), (3, "b", 2)]
