"""This module keeps the pause that some PLCs need between a reply and the next request.

Such a PLC drops a request that comes too soon, or answers that it is busy. A network that loses requests looks the
same, and must not slow the link for good. The pause therefore grows only until the PLC has once answered many requests
in a row.
"""

import asyncio
import time
from collections.abc import Callable

STEPS_MS = (2, 5, 10, 25, 50, 100)
PROOF_REPLIES = 50  # So many replies in a row show that the pause is long enough.


class Pacing:
    """The pause before each request. With a `gap_ms`, the pause is fixed, and with None it is found by trial."""

    def __init__(self, gap_ms: int | None, remark: Callable[[str], None]) -> None:
        self.gap_ms = gap_ms or 0
        self._settled = gap_ms is not None
        self._remark = remark
        self._replied_at_s = 0.0
        self._replies = 0
        self._drops = 0

    async def wait(self) -> None:
        """Return once the next request may be sent."""
        # A timer may fire early by the resolution of the clock.
        while (left_s := self._replied_at_s + self.gap_ms / 1000 - time.perf_counter()) > 0:  # noqa: ASYNC110
            await asyncio.sleep(left_s)

    def note_reply(self) -> None:
        """Note that the PLC has just served or refused a request."""
        self._replied_at_s = time.perf_counter()
        if self._settled:
            return
        self._replies += 1
        if self._replies >= PROOF_REPLIES:
            self._settled = True
            if self.gap_ms:
                self._remark(
                    f"the PLC drops requests that follow each other closely, so the bench waits {self.gap_ms} ms "
                    "before each; gap_ms in the URL sets that pause from the start"
                )

    def note_drop(self) -> None:
        """Note that the PLC has just left a request unanswered, or has answered that it is busy."""
        self._replied_at_s = time.perf_counter()
        followed_a_reply = self._replies > 0
        self._replies = 0
        if self._settled or not followed_a_reply:
            return
        self._drops += 1
        if self._drops > 1:  # One drop may be chance.
            self.gap_ms = next((step for step in STEPS_MS if step > self.gap_ms), 0)
            self._settled = not self.gap_ms  # The longest pause did not help, so haste is not the cause.
