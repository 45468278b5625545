"""This module notices a second controller in lockstep, even through a broker that does not name its clients.

A tick has one answer, so two answers that differ must come from two clients.
"""

from adapters.links.inbox import Inbox

_TICKS_KEPT = 64


class AnswerCheck:
    """Remembers the commands that answered each recent tick."""

    def __init__(self, inbox: Inbox) -> None:
        self._inbox = inbox
        self._given: dict[int, bytes] = {}
        self._repeated: dict[int, None] = {}

    def repeat(self, tick: int) -> None:
        """Note that this tick is being shown again, so that one client may answer it again."""
        self._repeated[tick] = None
        if len(self._repeated) > _TICKS_KEPT:
            del self._repeated[next(iter(self._repeated))]

    def check(self, anonymous: bool) -> None:
        """Compare the answer that the inbox has just taken with any earlier answer to the same tick.

        A difference counts as a rival only if the sender is `anonymous`, since the inbox watches named senders.
        """
        inbox = self._inbox
        tick = self._inbox.ack
        answer = (inbox.field_commands + 0.0).tobytes()
        if tick and self._given.setdefault(tick, answer) != answer:
            if tick in self._repeated:
                inbox.remark(
                    "a repeated tick got a different answer; run one cycle per tick, not per message"
                )
            elif anonymous and not inbox.rivals:
                inbox.rivals.append(f"tick {tick} got two different answers")
        if len(self._given) > _TICKS_KEPT:
            oldest = next(iter(self._given))
            del self._given[oldest]
            self._repeated.pop(oldest, None)
