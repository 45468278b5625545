"""Each limit, at its value and one past it. Those that are dear to reach are lowered first."""

import os
import struct
import zipfile

import pytest
from pydantic import ConfigDict

from adapters.files import cut_lists, decoding, logs, observations, toml_file, wagon_names, wagon_rows
from adapters.files.tables import Column, cells, delimited, headers, package, read_table, workbook
from twin.errors import InputError
from twin.inputs.spec import Spec
from twin.inputs.train import WAGON_KINDS

COLUMNS = [Column("name"), Column("size")]
HEAD = '<row><c t="inlineStr"><is><t>name</t></is></c><c t="inlineStr"><is><t>size</t></is></c></row>'
ROW = "<row><c><v>1</v></c><c><v>2</v></c></row>"


class Anything(Spec):
    model_config = ConfigDict(extra="ignore")


def table(path):
    return read_table(path, COLUMNS)


def cuts(path):
    return cut_lists.read_cuts(path, WAGON_KINDS, [1])


def log(path):
    read = logs.read_log(path, "p", "a", "b", "m/s")
    if read.unused:
        raise InputError(read.unused[0].cause)
    return read


def toml(path):
    return toml_file.read_spec(path, Anything)


def write_book(path, rows, strings="", sheets=1, start="", end="", method=zipfile.ZIP_DEFLATED):
    link = '<Relationship Id="{}" Type="x/{}" Target="{}"/>'.format
    links = (
        link(1, "worksheet", "/xl/Sheet.xml")
        + link(2, "worksheet", "blank.xml")
        + link(3, "sharedStrings", "s.xml")
    )
    names = '<sheet name="a" r:id="1"/>' + '<sheet name="b" r:id="2"/>' * (sheets - 1)
    with zipfile.ZipFile(path, "w", method) as archive:
        archive.writestr("_rels/.rels", f"<R>{link(1, 'officeDocument', 'xl/workbook.xml')}</R>")
        archive.writestr("xl/_rels/workbook.xml.rels", f"<R>{links}</R>")
        archive.writestr("xl/workbook.xml", f'<workbook xmlns:r="r">{names}</workbook>')
        archive.writestr("xl/s.xml", f"<sst>{strings}</sst>")
        archive.writestr("xl/blank.xml", "<worksheet/>")
        archive.writestr(
            "xl/sheet.xml", f"{start}<worksheet><sheetData>{HEAD}{rows}</sheetData>{end}</worksheet>"
        )


@pytest.fixture
def path(tmp_path):
    return tmp_path / "file"


@pytest.mark.parametrize(
    ("module", "name", "lowered", "read", "text"),
    [
        (cells, "MAX_ROWS", 50, table, lambda n: "name,size\n" + "a,1\n" * (n - 1)),
        (cells, "MAX_CELLS", 50, table, lambda n: "name,size\n" + "a\n" * (n - 4) + "a,1"),
        (cells, "MAX_COLUMNS", None, table, lambda n: "name,size" + "," * (n - 2) + "note"),
        (delimited, "MAX_LINE_CHARS", None, table, lambda n: "name,size\n1," + "a" * (n - 2)),
        (cut_lists, "MAX_WAGONS", 50, cuts, lambda n: "wagon,kind,mass_t,track" + "\na,tank,50,1" * n),
        (cut_lists, "MAX_WAGONS", 50, cuts, lambda n: f"wagons,mass_t,track\n{n},2000,1"),
        (wagon_names, "MAX_ID_CHARS", None, cuts, lambda n: f"wagon,kind,mass_t,track\n{'a' * n},tank,50,1"),
        (logs, "MAX_POSITIONS", None, log, lambda n: "p,a,b" + "".join(f"\n{i},5,5" for i in range(n))),
        (logs, "MAX_SPEED_MPS", None, log, lambda n: f"p,a,b\nA,5,{n}"),
        (observations, "MAX_GAP_M", None, observations.read_observations, lambda n: f"gap_m\n{n}"),
        (
            observations,
            "MAX_COUPLING_MPS",
            None,
            observations.read_observations,
            lambda n: f"coupling_mps\n{n}",
        ),
        (toml_file, "MAX_TOML_BYTES", None, toml, lambda n: "#" * n),
        (toml_file, "MAX_TOML_VALUES", 50, toml, lambda n: f"a = [{'1,' * (n - 1)}]"),
        (toml_file, "MAX_TOML_DEPTH", None, toml, lambda n: f"a = {'[' * n}{']' * n}"),
        (toml_file, "MAX_TOML_DEPTH", None, toml, lambda n: f"{'a.' * (n - 1)}a = 1"),
        (toml_file, "MAX_KEY_CHARS", None, toml, lambda n: f"{'a' * n} = 1"),
    ],
)
def test_text_at_a_limit_and_past_it(monkeypatch, path, module, name, lowered, read, text):
    limit = lowered or getattr(module, name)
    monkeypatch.setattr(module, name, limit)
    path.write_text(text(limit))
    read(path)
    path.write_text(text(limit + 1))
    with pytest.raises(InputError, match="limit"):
        read(path)


@pytest.mark.parametrize(
    ("read", "limit", "text", "message"),
    [
        (table, headers.MAX_HEADER_ROW, lambda n: "x\n" * (n - 1) + "name,size", "in the first 100 rows"),
        (cuts, wagon_rows.MAX_WAGONS_IN_ROW, lambda n: f"wagons,mass_t,track\n{n},9000,1", "from 1 to 200"),
        (cuts, cut_lists.MAX_CUT_NUMBER, lambda n: f"cut,wagons,mass_t,track\n{n},1,50,1", "from 1 to 65535"),
        (toml, 2**63 - 1, lambda n: f"a = {n:#x}", "limit of 64 bits"),
    ],
)
def test_ranges(path, read, limit, text, message):
    path.write_text(text(limit))
    read(path)
    path.write_text(text(limit + 1))
    with pytest.raises(InputError, match=message):
        read(path)


def test_the_size_of_a_file(path):
    path.touch()
    os.truncate(path, decoding.MAX_FILE_BYTES)
    assert len(decoding.read_bytes(path)) == decoding.MAX_FILE_BYTES
    os.truncate(path, decoding.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 32 MB"):
        table(path)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="the system has no named pipes")
def test_a_pipe_is_not_waited_for(path):
    os.mkfifo(path)
    with pytest.raises(InputError, match="a pipe or a device"):
        table(path)


@pytest.mark.parametrize(
    ("name", "measure", "message"),
    [
        ("MAX_UNPACKED_BYTES", len, "unpacked, it is larger"),
        ("MAX_TAGS", lambda data: data.count(b"<"), "XML tags"),
    ],
)
def test_the_size_of_a_workbook(monkeypatch, path, name, measure, message):
    write_book(path, ROW, sheets=2)
    with zipfile.ZipFile(path) as archive:
        size = sum(measure(archive.read(part)) for part in archive.namelist())
    monkeypatch.setattr(package, name, size)
    assert len(table(path).rows) == 1
    monkeypatch.setattr(package, name, size - 1)
    with pytest.raises(InputError, match=message):
        table(path)


def test_the_sheets_of_a_workbook(path):
    write_book(path, ROW, sheets=workbook.MAX_SHEETS)
    assert len(table(path).rows) == 1
    write_book(path, ROW, sheets=workbook.MAX_SHEETS + 1)
    with pytest.raises(InputError, match="limit of 100 sheets"):
        table(path)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"rows": '<row r="1048577"/>'}, "1,048,576 rows"),
        ({"rows": '<row><c r="XFD2"><v>1</v></c></row>'}, "1,000 columns"),
        ({"rows": ROW, "end": '<mergeCell ref="A2:XFD99999999"/>'}, "2,000,000 cells"),
        (
            {"rows": '<row><c t="s"><v>0</v></c></row>' * 1100, "strings": f"<si><t>{'a' * 32000}</t></si>"},
            "MB of text",
        ),
        ({"rows": ROW, "strings": f"<si><t>{'a' * 2**20}</t></si>"}, "damaged"),
        ({"rows": ROW, "start": '<!DOCTYPE a [<!ENTITY a "aa">]>'}, "damaged"),
        ({"rows": "<a>" * 99 + "</a>" * 99}, "damaged"),
        ({"rows": ROW, "method": zipfile.ZIP_BZIP2}, "damaged"),
    ],
)
def test_a_small_workbook_that_claims_much(path, parts, message):
    write_book(path, **parts)
    with pytest.raises(InputError, match=message):
        table(path)


def test_a_workbook_that_understates_its_size(path):
    write_book(path, ROW * 1000)
    data = bytearray(path.read_bytes())
    struct.pack_into("<I", data, data.rindex(b"PK\1\2") + 24, 100)
    path.write_bytes(data)
    with pytest.raises(InputError, match="damaged"):
        table(path)


def test_what_other_programs_write_into_a_workbook(path):
    rich = "<si><r><t>a</t></r><r><t>b</t></r><rPh><t>x</t></rPh></si>"
    rows = '<x:row r="7"><x:c t="s"><x:v>0</x:v></x:c><x:c><x:f>1+1</x:f><x:v>2</x:v></x:c></x:row>'
    write_book(path, rows + "<row><c><v>1</v></c><c><v>NaN</v></c></row>", rich)
    read = table(path)
    assert (read.rows[0].number, read.text(read.rows[0], "name"), read.number(read.rows[0], "size")) == (
        7,
        "ab",
        2,
    )
    with pytest.raises(InputError, match=r"row 8: .* no finite number"):
        read.number(read.rows[1], "size")


def test_an_opendocument_file_is_named(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("content.xml", "<a/>")
    with pytest.raises(InputError, match=r"such as \.ods; save the table as \.xlsx or CSV"):
        table(path)
