"""Turn one run's record into messages for the live page: the scene, new rows, and the judgement so far.

Every method of `Feed` reads the disk, so the server calls them on threads. No method keeps the record open, because
its writer can leave SQLite's WAL mode only while nobody else has it open.
"""

import json
import sys
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from adapters.store.folder import RESULT_NAME
from adapters.store.opening import open_record
from adapters.store.schema import FILE_NAME

if TYPE_CHECKING:
    from adapters.store.record import RunRecord

# A judge is given a run and whether that run is over. It returns `passes`, as in result.json, and a `verdict`,
# which is None until the run is over.
Judge = Callable[["RunRecord", bool], dict[str, Any]]
# A survey is given a run's folder and whether the bench has stopped. It returns how the run's suite or shift stands,
# or None for a run that stands alone. `verdict` is None until the whole has one, and `offered` names the runs that
# a watcher may want to look into.
Survey = Callable[[Path, bool], dict[str, Any] | None]
Cursor = dict[str, int]  # The last rowid that was sent, by table.

_COLUMNS = {
    "events": "time_s, kind, cut, other, device, s_m, speed_mps, value",
    "health": "time_s, wall_s, ticks, overruns, lateness_ms, work_ms, response_ms",
    "traces": "time_s, cut, round(s_m, 3), round(speed_mps, 3), round(radar_mps, 3)",
    "hints": "time_s, cut, position, final, stage, speed_mps, due_s",
    "estimates": "time_s, cut, point, w0, sigma, stamps",
}
TABLES = tuple(_COLUMNS)
# The most rows of one table in a message. This bounds the memory that a browser can tie up by not reading.
_MAX_ROWS = 5000
# After judging, the feed pauses this many times as long, so that a long record cannot take all the time.
_PAUSE_FACTOR = 5


class Rows(NamedTuple):
    """The rows that follow a cursor, and the state of the record."""

    message: str | None  # None if there is nothing new.
    cursor: Cursor  # Where the next call is to go on.
    more: bool  # Whether further rows may be waiting already.
    passages: int  # The number of passages in the record.
    over: bool  # Whether the run is over, so that nothing more will be written.


class Feed:
    """The messages of one run, which all browsers share. `folder` is the run's folder, or the record's own file."""

    def __init__(self, folder: Path, judge: Judge, survey: Survey | None = None) -> None:
        self.path = folder / FILE_NAME if folder.is_dir() else folder
        self.folder = self.path.resolve().parent
        self.abandoned = False  # The owner sets this when the record's writer is known to have gone.
        self.advised = False  # Whether the run has an adviser. It is known once the scene has been read.
        self._judge = judge
        self._survey = survey
        self._lock = threading.Lock()
        self._scene: tuple[str, str] | None = None
        self._judgement = ""
        self._judged = (-1, False)  # The passages at the last judgement, and whether that was the final one.
        self._paused_until = 0.0

    def scene(self) -> tuple[str, str]:
        """Return a key that identifies the run, and the message that describes its scene."""
        from adapters.store.reader import read_run
        from dashboards.live.scene import describe_scene

        with self._lock:
            if self._scene is None:
                scene = describe_scene(read_run(self.path))
                self.advised = scene["advised"]
                self._scene = scene["key"], message("scene", **scene)
            return self._scene

    def rows(self, cursor: Cursor) -> Rows:
        """Read the rows that follow `cursor`, up to `_MAX_ROWS` from each table."""
        closed = self.abandoned
        judged = (self.path.parent / RESULT_NAME).exists()
        with open_record(self.path) as database:
            keys = {key for (key,) in database.execute("SELECT key FROM meta")}
            passages = database.execute("SELECT count(*) FROM passes").fetchone()[0]
            writing = database.execute("PRAGMA journal_mode").fetchone()[0] == "wal" and not judged
            query = "SELECT rowid, {} FROM {} WHERE rowid > ? ORDER BY rowid LIMIT ?"
            new_rows = {
                table: database.execute(
                    query.format(columns, table), (cursor.get(table, 0), _MAX_ROWS)
                ).fetchall()
                for table, columns in _COLUMNS.items()
            }
        # The verdict needs the reference's run, which is stored after the ending unless the run was interrupted.
        over = closed or ("ending" in keys and ("reference" in keys or not writing))
        cursor = cursor | {table: rows[-1][0] for table, rows in new_rows.items() if rows}
        # `whole_s` tells the page up to what time every table has been sent.
        cut_off_s = [rows[-1][1] for rows in new_rows.values() if len(rows) == _MAX_ROWS]
        tables = {table: [row[1:] for row in rows] for table, rows in new_rows.items()}
        text = message("rows", cursor=cursor, whole_s=min(cut_off_s, default=None), **tables)
        return Rows(text if any(tables.values()) else None, cursor, bool(cut_off_s), passages, over)

    def is_over(self) -> bool:
        """Return whether nothing more will be written to the record."""
        return self.rows(dict.fromkeys(TABLES, sys.maxsize)).over

    def series(self) -> dict[str, Any] | None:
        """Return how the run's suite or shift stands, or None if the run stands alone."""
        return None if self._survey is None else self._survey(self.folder, self.abandoned)

    def earlier(self, name: str) -> str:
        """Return one message with the whole of another run of the same suite or shift."""
        messages = ",".join(Feed(self.folder.parent / name, self._judge).so_far())
        return f'{{"type":"earlier","messages":[{messages}]}}'

    def judgement(self, rows: Rows) -> str:
        """Return the message with the latest judgement. Until the run is over, it may lag behind `rows`."""
        from adapters.store.reader import read_run

        with self._lock:
            passages, final = self._judged
            if not final and (
                rows.over or (rows.passages > passages and time.monotonic() >= self._paused_until)
            ):
                began = time.thread_time()
                run = read_run(self.path)
                self._judgement = message("judgement", **self._judge(run, rows.over))
                self._judged = len(run.passages), rows.over
                self._paused_until = time.monotonic() + (time.thread_time() - began) * _PAUSE_FACTOR
            return self._judgement

    def so_far(self) -> Iterator[str]:
        """Yield every message that a new browser would be sent now, for a page that plays the run back."""
        yield self.scene()[1]
        if (series := self.series()) is not None:
            yield message("series", **series)
        rows = Rows(None, {}, True, 0, False)
        while rows.more:
            rows = self.rows(rows.cursor)
            yield from filter(None, [rows.message])
        yield self.judgement(rows)
        yield message("current", over=rows.over)


def message(kind: str, /, **content: object) -> str:
    """Return a message of the type `kind` as compact JSON."""
    return json.dumps({"type": kind, **content}, separators=(",", ":"), allow_nan=False)
