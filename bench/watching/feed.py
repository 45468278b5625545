"""One record on its way to a database. The record is the queue: more is read only when the last has gone."""

from bisect import bisect_right
from collections.abc import Iterable
from itertools import islice
from pathlib import Path

from adapters.store.influx.database import Database, Rejected
from adapters.store.influx.lines import Point
from adapters.store.reader import read_run
from bench.acceptance.verdict import examine, judge
from bench.suite.verdict import judge_case, judge_suite, recorded_runs
from bench.watching.points import Points
from bench.watching.stamps import Spacer

BATCH_POINTS = 5000
_Key = tuple[str, int]  # a series and a time: what makes a point the same point


class Feed:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.closed = False  # the record has been read for the last time
        self.refusal: str | None = None
        self._waiting: dict[str, dict[_Key, str]] = {}  # by measurement, since a refusal tends to be of one
        self._findings: dict[_Key, str] = {}  # as last read
        self._samples = self._health_rows = self._streamed = self._refused = 0
        self._spacer = Spacer()

    @property
    def waiting(self) -> int:
        return sum(map(len, self._waiting.values()))

    @property
    def unsent(self) -> int:
        return min(self.waiting + self._refused, self.points)

    @property
    def points(self) -> int:
        return self._streamed + len(self._findings)

    def read(self, last: bool = False) -> None:
        """Take what is new or revised. A verdict waits for the last reading, since it must never be provisional."""
        run = read_run(self.folder)
        found, points = examine(run), Points(run)
        findings = list(points.findings(found))
        if last and "ending" in run.meta:
            in_suite = run.meta["in_suite"]
            case = judge_case(run.meta["scenario"], "", found, found.criteria) if in_suite else judge(run)
            findings.append(points.verdict(case))
            folder = run.path.resolve().parent
            if in_suite and recorded_runs(folder.parent)[-1:] == [folder]:
                findings.append(points.verdict(judge_suite(folder.parent)))
        for point in findings:
            key, line = (point.series, point.time_ns), point.line()
            if self._findings.get(key) != line:
                self._findings[key] = self._queue(point)[key] = line
        # The record may have grown since it was read, and the clock reaches only so far.
        samples, until_s = run.traces(self._samples), run.health[-1].time_s if run.health else -1.0
        del samples[bisect_right(samples, until_s, key=lambda sample: sample.time_s) :]
        self._stream(points.signals(samples, self._spacer))
        self._stream(points.loop(self._health_rows, self._spacer))
        self._samples, self._health_rows = self._samples + len(samples), len(run.health)
        self.closed = last

    def send_some(self, database: Database) -> None:
        """One batch. It stays queued unless the server has answered for it."""
        queue = next(queue for queue in self._waiting.values() if queue)
        batch = dict(islice(queue.items(), BATCH_POINTS))
        try:
            database.write(list(batch.values()))
        except Rejected as error:
            self._refused, self.refusal = self._refused + error.count, str(error)
        for key in batch:
            del queue[key]

    def _queue(self, point: Point) -> dict[_Key, str]:
        return self._waiting.setdefault(point.series.partition(",")[0], {})

    def _stream(self, points: Iterable[Point]) -> None:
        for point in points:
            self._queue(point)[point.series, point.time_ns] = point.line()
            self._streamed += 1
