"""The manual's examples are run, so that they stay true."""

import re
import tomllib

import pytest

from adapters.files.toml_file import read_spec
from adapters.links.wirings import read_wiring
from bench.scenario.hunt_settings import HuntSettings
from bench.scenario.loading import ScenarioFile, read_scenario
from tests.kit import CASES, write_scenario
from twin.field.signal_table import signal_table
from twin.inputs.layout import lay_out
from twin.inputs.yard import Yard

DOCS = CASES.parent / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / "reference" / page).read_text("utf-8"), re.DOTALL)


def test_the_scenario_page_shows_every_default():
    defaults, further = (tomllib.loads(block) for block in blocks("scenarios.md", "toml")[:2])
    bare = ScenarioFile(format=1, yard="yard.toml", train="train.csv")
    assert ScenarioFile(**defaults) == bare
    assert ScenarioFile(**defaults, **further).kinds["transporter"].axles == 8
    for key, value in defaults.items():
        assert not isinstance(value, dict) or set(value) == set(
            getattr(bare, key).model_dump(exclude_none=True)
        )


def test_the_yard_page_shows_a_yard_and_the_default_equipment():
    yard, equipment = (tomllib.loads(block) for block in blocks("yards.md", "toml"))
    assert Yard(**yard) == Yard(**yard, **equipment)
    assert [route.levels for route in lay_out(Yard(**yard)).routes] == [("upper", "park")] * 2


def test_the_requirement_and_the_faults_can_be_pasted_into_a_scenario(tmp_path):
    examples = (blocks(page, "toml")[0] for page in ("scenarios.md", "verdicts.md", "faults.md"))
    path = tmp_path / "scenario.toml"
    path.write_text("".join(examples).replace("requirements = []", ""), "utf-8")
    read = read_spec(path, ScenarioFile)
    assert read.criteria.requirements[0].limit == pytest.approx(0.5 / 3.6)
    assert len(read.faults) == 2


@pytest.mark.parametrize(("protocol", "language"), [("s7", "csv"), ("fmu", "toml")])
def test_a_links_page_shows_a_wiring_that_can_be_read(tmp_path, protocol, language):
    job = read_scenario(CASES / "small.toml", None, None)[0].job
    path = tmp_path / f"wiring.{language}"
    path.write_text(blocks(f"{protocol}.md", language)[0], "utf-8")
    wiring, warnings = read_wiring(path, signal_table(job.layout, ["U1"]), job)
    assert (wiring.protocol, warnings) == (protocol, ())


def test_the_requirements_over_time_and_the_bounds_of_a_hunt_can_be_pasted(tmp_path):
    sentences = re.findall(
        r"`((?:after|while|always|never) [^`]*\w\.\w[^`]*)`",
        (DOCS / "reference/requirements-over-time.md").read_text("utf-8"),
    )
    text = "".join(
        f'[[criteria.requirements]]\nid = "{n}"\nholds = "{one}"\n' for n, one in enumerate(sentences)
    )
    text += blocks("requirements-over-time.md", "toml")[0] + blocks("../how-to/hunt.md", "toml")[0]
    loaded = read_scenario(write_scenario(tmp_path, text))[0]
    assert (len(loaded.criteria.sentences) > 6, loaded.hunt) == (True, HuntSettings())


def test_the_example_of_a_run_in_memory_runs(monkeypatch, capsys):
    monkeypatch.chdir(CASES.parent)
    exec(blocks("../development/architecture.md", "python")[0], {})
    verdict, margin = capsys.readouterr().out.split()
    assert verdict == "pass" and 0 < float(margin) < 1


def test_the_python_example_runs(tmp_path, monkeypatch, capsys):
    (tmp_path / "cases").symlink_to(CASES)
    monkeypatch.chdir(tmp_path)
    exec(blocks("commands.md", "python")[0], {})
    assert capsys.readouterr().out.splitlines()[-1].startswith("pass ")


@pytest.mark.parametrize(
    "page", [CASES.parent / "README.md", *sorted(DOCS.rglob("*.md"))], ids=lambda page: page.name
)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)\)", page.read_text("utf-8")):
        assert anchor in anchors(page.parent / target if target else page), f"{target}#{anchor}"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
