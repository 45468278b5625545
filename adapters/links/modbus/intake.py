"""This module passes a master's writes to the inbox, and never passes half of a value.

A value of several registers may come one register at a time, in any order, so it is held back until the rest has
come. Some masters write only the register that changes. A partial value is therefore also taken with an
acknowledgement in lockstep, or after `SETTLE_S`. After such a wait, the same registers are enough the next time.
"""

import asyncio
from collections.abc import Hashable
from functools import lru_cache

import numpy as np

from adapters.links.inbox import Inbox
from adapters.links.modbus.codec import Cells, Words
from adapters.links.modbus.memory import Memory
from adapters.wiring.wires import Bundle

SETTLE_S = 0.5


class Intake:
    """Stores a master's writes in the server's memory, and gives each complete value to the inbox."""

    def __init__(self, memory: Memory, commands: Bundle, inbox: Inbox) -> None:
        self.tick = 0  # The tick that the bench is showing.
        self._memory = memory
        self._codec = memory.taken
        self._inbox = inbox
        self._ack = commands.find("bench.ack")
        # The cells of each partial value that have been written so far.
        self._begun: dict[int, frozenset[int]] = {}
        self._timers: dict[int, asyncio.TimerHandle] = {}
        self._usual_cells: dict[int, frozenset[int]] = {}
        self._touched = lru_cache(maxsize=1024)(self._find_touched)
        self._codec.store(inbox.raws, memory.words)

    def write(self, cells: Cells, words: Words, sender: Hashable) -> bool:
        """Store words in writable cells and return True, or undo the write if the inbox refuses it and return False."""
        before = self._memory.words[cells]
        self._memory.put(cells, words)
        whole, parts = self._touched(cells.tobytes())
        ready = [*whole, *(wire for wire, part in parts.items() if self._completes(wire, part))]
        if self._begun and self._inbox.lockstep and self._ack in ready:
            ready = sorted({*ready, *self._begun})
        if self._take(ready, sender):
            return True
        self._memory.words[cells] = before
        self._codec.store(self._inbox.raws, self._memory.words)
        return False

    def close(self) -> None:
        """Drop the partial values and their timers."""
        self._forget(list(self._begun))

    def _find_touched(self, cells: bytes) -> tuple[list[int], dict[int, frozenset[int]]]:
        """Return the wires that a write covers wholly, and the written cells of each wire that it covers in part."""
        written = frozenset(np.frombuffer(cells, np.int64).tolist())
        whole = []
        parts = {}
        for wire, span in enumerate(self._codec.spans):
            if written.issuperset(span):
                whole.append(wire)
            elif part := written.intersection(span):
                parts[wire] = part
        return whole, parts

    def _completes(self, wire: int, part: frozenset[int]) -> bool:
        if wire == self._ack:  # Its right value is known, so there is nothing to wait for.
            return self._inbox.ack_in(self._codec.load(self._memory.words)) == self.tick
        if wire not in self._begun:
            self._timers[wire] = asyncio.get_running_loop().call_later(SETTLE_S, self._settle, wire)
        begun = self._begun[wire] = self._begun.get(wire, frozenset()) | part
        if not begun <= self._usual_cells.get(wire, begun):
            del self._usual_cells[wire]
        return len(begun) == len(self._codec.spans[wire]) or begun == self._usual_cells.get(wire)

    def _settle(self, wire: int) -> None:
        self._usual_cells[wire] = self._begun[wire]
        name = self._codec.wires[wire].name
        self._inbox.remark(
            f"the controller wrote only some of the registers of {name}, which was taken {SETTLE_S:g} s late; "
            "check its type in the wiring"
        )
        if not self._take([wire], None):
            self._codec.store(self._inbox.raws, self._memory.words)

    def _take(self, wires: list[int], sender: Hashable) -> bool:
        taken = self._inbox.write(wires, self._codec.load(self._memory.words)[wires].tolist(), sender)
        if self._begun:
            self._forget(wires if taken else list(self._begun))
        return taken

    def _forget(self, wires: list[int]) -> None:
        for wire in wires:
            if self._begun.pop(wire, None):
                self._timers.pop(wire).cancel()
