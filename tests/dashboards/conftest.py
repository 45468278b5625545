import json
import os
import re
import shutil
import sqlite3
import subprocess
from contextlib import closing
from html.parser import HTMLParser

import pytest

import bench
from adapters.store.reader import read_run
from tests.kit import HUMP32

HOSTILE = {
    "hump4": "</script><script>document.title='x'</script>",
    "U1": "<b>x",
    "U1a": "<a href='#y'>y</a>",
    "M1": "$x$",
    "M1a": "%{x} &amp;",
    "S1_1": "<!--<script>",
}
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --window-size=1120,900"
)


class Page(HTMLParser):
    """The text under each id, the cells of each table, and every tag."""

    def __init__(self, html):
        super().__init__()
        self.html, self.text, self.rows, self.tags, self._open = html, {}, {}, [], []
        # The parser is slow on the 5 MB of plotly.
        self.feed(re.sub(r'<script id="plotly">.*?</script>', "", html, count=1, flags=re.DOTALL))

    @property
    def data(self):
        return json.loads(self.text["data"])

    def cells(self, table):
        return [[" ".join(cell.split()) for cell in row] for row in self.rows[table] if row]

    def handle_starttag(self, tag, attributes):
        name = dict(attributes).get("id")
        self.tags.append((tag, dict(attributes)))
        if tag not in ("meta", "link", "input", "br"):
            self._open.append((tag, name))
        if name:
            self.text[name] = ""
        if tag == "table":
            self._table = self.rows[name] = []
        elif tag == "tr":
            self._table.append([])
        elif tag == "td":
            self._table[-1].append("")

    def handle_endtag(self, tag):
        assert self._open.pop()[0] == tag

    def handle_data(self, text):
        for tag, name in self._open:
            if name:
                self.text[name] += text
            if tag == "td":
                self._table[-1][-1] += text


class Report:
    def __init__(self, folder):
        self.folder, self.result, self.run = folder, bench.report(folder), read_run(folder)
        self.page = Page((folder / "report.html").read_text(encoding="utf-8"))


@pytest.fixture(scope="session")
def make_report(cases, tmp_path_factory):
    def make(settings="", yard=None, train="lists/clean.csv", **options):
        folder = tmp_path_factory.mktemp("report")
        (folder / "yard.toml").write_text(yard or (cases / "hump4.toml").read_text())
        shutil.copy(cases / train, folder / "train.csv")
        (folder / "test.toml").write_text(f'format = 1\nyard = "yard.toml"\ntrain = "train.csv"\n{settings}')
        bench.run(bench.load_scenario(folder / "test.toml"), out=folder / "run", **options)
        return Report(folder / "run")

    return make


@pytest.fixture(scope="session")
def good(make_report):
    return make_report("seed = 7\n[weather]\ntemperature_c = -5\nwind_speed_mps = 2\nwind_angle_deg = 30")


@pytest.fixture(scope="session")
def bad(make_report, cases):
    """Humped too fast and braked too hard: cuts are caught up with, and go astray."""
    return make_report(
        'humping_speed_mps = 3\n[controller]\nname = "lead"\n'
        "[controller.lead]\nupper_lead_mps = -2\nmiddle_lead_mps = -2",
        yard=HUMP32.read_text(),
        train="train55.csv",
    )


@pytest.fixture(scope="session")
def advised(make_report):
    return make_report('[controller]\nname = "adviser"\n[controller.adviser]\ncorrection = "estimate"')


@pytest.fixture(scope="session")
def shunted(make_report):
    """With a locomotive, and cuts that may not be humped."""
    return make_report('locomotive = "shunter"\n[shunting]\ntrain_probability = 1')


@pytest.fixture(scope="session")
def uphill(make_report, cases):
    """The park positions lie on a rise that no cut can climb."""
    yard = (cases / "hump4.toml").read_text()
    return make_report(yard=yard.replace("3.6, grade = 1.5, retarder", "40, grade = -40, retarder"))


@pytest.fixture(scope="session")
def hostile(make_report, cases):
    yard = (cases / "hump4.toml").read_text()
    for old, new in HOSTILE.items():
        yard = yard.replace(f'"{old}"', f'"{new}"').replace(f'"{old}.', f'"{new}.')
    report = make_report(yard=yard, label="<img src=x>")
    report.names = HOSTILE
    return report


@pytest.fixture
def crashed(good, tmp_path):
    """`crashed(30)` is what the good run would have left, had it been killed after 30 s."""

    def cut_short(time_s):
        shutil.copy(good.run.path, tmp_path)
        with closing(sqlite3.connect(tmp_path / "run.sqlite")) as database, database:
            database.execute("DELETE FROM meta WHERE key IN ('ending', 'reference')")
            database.execute("DELETE FROM rests")
            for table, column in (("events", "time_s"), ("traces", "time_s"), ("passes", "exit_s")):
                database.execute(f"DELETE FROM {table} WHERE {column} >= ?", (time_s,))
        return Report(tmp_path)

    return cut_short


@pytest.fixture
def parse():
    return Page


@pytest.fixture
def browse(peer, tmp_path_factory):
    """The page as chromium leaves it. What the body of the async function `probe` returns is its `answer`."""
    chromium = peer("chromium", "chromium")

    def open_page(report, fragment="", probe=""):
        folder = tmp_path_factory.mktemp("browser")
        script = f"""<script>addEventListener("load", async () => {{
            const settle = () => new Promise((done) => setTimeout(done, 200));
            const byId = (id) => document.getElementById(id);
            await settle();
            const textContent = JSON.stringify(await (async () => {{ {probe} }})() ?? null);
            document.body.append(Object.assign(document.createElement("pre"), {{ id: "answer", textContent }}));
        }})</script>"""
        before, _, after = report.page.html.rpartition("</body>")
        (folder / "page.html").write_text(f"{before}{script}</body>{after}", encoding="utf-8")
        command = [chromium, *FLAGS.split(), f"--user-data-dir={folder / 'profile'}"]
        command += ["--no-sandbox"] * (os.geteuid() == 0)
        command += ["--virtual-time-budget=10000", "--dump-dom", (folder / "page.html").as_uri() + fragment]
        page = Page(subprocess.run(command, capture_output=True, check=True, timeout=180).stdout.decode())
        assert page.text["script-errors"] == ""
        page.answer = json.loads(page.text["answer"])
        return page

    return open_page
