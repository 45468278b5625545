"""A real Chromium, driven over its DevTools socket."""

import asyncio
import base64
import contextlib
import itertools
import os
import signal
import subprocess

import aiohttp

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --remote-debugging-port=0"
)
PATIENCE_S = 120


@contextlib.contextmanager
def chromium(program, profile):
    """Start it with a fresh profile folder."""
    command = [program, *FLAGS.split(), f"--user-data-dir={profile}", *["--no-sandbox"] * (os.geteuid() == 0)]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([*command, "about:blank"], start_new_session=True, **quiet) as process:
        try:
            yield profile
        finally:
            os.killpg(process.pid, signal.SIGKILL)


@contextlib.asynccontextmanager
async def open_tab(profile, url, size=(1366, 768)):
    """A tab of the Chromium that has this profile."""
    address = profile / "DevToolsActivePort"
    async with asyncio.timeout(PATIENCE_S):
        while not (address.exists() and "\n" in address.read_text()):  # noqa: ASYNC110
            await asyncio.sleep(0.05)
    async with aiohttp.ClientSession(f"http://127.0.0.1:{address.read_text().split()[0]}") as session:
        target = await (await session.put("/json/new")).json()
        try:
            async with session.ws_connect(f"/devtools/page/{target['id']}", max_msg_size=0) as socket:
                tab = Tab(socket)
                for domain in ("Runtime", "Log", "Network", "Page"):
                    await tab.call(f"{domain}.enable")
                await tab.resize(*size)
                await tab.call("Page.navigate", url=url)
                await tab.until("location.href !== 'about:blank' && document.readyState === 'complete'")
                yield tab
        finally:
            await session.get(f"/json/close/{target['id']}")


class Tab:
    """`errors` are the page's exceptions and console errors, and `requests` the URLs that it asked for."""

    def __init__(self, socket):
        self.errors, self.requests = [], []
        self._socket, self._ids = socket, itertools.count(1)

    async def call(self, method, **params):
        number = next(self._ids)
        await self._socket.send_json({"id": number, "method": method, "params": params})
        while (reply := await self._socket.receive_json(timeout=PATIENCE_S)).get("id") != number:
            self._note(reply.get("method"), reply.get("params"))
        assert "error" not in reply, reply
        return reply["result"]

    async def ask(self, expression):
        reply = await self.call(
            "Runtime.evaluate", expression=expression, returnByValue=True, awaitPromise=True
        )
        assert "exceptionDetails" not in reply, reply
        return reply["result"].get("value")

    async def until(self, expression):
        try:
            async with asyncio.timeout(PATIENCE_S):
                while not (value := await self.ask(expression)):  # noqa: ASYNC110
                    await asyncio.sleep(0.05)
        except TimeoutError:
            raise AssertionError(f"never true: {expression}; errors: {self.errors[:3]}") from None
        return value

    async def settle(self):
        """Wait until the page has been drawn again."""
        for _ in range(3):
            await self.ask("new Promise(requestAnimationFrame)")

    async def text(self, selector):
        return await self.ask(f"document.querySelector({selector!r}).textContent")

    async def press(self, key):
        for kind in ("keyDown", "keyUp"):
            await self.call("Input.dispatchKeyEvent", type=kind, key=key)
        await self.settle()

    async def click(self, selector, across=0.5):
        box = await self.ask(f"document.querySelector({selector!r}).getBoundingClientRect().toJSON()")
        at = {"x": box["x"] + across * box["width"], "y": box["y"] + box["height"] / 2}
        for kind in ("mousePressed", "mouseReleased"):
            await self.call("Input.dispatchMouseEvent", type=kind, button="left", clickCount=1, **at)
        await self.settle()

    async def resize(self, width, height):
        metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        await self.call("Emulation.setDeviceMetricsOverride", **metrics)

    async def screenshot(self):
        """As PNG."""
        await self.settle()
        return base64.b64decode((await self.call("Page.captureScreenshot"))["data"])

    def _note(self, method, params):
        if method == "Runtime.exceptionThrown":
            self.errors.append(params["exceptionDetails"])
        elif method == "Runtime.consoleAPICalled" and params["type"] == "error":
            self.errors.append(params["args"])
        elif method == "Log.entryAdded" and params["entry"]["level"] == "error":
            self.errors.append(params["entry"]["text"])
        elif method == "Network.requestWillBeSent":
            self.requests.append(params["request"]["url"])
        elif method == "Network.webSocketCreated":
            self.requests.append(params["url"])
