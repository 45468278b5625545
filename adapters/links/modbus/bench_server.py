"""This module makes the bench a Modbus server. It decides when to answer the masters, over TCP and RTU alike.

In lockstep, the reply to an acknowledgement waits for the next image. At the end of a run, the server stays until the
masters have seen that the run is finished.
"""

import asyncio
import time
from dataclasses import dataclass

import numpy as np

from adapters.links.inbox import Inbox
from adapters.links.link import STATE, TICK, Values
from adapters.links.modbus.intake import Intake
from adapters.links.modbus.memory import Memory
from adapters.links.modbus.requests import Request, Responder
from adapters.links.modbus.serving import Listener, Master
from adapters.links.modbus.viewers import Viewers
from adapters.wiring.wiring import Wiring
from twin.core.signals import FINISHED, RUNNING

HOLD_S = 1.0  # The longest time that a reply waits for the next image.
LINGER_S = 2.0  # The longest wait for the masters to see the end.
QUIET_S = 0.2  # A master that has seen the end and is silent for this long has finished its reads.
STEADY_S = 1.0  # A connection that lasts this long was not made for a single poll.
_LINGER_POLL_S = 0.01


@dataclass
class _Activity:
    began_s: float
    spoke: bool = False
    wrote: bool = False
    ends_seen: int = 0  # How many of its reads of `bench.state` showed that the run had finished.


class BenchServer:
    """The `Link` of a bench that is the Modbus server. It is also the `Handler` of its listener."""

    def __init__(self, listener: Listener, wiring: Wiring, inbox: Inbox, fill_holes: bool) -> None:
        self._listener = listener
        self._inputs = wiring.inputs
        self._inbox = inbox
        self.guard = inbox.guard
        self._memory = Memory(wiring.inputs, wiring.commands, fill_holes, wiring.spares)
        self._intake = Intake(self._memory, wiring.commands, inbox)
        self._responder = Responder(self._memory, self._intake.write, inbox.refuse)
        self._ack_cells = self._memory.taken.cells_of("bench.ack")
        self._state_cells = self._memory.shown.cells_of("bench.state")
        self._state = 0
        self._viewers = Viewers()
        self._masters: dict[Master, _Activity] = {}
        self._held: dict[Master, tuple[Request, asyncio.TimerHandle]] = {}
        self._brief_connections = 0  # How many have come in a row.
        self._loss_timer: asyncio.TimerHandle | None = None
        self._open = self._had_request = self._end_seen = False
        self._last_read_s = 0.0
        self._cells_read = np.zeros(len(self._memory.words), bool)
        inbox.wires_read = self._wires_read

    def _wires_read(self) -> list[int]:
        spans = self._memory.shown.spans
        return [n for n, span in enumerate(spans) if self._cells_read[span.start : span.stop].any()]

    @property
    def url(self) -> str:
        return self._listener.url

    async def open(self, inputs: Values) -> None:
        self.publish(inputs)
        await self._listener.open(self)
        self._open = True

    def publish(self, inputs: Values) -> None:
        self._memory.shown.store(self._inputs.encode(inputs), self._memory.words)
        self._intake.tick = int(inputs[TICK])
        self._state = int(inputs[STATE])
        self._release_all()

    async def close(self) -> None:
        was_open = self._open
        self._open = False
        self._intake.close()
        try:
            if was_open:
                await self._linger()
        finally:
            await self._listener.close()

    def join(self, master: Master) -> None:
        self._masters[master] = _Activity(time.monotonic())
        self._viewers.join(master)

    def leave(self, master: Master) -> None:
        activity = self._masters.pop(master)
        self._drop_held(master)
        self._inbox.leave(master)
        counted = activity.spoke and self._viewers.is_controller(master)
        self._viewers.leave(master)
        if not counted or any(
            v.spoke and self._viewers.is_controller(other) for other, v in self._masters.items()
        ):
            return
        cause = f"{master} closed its connection"
        steady = time.monotonic() - activity.began_s >= STEADY_S
        self._brief_connections = 0 if steady else self._brief_connections + 1
        if steady and activity.wrote:
            self.mark_lost(cause)
        elif self._brief_connections <= 1:  # More of them mean that the master connects anew for each poll.
            self._loss_timer = asyncio.get_running_loop().call_later(2 * STEADY_S, self.mark_lost, cause)

    def mark_lost(self, cause: str) -> None:
        if self._state != FINISHED and (self._open or not self._had_request):
            self._inbox.mark_lost(cause)

    def handle(self, master: Master, pdu: bytes) -> None:
        self._drop_held(master)
        request = self._responder.accept(pdu, master)
        self._viewers.note(master, request)
        if self._viewers.is_controller(master):
            self._receive(master, request)
        elif request.unserved is not None:
            self._inbox.remark(f"a read by a client that gives no commands was refused: {request.unserved}")
        activity = self._masters[master]
        self._had_request = activity.spoke = True
        activity.wrote |= len(request.writes) > 0
        if self._starts_a_cycle(request):
            timer = asyncio.get_running_loop().call_later(HOLD_S, self._release, master)
            self._held[master] = request, timer
        else:
            self._reply(master, request)

    def _receive(self, master: Master, request: Request) -> None:
        if self._loss_timer is not None:
            self._loss_timer.cancel()
            self._loss_timer = None
        self._inbox.receive(master)
        if request.unserved is not None:
            self._inbox.refuse_read(request.unserved)
        self._cells_read[request.reads] = True
        if not self._inbox.inputs_taken:
            self._inbox.inputs_taken = self._memory.shows_any(request.reads)

    async def _linger(self) -> None:
        """Return once the masters have seen the end of the run, or have had time to see it."""
        self._release_all()
        if not (self._had_request and self._state_cells and self._state == FINISHED):
            return
        deadline_s = time.monotonic() + LINGER_S
        while (now_s := time.monotonic()) < deadline_s:
            all_know = self._end_seen and all(activity.ends_seen for activity in self._masters.values())
            if all_know and now_s - self._last_read_s >= QUIET_S:
                return
            await asyncio.sleep(_LINGER_POLL_S)

    def _starts_a_cycle(self, request: Request) -> bool:
        return (
            self._inbox.lockstep
            and self._state == RUNNING
            and self._inbox.ack == self._intake.tick
            and not self._ack_cells.isdisjoint(request.writes.tolist())
        )

    def _drop_held(self, master: Master) -> None:
        if held := self._held.pop(master, None):
            held[1].cancel()

    def _release_all(self) -> None:
        for master in list(self._held):
            self._release(master)

    def _release(self, master: Master) -> None:
        request, timer = self._held.pop(master)
        timer.cancel()
        self._reply(master, request)

    def _reply(self, master: Master, request: Request) -> None:
        if self._state == FINISHED:
            activity = self._masters[master]
            # A master that polls without pause is never quiet, but its scan is complete when it sees the end again.
            if activity.ends_seen < 2:
                self._last_read_s = time.monotonic()
            if not self._state_cells.isdisjoint(request.reads.tolist()):
                activity.ends_seen += 1
                self._end_seen = True
        master.reply(self._responder.answer(request))
