"""A PLC made of raw bytes, which misbehaves on demand."""

import asyncio
import struct


class Plc:
    """Holding registers only, and only those in `words`."""

    def __init__(self):
        self.words = dict.fromkeys([0, 1, 2, 3, 6, 20, 21, 24], 0)
        self.functions, self.writes, self.writers = {3, 16}, [], []
        self.after_read = lambda address: None
        self.mute = self.one_request = False
        self.quirk = lambda pdu: None  # may give an exception's code, or 0 for no reply
        self.requests = []

    def answer(self, pdu):
        function, address, count = struct.unpack_from(">BHH", pdu)
        self.requests.append((function, address, count))
        if (code := self.quirk(pdu)) is not None:
            return bytes([function | 0x80, code]) if code else b""
        addresses = range(address, address + (1 if function in (6, 22) else count))
        if function not in self.functions or not self.words.keys() >= set(addresses):
            return bytes([function | 0x80, 2 if function in self.functions else 1])
        if function == 3:
            words = []
            for address in addresses:
                words.append(self.words[address])
                self.after_read(address)
            return struct.pack(f">BB{count}H", 3, 2 * count, *words)
        if function == 22:
            self.words[address] = self.words[address] & count | int.from_bytes(pdu[5:], "big") & ~count
            return pdu
        words = [count] if function == 6 else struct.unpack_from(f">{count}H", pdu, 6)
        self.words.update(zip(addresses, words, strict=True))
        self.writes.append(dict(zip(addresses, words, strict=True)))
        return pdu[:5]

    async def serve(self, reader, writer):
        self.writers.append(writer)
        try:
            while True:
                transaction, _, length, unit = struct.unpack(">HHHB", await reader.readexactly(7))
                pdu = await reader.readexactly(length - 1)
                if not self.mute and (reply := self.answer(pdu)):
                    writer.write(struct.pack(">HHHB", transaction, 0, len(reply) + 1, unit) + reply)
                if self.one_request:
                    return writer.close()
        except (asyncio.IncompleteReadError, ConnectionError):
            writer.close()
