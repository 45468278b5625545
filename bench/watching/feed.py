"""One record on its way to a database. The record is the queue: more is read only when the last has gone."""

import gc
from collections import defaultdict, deque
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path

from adapters.store.influx.database import Database, Rejected
from adapters.store.reader import read_run
from bench.acceptance.verdict import examine, judge
from bench.suite.verdict import judge_case, judge_suite, recorded_runs
from bench.watching.points import SIGNAL_PERIOD_MS, Points

BATCH_POINTS = 5000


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
        self._waiting: deque[list[str]] = deque()  # in batches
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
    def read(self, last: bool = False) -> None:
        """Take what is new or revised. A verdict waits for the last reading, since it must never be provisional."""
        run = read_run(self.folder)
        found, points = examine(run), Points(run)
        findings = list(points.findings(found))
        if last and "ending" in run.meta:
            in_suite = run.meta["in_suite"]
            case = (
                judge_case(run.meta["scenario"], "", found, found.criteria) if in_suite else judge(run, found)
            )
            findings.append(points.verdict(case))
            folder = run.path.resolve().parent
            if in_suite and recorded_runs(folder.parent)[-1:] == [folder]:
                findings.append(points.verdict(judge_suite(folder.parent)))
        news: defaultdict[str, list[str]] = defaultdict(
            list
        )  # by measurement, as a refusal tends to be of one
        stale = set()
        for point in findings:
            key, line = (point.series, point.time_ns), point.line()
            if (before := self._findings.get(key)) != line:
                stale.add(before)
                self._findings[key] = line
                news[point.series.partition(",")[0]].append(line)
        traces, self._samples = run.thinned_traces(SIGNAL_PERIOD_MS, self._samples)
        news["loop"] = [point.line() for point in points.loop(self._health_rows)]
        news["signal"] = list(points.signal_lines(traces))
        self._streamed += len(news["loop"]) + len(news["signal"])
        self._health_rows, self.closed = len(run.health), last
        kept = ([line for line in batch if line not in stale] for batch in self._waiting)
        fresh = (
            lines[n : n + BATCH_POINTS] for lines in news.values() for n in range(0, len(lines), BATCH_POINTS)
        )
        self._waiting = deque(filter(None, chain(kept, fresh)))

    def send_some(self, database: Database) -> None:
        """One batch. It stays queued unless the server has answered for it."""
        try:
            database.write(self._waiting[0])
        except Rejected as error:
            self._refused, self.refusal = self._refused + error.count, str(error)
        self._waiting.popleft()
