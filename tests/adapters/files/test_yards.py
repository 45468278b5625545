import pytest

from adapters.files.yards import read_yard
from tests.kit import HUMP32
from twin.errors import InputError

YARD = """\
format = 1
approach = [{ length_m = 100, grade = -5 }]

[[sections]]
from = "crest"
elements = [
  { length_m = 30, grade = 45 },
  { length_m = 20, grade = 28, switch = "S1" },
]

[[sections]]
from = "S1.left"
track = 1
elements = [{ length_m = 500, grade = 1, control_point = "C1" }]
"""
RIGHT = """
[[sections]]
from = "S1.right"
track = 2

[[sections.elements]]
length_m = 400
grade = 1
"""
ISLAND = """
[[sections]]
from = "S2.left"
elements = [{ length_m = 20, grade = 1, switch = "S2" }]
"""


@pytest.mark.parametrize(("name", "tracks"), [("hump4.toml", 4), (HUMP32, 32)])
def test_the_cases_load(cases, name, tracks):
    assert sorted(read_yard(cases / name).tracks) == list(range(1, tracks + 1))


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        (RIGHT, "", 8, "sections #1, elements #2: 'S1.right' leads nowhere"),
        (RIGHT, RIGHT + ISLAND, 25, "sections #4, from: 'S2.left' cannot be reached from the crest"),
        ('"C1"', '"S1"', 14, "the name 'S1' is repeated"),
        ("track = 2", "track = 1", 18, "track 1 is repeated"),
        ("track = 2", "", 16, "add 'track'"),
        ("S1.right", "S1.rigth", 17, "did you mean 'S1.right'?"),
        ("400", "-400", 21, "sections #3, elements #1, length_m: must be at least 0.01, not -400"),
        ("grade = 45", "garde = 45", 7, "unknown key 'garde'; did you mean 'grade'?"),
        ('from = "crest"', 'form = "crest"', 5, "did you mean 'from'?"),
        (", grade = 45", "", 7, "the key 'grade' is missing"),
        ("grade = 45", 'grade = "45"', 7, "must be a number"),
        ("grade = 45", 'grade = 45, retarder = "U"', 7, "a retarder needs all three"),
        ("[{ length_m = 100, grade = -5 }]", "[]", 2, "must be a list of 1 or more"),
        ("format = 1", "format = 2\nnovelty = 1", 1, "newer than format 1"),
        ("format = 1", "format = true", 1, "not true"),
    ],
)
def test_a_broken_yard_gets_file_line_and_cause(tmp_path, old, new, line, cause):
    path = tmp_path / "yard.toml"
    path.write_text((YARD + RIGHT).replace(old, new))
    with pytest.raises(InputError) as caught:
        read_yard(path)
    assert str(caught.value).startswith(f"{path}, line {line}: ")
    assert cause in str(caught.value)
