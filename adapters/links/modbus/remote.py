"""This module keeps a master's copy of a server's tables, and makes the requests that keep the two in step."""

import struct
from collections.abc import Awaitable, Callable, Iterable

import numpy as np
from pymodbus.constants import ExcCodes

from adapters.links.modbus.blocks import read_blocks, within, write_blocks
from adapters.links.modbus.client import Client, ExceptionReply
from adapters.links.modbus.codec import Codec, blank, describe, table_of
from adapters.links.modbus.places import ADDRESSES, BIT_TABLES
from adapters.wiring.wires import Bundle, Values
from twin.errors import InputError

_READ = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}
_BRIDGED = 16  # A hole of this many cells costs less to read than another request does.


class Refused(InputError):
    """The server has answered a request for wired cells with a Modbus exception, whose number is `code`."""

    def __init__(self, message: str, code: int) -> None:
        super().__init__(message)
        self.code = code


class Remote:
    """A server's tables as a master sees them. The master writes the `sent` wires and reads the `fetched` ones."""

    def __init__(
        self, client: Client, sent: Bundle, fetched: Bundle, last: str, apart: bool, fc23: bool
    ) -> None:
        """Plan the requests.

        The signal named `last` is written after all the others, and with `apart` in a request of its own. With
        `fc23`, the last write and the first read share one request if both are of holding registers.
        """
        self._client = client
        self._fc23 = fc23
        self.sent = Codec(sent)
        self.fetched = Codec(fetched)
        self.words = blank()
        self._outgoing = blank()
        self._written = blank()
        self.blocks = read_blocks(self.fetched.spans, 0 if fc23 else _BRIDGED)
        marked = self.sent.cells_of(last)
        closing = {span for span in self.sent.spans if apart and span.start in marked}
        blocks = write_blocks(set(self.sent.spans) - closing, fc23) + write_blocks(closing, fc23)
        self._firsts = [block for block in blocks if marked.isdisjoint(block)]
        self._lasts = [block for block in blocks if not marked.isdisjoint(block)]
        if not self._lasts:  # One write is always made, to show that the server is there.
            self._lasts = self._firsts[-1:]
            self._firsts = self._firsts[:-1]
        self._span_at = {cell: span for span in self.sent.spans for cell in span}
        self._pieces: dict[range, list[range]] = {}  # The pieces of each block whose holes the server lacks.
        self._singly = False  # The server lacks functions 15 and 16, so each cell is written by itself.

    def blocks_of(self, *names: str) -> list[range]:
        """Return the blocks that hold the fetched signals with these names, in the order of the names."""
        cells = [self.fetched.cells_of(name) for name in names]
        return list(dict.fromkeys(b for some in cells for b in self.blocks if not some.isdisjoint(b)))

    def load(self) -> Values:
        """Return the raw numbers of the fetched wires, as they were last read."""
        return self.fetched.load(self.words)

    async def send(self, raws: Values, everything: bool, then_read: Iterable[range] = ()) -> None:
        """Write the raw numbers that have changed since the last call, or `everything`, and then read some blocks.

        Raises `Refused` if the server refuses a wire, and `LinkError` if the server does not answer.
        """
        self.sent.store(raws, self._outgoing)
        for block in self._firsts:
            if part := block if everything else self._changed(block):
                await self._write_or_explain(part)
        lasts = list(self._lasts)
        reads = list(then_read)
        joint = (
            self._fc23
            and lasts
            and reads
            and table_of(lasts[-1].start) == table_of(reads[0].start) == "holding"
        )
        for block in lasts[:-1] if joint else lasts:
            await self._write_or_explain(block)
        if joint:
            await self._write_and_read(lasts[-1], reads.pop(0))
        await self.fetch(reads)

    async def fetch(self, blocks: Iterable[range]) -> None:
        """Read these blocks into the copy. A block whose holes the server lacks is read in pieces from then on.

        Raises `Refused` if the server refuses a wire, and `LinkError` if the server does not answer.
        """
        for block in blocks:
            if block in self._pieces:
                await self.fetch(self._pieces[block])
                continue
            try:
                await self._read(block)
            except ExceptionReply as reply:
                if len(pieces := read_blocks(within(self.fetched.spans, block))) == 1:
                    raise await self._find_refused_wire(reply, block, self.fetched, self._read) from None
                self._pieces[block] = pieces
                await self.fetch(pieces)

    def _changed(self, block: range) -> range | None:
        cells = slice(block.start, block.stop)
        changed = np.flatnonzero(self._outgoing[cells] != self._written[cells])
        if not len(changed):
            return None
        if not self._client.character_s:  # Over TCP, a few more bytes cost nothing.
            return block
        return range(self._span_at[block[changed[0]]].start, self._span_at[block[changed[-1]]].stop)

    async def _read(self, block: range) -> None:
        table = table_of(block.start)
        size = (len(block) + 7) // 8 if table in BIT_TABLES else 2 * len(block)
        request = struct.pack(">BHH", _READ[table], block.start % ADDRESSES, len(block))
        self._keep(block, await self._client.ask(request, bytes([request[0], size]), 2 + size))

    def _keep(self, block: range, reply: bytes) -> None:
        if table_of(block.start) in BIT_TABLES:
            packed = np.frombuffer(reply, np.uint8, offset=2)
            self.words[block.start : block.stop] = np.unpackbits(packed, count=len(block), bitorder="little")
        else:
            self.words[block.start : block.stop] = np.frombuffer(reply, ">u2", offset=2)

    async def _write(self, block: range) -> None:
        words = self._outgoing[block.start : block.stop]
        address = block.start % ADDRESSES
        coils = table_of(block.start) == "coil"
        if self._singly:
            for n, word in enumerate(words.tolist(), address):
                request = struct.pack(">BHH", 5 if coils else 6, n, word * 0xFF00 if coils else word)
                await self._client.ask(request, request, 5)
        else:
            data = (np.packbits(words, bitorder="little") if coils else words.astype(">u2")).tobytes()
            head = struct.pack(">BHH", 15 if coils else 16, address, len(block))
            await self._client.ask(head + bytes([len(data)]) + data, head, 5)
        self._written[block.start : block.stop] = words

    async def _write_or_explain(self, block: range) -> None:
        try:
            await self._write(block)
        except ExceptionReply as reply:
            if reply.code != ExcCodes.ILLEGAL_FUNCTION or self._singly:
                raise await self._find_refused_wire(reply, block, self.sent, self._write) from None
            self._singly = True
            await self._write_or_explain(block)

    async def _write_and_read(self, block: range, to_read: range) -> None:
        data = self._outgoing[block.start : block.stop].astype(">u2").tobytes()
        size = 2 * len(to_read)
        places = to_read.start % ADDRESSES, len(to_read), block.start % ADDRESSES, len(block)
        request = struct.pack(">BHHHHB", 23, *places, len(data)) + data
        try:
            self._keep(to_read, await self._client.ask(request, bytes([23, size]), 2 + size))
        except ExceptionReply as reply:
            await self._write_or_explain(block)
            await self.fetch([to_read])
            raise Refused(f"{self._client.url} answered {reply}; set fc23=off", reply.code) from None

    async def _find_refused_wire(
        self, reply: ExceptionReply, block: range, codec: Codec, attempt: Callable[[range], Awaitable[None]]
    ) -> Refused:
        """Return an error that names the wire behind an exception, found by trying the block's wires singly."""
        spans = within(codec.spans, block)
        for span in spans:
            try:
                await attempt(span)
            except ExceptionReply as again:
                reply = again
                spans = [span]
                break
        ends = (f"{codec.name_at(span.start)} ({describe(span.start)})" for span in (spans[0], spans[-1]))
        what = " to ".join(dict.fromkeys(ends))
        return Refused(f"{self._client.url} refused {what} with {reply}; check the wiring", reply.code)
