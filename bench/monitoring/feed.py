"""One record on its way to a database. The record is the queue: more is read only when the last has gone."""

import gc
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

from adapters.store.influx.database import Database, Rejected
from adapters.store.influx.lines import Point
from adapters.store.reader import read_run
from adapters.store.record import RunRecord
from bench.monitoring.points import SIGNAL_PERIOD_MS, Points
from bench.suite.manifest import recorded_runs
from bench.suite.verdict import judge_part_alone, judge_suite
from bench.verdict.verdict import examine, judge

BATCH_POINTS = 10_000


@contextmanager
def _uncollected() -> Iterator[None]:
    """Rows hold no cycles, and looking for some among them would take a third of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class Feed:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.closed = False  # the record has been read for the last time
        self.refusal: str | None = None
        # Batches, each of one measurement, as a refusal tends to be.
        self._waiting: deque[list[str]] = deque()
        self._findings: dict[tuple[str, int], str] = {}  # by series and time, as last read
        self._samples = self._health_rows = self._streamed = self._refused = 0

    @property
    def waiting(self) -> int:
        return sum(map(len, self._waiting))

    @property
    def unsent(self) -> int:
        return min(self.waiting + self._refused, self.points)

    @property
    def points(self) -> int:
        return self._streamed + len(self._findings)

    @_uncollected()
    def read(self, last: bool, send: Callable[[], object]) -> None:
        """Take what is new or revised. `send` is called as soon as there is something, while the rest is made."""
        run = read_run(self.folder)
        traces, self._samples = run.neck_traces(SIGNAL_PERIOD_MS, self._samples)
        points = Points(run)
        signals = points.signal_lines(traces)
        self._stream([point.line() for point in points.loop(self._health_rows)])
        self._health_rows = len(run.health)
        self._stream(list(islice(signals, BATCH_POINTS)))
        with ThreadPoolExecutor(1) as pool:
            rest = pool.submit(list, signals)
            findings = pool.submit(_findings, run, points, last)
            send()
            self._stream(rest.result())
            send()
        self._revise(findings.result())
        self.closed = last

    def send_some(self, database: Database) -> None:
        """One batch. It stays queued unless the server has answered for it."""
        try:
            database.write(self._waiting[0])
        except Rejected as error:
            self._refused = self._refused + error.count
            self.refusal = str(error)
        self._waiting.popleft()

    def _stream(self, lines: list[str]) -> None:
        """Points that nothing later revises."""
        self._queue(lines)
        self._streamed += len(lines)

    def _queue(self, lines: list[str]) -> None:
        self._waiting.extend(lines[n : n + BATCH_POINTS] for n in range(0, len(lines), BATCH_POINTS))

    def _revise(self, findings: Iterable[Point]) -> None:
        news: defaultdict[str, list[str]] = defaultdict(list)
        stale = set()
        for point in findings:
            key = (point.series, point.time_ns)
            line = point.line()
            if (before := self._findings.get(key)) != line:
                stale.add(before)
                self._findings[key] = line
                news[point.series.partition(",")[0]].append(line)
        self._waiting = deque(filter(None, ([x for x in batch if x not in stale] for batch in self._waiting)))
        for lines in news.values():
            self._queue(lines)


def _findings(run: RunRecord, points: Points, last: bool) -> list[Point]:
    """A verdict waits for the last reading, since it must never be provisional."""
    found = examine(run)
    folder = run.path.resolve().parent
    findings = list(points.findings(found))
    if not (last and run.meta.ending):
        return findings
    if (case := judge_part_alone(found)) is None:
        return [*findings, points.verdict(judge(run, found))]
    findings.append(points.verdict(case))
    if recorded_runs(folder.parent)[-1:] == [folder]:
        findings.append(points.verdict(judge_suite(folder.parent)))
    return findings
