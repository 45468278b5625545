"""Serve the live page and its feed. Each browser has its own cursor, so a slow browser delays no other."""

import asyncio
import contextlib
import ipaddress
import socket
from pathlib import Path
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler

from dashboards.live.feed import TABLES, Cursor, Feed, message
from dashboards.live.page import render_live_page
from twin.errors import InputError

_POLL_S = 0.125
_RETRY_S = 1.0
_SERIES_POLL_S = 0.5
_ADVISED_POLL_S = 0.04  # Shorter, because an operator is waiting for the hints.
_HEADERS = {
    "Cache-Control": "no-store",
    # The rest of the policy is in the page itself, which may be saved as a file.
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


class LiveServer:
    """An HTTP server on the socket `listener`, with the page at `/` and its WebSocket at `/feed`."""

    def __init__(self, listener: socket.socket) -> None:
        # The run that is shown. When it is replaced, the browsers move to the new run.
        self.feed: Feed | None = None
        self._listener = listener
        self._page = render_live_page()
        self._loopback_only = _is_loopback(listener.getsockname()[0])
        self._browsers: dict[asyncio.Task[None], web.Request] = {}
        self._closing = asyncio.Event()
        app = web.Application(middlewares=[self._guard])
        app.add_routes([web.get("/", self._serve_page), web.get("/feed", self._stream, allow_head=False)])
        self._runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.2)

    async def start(self) -> None:
        """Begin to accept connections."""
        await self._runner.setup()
        await web.SockSite(self._runner, self._listener).start()

    async def close(self, patience_s: float) -> None:
        """Give the browsers up to `patience_s` to receive the remaining messages, and then stop the server."""
        self._closing.set()
        if self._browsers:
            await asyncio.wait(self._browsers, timeout=patience_s)
        for sending, request in list(self._browsers.items()):
            sending.cancel()
            if request.transport is not None:
                request.transport.abort()
        await self._runner.cleanup()

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        """Refuse a request from another site's page, whether it is cross-origin or comes by DNS rebinding."""
        try:
            name = urlsplit(f"//{request.host}").hostname
            origin = request.headers.get("Origin")
            foreign = origin is not None and urlsplit(origin).netloc.lower() != request.host.lower()
        except ValueError:
            raise web.HTTPBadRequest from None
        if foreign or (self._loopback_only and not _is_loopback(name or "")):
            raise web.HTTPForbidden(text="Open this page at the address that humpbench printed.")
        return await handler(request)

    async def _serve_page(self, _: web.Request) -> web.Response:
        return web.Response(text=self._page, content_type="text/html", headers=_HEADERS)

    async def _stream(self, request: web.Request) -> web.WebSocketResponse:
        """Serve one browser's WebSocket. A browser that reconnects names its run and its cursor, and gets the rest."""
        asked = {table: request.query.get(table, "0") for table in TABLES}
        if not all(text.isdecimal() and len(text) < 16 for text in asked.values()):
            raise web.HTTPBadRequest(text="A cursor is a whole number.")
        cursor = {table: int(text) for table, text in asked.items()}
        browser = web.WebSocketResponse(compress=False, max_msg_size=1024)
        await browser.prepare(request)
        sending = asyncio.create_task(self._send(browser, request.query.get("run"), cursor))
        self._browsers[sending] = request
        try:
            async for _ in browser:  # Whatever the browser sends is ignored.
                pass
            if self._closing.is_set():
                await asyncio.wait([sending])
        finally:
            sending.cancel()
            del self._browsers[sending]
        return browser

    async def _send(self, browser: web.WebSocketResponse, key: str | None, cursor: Cursor) -> None:
        """Send a browser one run after another, each starting with its scene. `key` names the run that it has."""
        surveying = asyncio.create_task(self._send_series(browser))
        with contextlib.suppress(ConnectionError), contextlib.ExitStack() as stack:
            stack.callback(surveying.cancel)
            while True:
                feed = self.feed
                closing = self._closing.is_set()
                try:
                    if feed is None:
                        await asyncio.sleep(_POLL_S)
                    else:
                        feed_key, scene = await asyncio.to_thread(feed.scene)
                        if feed_key != key:
                            key = feed_key
                            cursor.clear()
                            await browser.send_str(scene)
                        await self._follow(browser, feed, cursor)
                except (InputError, LookupError, ValueError) as error:
                    text = str(error) if isinstance(error, InputError) else f"a damaged record: {error!r}"
                    await browser.send_str(message("trouble", text=text))
                    await asyncio.sleep(0 if closing else _RETRY_S)
                if closing:
                    break
            await surveying
            await browser.close()

    async def _send_series(self, browser: web.WebSocketResponse) -> None:
        """Send where the run is kept, how its suite or shift stands, and the earlier runs that are worth a look.

        Those runs are sent unasked, because the server has gone by the time a watcher reads the verdict.
        """
        sent: set[Path] = set()
        last_sent: dict[str, str] = {}
        settled = None  # The feed of which there is no more to tell.
        with contextlib.suppress(ConnectionError):
            while True:
                feed, closing = self.feed, self._closing.is_set()
                # Whatever keeps a series from being read, the run is still shown, and never as the whole.
                with contextlib.suppress(InputError, LookupError, ValueError):
                    if feed is not None and feed is not settled:
                        series = await asyncio.to_thread(feed.series)
                        test = feed.folder if series is None else feed.folder.parent
                        updates = {"folders": message("folders", run=str(feed.folder), test=str(test))}
                        if series is not None:
                            updates["series"] = message("series", **series)
                        await _send_changed(browser, updates, last_sent)
                        for name in series["offered"] if series else ():
                            if test / name not in sent and name != feed.folder.name:
                                sent.add(test / name)
                                await browser.send_str(await asyncio.to_thread(feed.earlier, name))
                        settled = feed if series is None or series["verdict"] else None
                if closing:
                    return
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(self._closing.wait(), _SERIES_POLL_S)

    async def _follow(self, browser: web.WebSocketResponse, feed: Feed, cursor: Cursor) -> None:
        """Send a run's rows and judgements as they appear, until there is another run or the server closes."""
        last_sent: dict[str, str] = {}
        over = False
        judging: asyncio.Task[str] | None = None
        while feed is self.feed:
            closing = self._closing.is_set()
            if not over:
                rows = await asyncio.to_thread(feed.rows, cursor)
                if rows.message is not None:
                    await browser.send_str(rows.message)
                cursor |= rows.cursor
                if rows.more:
                    continue
                over = rows.over
                if judging is None or over or closing:
                    judging = asyncio.create_task(asyncio.to_thread(feed.judgement, rows))
                # Judging a long record takes a while, and hints must not wait for it.
                if judging.done() or over or closing or not (last_sent and feed.advised):
                    updates = {"judgement": await judging, "current": message("current", over=over)}
                    judging = None
                    await _send_changed(browser, updates, last_sent)
            if closing:
                return
            await asyncio.sleep(_ADVISED_POLL_S if feed.advised else _POLL_S)


async def _send_changed(
    browser: web.WebSocketResponse, updates: dict[str, str], last_sent: dict[str, str]
) -> None:
    for kind, text in updates.items():
        if last_sent.get(kind) != text:
            last_sent[kind] = text
            await browser.send_str(text)


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
