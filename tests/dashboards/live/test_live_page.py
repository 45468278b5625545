"""The live page in Chromium."""

import contextlib
import json
import shutil
import sqlite3
from types import SimpleNamespace
from urllib.parse import urlsplit

import numpy as np
import pytest

import bench
from bench.monitoring.live import write_playback
from bench.samples.gravity import FOLDER
from dashboards.formats import fixed, signed
from tests.browser import open_tab
from tests.kit import cuts, scenario

YARD = "page.panels.find((panel) => panel instanceof YardPanel)"
TABLE = "[...byId('levels').rows].map((row) => [...row.cells].slice(1).map((cell) => cell.textContent))"


async def pause_at(tab, time_s):
    await tab.ask(f"page.playhead.playing = false; page.playhead.seek({time_s})")
    await tab.settle()
    return dict(await tab.ask(f"[...{YARD}.drawn]"))


async def test_cuts_move_and_are_drawn_where_the_record_has_them(show, good):
    async with show(good) as tab:
        first_m = await tab.until(f"{YARD}.drawn.get(1)?.s_m")
        await tab.until(f"{YARD}.drawn.get(1).s_m > {first_m + 1}")
        # Events fall between the samples that the page interpolates.
        entries = [event for event in good.run.events if event.kind == "enter" and event.device[0] == "M"]
        starts_m = {retarder.name: retarder.start_m for retarder in good.run.job.layout.retarders}
        assert len(entries) == 10
        for event in entries[::2]:
            drawn = (await pause_at(tab, event.time_s))[event.cut]
            assert drawn["s_m"] == pytest.approx(starts_m[event.device], abs=0.1)
            assert (
                await tab.ask(f"page.store.valueAt('circuit', '{event.device}', {event.time_s + 0.5})") == 1
            )
        drawn = await pause_at(tab, "Infinity")
        for rest in good.run.rests:
            assert drawn[rest.cut]["s_m"] == pytest.approx(rest.s_m, abs=0.1)
            x, y = drawn[rest.cut]["pixel"]
            paint = await tab.ask(f"[...byId('yard').getContext('2d').getImageData({x - 4}, {y}, 1, 1).data]")
            assert paint[3] > 200 and max(paint[:3]) > 150


async def test_the_train_waits_before_the_crest_in_one_piece(show, good):
    async with show(good) as tab:
        drawn, job = await pause_at(tab, 15.0), good.run.job
        speed_mps = job.conditions.humping_speed_mps
        assert len(drawn) > 1
        for plan in good.run.plan.cuts[: len(drawn)]:
            assert drawn[plan.cut]["s_m"] == pytest.approx((15.0 - plan.crest_s) * speed_mps, abs=0.05)


async def test_the_figures_are_those_of_the_result_and_as_of_the_playhead(show, bad):
    result = json.loads((bad.folder / "result.json").read_text())
    async with show(bad) as tab:
        await pause_at(tab, 0)
        await tab.click("#slider", across=0.25)
        time_s = await tab.ask("page.playhead.time_s")
        assert time_s == pytest.approx(result["simulated_s"] / 4, rel=0.03)
        judged = sum(one["counted"] and one["exit_s"] <= time_s for one in result["passes"])
        assert 0 < judged < result["exit_error"]["n"]
        assert (await tab.ask(TABLE))[-1][0] == str(judged)
        assert await tab.ask("byId('verdict').hidden")

        await tab.press("End")
        assert await tab.ask(TABLE) == [
            [str(s["n"]), signed(s["mean_mps"]), fixed(s["sigma_mps"], 3), signed(s["worst_mps"])]
            for s in (*result["levels"].values(), result["exit_error"])
        ]
        totals = await tab.ask("[...byId('totals').querySelectorAll('dd')].map((dd) => dd.textContent)")
        assert totals[2:] == [str(len(result["couplings"])), str(len(result["safety_events"]))]
        assert await tab.text("#verdict-word") == result["verdict"].upper()
        assert await tab.text("#reasons") == "".join(result["reasons"])

        drawn = await pause_at(tab, "Infinity")
        assert any(event.kind == "misroute" for event in bad.run.events)
        assert {rest.cut: rest.track for rest in bad.run.rests} == {n: d["track"] for n, d in drawn.items()}
        await tab.ask(
            "for (let t = 0; t < page.store.newest_s; t += 7) page.panels.forEach((p) => p.draw(t))"
        )


async def test_the_trace_follows_a_chosen_position(show, good):
    last = [one for one in good.result.passes if one.position == "M3"][-1]
    async with show(good) as tab:
        await tab.ask("[...byId('position').options].find((option) => option.text === 'M3').selected = true")
        await pause_at(tab, last.exit_s + 0.5)
        caption = await tab.text("#braking")
        assert caption.startswith(f"M3 · cut {last.cut},")
        assert f"target {fixed(last.target_mps)}" in caption and signed(last.error_mps) in caption


async def test_it_resumes_after_a_restart_and_turns_to_the_next_run(browser, serve, good, bad, tmp_path):
    shutil.copy(good.run.path, tmp_path)
    with contextlib.closing(sqlite3.connect(tmp_path / "run.sqlite")) as database, database:
        database.execute("DELETE FROM meta WHERE key IN ('ending', 'reference')")
        for table in ("events", "traces", "passes"):
            database.execute(f"DELETE FROM {table} WHERE rowid > (SELECT count(*) / 2 FROM {table})")
    samples = "[...page.store.cuts.values()].flatMap((cut) => cut.samples).length"
    async with contextlib.AsyncExitStack() as stack:
        async with serve(tmp_path) as (_, url):
            tab = await stack.enter_async_context(open_tab(browser, url))
            await tab.until("page.store?.current")
            await tab.press("End")
            assert await tab.ask("byId('verdict').hidden && page.store.verdict === null")
        await tab.until("byId('state').textContent === 'Reconnecting'")
        await tab.ask("window.before = page.store; 0")
        async with serve(good.folder, urlsplit(url).port):
            await tab.until("page.store.over")
        assert await tab.ask("page.store === before")
        stops = sum(event.kind == "stop" for event in good.run.events)
        assert await tab.ask(samples) == len(good.run.traces()) + stops

        await tab.press("Home")
        await tab.until("page.playhead.time_s > 0.5 && page.playhead.time_s < 200")
        async with serve(bad.folder, urlsplit(url).port):
            await tab.until("byId('about').textContent.startsWith('hump32')")
        assert all("WebSocket" in str(error) for error in tab.errors)


async def test_hostile_names_stay_text(show, hostile):
    async with show(hostile) as tab:
        await pause_at(tab, next(one.exit_s for one in hostile.result.passes if one.position == "<b>x") + 0.1)
        assert (await tab.text("#about")).startswith(f"{hostile.names['hump4']} · <img src=x>")
        assert " · plant ideal · " in await tab.text("#about")
        assert "leaves <b>x" in await tab.text("#ticker") and "<b>x" in await tab.text("#position")
        assert await tab.ask("document.querySelectorAll('img, a, #panels b').length") == 0


async def test_a_saved_page_plays_with_no_server(browser, hostile, tmp_path):
    write_playback(hostile.folder, page := tmp_path / "run.html")
    async with open_tab(browser, page.as_uri(), size=(420, 800)) as tab:
        await tab.until("page.playhead.time_s > 0")
        await tab.press("End")
        assert await tab.text("#verdict-word") == hostile.result.verdict.upper()
        assert (await tab.text("#about")).startswith(hostile.names["hump4"])
        assert await tab.ask("document.documentElement.scrollWidth <= innerWidth")
        assert tab.errors == []
        assert [url for url in tab.requests if not url.startswith("data:")] == [page.as_uri()]


async def card_of(tab, position):
    cards = await tab.ask(
        "[...byId('cards').children].map((card) => ({ kind: card.classList[1], ...Object.fromEntries("
        "[...card.querySelectorAll('b, .after')].map((part) => [part.className, part.textContent])) }))"
    )
    return next((card for card in cards if card["name"] == position), None)


async def test_a_card_shows_each_hint_until_its_cut_has_left(show, advised):
    run, passes = advised.run, [this for this in advised.run.passages if this.cut == 1]
    async with show(advised) as tab:
        await pause_at(tab, next(hint.time_s for hint in run.hints) + 0.01)
        assert [(await card_of(tab, this.position))["kind"] for this in passes] == ["provisional"] * 3
        for this in passes:
            hint = next(h for h in run.hints if h.final and (h.cut, h.position) == (1, this.position))
            await pause_at(tab, hint.time_s + 0.01)
            card = await card_of(tab, this.position)
            assert (card["kind"], card["cut"], card["track"]) == ("final", "1", str(run.job.cuts[0].track))
            assert card["due"] == f"{fixed(hint.due_s - hint.time_s - 0.01, 1)} s"
            order = [card.get(key) for key in ("stage", "speed", "through")]
            braked = [str(hint.stage), fixed(hint.speed_mps, 1), None]
            assert order == (braked if hint.stage else [None, None, "let it through"])
            await pause_at(tab, this.exit_s - 0.1)
            assert (await card_of(tab, this.position))["due"] == "inside"
            await pause_at(tab, this.exit_s + 0.1)
            assert (await card_of(tab, this.position) or {}).get("cut") != "1"

        last = [row for row in run.estimates if row.cut == 1][-1]
        await pause_at(tab, passes[-1].entry_s)
        *_, against, w0, point = await tab.ask("[...byId('rolling').rows[0].cells].map((c) => c.textContent)")
        assert (w0, point) == (f"{fixed(last.w0)} ± {fixed(last.sigma)}", "CP7")
        plan, entry_m = (
            run.plan.cuts[0],
            await tab.ask("page.store.visits.findLast((v) => v.cut.number === 1).position.start_m"),
        )
        late_s = (
            passes[-1].entry_s - plan.crest_s - np.interp(entry_m, range(len(plan.times_s)), plan.times_s)
        )
        assert float(against.split()[0]) * (1 if "late" in against else -1) == pytest.approx(late_s, abs=0.1)
        await pause_at(tab, "Infinity")
        assert await tab.ask("document.querySelectorAll('.card:not(.idle)').length") == 0


async def test_the_address_chooses_the_view_and_the_desk(show, advised, good):
    names = "[...document.querySelectorAll('.card .name')].map((name) => name.textContent)"
    shown = "['desk', 'stage'].filter((id) => byId(id).checkVisibility())"
    async with show(advised) as tab:
        await tab.ask("location.hash = '#operator=M1, U1 , ,<b>%zz'")
        await tab.settle()
        assert (await tab.ask(shown), await tab.ask(names)) == (["desk"], ["M1", "U1"])
        assert await tab.text("#notice") == "This yard has no position <b>%zz."
        await tab.press("o")
        assert await tab.ask(shown) == ["stage"]
        await tab.click("#view")
        assert (await tab.ask(shown), await tab.ask(names)) == (["desk"], ["M1", "U1"])
        # Following, a card does not wait for the playhead.
        ahead = (
            "Object.assign(new Playhead(page.store), { following: true }).present_s >= page.store.newest_s"
        )
        assert await tab.ask(ahead)
    async with show(good) as tab:
        await tab.press("o")
        assert await tab.ask(shown) == ["stage"] and await tab.ask("byId('view').hidden")


async def test_a_caught_cut_is_drawn_off_the_line_and_the_ticker_says_why(show, tmp_path):
    faults = [{"kind": "cap_weak", "device": "K1"}]
    case = scenario(FOLDER / "gravity32-1.7.toml", cuts((1, 85)), faults=faults)
    await bench.run_async(case, controls=["park"], out=tmp_path)
    async with show(SimpleNamespace(folder=tmp_path)) as tab:
        drawn = (await pause_at(tab, "Infinity"))[1]
        on_the_line = await tab.ask(f"{YARD}.geometry.point(page.store.routes.get(1), {drawn['s_m']})")
        assert drawn["pixel"][1] > on_the_line[1] + 5
        assert "Cut 1 is too fast, and is sent into CF1" in await tab.text("#ticker")
