"""This module checks that a PLC still holds the inputs that the bench, as its client, has written.

A PLC may reset its variables and keep its connection, as when it goes from STOP to RUN. The bench writes only changes,
so a steady input would stay wrong. Some devices show a write late, and some gateways never show it. An input therefore
counts as overwritten only if it has been steady since its last check, and has read back rightly before.
"""

import math
import time
from collections.abc import Mapping

import numpy as np

from adapters.links.inbox import Inbox
from adapters.wiring.wires import Bundle, Values

CHECK_S = 1.0  # Each input is read back this often.
_NOT_KEPT = "does not read back as it was written; check that the PLC's program does not write to that place"


class ReadBack:
    """The checks of one link's inputs."""

    def __init__(self, inputs: Bundle, inbox: Inbox) -> None:
        self._wires = inputs.wires
        self._inbox = inbox
        self._ahead_s = 0.0
        # What had been written to each wire at its last check.
        self._checked = np.full(len(self._wires), np.nan)
        self._proven: set[int] = set()

    def note_image(self) -> None:
        """Note that the twin has run one more cycle."""
        if self._inbox.lockstep:
            self._ahead_s += self._inbox.cycle_s or 0.0

    @property
    def now_s(self) -> float:
        """The time by which checks are due. In lockstep, it is the sum of the wall clock's and the twin's."""
        return time.monotonic() + self._ahead_s

    def compare(self, held: Mapping[int, float], written: Values) -> bool:
        """Return whether the PLC holds what was written, given its raw numbers by wire. If not, tell the inbox."""
        same = True
        overwritten: list[int] = []
        unproven: list[int] = []
        for wire, raw in held.items():
            if math.isclose(raw, written[wire], rel_tol=1e-6):
                if raw:  # Even a device that shows nothing may show a 0.
                    self._proven.add(wire)
            else:
                same = False
                if written[wire] == self._checked[wire]:
                    (overwritten if wire in self._proven else unproven).append(wire)
            self._checked[wire] = written[wire]
        if overwritten:
            self._proven.difference_update(overwritten)
            cause = (
                f"the PLC changed the input {self._wires[overwritten[0]].name} before the bench wrote it again; "
                "the PLC has restarted, or its program writes to that place"
            )
            self._inbox.note_hindrance("overwritten", 2 * CHECK_S, cause)
            self._inbox.remark(cause)
        elif unproven and not any(text.endswith(_NOT_KEPT) for text in self._inbox.remarks):
            self._inbox.remark(f"the input {self._wires[unproven[0]].name} {_NOT_KEPT}")
        return same
