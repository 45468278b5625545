"""This module notices that a link is slow, and says why.

It follows three kinds of time. An *exchange* is the bench's own work as a client: it writes an image and reads the
commands. An *answer* lasts from an image to its acknowledgement. A *scan* lasts from one acknowledgement to the next.
Only the usual value of each makes a link slow, since the record has an event for a single delay.
"""

from collections import deque
from collections.abc import Callable
from statistics import median

_KEPT = 200
_FEWEST = 3
_REVIEW_AFTER_S = 1.5
_SLOW_CYCLES = 2
_SLOW_EXCHANGE_S = 0.01  # The machine's own jitter can make an exchange last this long.
# An exchange delays both the inputs and the commands. Twice this delay in a release changes an exit speed by about the
# mean error that is allowed by default.
_HARMFUL_S = 0.05
_SLOW_ANSWER_S = 0.035
_SLOW_SCAN_S = 0.15
# Nagle's algorithm holds a second message back until the first is confirmed, which Linux does after 40 ms and Windows
# after 200 ms. The middle range is for two such waits.
_NAGLE_RANGES_S = ((0.039, 0.052), (0.079, 0.1), (0.195, 0.225))
_NAGLE_SHARE = 0.25
_NAGLE = (
    "Waits of this length are typical of a peer without TCP_NODELAY: set that socket option in the controller, "
    "and `set_tcp_nodelay true` in a mosquitto broker"
)


class _Times:
    """The times of one kind since their last review."""

    def __init__(self) -> None:
        self.recent_s: deque[float] = deque(maxlen=_KEPT)
        self._unreviewed_s = 0.0

    def add(self, time_s: float) -> bool:
        """Keep a time, and return whether enough has come for a review."""
        self.recent_s.append(time_s)
        self._unreviewed_s += time_s
        return self._unreviewed_s >= _REVIEW_AFTER_S and len(self.recent_s) >= _FEWEST

    @property
    def usual_s(self) -> float:
        return median(self.recent_s) if len(self.recent_s) >= _FEWEST else 0.0


class SpeedWatch:
    """Follows one link's times, and gives `remark` one text in each run in which the link is slow."""

    def __init__(
        self,
        remark: Callable[[str], None],
        hindered: Callable[[str, float, str], None],
        lockstep: bool,
        cycle_s: float | None,
    ) -> None:
        """In real time, `hindered` is told of each exchange that could have spoilt the braking.

        Nothing is slow without the twin's cycle.
        """
        self._cycle_s = cycle_s
        self._hindered = hindered
        self.over_tcp = False
        self.peer = "the PLC"  # With whom the bench exchanges as a client.
        self.advice = "wire fewer signals"  # What shortens an exchange on this link.
        self.on_exchange: Callable[[float], None] = lambda duration_s: None
        self._remark = remark
        self._lockstep = lockstep
        self._texts: dict[
            str, str
        ] = {}  # By kind. The runs of a suite repeat a text, so it is shown only once.
        self.begin_run()

    def begin_run(self) -> None:
        """Forget the times of the run before."""
        self._exchanges = _Times()
        self._answers = _Times()
        self._scans = _Times()
        self._requests: deque[int] = deque(maxlen=_KEPT)
        self._answered_at: float | None = None
        self._found = False

    def note_exchange(self, duration_s: float, requests: int) -> None:
        """Note how long the bench took to write an image and read the commands, and in how many requests."""
        self.on_exchange(duration_s)
        self._requests.append(requests)
        if not self._lockstep and self._cycle_s and duration_s > (limit_s := self._cycle_s + _HARMFUL_S):
            cause = (
                f"an exchange on the link took more than {_ms(limit_s)}, at a cycle of {_ms(self._cycle_s)}"
            )
            self._hindered("slow", duration_s, cause)
        if self._exchanges.add(duration_s):
            self._review()
            self._exchanges = _Times()
            self._requests.clear()

    def note_answer(self, delay_s: float, at_s: float) -> None:
        """Note that the controller has acknowledged an image at this moment, so long after it was published."""
        due = self._answers.add(delay_s)
        if not self._lockstep and self._answered_at is not None:
            due |= self._scans.add(at_s - self._answered_at)
        self._answered_at = at_s
        if due:
            self._review()
            self._answers = _Times()
            self._scans = _Times()

    def _review(self) -> None:
        if self._found or self._cycle_s is None:
            return
        for find in (self._slow_exchange, self._slow_answer, self._slow_scan):
            if text := find(self._cycle_s):
                self._found = True
                self._remark(self._texts.setdefault(find.__name__, f"the link is slow: {text}"))
                return

    def _slow_exchange(self, cycle_s: float) -> str | None:
        usual_s = self._exchanges.usual_s
        if usual_s <= max(_SLOW_CYCLES * cycle_s, _SLOW_EXCHANGE_S):
            return None
        requests = max(round(median(self._requests)), 1)
        parts = f" ({requests} requests of {_ms(usual_s / requests)})" if requests > 1 else ""
        effect = (
            "the run is slower than real time" if self._lockstep else "inputs and commands arrive that late"
        )
        each_s = [s / max(n, 1) for s, n in zip(self._exchanges.recent_s, self._requests, strict=True)]
        return (
            f"an exchange with {self.peer} takes {_ms(usual_s)}{parts} at a cycle of {_ms(cycle_s)}, so {effect}; "
            f"{self.advice}{self._if_nagle(each_s)}"
        )

    def _slow_answer(self, cycle_s: float) -> str | None:
        recent_s = list(self._answers.recent_s)
        if self._answers.usual_s > max(_SLOW_CYCLES * cycle_s, _SLOW_ANSWER_S):
            text = f"the controller takes {_ms(self._answers.usual_s)} to acknowledge an image"
        elif len(stalls_s := self._stalls(recent_s)) >= _FEWEST and median(stalls_s) > cycle_s:
            share = round(100 * len(stalls_s) / len(recent_s))
            text = f"the controller takes {_ms(median(stalls_s))} to acknowledge {share} % of the images"
        else:
            return None
        return f"{text}, at a cycle of {_ms(cycle_s)}{self._if_nagle(recent_s)}"

    def _slow_scan(self, cycle_s: float) -> str | None:
        usual_s = self._scans.usual_s
        if usual_s <= max(_SLOW_CYCLES * cycle_s, _SLOW_SCAN_S):
            return None
        return (
            f"the controller acknowledges an image only every {_ms(usual_s)}, at a cycle of {_ms(cycle_s)}; "
            "check its scan time and how often it polls"
        )

    def _stalls(self, times_s: list[float]) -> list[float]:
        """Return the times that look like Nagle's waits, if they are frequent and the link could have them."""
        for low_s, high_s in _NAGLE_RANGES_S if self.over_tcp else ():
            stalls_s = [time_s for time_s in times_s if low_s <= time_s <= high_s]
            if len(stalls_s) >= _NAGLE_SHARE * len(times_s):
                return stalls_s
        return []

    def _if_nagle(self, times_s: list[float]) -> str:
        return f". {_NAGLE}" if self._stalls(times_s) else ""


def _ms(time_s: float) -> str:
    return f"{1000 * time_s:.0f} ms"
