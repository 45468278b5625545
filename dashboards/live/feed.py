"""One run as messages for the page: a scene, rows from a cursor, and the judgement so far.

Every method reads the disk, so the server calls them on threads. None holds the record open, because the writer
can leave WAL mode only while nobody does.
"""

import json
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

    pass

# Given a run and whether it is over: its `passes` as in result.json, and its `verdict`, which is None until then.
Judge = Callable[["RunRecord", bool], dict[str, Any]]
Cursor = dict[str, int]  # the last rowid sent, by table

_COLUMNS = {
    "events": "time_s, kind, cut, other, device, s_m, speed_mps, value",
    "health": "time_s, wall_s, ticks, overruns, lateness_ms, work_ms, response_ms",
    "traces": "time_s, cut, round(s_m, 3), round(speed_mps, 3), round(radar_mps, 3)",
    "hints": "time_s, cut, position, final, stage, speed_mps, due_s",
    "estimates": "time_s, cut, point, w0, sigma, stamps",
}
TABLES = tuple(_COLUMNS)
_MOST_ROWS = 5000  # of a table in one message, which bounds what a browser that does not read can hold up
_REST_SHARE = 5  # judging a long record again and again may take a fifth of the time


class Rows(NamedTuple):
    message: str | None  # None if there is nothing new
    cursor: Cursor
    more: bool
    passes: int  # how many the record holds
    over: bool  # nothing more will be written


class Feed:
    def __init__(self, folder: Path, judge: Judge) -> None:
        self.path = folder / FILE_NAME if folder.is_dir() else folder
        self.abandoned = False  # its writer is known to have gone
        self.advised = False  # known once the scene has been read
        self._judge = judge
        self._lock = threading.Lock()
        self._scene: tuple[str, str] | None = None
        self._judgement = ""
        self._judged = (-1, False)
        self._rested_at = 0.0

    def scene(self) -> tuple[str, str]:
        """The run's key, and the message."""
        from adapters.store.reader import read_run
        from dashboards.live.scene import describe_scene

        with self._lock:
            if self._scene is None:
                scene = describe_scene(read_run(self.path))
                self.advised = scene["advised"]
                self._scene = scene["key"], message("scene", **scene)
            return self._scene

    def rows(self, cursor: Cursor) -> Rows:
        closed = self.abandoned
        judged = (self.path.parent / RESULT_NAME).exists()
        with open_record(self.path) as database:
            keys = {key for (key,) in database.execute("SELECT key FROM meta")}
            passes = database.execute("SELECT count(*) FROM passes").fetchone()[0]
            writing = database.execute("PRAGMA journal_mode").fetchone()[0] == "wal" and not judged
            query = "SELECT rowid, {} FROM {} WHERE rowid > ? ORDER BY rowid LIMIT ?"
            found = {
                table: database.execute(
                    query.format(columns, table), (cursor.get(table, 0), _MOST_ROWS)
                ).fetchall()
                for table, columns in _COLUMNS.items()
            }
        # The verdict needs the reference, which follows the ending unless the run was interrupted.
        over = closed or ("ending" in keys and ("reference" in keys or not writing))
        cursor = cursor | {table: rows[-1][0] for table, rows in found.items() if rows}
        # Up to `whole_s` every table has been sent.
        cut_off_s = [rows[-1][1] for rows in found.values() if len(rows) == _MOST_ROWS]
        tables = {table: [row[1:] for row in rows] for table, rows in found.items()}
        text = message("rows", cursor=cursor, whole_s=min(cut_off_s, default=None), **tables)
        return Rows(text if any(tables.values()) else None, cursor, bool(cut_off_s), passes, over)

    def judgement(self, rows: Rows) -> str:
        """One for all browsers. It may lag behind `rows`, unless the run is over."""
        from adapters.store.reader import read_run

        with self._lock:
            passes, final = self._judged
            if not final and (rows.over or (rows.passes > passes and time.monotonic() >= self._rested_at)):
                began = time.thread_time()
                run = read_run(self.path)
                self._judgement = message("judgement", **self._judge(run, rows.over))
                self._judged = len(run.passages), rows.over
                self._rested_at = time.monotonic() + (time.thread_time() - began) * _REST_SHARE
            return self._judgement

    def so_far(self) -> Iterator[str]:
        """All that a browser would be sent now."""
        yield self.scene()[1]
        rows = Rows(None, {}, True, 0, False)
        while rows.more:
            rows = self.rows(rows.cursor)
            yield from filter(None, [rows.message])
        yield self.judgement(rows)
        yield message("current", over=rows.over)


def message(kind: str, /, **content: object) -> str:
    return json.dumps({"type": kind, **content}, separators=(",", ":"), allow_nan=False)
