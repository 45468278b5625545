import codecs
import tomllib

import pytest

from adapters.files.toml_file import locating_errors, read_spec
from adapters.files.toml_lines import key_lines, line_of
from twin.errors import InputError
from twin.inputs.conditions import Conditions

TEXT = "# Сортувальна гірка\nseed = 7\n\n[weather]\ntemperature_c = -5\n"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "job.toml"


def refusal(path):
    with pytest.raises(InputError) as caught:
        read_spec(path, Conditions)
    assert caught.value.place == ()
    return str(caught.value).removeprefix(str(path))


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1251"])
def test_reads_what_notepad_saves(path, encoding, newline):
    path.write_bytes(TEXT.replace("\n", newline).encode(encoding))
    conditions = read_spec(path, Conditions)
    assert (conditions.seed, conditions.weather.temperature_c) == (7, -5.0)
    path.write_bytes(TEXT.replace("-5", "-99").replace("\n", newline).encode(encoding))
    assert refusal(path) == ", line 5: weather.temperature_c: must be at least -70, not -99"


def test_unions_and_number_keys(path):
    path.write_text('[tracks]\nfree_m = "empty"\nfree_m_by_track = { 3 = 120, 4 = "empty" }')
    tracks = read_spec(path, Conditions).tracks
    assert (tracks.free_m, tracks.free_m_by_track) == ("empty", {3: 120.0, 4: "empty"})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sead = 1", "line 1: sead: unknown key 'sead'; did you mean 'seed'?"),
        (
            "[[manual]]\nretardr = 'a'",
            "line 2: manual #1, retardr: unknown key 'retardr'; did you mean 'retarder'?",
        ),
        ("[tracks]\nzzz = 1", "the keys here are free_m, free_m_by_track"),
        ("[wagon_kinds.long]\naxels = 4", "did you mean 'axles'?"),
        (
            "[[manual]]\nretarder = 'a'\n[[manual]]\nstage = 1",
            "line 3: manual #2: the key 'retarder' is missing",
        ),
        ("seed = true", "seed: must be a number, not true"),
        ("seed = '3'", 'must be a number, not the text "3"'),
        ("seed = 1.5", "must be a whole number, not 1.5"),
        ("seed = 2024-01-02", "must be a whole number, not 2024-01-02"),
        ("humping_speed_mps = '99'", 'must be a number, not the text "99"'),
        ("humping_speed_mps = 99", "must be at most 5, not 99"),
        ("start_m = nan", "must be a finite number, not nan"),
        ("start_m = -inf", "must be a finite number, not -inf"),
        ("randomness.enabled = 'no'", 'must be true or false, not the text "no"'),
        ("randomness.enabled = 0", "must be true or false, not 0"),
        ("weather = 3", "must be a table of keys, not 3"),
        ("[manual]\nretarder = 'a'", "must be a list in [ ], not a table"),
        ("tracks.free_m = 'full'", "tracks.free_m: must be a number or 'empty', not the text \"full\""),
        ("tracks.free_m = -1", "must be at least 0 or 'empty', not -1"),
        ("[tracks.free_m_by_track]\n1 = 5\n2 = true", "line 3: tracks.free_m_by_track.2: must be a number"),
        ("[tracks.free_m_by_track]\nx = 5", "this key must be a whole number"),
        ("[tracks.free_m_by_track]\n1 = 5\n01 = 6", "two of its keys are the same number"),
        ("cycle_ms = 15", ": cycle_ms (15) must be a multiple of step_ms (10)"),
        ("\n[planning]\naim_mps = 2", "line 2: planning: aim_mps must not exceed"),
        ("seed = 1\nseed = 2\n", "line 2: not valid TOML: this key or table is given twice"),
        ("start_m = 1,5\n", "write decimals with a point"),
        ("name = “a”\n", "use straight quotes"),
        ("name = abc\n", "text needs quotes"),
        ('name = "C:\\yards"\n', "write a path with /"),
        ("a = [1,\n2,\n", "line 2: not valid TOML: invalid value at the end of the file"),
        pytest.param("a = " + "[" * 5000, "nested too deeply", id="deep"),
    ],
)
def test_one_plain_message(path, text, message):
    path.write_text(text, encoding="utf-8")
    assert message in refusal(path)


def test_files_that_cannot_be_read(path):
    path.with_name("jobs.toml").touch()
    assert refusal(path) == ": no such file; did you mean 'jobs.toml'?"
    assert refusal(path.parent) == ": this is a folder, not a file"
    assert refusal(path.with_name("jobs.toml") / "x") == ": cannot be read: not a directory"
    path.write_bytes(codecs.BOM_UTF8 + b"\nseed = \xff")
    assert refusal(path).startswith(", line 2: this is not UTF-8")


@pytest.mark.parametrize(("name", "encoding"), [("Верхній", "cp1251"), ("Südbremse", "cp1252")])
def test_a_name_in_notepads_ansi(path, name, encoding):
    path.write_bytes(f"[[manual]]\nretarder = '{name}'".encode(encoding))
    assert read_spec(path, Conditions).manual[0].retarder == name


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Верхній-a", "koi8-u"), ("Верхний", "cp866"), ("Łódź", "cp1250"), ("U1а", "cp1251")],
)
def test_a_name_is_never_taken_from_a_doubtful_code_page(path, name, encoding):
    path.write_bytes(f"[[manual]]\nretarder = '{name}'".encode(encoding))
    assert refusal(path) == ", line 2: this is not UTF-8; save the file as UTF-8"


def test_located_places_an_error_once(path):
    path.write_text(TEXT, encoding="utf-8")
    with (
        pytest.raises(InputError) as caught,
        locating_errors(path.with_name("outer.toml")),
        locating_errors(path),
    ):
        raise InputError("too cold", ("weather", "temperature_c"))
    assert str(caught.value) == f"{path}, line 5: weather.temperature_c: too cold"


def test_located_keeps_the_cause_when_the_file_is_gone(path):
    with pytest.raises(InputError) as caught, locating_errors(path):
        raise InputError("too cold", ("weather",))
    assert str(caught.value) == f"{path}: weather: too cold"


TRICKY = '''\
text = """
[[a]]
x = "" # ]
"""
"dotted.key" . 'b' = 1979-05-27 07:32:00
[[a]] # [[a]]
x = [ # {
  [1, "],\\""],
  { y = { z = 2 } },
]
[[a]]
[[a.b]]
[[a.b]]
c = 1
[a.d]
3 = {}
'''


@pytest.mark.parametrize(
    ("place", "line"),
    [
        (("dotted.key", "b"), 5),
        (("a", 0, "x", 0, 1), 8),
        (("a", 0, "x", 1, "y", "z"), 9),
        (("a", 1), 11),
        (("a", 1, "absent"), 11),
        (("a", 1, "b", 1, "c"), 14),
        (("a", 1, "d", 3), 16),
        (("absent",), None),
    ],
)
def test_lines(place, line):
    tomllib.loads(TRICKY)
    assert line_of(key_lines(TRICKY), place) == line
