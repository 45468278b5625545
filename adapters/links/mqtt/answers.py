"""In lockstep a tick has one answer. Two that differ betray a second client, even on a broker that names none."""

from adapters.links.inbox import Inbox

_TICKS_KEPT = 64


class Answers:
    def __init__(self, inbox: Inbox) -> None:
        self._inbox = inbox
        self._given: dict[int, bytes] = {}
        self._repeated: dict[int, None] = {}

    def repeat(self, tick: int) -> None:
        """This tick is being shown again, so one client may answer it again."""
        self._repeated[tick] = None
        if len(self._repeated) > _TICKS_KEPT:
            del self._repeated[next(iter(self._repeated))]

    def check(self, anonymous: bool) -> None:
        """The inbox has just taken an acknowledgement."""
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
