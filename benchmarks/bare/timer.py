"""The yardstick for the real-time clock: the bench's timer with no work to do."""

import contextlib
from typing import Any

from bench.running.timer import Timer
from bench.running.timing import Durations


async def bare_timer(ticks: int, cycle_ms: int) -> dict[str, Any]:
    """Return how late an idle timer is over so many ticks, under the keys that a run's `timing` has."""
    lateness = Durations()
    overruns = 0
    with contextlib.closing(Timer()) as timer:
        started_at = timer.now()
        for tick in range(1, ticks + 1):
            await timer.until(deadline := started_at + tick * cycle_ms / 1000)
            lateness.add(late_s := timer.now() - deadline)
            overruns += late_s >= cycle_ms / 1000
    return {"lateness_ms": lateness.summary_ms(), "overruns": overruns}
