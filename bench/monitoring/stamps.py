"""This module gives each point its time stamp: the moment on the wall clock at which the twin got there.

So no point lies in the future, however fast the run. Stamps follow from the record alone, and a stamp never changes
as the record grows, so a point that is sent again replaces itself.
"""

from datetime import UTC, datetime, timedelta

import numpy as np
from numpy.typing import ArrayLike

from adapters.store.record import RunRecord

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class WallClock:
    """Converts a run's times to nanoseconds since 1970, by the record's `health` rows."""

    def __init__(self, run: RunRecord) -> None:
        since = datetime.fromisoformat(run.meta.started) - _EPOCH
        self._started_ns = 1000 * (since // timedelta(microseconds=1))
        self._times_s, self._walls_s = np.transpose([row[:2] for row in run.health] or [(0.0, 0.0)])

    def at_wall_ns(self, wall_s: ArrayLike) -> list[int]:
        """Return the stamps of these wall times, which count from the start of the run."""
        stamps_ns: list[int] = (
            self._started_ns + np.rint(np.multiply(wall_s, 1e9)).astype(np.int64)
        ).tolist()
        return stamps_ns

    def at_twin_ns(self, times_s: ArrayLike) -> list[int]:
        """Return the stamps of these times of the twin, interpolated linearly between the `health` rows."""
        # Without rounding, an event at the very end of a batch could seem to belong to the next.
        times_s = np.minimum(np.round(np.asarray(times_s, float), 6), self._times_s[-1])
        after = self._times_s.searchsorted(times_s)
        before = np.maximum(after - 1, 0)
        part = (times_s - self._times_s[before]) / np.maximum(
            self._times_s[after] - self._times_s[before], 1e-9
        )
        return self.at_wall_ns(self._walls_s[before] + part * (self._walls_s[after] - self._walls_s[before]))

    @property
    def end_ns(self) -> int:
        """The stamp of the record's last `health` row."""
        return self.at_wall_ns(self._walls_s[-1:])[0]
