"""From a master's writes to the inbox, never with half of a value.

A value of several registers may come one register at a time, in any order. It is held back until the rest has
come. Some masters write only the register that changes, so it is also taken with an acknowledgement, or after
`SETTLE_S`; from then on those same registers are enough.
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
    def __init__(self, memory: Memory, commands: Bundle, inbox: Inbox) -> None:
        self.tick = 0  # the one shown
        self._memory = memory
        self._codec = memory.taken
        self._inbox = inbox
        self._ack = commands.find("bench.ack")
        self._begun: dict[int, frozenset[int]] = {}  # by wire: the cells written so far
        self._timers: dict[int, asyncio.TimerHandle] = {}
        self._habits: dict[int, frozenset[int]] = {}
        self._touched = lru_cache(maxsize=1024)(self._find_touched)
        self._codec.store(inbox.raws, memory.words)

    def write(self, cells: Cells, words: Words, sender: Hashable) -> bool:
        """Store writable cells, unless the inbox refuses what they hold."""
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
        self._forget(list(self._begun))

    def _find_touched(self, cells: bytes) -> tuple[list[int], dict[int, frozenset[int]]]:
        """The wires that a write covers, and the cells that it has of those that it only cuts into."""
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
        if wire == self._ack:  # its right value is known, so there is nothing to wait for
            return self._inbox.ack_in(self._codec.load(self._memory.words)) == self.tick
        if wire not in self._begun:
            self._timers[wire] = asyncio.get_running_loop().call_later(SETTLE_S, self._settle, wire)
        begun = self._begun[wire] = self._begun.get(wire, frozenset()) | part
        if not begun <= self._habits.get(wire, begun):
            del self._habits[wire]
        return len(begun) == len(self._codec.spans[wire]) or begun == self._habits.get(wire)

    def _settle(self, wire: int) -> None:
        self._habits[wire] = self._begun[wire]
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
