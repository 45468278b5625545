"""This module keeps the pause that some PLCs need between a reply and the next request.

Such a PLC answers after a rest, and then drops a request that comes too soon, again and again. A network that loses a
request now and then must not slow the link for good. The pause therefore grows only while the drops follow each other
with hardly a reply between them.
"""

import asyncio
import time
from collections.abc import Callable

STEPS_MS = (2, 5, 10, 25, 50, 100)
PROOF_REPLIES = 50  # So many replies in a row show that the pause is long enough.
FEW_REPLIES = 2


class Pacing:
    """The pause before each request. With a `gap_ms`, the pause is fixed, and with None it is found by trial."""

    def __init__(self, gap_ms: int | None, remark: Callable[[str], None]) -> None:
        self.gap_ms = gap_ms or 0
        self.drops = 0  # How many have come since the last long run of replies.
        self._fixed = gap_ms is not None
        self._remark = remark
        self._replied_at_s = 0.0
        self._replies = 0
        self._close_drops = 0

    async def wait(self) -> None:
        """Return once the next request may be sent."""
        # A timer may fire early by the resolution of the clock.
        while (left_s := self._replied_at_s + self.gap_ms / 1000 - time.perf_counter()) > 0:  # noqa: ASYNC110
            await asyncio.sleep(left_s)

    def note_reply(self) -> None:
        """Note that the PLC has just answered a request."""
        self._replied_at_s = time.perf_counter()
        self._replies += 1
        if self._replies == PROOF_REPLIES:
            self.drops = 0
            if self.gap_ms and not self._fixed:
                self._remark(
                    f"the PLC dropped requests that followed each other closely, so the bench waits {self.gap_ms} ms "
                    "before each; gap_ms in the URL sets that pause from the start"
                )

    def note_drop(self) -> None:
        """Note that the PLC has just left a request unanswered, or has hung up on it."""
        self._replied_at_s = time.perf_counter()
        replies = self._replies
        self._replies = 0
        if not replies:  # Silence after silence says nothing of haste.
            return
        self.drops += 1
        self._close_drops = self._close_drops + 1 if replies <= FEW_REPLIES else 0
        if self._close_drops > 1 and not self._fixed:
            self.gap_ms = next((step for step in STEPS_MS if step > self.gap_ms), 0)
            self._fixed = not self.gap_ms  # The longest pause did not help, so haste is not the cause.

    def start_again(self) -> None:
        """Forget the trials, because the drops have turned out to have another cause."""
        self._close_drops = 0
        if not self._fixed:
            self.gap_ms = 0
