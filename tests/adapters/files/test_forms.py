"""The forms in which people save a table. Cut lists, logs and observations are put through the same ones."""

import csv
import io

import openpyxl
import pytest
from openpyxl.styles import Font

from adapters.files.cut_lists import read_cuts
from adapters.files.logs import read_log
from adapters.files.observations import read_observations
from twin.errors import InputError
from twin.inputs.train import WAGON_KINDS


def cuts(path):
    return [
        (cut.track, w.kind, w.mass_t) for cut in read_cuts(path, WAGON_KINDS, (1, 2)).cuts for w in cut.wagons
    ]


def log(path):
    return [
        (row.position, row.target_mps, row.exit_mps)
        for row in read_log(path, "Позиция", "Задано", "Факт").rows
    ]


def observations(path):
    return read_observations(path)[0]


# Each has its reader, names, units, rows, and what they mean.
TABLES = {
    "cuts": (
        cuts,
        ["Вагон", "Род", "Масса", "Путь"],
        ["", "", "кг", ""],
        [["a", "ЦС", "82400.5", "1"], ["b", "ПЛ", "25000", "2"]],
        [(1, "tank", 82.4005), (2, "flat", 25)],
    ),
    "log": (
        log,
        ["Позиция", "Задано", "Факт"],
        ["", "м/с", "м/с"],
        [["ТП1", "4.5", "4.25"], ["ТП2", "3", "3.5"]],
        [("ТП1", 4.5, 4.25), ("ТП2", 3, 3.5)],
    ),
    "observations": (
        observations,
        ["№", "Скорость", "Окно"],
        ["", "м/с", "м"],
        [["1", "1.5", "12"], ["2", "1.25", "30.5"]],
        {"coupling_mps": [1.5, 1.25], "gap_m": [12, 30.5]},
    ),
}


def text(rows, separator=";"):
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=separator).writerows(rows)
    return buffer.getvalue()


def workbook(rows, change=lambda sheet: None):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append([cell or None for cell in row])
    change(book.active)
    book.save(buffer)
    return buffer.getvalue()


def whole(names, units, rows):
    return [[f"{name}, {unit}".strip(", ") for name, unit in zip(names, units, strict=True)], *rows]


def paged(*table):
    header, first, second = whole(*table)
    total = ["Итого по листу", *[""] * (len(header) - 2), "9"]
    return [
        ["Ведомость"],
        [],
        header,
        ["-----"],
        first,
        total,
        ["Стр. 2"],
        header,
        second,
        ["Всего"],
        [],
        ["Подпись:"],
    ]


def lines(form):
    return lambda *table: "\n".join(map(form, whole(*table)))


FORMS = {
    "decimal commas": lambda *t: ("sep=;\n" + text(whole(*t)).replace(".", ",")).encode("cp1251"),
    "utf-16 with no mark": lambda *t: text(whole(*t), "\t").encode("utf-16-le"),
    "dos box": lambda *t: ("┌" + "─" * 60 + "┐\n" + lines(lambda r: f"│{'│'.join(r)}│")(*t)).encode("cp866"),
    "fixed width": lines(lambda row: "".join(cell.ljust(16) for cell in row)),
    "code fence": lambda *t: f"```\n{text(whole(*t), ',')}```\n",
    "row of units": lambda names, units, rows: text([names, units, *rows]),
    "units said twice": lambda names, units, rows: text([*whole(names, units, [units]), *rows]),
    "pages": lambda *t: text(paged(*t)),
    "pages in a workbook": lambda *t: workbook(paged(*t)),
    "lines in quotes": lines(lambda row: f'"{";".join(row)}"'),
    "lines in one column": lambda *t: workbook([";".join(row)] for row in whole(*t)),
    "latin look-alikes": lambda n, u, rows: text(
        whole([s.replace("а", "a").replace("о", "o") for s in n], u, rows)
    ),
}


@pytest.fixture
def saved(tmp_path):
    """Writes bytes, or lines given as one string with ` / ` between them."""

    def saved(data):
        path = tmp_path / "table"
        path.write_bytes(data.replace(" / ", "\n").encode() if isinstance(data, str) else data)
        return path

    return saved


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", TABLES)
def test_every_kind_of_table_in_every_form(saved, kind, form):
    read, *table, meant = TABLES[kind]
    assert read(saved(FORMS[form](*table))) == meant


@pytest.mark.parametrize(
    "table",
    [
        "Вагон;;Масса, т;;Путь / Номер;Род;Нетто;Тара; / a;ЦС;60;22;1",
        "Вагон;Род;Масса, т;;;Путь / ;;нетто;тара;брутто; / a;ЦС;60;22;82;1",
        "Номер;Род;Масса;Номер / вагона;вагона;брутто, т;пути / a;ЦС;82;1",
        "Wagon;Kind;Mass;Track / Вагон;Рід;Маса, т;Колія / a;tank;82;1",
        "Wagon/Вагон;Kind;Mass, t (Маса, т);Track (Колія) / a;Вагон-цистерна;82;1",
        "№ ваг.;Род ваг.;Вес, тс¹;Номер пути назначения / a;цист.;82;1",
        "Car;Type;Weight (kN);Destination / a;Tank cars;804.1453;1",
        "Car;Type;Gross weight of car, kg;Destination;Track / a;tank;82ʼ000;Kyiv;1",
        "Вагон;Род;Груз;Масса, т;Тара, т;Путь / a;ЦС;бензин;82;22;1",
        "Вагон;Род;Груз;;Тара, т;Путь / ;;Код;Масса, т;; / a;ЦС;211;60;22;1",
        "wagon kind mass_t track / a tank 82 1",
    ],
)
def test_headers(saved, table):
    assert cuts(saved(table)) == [(1, "tank", pytest.approx(82))]


@pytest.mark.parametrize(
    "ending", [";;;107;", ";2;;107;", "Σ;;;107;", "Итого;2;2;107;2", "Average;;;53;", "Wagons:;2"]
)
def test_what_follows_the_last_wagon(saved, ending):
    table = f"cut;wagon;kind;mass_t;track / 1;a;tank;82;1 / 2;b;flat;25;2 / {ending}"
    assert cuts(saved(table)) == [(1, "tank", 82), (2, "flat", 25)]


@pytest.mark.parametrize(
    ("read", "table", "message"),
    [
        (cuts, "Путь;Вагонов;Вес вагона, т / 1;2;80", "may be one wagon's mass or the cut's"),
        (cuts, "track;wagons;load_t;tare_t / 1;2;120;22", "seems to be one wagon's"),
        (cuts, "Вагон;Род;Вес вагона, т;Вес груза, т;Путь / a;ЦС;22;60;1", "22 t is less than load_t"),
        (cuts, "In short tons / wagon;kind;weight;track / a;tank;82;1", "names no unit"),
        (cuts, "wagon;kind;Mass, t;track / ;;net; / a;tank;60;1", "both load_t and tare_t"),
        (cuts, "wagon;kind;Mass, t;track / ;;lb; / a;tank;60;1", "row 2"),
        (cuts, "wagon,kind,track,Mass, kg / a,tank,1,82", "a comma cuts the header"),
        (cuts, "wagon  kind  mass_t  w0  track / a  tank  82  1", "spaces cannot show"),
        (cuts, "wagon;kind;mass_t;track / a;tank;80;1 / b;tank;20;1 / ;;99;", "row 4"),
        (cuts, "wagon;kind;mass_t;track / 6.24E7;tank;82;1", "rounded the wagon number"),
        (cuts, "wagon;kind;mass_t;track / NaN;tank;82;1", "a value that it lacks"),
        (cuts, "<html><table>", "HTML or XML"),
        (log, "Позиция;Скорость, 0.1 км/ч; / ;Задано;Факт / A;180;180", "names no unit"),
        (observations, "coupling_mps / 1 / 2 / mean / 1.5", "row 4"),
        (observations, "coupling_mps / 1 / inf", "'inf' is not a number"),
    ],
)
def test_what_is_ambiguous_is_refused(saved, read, table, message):
    with pytest.raises(InputError, match=message):
        read(saved(table))


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ("1;62439641;tank;80;1 / 1;2439644;tank;80;1", "may have dropped a leading zero"),
        ("2;a;tank;80;1 / 1;b;tank;80;2", "cut 1 comes after cut 2"),
        ("1;a;tank;80;1;DO NOT HUMP!", "the wagon will roll"),
        ("1;a;tank;80;1 / ;b;;80;", "so the wagon is a tank"),
    ],
)
def test_doubts_about_a_cut_list(saved, rows, warning):
    [given] = read_cuts(saved(f"cut;wagon;kind;mass_t;track;note / {rows}"), WAGON_KINDS, (1, 2)).warnings
    assert warning in given


@pytest.mark.parametrize(
    "table", ["Скорость, км/ч / 3,6 / 7,2", "Speed, km/h / 3.6 / 7.2", "coupling_kmh, / 3.6, / 7.2,"]
)
def test_one_column_of_observations(saved, table):
    assert read_observations(saved(table)) == ({"coupling_mps": pytest.approx([1, 2])}, [])


@pytest.mark.parametrize(
    "data",
    ["n;coupling_mps / 1;1 / 2;2 / Average;1.5", workbook([["coupling_mps"], [1], [2], ["=AVERAGE(A2:A3)"]])],
    ids=["label", "formula"],
)
def test_a_mean_is_no_observation(saved, data):
    observed, warnings = read_observations(saved(data))
    assert observed == {"coupling_mps": [1, 2]}
    assert "row 4: left out as a summary" in warnings[-1]


def test_a_log_with_a_group_header_and_untidy_rows(saved):
    rows = "M1;18;18 / м1;18;9 / M1;18;65535 / Total M1;54;54 / Std dev;0;1"
    read = read_log(saved(f"pos;Speed, km/h; / ;set;out / {rows}"), "pos", "set", "out")
    assert [(row.position, row.exit_mps) for row in read.rows] == [("M1", 5), ("M1", 2.5)]
    assert [(row.row, row.position) for row in read.unused] == [(5, "M1"), (6, None), (7, None)]
    assert "the position 'м1' is taken for 'M1'" in read.warnings[0]


def test_what_only_a_workbook_shows(saved):
    def change(sheet):
        sheet["C2"].number_format = sheet["C3"].number_format = '#,##0" kg"'
        for cell in sheet[3]:
            cell.font = Font(strike=True)
        sheet.parent.create_sheet("More").append(["c", "tank", 50, 1])

    path = saved(
        workbook(
            [
                ["wagon", "kind", "gross_x000D_\nmass", "track"],
                ["a", "tank", 82000, 1],
                ["b", "flat", 25000, 2],
            ],
            change,
        )
    )
    assert cuts(path) == [(1, "tank", 82), (2, "flat", 25)]
    struck, unread = read_cuts(path, WAGON_KINDS, (1, 2)).warnings
    assert "row 3: struck-out rows are read too" in struck
    assert "sheet 'More' is not read" in unread
