"""A point's time: the moment on the wall clock at which the twin got there.

So no point lies in the future, however fast the run. Stamps follow from the record alone, and one that has
been given never changes as the record grows, so a point that is sent again replaces itself.
"""

from bisect import bisect_left
from datetime import UTC, datetime, timedelta

from adapters.store.reader import StoredRun

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class WallClock:
    def __init__(self, run: StoredRun) -> None:
        since = datetime.fromisoformat(run.meta["started"]) - _EPOCH
        self._started_ns, self._health = 1000 * (since // timedelta(microseconds=1)), run.health
        self._times_s = [row.time_s for row in run.health]

    def at_wall_ns(self, wall_s: float) -> int:
        return self._started_ns + round(wall_s * 1e9)

    def at_twin_ns(self, time_s: float) -> int:
        time_s = round(time_s, 6)  # an event at the end of a cycle must not seem to come after it
        index = bisect_left(self._times_s, time_s)
        if index == len(self._health):
            return self.end_ns
        before, after = self._health[max(index - 1, 0)], self._health[index]
        part = (time_s - before.time_s) / (after.time_s - before.time_s) if index else 0.0
        return self.at_wall_ns(before.wall_s + part * (after.wall_s - before.wall_s))

    @property
    def end_ns(self) -> int:
        return self.at_wall_ns(self._health[-1].wall_s if self._health else 0.0)


class Spacer:
    """Two points of one series at one time would be one point, so the later moves on by a nanosecond."""

    def __init__(self) -> None:
        self._last_ns: dict[str, int] = {}

    def __call__(self, series: str, time_ns: int) -> int:
        self._last_ns[series] = time_ns = max(time_ns, self._last_ns.get(series, 0) + 1)
        return time_ns
