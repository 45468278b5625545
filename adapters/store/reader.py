"""Reading a run record, finished or not."""

import math
import sqlite3
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
from pydantic import TypeAdapter

from adapters.store.migration import complete_meta
from adapters.store.opening import format_of, open_record, record_in
from adapters.store.schema import COMPLETE, REFERENCE, columns_of
from adapters.store.validation import check_plan, check_rows, read_meta, reading_meta
from twin.core.compiled import Floats
from twin.core.job import Job
from twin.inputs.conditions import Conditions
from twin.inputs.layout import lay_out
from twin.inputs.train import Cut
from twin.inputs.yard import Yard
from twin.planning.plan import Plan

_NO_REFERENCE = "the record stops before the reference controller's run, which it is judged against"
_PLAN = TypeAdapter(Plan)
RowType = TypeVar("RowType", bound=NamedTuple)


class Event(NamedTuple):
    """See `twin.core.events.Kind`, whose names in lower case are the kinds.

    The bench adds its own:

    - `late`: the bench stalled, for as long as the value says.
    - `lost` and `restored` for the link, and `fallback` and `resumed` for a silence. The value is how long the
      controller had been unheard.
    - `refused`: the bench could not take a command or serve a read.
    - `pause` and `freeze`: a controller that had given steady signs of life gave none for as long as the value
      says, up to the event's time. In a freeze the link was shown to be sound all the while.
    """

    time_s: float
    kind: str
    cut: int | None
    other: int | None
    device: str | None
    s_m: float | None
    speed_mps: float | None
    value: float
    channel: str | None = None
    cause: str | None = None


class StoredPass(NamedTuple):
    cut: int
    position: str
    level: str
    entry_s: float
    entry_mps: float
    exit_s: float
    exit_mps: float
    target_mps: float
    lowest_mps: float  # the exit speeds that full braking and no braking would have given
    highest_mps: float
    top_stage: int
    applications: int
    air_m3: float
    stalled: bool
    overlapped: bool  # a later position braked the cut meanwhile
    manual: bool
    disturbed: bool  # it touched another cut, or shared a retarder with one


class Sample(NamedTuple):
    time_s: float
    cut: int
    s_m: float
    speed_mps: float
    radar_mps: float | None


class Rest(NamedTuple):
    cut: int
    track: int
    s_m: float
    speed_mps: float
    gap_m: float | None


class Health(NamedTuple):
    """See the table in `adapters.store.schema`."""

    time_s: float
    wall_s: float
    ticks: int
    overruns: int
    lateness_ms: float | None
    work_ms: float | None
    response_ms: float | None


class StoredHint(NamedTuple):
    time_s: float
    cut: int
    point: int
    position: str
    final: bool
    stage: int
    speed_mps: float
    correction_mps: float  # the network's part in it
    due_s: float  # when the cut was expected to enter


class StoredEstimate(NamedTuple):
    time_s: float
    cut: int
    point: int
    w0: float
    sigma: float
    stamps: int
    spent_ms: float


@dataclass(frozen=True)
class StoredRun:
    path: Path
    meta: dict[str, Any]
    events: list[Event]  # in order of time
    passes: list[StoredPass]
    rests: list[Rest]
    recorded_s: float  # the time of the last thing recorded
    # The same job and faults under the reference controller. It has no traces, and no reference of its own.
    reference: "StoredRun | None" = None
    health: list[Health] = field(default_factory=list)
    hints: list[StoredHint] = field(default_factory=list)
    estimates: list[StoredEstimate] = field(default_factory=list)

    @property
    def advised(self) -> bool:
        return self.meta["advice"] is not None

    @cached_property
    def job(self) -> Job:
        cuts = tuple(Cut.model_validate(cut) for cut in self.meta["cuts"])
        yard, conditions = (
            Yard.model_validate(self.meta["yard"]),
            Conditions.model_validate(self.meta["conditions"]),
        )
        return Job(lay_out(yard), cuts, conditions)

    @cached_property
    def plan(self) -> Plan:
        return _PLAN.validate_python(self.meta["plan"])

    @cached_property
    def visits_s(self) -> dict[tuple[str, int | None, str | None], float]:
        """When each cut first entered and left each circuit, by "enter" or "leave", cut and device."""
        return {
            (e.kind, e.cut, e.device): e.time_s for e in reversed(self.events) if e.kind in ("enter", "leave")
        }

    @cached_property
    def _turns(self) -> dict[int | None, list[tuple[float, int]]]:
        turns: dict[int | None, list[tuple[float, int]]] = {
            c.number: [(-math.inf, c.track)] for c in self.job.cuts
        }
        for event in self.events:
            if event.kind == "misroute":
                turns[event.cut].append((event.time_s, int(event.value)))
        return turns

    def track_of(self, cut: int, time_s: float = math.inf) -> int:
        """The track that a cut was rolling to at that time: the list's, unless it had been misrouted."""
        return next(track for from_s, track in reversed(self._turns[cut]) if from_s <= time_s)

    def traces(self) -> list[Sample]:
        """Every moving cut's place and speed: ten times a second up to its park position, then once."""
        with open_record(self.path) as database:
            return _rows(database, "traces", Sample)

    def neck_traces(self, period_ms: int, skip: int = 0) -> tuple[Floats, int]:
        """One sample a period, with NaN for no reading, and the `skip` that gives only later ones.

        They reach as far as `health` does, though the record may have grown since.
        """
        until_s, cycle_ms = self.health[-1].time_s if self.health else -1.0, self.job.conditions.cycle_ms
        neck_m = max(r.park_end_m for r in self.job.layout.routes) + max(
            map(self.job.length_m, self.job.cuts)
        )
        with open_record(self.path) as database:
            rows = database.execute(
                "SELECT time_s, cut, s_m, speed_mps, coalesce(radar_mps, -1), rowid FROM traces WHERE rowid > ? "
                "AND s_m BETWEEN 0 AND ? AND time_s <= ? AND round(time_s * 1000) % ? < ? ORDER BY rowid",
                (skip, neck_m, until_s, period_ms, cycle_ms),
            )
            table = np.fromiter(chain.from_iterable(rows), float).reshape(-1, len(Sample._fields) + 1)
        radar_mps = table[:, Sample._fields.index("radar_mps")]
        radar_mps[radar_mps < 0] = np.nan
        return table[:, :-1], int(table[-1, -1]) if len(table) else skip


def plan_as_stored(plan: Plan) -> Any:
    return _PLAN.dump_python(plan, warnings=False)


def read_run(path: Path) -> StoredRun:
    """Open a run's folder, or its `run.sqlite`."""
    path = record_in(path)
    with open_record(path) as database:
        return _with_reference(_read_checked(path, database), database)


def _read_checked(path: Path, database: sqlite3.Connection) -> StoredRun:
    meta = complete_meta(read_meta(path, database), format_of(database))
    if meta.get("ending", {}).get("status") == COMPLETE and meta.get("reference") is None:
        meta["ending"]["status"] = _NO_REFERENCE  # or a fault would excuse any error, and it could pass
    bare = StoredRun(path, meta, [], [], [], 0.0)
    with reading_meta(path):
        check_plan(bare.job, bare.plan)
    check_rows(path, database, bare.job)
    traced_s = database.execute("SELECT coalesce(max(time_s), 0) FROM traces").fetchone()[0]
    run = replace(
        _read_tables(path, database, meta, "", traced_s),
        health=_rows(database, "health", Health),
        hints=_rows(database, "hints", StoredHint),
        estimates=_rows(database, "estimates", StoredEstimate),
    )
    return _sharing_job(run, bare)


def _with_reference(run: StoredRun, database: sqlite3.Connection) -> StoredRun:
    if run.meta.get("reference") is None:
        return run
    # The reference ran in process to the end, whatever became of the link.
    theirs = run.meta | {"test": run.meta["test"] | {"link": None, "clock": "lockstep"}}
    theirs["ending"] = {"status": COMPLETE, "unfinished": 0}
    if run.meta["reference"] == "recorded":
        reference = _read_tables(run.path, database, theirs, REFERENCE, 0.0)
    else:
        reference = replace(
            run, meta=theirs, recorded_s=run.events[-1].time_s if run.events else 0.0, health=[]
        )
    return _sharing_job(replace(run, reference=_sharing_job(reference, run)), run)


def _sharing_job(run: StoredRun, source: StoredRun) -> StoredRun:
    """So that the job and the plan are parsed once."""
    vars(run).update(job=source.job, plan=source.plan)
    return run


def _read_tables(
    path: Path, database: sqlite3.Connection, meta: dict[str, Any], prefix: str, traced_s: float
) -> StoredRun:
    events = _rows(database, f"{prefix}events", Event, "time_s, rowid")
    passes = _rows(database, f"{prefix}passes", StoredPass, "exit_s, rowid")
    rests = _rows(database, f"{prefix}rests", Rest)
    return StoredRun(path, meta, events, passes, rests, max(traced_s, events[-1].time_s if events else 0.0))


def _rows(
    database: sqlite3.Connection, table: str, kind: type[RowType], order: str = "rowid"
) -> list[RowType]:
    """A column that the record's format lacks reads as None."""
    stored = columns_of(table, format_of(database))
    names = ", ".join(name if name in stored else "NULL" for name in kind._fields)
    return list(map(kind._make, database.execute(f"SELECT {names} FROM {table} ORDER BY {order}")))
