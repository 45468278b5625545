"""This module keeps a master's copy of a server's tables, and plans the requests that keep the two in step.

A server may refuse a block for its length, for a hole in it, or for a border in its memory. Such a block is split until
the server takes the pieces, or until one wire is left to blame.
"""

from collections.abc import Awaitable, Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np
from pymodbus.constants import ExcCodes

from adapters.links.link import LinkError
from adapters.links.modbus.blocks import halves, read_blocks, within, write_blocks
from adapters.links.modbus.client import Client, ExceptionReply
from adapters.links.modbus.codec import WHOLE_WORD, Codec, blank, describe, owned_bits, table_of
from adapters.links.modbus.functions import Functions
from adapters.wiring.wires import Bundle, Values
from twin.errors import InputError

_BRIDGED = 16  # A hole of this many cells costs less to read than another request does.


class Refused(InputError):
    """The server has answered a request for wired cells with a Modbus exception, whose number is `code`."""

    def __init__(self, message: str, code: int) -> None:
        super().__init__(message)
        self.code = code


class Habits(NamedTuple):
    """What the user has said of a server."""

    fc23: bool  # The last write and the first read share one request, if both are of holding registers.
    most_cells: int | None = None  # The most registers or bits in one request.
    keep_other_bits: bool = False  # A register's bits that have no wire are the server's own.


class Remote:
    """A server's tables as a master sees them. The master writes the `sent` wires and reads the `fetched` ones."""

    def __init__(
        self, client: Client, sent: Bundle, fetched: Bundle, last: str, apart: bool, habits: Habits
    ) -> None:
        """Plan the requests. The signal named `last` is written last, and with `apart` in a request of its own."""
        self._client = client
        self._functions = Functions(client)
        self._fc23 = fc23 = habits.fc23
        self.sent = Codec(sent)
        self.fetched = Codec(fetched)
        self.words = blank()
        self._outgoing = blank()
        self._written = blank()
        self.blocks = read_blocks(self.fetched.spans, 0 if fc23 else _BRIDGED, habits.most_cells)
        masks = owned_bits(self.sent)
        # The bits that this master owns, in each register that it shares with the server.
        self._shared = {
            span: int(masks[span.start])
            for span in self.sent.spans
            if habits.keep_other_bits and masks[span.start] != WHOLE_WORD
        }
        self._sent_blocks = read_blocks(self.sent.spans, 0, habits.most_cells)
        self._marked = marked = self.sent.cells_of(last)
        whole = set(self.sent.spans) - self._shared.keys()
        closing = {span for span in whole if apart and span.start in marked}
        blocks = [
            *self._shared,
            *write_blocks(whole - closing, fc23, habits.most_cells),
            *write_blocks(closing, fc23, habits.most_cells),
        ]
        self._firsts = [block for block in blocks if marked.isdisjoint(block)]
        self._lasts = [block for block in blocks if not marked.isdisjoint(block)]
        if not self._lasts:  # One write is always made, to show that the server is there.
            self._lasts = self._firsts[-1:]
            self._firsts = self._firsts[:-1]
        self._span_at = {cell: span for span in self.sent.spans for cell in span}
        # The pieces of each block that the server has refused.
        self._read_pieces: dict[range, list[range]] = {}
        self._write_pieces: dict[range, list[range]] = {}

    def blocks_of(self, *names: str) -> list[range]:
        """Return the blocks that hold the fetched signals with these names, in the order of the names."""
        cells = [self.fetched.cells_of(name) for name in names]
        return list(dict.fromkeys(b for some in cells for b in self.blocks if not some.isdisjoint(b)))

    @property
    def reads_at_once(self) -> bool:
        """Whether one request reads all the fetched wires."""
        return len(self.blocks) == 1 and not self._read_pieces

    def load(self) -> Values:
        """Return the raw numbers of the fetched wires, as they were last read."""
        return self.fetched.load(self.words)

    async def send(self, raws: Values, everything: bool, then_read: Iterable[range] = ()) -> None:
        """Write the raw numbers that have changed since the last call, or `everything`, and then read some blocks.

        Raises `Refused` if the server refuses a wire, and `LinkError` if the server does not answer.
        """
        self.sent.store(raws, self._outgoing)
        for block in self._firsts:
            await self._write(block, everything)
        lasts = list(self._lasts)
        reads = list(then_read)
        joint = self._fc23 and lasts and reads and self._can_join(lasts[-1], reads[0])
        for block in lasts[:-1] if joint else lasts:
            await self._write(block, True)
        if joint:
            await self._write_and_read(lasts[-1], reads.pop(0))
        await self.fetch(reads)

    async def fetch(self, blocks: Iterable[range]) -> None:
        """Read these blocks into the copy.

        Raises `Refused` if the server refuses a wire, and `LinkError` if the server does not answer.
        """
        await self._read(self.fetched, blocks)

    async def read_back(self) -> Values:
        """Return the raw numbers that the server holds for the sent wires. Raises the errors of `fetch`."""
        await self._read(self.sent, self._sent_blocks)
        return self.sent.load(self.words)

    async def _read(self, codec: Codec, blocks: Iterable[range]) -> None:
        for block in blocks:
            if block in self._read_pieces:
                await self._read(codec, self._read_pieces[block])
                continue
            try:
                self.words[block.start : block.stop] = await self._functions.read(block)
            except ExceptionReply as reply:
                self._read_pieces[block] = await self._split(block, reply, codec, partial(self._read, codec))

    async def _write(self, block: range, everything: bool) -> None:
        if block in self._write_pieces:
            for piece in self._write_pieces[block]:
                await self._write(piece, everything)
            return
        if not (part := block if everything else self._changed(block)):
            return
        words = self._outgoing[part.start : part.stop]
        try:
            if block in self._shared:
                await self._functions.write_bits(block.start, self._shared[block], int(words[0]))
            else:
                await self._functions.write(part, words)
        except ExceptionReply as reply:
            self._write_pieces[block] = await self._split(block, reply, self.sent, self._write_all)
        self._written[part.start : part.stop] = words

    async def _write_all(self, blocks: Iterable[range]) -> None:
        for block in blocks:
            await self._write(block, True)

    def _changed(self, block: range) -> range | None:
        cells = slice(block.start, block.stop)
        changed = np.flatnonzero(self._outgoing[cells] != self._written[cells])
        if not len(changed):
            return None
        # Over Modbus TCP, a few more bytes in a request cost nothing.
        if not self._client.character_s and self._functions.writes_whole(block):
            return block
        return range(self._span_at[block[changed[0]]].start, self._span_at[block[changed[-1]]].stop)

    async def _split(
        self,
        block: range,
        reply: ExceptionReply,
        codec: Codec,
        carry: Callable[[Iterable[range]], Awaitable[None]],
    ) -> list[range]:
        """Carry a refused block in pieces, and return the pieces. Raises an error that names a refused wire."""
        spans = within(codec.spans, block)
        if len(spans) == 1:
            refusal = f"{self._client.url} refused {codec.name_at(block.start)} ({describe(block.start)}) with {reply}"
            if reply.blames_the_request:
                raise Refused(f"{refusal}; check the wiring", reply.code)
            raise LinkError(f"{refusal}; check that the PLC is running, and check the wiring")
        pieces = read_blocks(spans) if reply.code == ExcCodes.ILLEGAL_ADDRESS else []
        has_holes = len(pieces) > 1
        if not has_holes:
            pieces = halves(spans)
        if codec is self.sent:
            pieces.sort(key=lambda piece: not self._marked.isdisjoint(piece))
        await carry(pieces)
        if not has_holes:
            self._client.remark(
                f"the PLC answered a long request with {reply}, so the bench sends shorter ones"
            )
        return pieces

    def _can_join(self, block: range, to_read: range) -> bool:
        return (
            table_of(block.start) == table_of(to_read.start) == "holding"
            and block not in self._shared
            and block not in self._write_pieces
            and to_read not in self._read_pieces
        )

    async def _write_and_read(self, block: range, to_read: range) -> None:
        words = self._outgoing[block.start : block.stop]
        try:
            self.words[to_read.start : to_read.stop] = await self._functions.write_and_read(
                block, words, to_read
            )
        except ExceptionReply as reply:
            await self._write(block, True)
            await self.fetch([to_read])
            if self._can_join(block, to_read):  # The server takes both halves of the request as they are.
                raise Refused(f"{self._client.url} answered {reply}; set fc23=off", reply.code) from None
