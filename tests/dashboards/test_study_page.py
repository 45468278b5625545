import csv

from bench.studies.outputs import write_study
from dashboards.study import Page, Plot, Section, Series, Surface, Table
from tests.browser import chromium, open_tab

HOSTILE = '<img src=x onerror="document.title=1">=1+1'


async def test_every_kind_of_plot_is_drawn_and_names_stay_text(peer, tmp_path):
    lines = [
        Series(HOSTILE, [1, 2, 3], [1, None, 2], low=[0.5, None, 1], high=[2, None, 3]),
        Series("band", [1, 3], [], "band", low=[0, 1], high=[1, 2]),
    ]
    plots = [
        Plot("x", "y", lines),
        Plot("x", "y", [Series("bars", [HOSTILE, "b"], [1, 2], "bars")]),
        Plot("x", "y", surface=Surface("z", [1, 2], [1, 2], [[1, 2], [3, 4]])),
    ]
    page = Page(
        HOSTILE, [Section("One", [HOSTILE], plots, [Table(["name", "n"], [[HOSTILE, None], ["b", 0.126]])])]
    )
    write_study(tmp_path, {}, {"rows": [{"name": "=1+1", "n": 0.126}, {"name": "b"}]}, page)
    with (tmp_path / "rows.csv").open(encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file)) == [["name", "n"], ["'=1+1", "0.126"], ["b", ""]]
    with chromium(peer("chromium", "chromium"), tmp_path / "profile") as profile:
        async with open_tab(profile, (tmp_path / "report.html").as_uri()) as tab:
            await tab.until("document.querySelectorAll('.contourlevel').length > 0")
            counts = "['.scatterlayer .point', '.yerror', '.barlayer .point', 'img']"
            counts += ".map((s) => document.querySelectorAll(s).length)"
            assert await tab.ask(counts) == [2, 2, 2, 0]
            assert HOSTILE in await tab.ask("document.getElementById('plot-0-1').textContent")
            assert await tab.ask("[...document.querySelectorAll('td')].map((td) => td.textContent)") == [
                HOSTILE,
                "–",
                "b",
                "0.13",
            ]
            assert await tab.ask("document.title") == HOSTILE and tab.errors == []
