import contextlib
from urllib.parse import urlsplit

import pytest

from bench.monitoring.live import listen, open_feed
from dashboards.live.server import LiveServer
from tests.browser import chromium, open_tab


@pytest.fixture
def serve():
    """`async with serve(folder) as (server, url)`."""

    @contextlib.asynccontextmanager
    async def serving(folder, port=0):
        listener, url = listen("127.0.0.1", port, exact=True)
        server = LiveServer(listener)
        server.feed = open_feed(folder)
        await server.start()
        try:
            yield server, url
        finally:
            await server.close(0.0)

    return serving


@pytest.fixture(scope="module")
def browser(peer, tmp_path_factory):
    with chromium(peer("chromium", "chromium"), tmp_path_factory.mktemp("profile")) as profile:
        yield profile


@pytest.fixture
def show(browser, serve):
    """A tab with the whole run in it. The page may make no error, and ask nobody else."""

    @contextlib.asynccontextmanager
    async def showing(report):
        async with serve(report.folder) as (_, url), open_tab(browser, url) as tab:
            await tab.until("page.store?.current")
            yield tab
            await tab.settle()
            assert tab.errors == []
            asked = {urlsplit(one).netloc for one in tab.requests if not one.startswith("data:")}
            assert asked == {urlsplit(url).netloc}

    return showing
