"""Snap7's native server in place of a PLC, and a tap that shows and alters what crosses its cable."""

import asyncio
import contextlib
import mmap
import struct
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from tests.peers.cable import free_port

FOLDER = Path(__file__).with_name("s7")
INSTALL = "pip install --target tests/peers/s7/site-packages -r tests/peers/s7/requirements.txt"
READ, WRITE = 4, 5


def is_installed():
    return (FOLDER / "site-packages" / "snap7" / "lib").is_dir()


class NativePlc:
    """`blocks` gives each data block's first content. The test then shares the memory, in `self.blocks`."""

    def __init__(self, folder, blocks, pdu_size):
        self.port = free_port()
        self.blocks = {}
        files = [folder / str(number) for number in blocks]
        for path, (number, content) in zip(files, blocks.items(), strict=True):
            path.write_bytes(content)
            if content:
                with path.open("r+b") as file:
                    self.blocks[number] = mmap.mmap(file.fileno(), 0)
        # With -I and -S, the server cannot see the bench's own version of the library.
        self._command = [
            sys.executable,
            "-I",
            "-S",
            FOLDER / "server.py",
            str(self.port),
            str(pdu_size),
            *files,
        ]
        self._process = None

    def start(self):
        self._process = subprocess.Popen(self._command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert self._process.stdout.readline() == b"ready\n"

    def stop(self):
        """Abruptly, as in a power cut."""
        with self._process as process:
            process.kill()

    def get(self, block, byte, form=">H"):
        return struct.unpack_from(form, self.blocks[block], byte)[0]

    def put(self, block, byte, value, form=">H"):
        struct.pack_into(form, self.blocks[block], byte, value)


class Job(NamedTuple):
    """A request to read or write, taken apart without the bench's code."""

    function: int
    items: list  # Each is a block, a first byte and a count.
    size: int  # Of the PDU.


class Tap:
    """Passes frames between the bench and a server of ours, and keeps each job in `jobs`.

    `answer(frame, job)` may give a reply in the server's place, or b"" to hang up. `after(job)` runs once the server
    has answered, before the bench gets that answer.
    """

    def __init__(self, target_port):
        self._target_port = target_port
        self.jobs = []
        self.reply_sizes = []
        self.answer = lambda frame, job: None
        self.after = lambda job: None

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._join, "127.0.0.1", 0)
        self.port = self._server.sockets[0].getsockname()[1]
        return self

    async def __aexit__(self, *_):
        self._server.close()
        await asyncio.sleep(0)

    async def _join(self, reader, writer):
        with contextlib.closing(writer), contextlib.suppress(OSError, EOFError, asyncio.CancelledError):
            far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self._target_port)
            with contextlib.closing(far_writer):
                while (frame := await _frame(reader))[5] != 0x80:  # That kind of frame says goodbye.
                    job = _job(frame)
                    if (reply := self.answer(frame, job)) is None:
                        far_writer.write(frame)
                        reply = await _frame(far_reader)
                    if not reply:
                        return
                    if job:
                        self.jobs.append(job)
                        self.reply_sizes.append(len(reply) - 7)
                        self.after(job)
                    writer.write(reply)


async def _frame(reader):
    header = await reader.readexactly(4)
    return header + await reader.readexactly(int.from_bytes(header[2:]) - 4)


def _job(frame):
    if frame[5] != 0xF0 or frame[17] not in (READ, WRITE):
        return None
    addresses = struct.iter_unpack(">4xHHx3s", frame[19 : 19 + 12 * frame[18]])
    items = [(block, int.from_bytes(bit) // 8, count) for count, block, bit in addresses]
    return Job(frame[17], items, len(frame) - 7)


def reply_to(frame, error=0, parameters=b"", data=b""):
    """The frame with which a CPU would answer."""
    pdu = (
        b"\x32\x03\0\0"
        + frame[11:13]
        + struct.pack(">HHH", len(parameters), len(data), error)
        + parameters
        + data
    )
    return struct.pack(">BxH", 3, 7 + len(pdu)) + b"\x02\xf0\x80" + pdu
