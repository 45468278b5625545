"""A written yard reads back as the same yard."""

import pytest

from adapters.files.safe_write import create_files
from adapters.files.yards import is_scenario, read_yard, write_yard, yard_text
from tests.kit import HUMP32
from twin.errors import InputError
from twin.inputs.yard import Gauges, Slope, Yard


def test_a_sample_comes_back_with_one_element_to_a_line(cases, tmp_path):
    yard = read_yard(HUMP32).yard
    write_yard(tmp_path / "new" / "yard.toml", yard, "Synthetic.")
    assert read_yard(tmp_path / "new" / "yard.toml").yard == yard
    line = '\n  { length_m = 12.5, grade = 12, retarder = "U1a", type = "beam", position = "U1" },\n'
    assert line in yard_text(yard)


@pytest.mark.parametrize("name", ['a"b\\n', "<script>", "a,b c#", "=1+1", "Горка 🚂", "x.y]", "'''"])
def test_names_comments_and_awkward_numbers_come_back(name, cases, tmp_path):
    fields = read_yard(cases / "hump4.toml").yard.model_dump()
    fields["retarder_types"][name] = fields["retarder_types"].pop("beam")
    for section in fields["sections"]:
        section["from"] = section["from"].replace("S1_1", name)
        for element in section["elements"]:
            element.update({key: name for key, value in element.items() if value in ("beam", "S1_1")})
    odd = {"gauges": Gauges(w0_sigma=1e-7), "approach": [Slope(length_m=0.1 + 0.2, grade=-1 / 3)]}
    yard = Yard(**fields | odd | {"name": name})
    write_yard(tmp_path / "yard.toml", yard, f"{name}\rformat = 2\n\0\x7f")
    assert read_yard(tmp_path / "yard.toml").yard == yard


def test_nothing_is_overwritten(cases, tmp_path):
    yard, path = read_yard(cases / "hump4.toml").yard, tmp_path / "yard.toml"
    path.write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        write_yard(path, yard)
    with pytest.raises(InputError, match="cannot write"):
        write_yard(path / "below.toml", yard)
    assert path.read_text() == "mine"


def test_a_scenario_is_told_from_a_yard(cases):
    assert is_scenario(cases / "small.toml") and not is_scenario(cases / "hump4.toml")


def test_a_file_that_cannot_be_finished_is_removed(tmp_path):
    resource = pytest.importorskip("resource")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, usual[1]))
    try:
        with pytest.raises(InputError, match="cannot write it"):
            create_files([(tmp_path / "yard.toml", bytes(200))])
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert not any(tmp_path.iterdir())
