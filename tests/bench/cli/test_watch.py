"""`watch`, `run --live` and the live page's process, as a user starts them."""

import contextlib
import json
import re
import signal
import socket
import subprocess
import sys
from urllib.request import urlopen

import pytest

import bench
from bench.cli import main
from bench.monitoring.live import listen
from tests.browser import chromium, open_tab

pytestmark = pytest.mark.system

PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}


@pytest.fixture(scope="module")
def stored(cases, tmp_path_factory):
    folder = tmp_path_factory.mktemp("suite") / "first"
    bench.run(bench.load_scenario(cases / "small.toml"), out=folder)
    return folder


@contextlib.contextmanager
def started(module, *arguments):
    with subprocess.Popen([sys.executable, "-m", module, *map(str, arguments)], **PIPES) as process:
        try:
            yield process
        finally:
            process.kill()


def url_of(process):
    return next(found[0] for line in process.stdout if (found := re.search(r"http://[\d.:]+/", line)))


def refusal(*arguments):
    with started("bench", "watch", *arguments) as process:
        said = process.communicate(timeout=120)[0]
        assert process.returncode == 2
        return said


def test_watch_serves_until_ctrl_c(stored):
    with started("bench", "watch", stored, "--at", "127.0.0.1:0") as process:
        with urlopen(url_of(process), timeout=120) as reply:
            assert b"default-src 'none'" in reply.read()
        process.send_signal(signal.SIGINT)
        assert (process.communicate(timeout=120)[0], process.returncode) == ("", 0)


def test_watch_refuses_what_it_cannot_do(stored, tmp_path):
    assert f"give one of:\n  {stored}" in refusal(stored.parent)
    assert "no run record" in refusal(tmp_path)
    (page := tmp_path / "mine.html").write_text("mine")
    assert "already exists" in refusal(stored, "--out", page) and page.read_text() == "mine"


@pytest.mark.parametrize(
    ("command", "options", "pace"), [("advise", [], 1), ("advise", ["--pace", "3"], 3), ("run", [], 4)]
)
def test_only_advise_is_live_in_real_time_by_default(cases, monkeypatch, command, options, pace):
    paces = []

    def note(run_options):
        paces.append(run_options.pace)
        raise SystemExit(0)

    monkeypatch.setattr("bench.running.monitors.with_log_and_monitors", note)
    monkeypatch.setattr("bench.interrupts.take_over", lambda _: None)  # The signals stay with pytest.
    monkeypatch.setattr(sys, "argv", ["humpbench", command, str(cases / "small.toml"), "--live", *options])
    with contextlib.suppress(SystemExit):
        main()
    assert paces == [pace]


def test_a_port_in_use_gives_way_unless_it_was_chosen():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        listener, url = listen("127.0.0.1", port, exact=False)
        with listener:
            assert listener.getsockname()[1] != port and url.endswith(f":{listener.getsockname()[1]}/")
        with started("bench.monitoring.live", "127.0.0.1", port, "exact") as process:
            assert f"127.0.0.1:{port}" in json.loads(process.communicate(timeout=120)[0])["error"]


async def test_a_live_run_is_followed_and_leaves_its_verdict_on_the_page(cases, peer, tmp_path):
    """The run is too slow to end by itself, so the page sees it live however busy the machine is."""
    run = ("run", cases / "small.toml", "--out", tmp_path / "run", "--live-at", "127.0.0.1:0", "--pace", 1)
    with (
        chromium(peer("chromium", "chromium"), tmp_path / "profile") as profile,
        started("bench", *run) as process,
    ):
        async with open_tab(profile, url_of(process)) as tab:
            await tab.until("byId('state').textContent === 'Live'")
            await tab.until(f"page.playhead.time_s > {await tab.ask('page.playhead.time_s') + 1}")
            await tab.until("/\\d×/.test(byId('health').textContent)")
            assert await tab.ask("page.store.verdict") is None and tab.errors == []
            process.send_signal(signal.SIGINT)
            said = process.communicate(timeout=120)[0]
            assert "Traceback" not in said and f"humpbench watch {tmp_path / 'run'}\n" in said
            await tab.until("page.store.over && !page.connection.open")
            await tab.press("End")
            assert await tab.text("#verdict-word") == "INCONCLUSIVE"
            assert "interrupted" in await tab.text("#reasons")


async def test_the_end_of_its_input_leaves_a_browser_with_the_whole_run(stored, peer, tmp_path):
    with (
        chromium(peer("chromium", "chromium"), tmp_path) as profile,
        started("bench.monitoring.live", "127.0.0.1", 0) as process,
    ):
        async with open_tab(profile, url_of(process)) as tab:
            await tab.until("page.connection.open")
            process.send_signal(signal.SIGINT)
            process.stdin.write(json.dumps(str(stored)) + "\n")
            process.stdin.flush()
            await tab.until("page.store !== null")
            assert (process.communicate(timeout=120)[0], process.returncode) == ("", 0)
            await tab.until("!page.connection.open")
            await tab.press("End")
            await tab.until("document.querySelector('#verdict-word').textContent !== ''")  # at the next frame
            assert await tab.text("#verdict-word") == "PASS"
