"""This module measures the loop's own timing and the controller's response, in constant memory however long the run."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from adapters.store.metadata import LoopTiming, Percentiles
from adapters.store.schema import Row

_CYCLIC_WRITES_PER_S = 2  # A controller that writes less often is taken to write only on change.
_LEAST_S = 1e-6
_BINS_PER_DECADE = 100
_BINS = 9 * _BINS_PER_DECADE


class Durations:
    """A histogram of durations, from a microsecond up, whose bins are 2.3 % wide."""

    def __init__(self) -> None:
        self.count = 0
        self._counts = [0] * _BINS
        self._largest_s = 0.0
        self._recent_s: float | None = None

    def add(self, duration_s: float) -> None:
        """Count one duration."""
        self.count += 1
        decades = math.log10(max(duration_s, _LEAST_S) / _LEAST_S)
        self._counts[min(int(decades * _BINS_PER_DECADE), _BINS - 1)] += 1
        self._largest_s = max(self._largest_s, duration_s)
        self._recent_s = max(self._recent_s or 0.0, duration_s)

    def take_longest_ms(self) -> float | None:
        """Return the longest duration since the last call, or None if there has been none."""
        longest_s = self._recent_s
        self._recent_s = None
        return None if longest_s is None else 1000 * longest_s

    def summary_ms(self) -> dict[str, float] | None:
        """Return the median, the 99th percentile and the maximum, or None if nothing was counted.

        The median and the percentile are rounded up to the top of their bins.
        """
        if not self.count:
            return None
        summary = {}
        seen = 0
        for index, count in enumerate(self._counts):
            seen += count
            for name, share in (("median", 0.5), ("p99", 0.99)):
                if name not in summary and seen >= share * self.count:
                    summary[name] = min(_LEAST_S * 10 ** ((index + 1) / _BINS_PER_DECADE), self._largest_s)
        return {
            name: round(1000 * value_s, 4) for name, value_s in (summary | {"max": self._largest_s}).items()
        }


class Response(NamedTuple):
    """How promptly a controller answered, and what that was timed to. What could not be timed is None."""

    percentiles_ms: Percentiles | None = None
    basis: str | None = None
    exchange_ms: Percentiles | None = None  # The bench's own exchanges as a client, in real time.


@dataclass
class ResponseTimer:
    """The response times of one channel's controller."""

    to_ack: Durations = field(default_factory=Durations)  # From an image to its acknowledgement.
    to_write: Durations = field(default_factory=Durations)  # From an image to the next write.
    exchanges: Durations = field(default_factory=Durations)  # Those of the bench as a client.

    def take_longest_ms(self, wall_s: float) -> float | None:
        """Return the longest response since the last call. The loop has been running for `wall_s`."""
        to_ack_ms = self.to_ack.take_longest_ms()
        to_write_ms = self.to_write.take_longest_ms()
        timed_by_writes = not self.to_ack.count and self.to_write.count > _CYCLIC_WRITES_PER_S * wall_s
        return to_write_ms if timed_by_writes else to_ack_ms

    def summary(self, writes: int, wall_s: float) -> Response:
        """Return the response time of a controller that wrote commands `writes` times in `wall_s`.

        With no acknowledgements, the next write stands in for one, unless the controller writes only on change.
        """
        exchange_ms = self.exchanges.summary_ms()
        if self.to_ack.count:
            return Response(self.to_ack.summary_ms(), "bench.ack", exchange_ms)
        if self.to_write.count and writes > _CYCLIC_WRITES_PER_S * wall_s:
            return Response(self.to_write.summary_ms(), "the next write", exchange_ms)
        return Response(exchange_ms=exchange_ms)


@dataclass
class Timing:
    """The timing of one run: that of the loop, and that of each channel."""

    channels: list[ResponseTimer] = field(default_factory=list)
    ticks: int = 0
    overruns: int = 0  # The ticks that began a whole cycle late or more.
    lateness: Durations = field(default_factory=Durations)
    work: Durations = field(default_factory=Durations)
    started_at: float | None = None
    linked_s: float | None = None  # From the first tick to the last one that a link carried.
    paused_s: float = 0.0  # The time spent closing the links.
    opened_at: float = 0.0  # When the record was opened.
    _start_recorded: bool = False

    def start(self) -> None:
        """Start the loop's wall time, unless it is running already."""
        self.started_at = self.started_at or time.perf_counter()

    @property
    def wall_s(self) -> float:
        """How long the loop has been running."""
        return 0.0 if self.started_at is None else time.perf_counter() - self.started_at - self.paused_s

    def health_rows(self, time_s: float) -> list[Row]:
        """Return the record's next rows of `health`. The very first says when the twin's clock began to run."""
        if self.started_at is None:
            return []
        rows: list[Row] = []
        if not self._start_recorded:
            self._start_recorded = True
            rows.append((0.0, self.started_at - self.opened_at, 0, 0, None, None, None))
        responses_ms = [channel.take_longest_ms(self.wall_s) for channel in self.channels]
        slowest_ms = max((ms for ms in responses_ms if ms is not None), default=None)
        longest_ms = (self.lateness.take_longest_ms(), self.work.take_longest_ms(), slowest_ms)
        return [*rows, (time_s, time.perf_counter() - self.opened_at, self.ticks, self.overruns, *longest_ms)]

    def summary(self, responses: Sequence[Response] = ()) -> LoopTiming:
        """Return the figures for the record, with the slowest of the channels' responses."""
        slowest = max(
            responses,
            key=lambda response: (response.percentiles_ms or {}).get("p99", -1.0),
            default=Response(),
        )
        return LoopTiming(
            ticks=self.ticks,
            linked_s=self.linked_s,
            overruns=self.overruns,
            lateness_ms=self.lateness.summary_ms(),
            work_ms=self.work.summary_ms(),
            response_ms=slowest.percentiles_ms,
            response_basis=slowest.basis,
        )
