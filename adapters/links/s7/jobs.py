"""This module answers one client's jobs from a copy of the data blocks, as a CPU with PUT/GET permitted does."""

from collections.abc import Callable, Sequence

from adapters.links.s7 import messages
from adapters.links.s7.areas import Area
from adapters.links.s7.blocks import Blocks
from adapters.links.s7.messages import DONE, JOB, READ, SETUP, WRITE, Item, Message

_PDU_SIZE = 480


class Responder:
    """Answers the jobs of one connection. After each job, it tells `on_job` which areas have been written."""

    def __init__(self, blocks: Blocks, on_job: Callable[[Sequence[Area]], None]) -> None:
        self._blocks = blocks
        self._on_job = on_job
        self._pdu_size = _PDU_SIZE

    def answer(self, pdu: bytes) -> bytes:
        """Return the reply to a job. Raises `FrameError` if the job is malformed."""
        job = messages.parse(pdu)
        function = job.parameters[0] if job.kind == JOB and job.parameters else None
        if len(pdu) > self._pdu_size:
            return messages.reply(job.reference, error=messages.TOO_LONG)
        if function == SETUP:
            self._pdu_size = min(messages.pdu_size_in(job.parameters), _PDU_SIZE)
            return messages.reply(job.reference, messages.setup_parameters(self._pdu_size))
        if function == READ:
            return self._read(job)
        if function == WRITE:
            return self._write(job)
        return messages.reply(job.reference, error=messages.NO_SUCH_SERVICE)

    def _read(self, job: Message) -> bytes:
        items = []
        for area in messages.areas_in(job.parameters):
            code = self._code_for(area)
            items.append(
                Item(code, self._blocks.read(area), area.bit is not None) if code == DONE else Item(code)
            )
        self._on_job([])
        if sum(len(item.data) for item in items) <= self._pdu_size:  # A longer value has no length that fits.
            pdu = messages.reply(job.reference, job.parameters[:2], messages.pack_items(items))
            if len(pdu) <= self._pdu_size:
                return pdu
        return messages.reply(job.reference, error=messages.TOO_LONG)

    def _write(self, job: Message) -> bytes:
        areas = messages.areas_in(job.parameters)
        items = list(messages.unpack_items(job.data, len(areas)))
        codes = []
        written = []
        for area, item in zip(areas, items, strict=True):
            code = self._code_for(area) if len(item.data) == area.size else messages.WRONG_SIZE
            codes.append(code)
            if code == DONE:
                self._blocks.write(area, item.data)
                written.append(area)
        self._on_job(written)
        return messages.reply(job.reference, job.parameters[:2], bytes(codes))

    def _code_for(self, area: Area) -> int:
        if area.block not in self._blocks.sizes:
            return messages.NO_SUCH_BLOCK
        return DONE if area.end <= self._blocks.sizes[area.block] else messages.OUT_OF_RANGE
