"""This module reads a growing record in parts, and queues each part's points for InfluxDB.

The record itself is the long queue: the sender reads more of it only when the last part has been sent.
"""

import gc
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from pathlib import Path

from adapters.store.influx.database import Database, Rejected
from adapters.store.influx.lines import Point
from adapters.store.reader import read_run
from adapters.store.record import RunRecord
from adapters.store.seal import Seal
from bench.monitoring.points import SIGNAL_PERIOD_MS, Points
from bench.suite.manifest import recorded_runs
from bench.suite.verdict import judge_part_alone, judge_suite
from bench.verdict.overview import read_overview
from bench.verdict.sealing import describe_changes, under_seal
from bench.verdict.verdict import examine, judge

BATCH_POINTS = 10_000


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Switch the garbage collector off. Rows hold no cycles, and its search would take a third of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class Feed:
    """The points of one run's record that have been read, and those of them that are still to be sent."""

    def __init__(self, folder: Path, seal: Seal | None = None) -> None:
        self.folder = folder
        self._seal = seal or Seal()
        self.closed = False  # The record has been read for the last time.
        self.refusal: str | None = None  # Why the server last refused points.
        # Each batch holds one measurement, since a server tends to refuse a measurement as a whole.
        self._waiting: deque[list[str]] = deque()
        self._findings: dict[tuple[str, int], str] = {}  # Each point's latest line, by series and time.
        self._samples = self._health_rows = self._streamed = self._refused = 0

    @property
    def waiting(self) -> int:
        """The number of points that are queued."""
        return sum(map(len, self._waiting))

    @property
    def unsent(self) -> int:
        """The number of points that are queued, or that the server refused."""
        return min(self.waiting + self._refused, self.points)

    @property
    def points(self) -> int:
        """The number of points so far. A point that was revised counts once."""
        return self._streamed + len(self._findings)

    @_without_garbage_collection()
    def read(self, last: bool, send: Callable[[], object]) -> None:
        """Read the record, and queue the points that are new or revised.

        `last` says that the record will not grow any more. `send` is called as soon as some points are queued, while
        a thread makes the rest.
        """
        run = read_run(self.folder)
        traces, self._samples = run.neck_traces(SIGNAL_PERIOD_MS, self._samples)
        points = Points(run)
        signals = points.signal_lines(traces)
        self._stream([point.line() for point in points.loop(self._health_rows)])
        self._health_rows = len(run.health)
        self._stream(list(islice(signals, BATCH_POINTS)))
        with ThreadPoolExecutor(1) as pool:
            rest = pool.submit(list, signals)
            findings = pool.submit(_findings, run, points, last, self._seal)
            send()
            self._stream(rest.result())
            send()
        self._revise(findings.result())
        self.closed = last

    def send_some(self, database: Database) -> None:
        """Send one batch. It stays queued unless the server has taken it or refused it."""
        try:
            database.write(self._waiting[0])
        except Rejected as error:
            self._refused += error.count
            self.refusal = str(error)
        self._waiting.popleft()

    def _stream(self, lines: list[str]) -> None:
        """Queue points that nothing later revises."""
        self._queue(lines)
        self._streamed += len(lines)

    def _queue(self, lines: list[str]) -> None:
        self._waiting.extend(lines[n : n + BATCH_POINTS] for n in range(0, len(lines), BATCH_POINTS))

    def _revise(self, findings: Iterable[Point]) -> None:
        """Queue the points that are new or have changed, and drop their older forms from the queue."""
        by_measurement: defaultdict[str, list[str]] = defaultdict(list)
        stale = set()
        for point in findings:
            key = (point.series, point.time_ns)
            line = point.line()
            if (before := self._findings.get(key)) != line:
                stale.add(before)
                self._findings[key] = line
                by_measurement[point.series.partition(",")[0]].append(line)
        self._waiting = deque(
            filter(None, ([line for line in batch if line not in stale] for batch in self._waiting))
        )
        for lines in by_measurement.values():
            self._queue(lines)


def _findings(run: RunRecord, points: Points, last: bool, seal: Seal) -> list[Point]:
    """Return the points that rest on judgement. A verdict waits for the last reading, so it is never provisional."""
    findings = examine(run)
    folder = run.path.resolve().parent
    judged_points = list(points.findings(findings))
    if not (last and run.meta.ending):
        return judged_points
    if (case := judge_part_alone(findings)) is None:
        result = under_seal(judge(run, findings), seal)
        return [*judged_points, *points.requirements(result), points.verdict(result, result.overview)]
    if seal.broken:
        case = replace(case, verdict="inconclusive", reasons=[describe_changes(seal)])
    judged_points.append(
        points.verdict(case, read_overview(findings.passages.of_controller, findings.safety_events))
    )
    if recorded_runs(folder.parent)[-1:] == [folder]:
        suite = under_seal(judge_suite(folder.parent), seal)
        judged_points += [*points.requirements(suite), points.verdict(suite, suite.overview)]
    return judged_points
