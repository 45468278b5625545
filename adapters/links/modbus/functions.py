"""This module makes a master's single requests. It chooses among the functions that the server has."""

import struct

import numpy as np
from pymodbus.constants import ExcCodes

from adapters.links.link import LinkError
from adapters.links.modbus.client import Client, ExceptionReply
from adapters.links.modbus.codec import WHOLE_WORD, Words, table_of
from adapters.links.modbus.places import ADDRESSES, BIT_TABLES

_READ = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}


class Functions:
    """Reads and writes blocks of cells. Each method raises `ExceptionReply` or `LinkError`, as `Client.ask` does."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._singly: set[str] = set()  # The tables for which the server lacks function 15 or 16.
        self._has_mask_write: bool | None = None

    async def read(self, block: range) -> Words:
        """Return the words of a block."""
        table = table_of(block.start)
        size = (len(block) + 7) // 8 if table in BIT_TABLES else 2 * len(block)
        request = struct.pack(">BHH", _READ[table], block.start % ADDRESSES, len(block))
        reply = await self._client.ask(request, bytes([request[0], size]), 2 + size)
        if table not in BIT_TABLES:
            return np.frombuffer(reply, ">u2", offset=2)
        packed = np.frombuffer(reply, np.uint8, offset=2)
        return np.unpackbits(packed, count=len(block), bitorder="little").astype(np.uint16)

    async def write(self, block: range, words: Words) -> None:
        """Write a block in one request, or cell by cell if the server has no function for blocks."""
        address = block.start % ADDRESSES
        table = table_of(block.start)
        coils = table == "coil"
        if table not in self._singly:
            data = (np.packbits(words, bitorder="little") if coils else words.astype(">u2")).tobytes()
            head = struct.pack(">BHH", 15 if coils else 16, address, len(block))
            try:
                await self._client.ask(head + bytes([len(data)]) + data, head, 5)
                return
            except ExceptionReply as reply:
                if reply.code != ExcCodes.ILLEGAL_FUNCTION:
                    raise
                self._singly.add(table)
        for n, word in enumerate(words.tolist(), address):
            request = struct.pack(">BHH", 5 if coils else 6, n, word * 0xFF00 if coils else word)
            await self._client.ask(request, request, 5)

    def writes_whole(self, block: range) -> bool:
        """Return whether `write` would send this block in one request."""
        return table_of(block.start) not in self._singly

    async def write_and_read(self, block: range, words: Words, to_read: range) -> Words:
        """Write one block of holding registers and return the words of another, with function 23."""
        data = words.astype(">u2").tobytes()
        size = 2 * len(to_read)
        places = to_read.start % ADDRESSES, len(to_read), block.start % ADDRESSES, len(block)
        request = struct.pack(">BHHHHB", 23, *places, len(data)) + data
        return np.frombuffer(await self._client.ask(request, bytes([23, size]), 2 + size), ">u2", offset=2)

    async def write_bits(self, cell: int, mask: int, bits: int) -> None:
        """Set the bits of `mask` in one holding register, and keep the register's other bits."""
        register = range(cell, cell + 1)
        if self._has_mask_write is None:
            # The read shows that the register exists, and whether the line echoes. An echo looks like this reply.
            await self.read(register)
            try:
                await self._mask_write(cell, mask, bits)
            except (ExceptionReply, LinkError):  # Some servers ignore a function that they lack, or hang up.
                self._has_mask_write = False
                self._client.remark(
                    "the PLC did not serve function 22, so the bench reads a register before it sets its own bits "
                    "there; a bit that the PLC changes between that read and the write is lost"
                )
            else:
                self._has_mask_write = True
                return
        if self._has_mask_write:
            return await self._mask_write(cell, mask, bits)
        held = int((await self.read(register))[0])
        if held & mask != bits:
            await self.write(register, np.array([held & ~mask | bits], np.uint16))

    async def _mask_write(self, cell: int, mask: int, bits: int) -> None:
        request = struct.pack(">BHHH", 22, cell % ADDRESSES, mask ^ WHOLE_WORD, bits)
        await self._client.ask(request, request, len(request))
