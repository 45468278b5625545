"""What lies between the two ends of a link: a TCP relay that can be cut, and a serial line."""

import asyncio
import contextlib
import socket
import subprocess
import time


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as holder:
        return holder.getsockname()[1]


@contextlib.contextmanager
def serial_line(socat, folder):
    """Two pseudo-terminals, joined."""
    ends = folder / "left", folder / "right"
    with subprocess.Popen([socat, *(f"pty,raw,echo=0,link={end}" for end in ends)]) as process:
        try:
            while not all(end.exists() for end in ends):
                assert process.poll() is None
                time.sleep(0.01)
            yield ends
        finally:
            process.terminate()


class Relay:
    """Passes connections on to a port of ours on loopback."""

    def __init__(self, target_port, delay_s=0):
        self.delay_s = delay_s  # each way
        self.target_port, self.port, self._writers = target_port, None, set()
        self.flowing = asyncio.Event()  # clear it, and the connections stay open but carry nothing
        self.flowing.set()

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._join, "127.0.0.1", 0)
        self.port = self._server.sockets[0].getsockname()[1]
        return self

    async def __aexit__(self, *_):
        self._server.close()
        self.cut()
        await asyncio.sleep(0)

    def cut(self):
        """Break every connection, and say how many ends that closed."""
        writers, self._writers = self._writers, set()
        for writer in writers:
            writer.transport.abort()
        return len(writers)

    async def _join(self, reader, writer):
        with contextlib.closing(writer), contextlib.suppress(OSError, asyncio.CancelledError):
            far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self.target_port)
            self._writers |= {writer, far_writer}
            await asyncio.gather(self._pump(reader, far_writer), self._pump(far_reader, writer))

    async def _pump(self, reader, writer):
        with contextlib.closing(writer), contextlib.suppress(OSError):
            while data := await reader.read(65536):
                await self.flowing.wait()
                if self.delay_s:
                    await asyncio.sleep(self.delay_s)
                writer.write(data)
        self._writers.discard(writer)
