import contextlib

import pytest

from bench.monitoring.live import judge_so_far, listen
from dashboards.live.feed import Feed
from dashboards.live.server import LiveServer


@pytest.fixture
def serve():
    """`async with serve(folder) as (server, url)`."""

    @contextlib.asynccontextmanager
    async def serving(folder, port=0):
        listener, url = listen("127.0.0.1", port, exact=True)
        server = LiveServer(listener)
        server.feed = Feed(folder, judge_so_far)
        await server.start()
        try:
            yield server, url
        finally:
            await server.close(0.0)

    return serving
