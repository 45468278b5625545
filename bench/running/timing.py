"""The loop's account of its own time, in constant memory however long the run."""

import math
import time
from dataclasses import dataclass, field
from typing import Any

from adapters.store.schema import Row

_CYCLIC_WRITES_PER_S = 2
_LEAST_S = 1e-6
_BINS_PER_DECADE = 100
_BINS = 9 * _BINS_PER_DECADE


class Durations:
    """A histogram whose bins are 2.3 % wide."""

    def __init__(self) -> None:
        self.count = 0
        self._counts = [0] * _BINS
        self._largest_s = 0.0
        self._recent_s: float | None = None

    def add(self, duration_s: float) -> None:
        self.count += 1
        decades = math.log10(max(duration_s, _LEAST_S) / _LEAST_S)
        self._counts[min(int(decades * _BINS_PER_DECADE), _BINS - 1)] += 1
        self._largest_s = max(self._largest_s, duration_s)
        self._recent_s = max(self._recent_s or 0.0, duration_s)

    def take_longest_ms(self) -> float | None:
        """The longest since the last call."""
        longest_s, self._recent_s = self._recent_s, None
        return None if longest_s is None else 1000 * longest_s

    def summary_ms(self) -> dict[str, float] | None:
        """The median, the 99th percentile and the maximum; the first two are rounded up."""
        if not self.count:
            return None
        summary, seen = {}, 0
        for index, count in enumerate(self._counts):
            seen += count
            for name, share in (("median", 0.5), ("p99", 0.99)):
                if name not in summary and seen >= share * self.count:
                    summary[name] = min(_LEAST_S * 10 ** ((index + 1) / _BINS_PER_DECADE), self._largest_s)
        return {
            name: round(1000 * value_s, 4) for name, value_s in (summary | {"max": self._largest_s}).items()
        }


@dataclass
class Timing:
    ticks: int = 0
    overruns: int = 0  # ticks that began a whole cycle late or more
    lateness: Durations = field(default_factory=Durations)
    work: Durations = field(default_factory=Durations)
    response: Durations = field(default_factory=Durations)  # from an image to its acknowledgement

    to_write: Durations = field(default_factory=Durations)  # from an image to the next write
    started_at: float | None = None
    linked_s: float | None = None  # from the first tick to the last that a link carried
    paused_s: float = 0.0  # spent closing the link
    opened_at: float = 0.0  # when the record was
    _told: bool = False

    def start(self) -> None:
        """The loop's wall time counts from the first call."""
        self.started_at = self.started_at or time.perf_counter()

    @property
    def wall_s(self) -> float:
        return 0.0 if self.started_at is None else time.perf_counter() - self.started_at - self.paused_s

    def health_rows(self, time_s: float) -> list[Row]:
        """The record's next rows of `health`. The first says when the twin's clock began to run."""
        now, rows = time.perf_counter(), []
        if self.started_at is None:
            return []
        if not self._told:
            self._told = True
            rows = [(0.0, self.started_at - self.opened_at, 0, 0, None, None, None)]
        lateness_ms, work_ms, response_ms, to_write_ms = (
            durations.take_longest_ms()
            for durations in (self.lateness, self.work, self.response, self.to_write)
        )
        if response_ms is None and not self.response.count and self._writes_cyclically(self.to_write.count):
            response_ms = to_write_ms
        return [
            *rows,
            (time_s, now - self.opened_at, self.ticks, self.overruns, lateness_ms, work_ms, response_ms),
        ]

    def _writes_cyclically(self, writes: int) -> bool:
        return writes > _CYCLIC_WRITES_PER_S * self.wall_s

    def summary(self, writes: int = 0) -> dict[str, Any]:
        """With no acknowledgements, the next write stands in for one, unless writes come only on change."""
        response, basis = self.response.summary_ms(), "bench.ack"
        if response is None and self._writes_cyclically(writes):
            response, basis = self.to_write.summary_ms(), "the next write"
        return {
            "ticks": self.ticks,
            "linked_s": self.linked_s,
            "overruns": self.overruns,
            "lateness_ms": self.lateness.summary_ms(),
            "work_ms": self.work.summary_ms(),
            "response_ms": response,
            "response_basis": response and basis,
        }
