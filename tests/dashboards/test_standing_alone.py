"""A run's, a suite's and a shift's report can be read, followed and printed with nothing else at hand."""

import base64
import io
import re
from dataclasses import replace
from importlib.metadata import version
from urllib.parse import unquote, urlsplit

import pytest
from pdfminer.high_level import extract_pages
from pdfminer.layout import LTChar

import bench
from bench.controllers.built_in import BuiltIn
from bench.verdict.criteria import Criteria, Requirement
from dashboards.formats import css_text
from dashboards.linking import Links
from tests.browser import chromium, open_tab
from tests.kit import CASES, humpbench, scenario

NEVER_BRAKES = Requirement(id="SR-7", holds="after U1a.occupied rises, U1a.stage == 0 for 1 s")


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    folder = tmp_path_factory.mktemp("alone")
    faults = [{"kind": "radar_dropout", "device": "U2", "cut": 1, "for_s": 1}]
    faulty = replace(scenario(faults=faults), controller=BuiltIn(defect="chatter"))
    bench.run(replace(faulty, criteria=Criteria(requirements=[NEVER_BRAKES])), out=folder / "run")
    bench.accept(
        replace(faulty, job=scenario().job), ["heavy", "long"], controls=["U1"], out=folder / "suite"
    )
    lists = (CASES / "small.toml", CASES / "lists/clean.csv", "--trains", 2)
    humpbench("shift", *lists, "--defect", "late_release", "--out", folder / "shift")
    return folder


@pytest.fixture(scope="module")
def browser(peer, tmp_path_factory):
    with chromium(peer("chromium", "chromium"), tmp_path_factory.mktemp("profile")) as profile:
        yield profile


def links_in(html):
    return re.findall(r'<a href="([^"]*)">([^<]*)</a>', str(html))


def test_only_names_that_the_test_has_become_links():
    checks = [{"id": "SR-7", "text": "a"}, {"id": "3", "text": "b"}]
    of_run = Links(checks, cuts={3, 4})
    assert links_in(of_run.text("3: cuts 3 and 9 break SR-7, not SR-71; cut 4 left 3 <b>")) == [
        ("#check-2", "3"),
        ("#cut=3", "3"),
        ("#check-1", "SR-7"),
        ("#cut=4", "cut 4"),
    ]
    assert "&lt;b&gt;" in of_run.text("cut 4 <b>")
    of_suite = Links([], cases=["heavy", "link-faults"], pages={"heavy": "heavy/report.html"})
    assert links_in(of_suite.text("heavy wagons: see heavy, cut 2, and link-faults, cut 1")) == [
        ("./heavy/report.html", "heavy"),
        ("./heavy/report.html#cut=2", "cut 2"),
        ("#case-link-faults", "link-faults"),
        ("#case-link-faults", "cut 1"),
    ]


def test_a_run_id_cannot_leave_its_style_sheet():
    assert re.fullmatch(r"[\w\\-]+", css_text('"; } </style><script>'))


@pytest.mark.system
@pytest.mark.parametrize("kind", ["run", "suite", "shift"])
def test_it_says_what_was_tested_and_every_link_leads_somewhere(reports, parse, kind):
    pages = {path: parse(path.read_text("utf-8")) for path in (reports / kind).rglob("report.html")}
    page = pages[reports / kind / "report.html"]
    assert page.text["conclusion"].startswith("The controller failed")
    for words in (
        f"humpbench {version('humpbench')}",
        "Run id",
        "20 ms cycle",
        "ideal",
        "controller.defect",
        "The seal was intact",
    ):
        assert words in page.text["tested"]
    assert {"small.toml", "hump4.toml", "clean.csv"} == {row[0] for row in page.cells("files-table")}
    for path, one in pages.items():
        for address in (urlsplit(attributes["href"]) for tag, attributes in one.tags if tag == "a"):
            target = pages[(path.parent / unquote(address.path)).resolve()] if address.path else one
            if cut := address.fragment.partition("cut=")[2]:
                assert int(cut) in [view["cut"] for view in target.data["cuts"]]
            else:
                assert address.fragment in ("", *target.text)
        assert ("parent" in one.text) == (one is not page)
        verdict = re.search(r'<section id="verdict">.*?</section>', one.html, re.DOTALL)[0]
        assert not re.search(r"\bcut \d", re.sub(r"<a .*?</a>", "", verdict))


@pytest.mark.system
def test_a_suite_that_fails_only_as_a_whole_says_so_and_leads_to_the_worst_cuts(reports, parse):
    page = parse((reports / "suite/report.html").read_text("utf-8"))
    assert "No case shows that alone" in page.text["conclusion"]
    reasons = re.search(r'<ul id="reasons">.*?</ul>', page.html, re.DOTALL)[0]
    assert any(address.startswith("./long/report.html#cut=") for address, _ in links_in(reasons))


def characters(item):
    if isinstance(item, LTChar):
        yield item
    elif hasattr(item, "__iter__"):
        yield from (character for part in item for character in characters(part))


@pytest.mark.parametrize("kind", ["run", "suite", "shift"])
async def test_every_sheet_is_a4_with_its_number_the_run_id_and_legible_text(reports, browser, kind):
    page = (reports / kind / "report.html").read_text("utf-8")
    drawn = re.search(r"Run (\d{8}-\S+)\.", page)[1]
    run_id = f"{drawn[:-4]}0ff0"  # A font would join these letters into one sign, which no search finds.
    path = reports / kind / "printed.html"
    path.write_text(page.replace(drawn[-8:], run_id[-8:]), "utf-8")
    async with open_tab(browser, path.as_uri()) as tab:
        await tab.until("document.querySelector('.js-plotly-plot .main-svg')")
        printed = await tab.call("Page.printToPDF", preferCSSPageSize=True)
    sheets = list(extract_pages(io.BytesIO(base64.b64decode(printed["data"]))))
    for number, sheet in enumerate(sheets, 1):
        found = list(characters(sheet))
        text = "".join(character.get_text() for character in found)
        assert (round(sheet.width), round(sheet.height)) == (595, 842)
        assert f"run {run_id}" in text and f"Page {number} of {len(sheets)}" in text
        assert not re.search("[\ufb00-\ufb06]", text)
        assert min(one.size for one in found if one.upright and abs(one.matrix[1]) < 1e-6) >= 8
        assert max(one.x1 for one in found) < 595 - 30


@pytest.mark.parametrize("kind", ["run", "suite", "shift"])
async def test_the_verdicts_are_in_view_on_a_phone(reports, browser, kind):
    async with open_tab(browser, (reports / kind / "report.html").as_uri(), (360, 740)) as tab:
        edges = await tab.ask(
            "[...document.querySelectorAll('td.verdicts')].map((td) => td.getBoundingClientRect().right)"
        )
        assert len(edges) > 3 and max(edges) <= 360
        assert await tab.ask("document.documentElement.scrollWidth") <= 360


async def test_pointing_at_a_target_gives_the_target_the_exit_and_the_error(reports, browser):
    async with open_tab(browser, (reports / "run/report.html").as_uri() + "#cut=3") as tab:
        await tab.until("document.querySelector('#cut-plot .main-svg')")
        boxes = await tab.ask(
            """[...document.querySelectorAll('#cut-plot .trace:has(.text text) .points path')]
               .map((point) => point.getBoundingClientRect().toJSON())"""
        )
        assert len(boxes) == 3
        for box in boxes:
            for across in (0.2, 0.5, 0.8):
                at = {"x": box["x"] + across * box["width"], "y": box["y"] + box["height"] / 2}
                await tab.call("Input.dispatchMouseEvent", type="mouseMoved", **at)
                await tab.settle()
                assert re.search("target .*exit .*error", await tab.text("#cut-plot .hoverlayer"))


async def test_a_jump_has_a_way_back_and_a_violation_has_its_plot(reports, browser):
    async with open_tab(browser, (reports / "run/report.html").as_uri()) as tab:
        await tab.until("document.querySelector('#violations .main-svg')")
        assert "U1a.stage" in await tab.text("#violations .js-plotly-plot")
        await tab.ask("document.querySelector('#reasons a[href^=\"#cut=\"]').click()")
        await tab.until("scrollY > 1000")
        await tab.click("#back")
        assert await tab.ask("[scrollY, location.hash, document.getElementById('back').hidden]") == [
            0,
            "",
            True,
        ]
        assert tab.errors == []


async def test_the_page_of_a_case_that_passed_draws_with_the_shared_script(reports, browser):
    path = reports / "suite/long/report.html"
    assert path.stat().st_size < 1_000_000
    async with open_tab(browser, path.as_uri()) as tab:
        await tab.until("document.querySelector('#cut-plot .main-svg')")
        await tab.click("#parent")
        assert await tab.until("document.querySelector('tr:target')?.id") == "case-long"
        assert tab.errors == []
