"""The live page in Chromium, at the moments at which it could mislead."""

import json
import shutil
import sqlite3
from contextlib import closing
from types import SimpleNamespace

import pytest

import bench
from bench.monitoring.live import open_feed
from bench.running.options import RunOptions
from bench.shift.running import Shift
from dashboards.formats import signed
from tests.browser import open_tab

pytestmark = pytest.mark.system

TRACE = "page.panels.find((panel) => panel instanceof TracePanel)"
CARDS = "page.panels.find((panel) => panel instanceof CardsPanel)"
PARTS = "[...byId('parts').children].map((part) => part.title)"
LIT = "document.querySelectorAll('.card:not(.idle)').length"


@pytest.fixture(scope="module")
def late(make_report):
    return make_report('seed = 7\n[controller]\ndefect = "late_release"')


@pytest.fixture(scope="module")
def suite(cases, tmp_path_factory):
    """Its first case fails, and its last passes."""
    folder = tmp_path_factory.mktemp("suite")
    shutil.copy(cases / "hump4.toml", folder)
    shutil.copy(cases / "lists/clean.csv", folder)
    (folder / "test.toml").write_text(
        'format = 1\nyard = "hump4.toml"\ntrain = "clean.csv"\nseed = 7\n[controller]\ndefect = "counter_overflow"'
    )
    bench.accept(
        bench.load_scenario(folder / "test.toml"), ["counter-wrap", "link-faults"], out=folder / "all"
    )
    return folder / "all"


def sealed_result(folder):
    return json.loads((folder / "seal.json").read_text())["result"]


async def test_the_plot_has_only_the_stages_of_retarders_that_the_cut_is_in(show, late):
    async with show(late) as tab:
        # Cut 1 is in a from 10 to 14 s, and in b from 12 to 18 s. Before and after, the stages are for other cuts.
        changes = await tab.ask("""(() => {
            const store = new Store(page.store.scene), [position] = store.scene.yard.positions;
            const [a, b] = position.retarders.map((r) => store.scene.yard.retarders[r].name);
            const stage = (time_s, name, value) => [time_s, "stage", null, null, name, 0, 0, value];
            const move = (time_s, kind, name) => [time_s, kind, 1, null, name, 0, 0, 0];
            store.take({ type: "rows", events: [
              stage(8, b, 4), stage(9, a, 1), move(10, "enter", a), stage(11, b, 2), move(12, "enter", b),
              stage(13, a, 0), stage(13.5, b, 0), stage(13.99, a, 3), move(14, "leave", a), move(18, "leave", b),
            ] });
            return store.stagesOn(store.visits[0]).map(Object.values);
        })()""")
        assert changes == [[10, 1], [12, 2], [13.5, 0]]
        for this in late.result.passes:
            drawn = await tab.ask(
                f"shelf.lead(leadToCut(page.store, {this.cut}, ' at {this.position}'));"
                f"{TRACE}.draw(page.playhead.time_s); {TRACE}.drawn"
            )
            recorded = {stage for stages in this.stages.values() for stage in stages}
            assert {stage for _, stage in drawn} <= recorded | {0}
            assert any(stage for _, stage in drawn) or not this.applications


async def test_one_click_leads_to_a_bad_cut_and_one_back_and_the_keys_still_work(show, late):
    worst = max((one for one in late.result.passes if one.counted), key=lambda one: abs(one.blamed_mps))
    of_worst = f"cut {worst.cut} at {worst.position}"
    leads = {
        "#worst .lead": of_worst,
        "#reasons .lead": of_worst,
        "#diagnosis .lead": late.result.diagnosis[0].cuts[0],
        f"#flags [title^='{of_worst},']": of_worst,
    }
    passes = {f"cut {one.cut} at {one.position}": one for one in late.result.passes}
    async with show(late) as tab:
        await tab.settle()
        for selector, name in leads.items():
            await tab.click("#result")
            assert await tab.text("#verdict-word") == "FAIL"
            await tab.click(selector)
            this, caption = passes[name], await tab.text("#braking")
            assert (
                caption.startswith(f"{this.position} · cut {this.cut},") and signed(this.error_mps) in caption
            )
            assert await tab.ask("[page.playhead.time_s, page.playhead.playing]") == [this.exit_s, False]
        for control in ("live", "rate", "position", "slider"):
            await tab.ask(f"byId('{control}').focus(); page.playhead.hold(50)")
            await tab.press("ArrowLeft")
            assert await tab.ask("[page.playhead.time_s, page.playhead.rate]") == [45, 4]
            await tab.press(" ")
            assert await tab.ask("page.playhead.playing && !page.playhead.atEnd")


async def test_a_failed_suite_ends_on_its_own_verdict_and_leads_into_an_earlier_case(browser, serve, suite):
    async with serve(suite / "link-faults") as (server, url), open_tab(browser, url) as tab:
        await tab.until("page.connection.open")
        await server.close(120.0)
        await tab.until("!page.connection.open")
        await tab.press("End")
        assert await tab.ask(PARTS) == ["counter-wrap: fail", "link-faults: pass"]
        shown = [await tab.text(part) for part in ("#scope", "#verdict-word", "#whole", "#absence")]
        assert shown == ["Verdict of the whole suite", "FAIL", "The suite: FAIL", ""]
        assert await tab.text("#reasons") == "".join(sealed_result(suite)["reasons"])
        await tab.click("#diagnosis .lead")
        _, _, cut, _, position = sealed_result(suite)["diagnosis"][0]["cuts"][0].split()
        assert await tab.text("#scenario") == "counter-wrap"
        assert (await tab.text("#braking")).startswith(f"{position} · cut {cut},")
        await tab.click("#result")
        assert [await tab.text("#scenario"), await tab.text("#verdict-word")] == ["link-faults", "FAIL"]


async def test_a_case_is_not_taken_for_its_suite_and_an_absent_watcher_is_told_where_to_look(
    browser, serve, suite, tmp_path
):
    folder = shutil.copytree(suite, tmp_path / "my suite", ignore=shutil.ignore_patterns("seal.*"))
    async with serve(folder / "link-faults") as (server, url), open_tab(browser, url) as tab:
        await tab.until("page.store?.over && shelf.series?.parts.every((part) => part.verdict)")
        await tab.press("End")
        assert await tab.ask(PARTS) == ["counter-wrap: fail", "link-faults: pass"]
        shown = [await tab.text(part) for part in ("#verdict-word", "#whole", "#absence")]
        assert shown == ["link-faults alone: pass", "The suite: no verdict yet", ""]
        await server.close(0.0)
        assert f'humpbench report "{folder}"' in await tab.until("byId('absence').textContent")
    feed = open_feed(folder / "link-faults")
    feed.abandoned = True
    assert feed.series()["verdict"]["verdict"] == "inconclusive"


@pytest.mark.parametrize("harm", ["edited", "half"])
def test_nothing_passes_under_a_broken_seal(suite, tmp_path, harm):
    folder = shutil.copytree(suite, tmp_path / "copy")
    if harm == "edited":
        (folder / "seal.json").write_text((folder / "seal.json").read_text().replace('"fail"', '"pass"'))
    else:
        (folder / "seal.sha256").unlink()
    messages = {one["type"]: one for one in map(json.loads, open_feed(folder / "link-faults").so_far())}
    series = messages["series"]
    judged = [series["verdict"], *series["parts"], messages["judgement"]["verdict"]]
    assert [one["verdict"] for one in judged] == ["inconclusive"] * 4
    assert "WAS CHANGED" in series["verdict"]["reasons"][0]


async def test_a_shift_ends_on_its_own_verdict(show, cases, tmp_path):
    scenario = bench.load_scenario(cases / "small.toml")
    await Shift(scenario, RunOptions(out=tmp_path), [cases / "lists/clean.csv"], 2, True).hump()
    result = sealed_result(tmp_path)
    assert len(result["runs"]) >= 2
    async with show(SimpleNamespace(folder=tmp_path / result["runs"][-1]["name"])) as tab:
        await tab.until("shelf.series?.verdict")
        await tab.press("End")
        assert await tab.ask(PARTS) == [f"{run['name']}: {run['verdict']}" for run in result["runs"]]
        assert await tab.text("#scope") == "Verdict of the whole shift"
        assert await tab.text("#verdict-word") == result["verdict"].upper()


async def test_cards_keep_their_places_and_a_final_hint_does_not_wait(show, advised):
    places = (
        "[...document.querySelectorAll('.card .name')].map((name) => [name.textContent, name.offsetLeft])"
    )
    places += ".concat([...byId('cards').children].map((card) => card.offsetTop))"
    first = next(this for this in advised.run.passages if this.cut == 1)
    async with show(advised) as tab:
        await tab.settle()
        at_start = await tab.ask(places)
        for time_s in range(0, 200, 10):
            assert await tab.ask(f"page.playhead.hold({time_s}); {CARDS}.draw(); {places}") == at_start
        await tab.ask(f"""
            const cut = page.store.cuts.get(2), time_s = {first.entry_s} + 0.1;
            cut.track = page.store.cuts.get(1).track;
            const hint = {{ time_s, cut, final: true, stage: 3, speed_mps: 4.2, due_s: time_s + 3 }};
            insert(page.store.hints.get("{first.position}"), hint);
            page.playhead.hold(time_s);""")
        await tab.settle()
        parts = ("cut", "due", "next-cut", "command", "next-due")
        shown = [await tab.text(f".card.shared .{part}") for part in parts]
        assert shown == ["1", "inside", "2", "stage 3, 4.2", "3.0 s"]
        assert await tab.ask(
            "[...document.querySelectorAll('.card')].every((card) => card.scrollHeight <= card.clientHeight + 1)"
        )


async def test_cards_go_blank_unless_the_feed_is_live(browser, serve, advised, tmp_path):
    final_s = next(hint.time_s for hint in advised.run.hints if hint.final)
    shutil.copy(advised.run.path, tmp_path)
    with closing(sqlite3.connect(tmp_path / "run.sqlite")) as database, database:
        database.execute("DELETE FROM meta WHERE key IN ('ending', 'reference')")
        database.execute("DELETE FROM passes")
        database.execute("DELETE FROM health")
        for table in ("events", "traces", "hints", "estimates"):
            database.execute(f"DELETE FROM {table} WHERE time_s > ?", (final_s + 0.5,))

    async def after(silence_ms, pace=1):
        """The page's clock stands still, so the machine's load plays no part."""
        await tab.ask(
            f"performance.now = () => page.store.advanced_ms + {silence_ms}; shelf.version += 1;"
            f"page.store.health = [0, 1].map((wall_s) => ({{ wall_s, time_s: {pace} * wall_s }}))"
        )
        await tab.settle()
        return await tab.ask(LIT) > 0, await tab.text("#pace")

    async with serve(tmp_path) as (server, url), open_tab(browser, url) as tab:
        await tab.until("page.playhead?.following")
        assert await after(500) == (True, "")
        assert await after(0, 4) == (
            True,
            "Running at 4.0× real time. An operator would have more time than this.",
        )
        assert await after(900) == (False, "No hints: nothing new comes from the bench.")
        assert await tab.text("#state") == "No new data"
        await tab.press(" ")
        assert await after(0) == (False, "No hints: the page is paused. Press L to follow the run.")
        await tab.press("l")
        assert await after(0) == (True, "")
        await server.close(0.0)
        await tab.until("!page.connection.open")
        assert await after(0) == (False, "No hints: the page has lost the bench.")
