"""One scenario in which every name means something to a browser, a spreadsheet, a terminal or a database."""

import csv
import json
import re
from functools import partial
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

from bench.cli import app
from tests.browser import chromium, open_tab
from tests.dashboards.grafana.viewer import View
from tests.kit import CASES
from twin import InputError

pytestmark = pytest.mark.system

YARD, LABEL = "</script><em>[red]гірка", '=1+1 <em>"v1", \\2/[/b]'
FILE, RULE = "@<em>a,b c#%20?'ю", "<em>R&amp;1"
NAMES = {
    "hump4": YARD,
    "U1": "<em>a,b c#",
    "U1a": "=1+1<em>",
    "U1b": "%{x} &amp; $x$",
    "M1": "<script>'\"\\ю",
    "S1_1": "<!--<script><em>",
    "beam": "<em>beam",
}
SETTINGS = f"""format = 1
yard = "yard.toml"
train = "train.csv"
[traffic]
wagons = 12
[[criteria.requirements]]
id = "{RULE}"
measure = "max_error"
limit = 0.9
position = "{NAMES["U1"]}"
[[faults]]
kind = "retarder_weak"
device = "{NAMES["U1a"]}"
factor = 0.95
"""
# Every label and hover of every plot, as plotly draws it.
HOVERS = """(() => {
  const seen = [];
  for (const plot of document.querySelectorAll(".js-plotly-plot")) plot.data.forEach((trace, curveNumber) => {
    const pointNumber = [trace.hovertext ?? []].flat().findIndex((text) => /<em|&lt;em/.test(text));
    if (pointNumber < 0) return;
    const axes = plot._fullData[curveNumber];
    Plotly.Fx.hover(plot, [{ curveNumber, pointNumber }], axes.xaxis + axes.yaxis);
    seen.push(plot.querySelector(".hoverlayer").textContent);
    if (plot.querySelector(".hoverlayer [style*=italic]")) seen.push("ITALIC");
  });
  return seen.join(" ");
})()"""
NAMED = f"built-in predictive, labelled {LABEL}"


def call(*words):
    done = CliRunner().invoke(app, list(map(str, words)))
    if not isinstance(done.exception, SystemExit | None):
        raise done.exception
    return done.stdout


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A folder with the output of each command, and what `run` printed."""
    folder = tmp_path_factory.mktemp("names") / "а б#%20?"
    folder.mkdir()
    yard = (CASES / "hump4.toml").read_text("utf-8").replace("types.beam", 'types."beam"')
    for old, new in NAMES.items():
        quoted = json.dumps(new, ensure_ascii=False)
        yard = yard.replace(f'"{old}"', quoted).replace(f'"{old}.', f"{quoted[:-1]}.")
    (folder / "yard.toml").write_text(yard, "utf-8")
    train = (CASES / "lists/clean.csv").read_text("utf-8")
    (folder / "train.csv").write_text(train.replace("74737800", '"=2+2""<em>"'), "utf-8")
    (scenario := folder / f"{FILE}.toml").write_text(SETTINGS, "utf-8")
    (folder / "printed").write_text(call("run", scenario, "--label", LABEL, "--out", folder / "run"), "utf-8")
    call("accept", scenario, "--label", LABEL, "--cases", "heavy", "--out", folder / "suite")
    call("shift", scenario, "--label", LABEL, "--trains", 1, "--out", folder / "shift")
    call("run", scenario, "--controller", "adviser", "--label", LABEL, "--out", folder / "advised")
    call("plan", scenario, "--report", folder / "plan.html")
    call("yard", "show", folder / "yard.toml", "--out", folder / "yard.html")
    for name in ("run", "advised"):
        call("watch", folder / name, "--out", folder / f"{name}.html")
    return folder


@pytest.fixture(scope="module")
def profile(peer, tmp_path_factory):
    with chromium(peer("chromium", "chromium"), tmp_path_factory.mktemp("profile")) as folder:
        yield folder


@pytest.mark.parametrize(
    ("page", "shown", "hovered"),
    [
        ("run/report.html", [YARD, LABEL, FILE, RULE, NAMES["U1a"], NAMES["U1b"], NAMES["M1"]], NAMES["U1"]),
        ("suite/report.html", [YARD, LABEL, FILE, RULE, NAMES["U1"]], ""),
        ("shift/report.html", [YARD, LABEL, FILE], ""),
        ("plan.html", [FILE, NAMES["U1"], NAMES["S1_1"]], "<em>"),
        ("yard.html", [YARD, NAMES["U1"], NAMES["M1"], NAMES["S1_1"]], NAMES["U1a"]),
        ("run.html", [YARD, LABEL, FILE, NAMES["U1"]], ""),
        ("advised.html", [YARD, NAMES["U1"], NAMES["M1"]], ""),
    ],
)
async def test_pages(made, profile, page, shown, hovered):
    async with open_tab(profile, (made / page).as_uri()) as tab:
        if page in ("run.html", "advised.html"):
            await tab.press("End")
        else:
            await tab.until("document.querySelector('.js-plotly-plot .main-svg') !== null")
        await tab.settle()
        hovers = await tab.ask(HOVERS)
        assert hovered in hovers and "ITALIC" not in hovers
        assert await tab.ask("document.querySelectorAll('em, svg [style*=italic]').length") == 0
        await tab.ask("document.querySelectorAll('script').forEach((script) => script.remove())")
        text = await tab.ask("document.documentElement.textContent")
        assert [name for name in shown if name not in text] == [] and tab.errors == []


def test_the_terminal_and_junit(made):
    printed = (made / "printed").read_text("utf-8")
    assert NAMES["U1"] in printed and NAMES["M1"] in printed
    root = ElementTree.parse(made / "suite/junit.xml").getroot()
    assert root.get("name") == f"{NAMED} on {FILE}"
    assert any(case.get("name").startswith(RULE) for case in root.iter("testcase"))
    assert root[0].get("skipped") == "1" and "left out: winter" in root.find(".//skipped").get("message")


def test_csv_and_mdf(made):
    asammdf = pytest.importorskip("asammdf")
    call("export", made / "run", "--csv", made / "csv", "--mdf", made / "run.mf4")
    cells = set()
    for path in (made / "csv").iterdir():
        with path.open(encoding="utf-8-sig", newline="") as file:
            cells |= {cell for row in csv.reader(file) for cell in row}
    assert {NAMES["U1"], NAMES["M1"], f"'{NAMES['U1a']}"} <= cells
    assert not [cell for cell in cells if re.match(r"[=@+]|-\D", cell)]
    with asammdf.MDF(made / "run.mf4") as mdf:
        assert (mdf.header.project, mdf.header.subject) == (YARD, NAMED)
        for name, signal in (("U1", "speed"), ("M1", "speed"), ("U1b", "stage"), ("S1_1", "leg")):
            assert len(mdf.get(f"{NAMES[name]}.{signal}")) > 1


def test_influxdb_and_grafana(made, influx):
    results = [json.loads((made / name / "result.json").read_bytes()) for name in ("run", "advised")]
    for name in ("run", "advised"):  # with one label and one scenario
        call("export", made / name, "--influx", influx.url('имена "a,b" c#'))
    query = partial(influx.query, 'имена "a,b" c#')
    points = query("SELECT * FROM braking")
    labels = [NAMED, f"modelled operators, advised, labelled {LABEL}"]
    assert {(point["firmware"], point["case"]) for point in points} == {(label, FILE) for label in labels}
    assert sorted((p["run"], p["cut"], p["position"]) for p in points) == sorted(
        (result["run_id"], p["cut"], p["position"]) for result in results for p in result["passes"]
    )
    assert {fault["device"] for fault in query("SELECT * FROM fault")} == {NAMES["U1a"]}
    for position in (NAMES["U1"], NAMES["M1"]):
        view = View(query, "accuracy", firmware=labels, position=position)
        rows = view.rows('SELECT * FROM braking WHERE "position" =~ /^${position:regex}$/')
        assert len(rows) == sum(point["position"] == position for point in points) > 0


@pytest.mark.parametrize("slip", ["yard.toml", "run/run.sqlite", "run/result.json", "suite/report.html"])
def test_a_slip_in_an_output_path_loses_nothing(made, slip):
    before, scenario = (made / slip).read_bytes(), made / f"{FILE}.toml"
    for words in (
        ("report", made / "run", "--out"),
        ("watch", made / "run", "--out"),
        ("export", made / "run", "--csv"),
        ("plan", scenario, "--report"),
        ("yard", "show", made / "yard.toml", "--out"),
        ("dashboards",),
    ):
        with pytest.raises(InputError):
            call(*words, made / slip)
    assert (made / slip).read_bytes() == before
