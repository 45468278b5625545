"""The record of a run, whether it was read from `run.sqlite` or made in memory."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from adapters.store.metadata import RunMeta
from adapters.store.opening import open_record
from adapters.store.schema import COMPLETE, MATCHED, REFERENCE
from twin.core.compiled import Floats
from twin.core.job import Job
from twin.core.plant import Plant
from twin.planning.plan import Plan
from twin.simulation.building import build_plant

_ROWS_AT_ONCE = 10_000
_NO_REFERENCE = "the record stops before the reference controller's run, which it is judged against"


class Event(NamedTuple):
    """One thing that happened in a run.

    Most kinds are the names in `twin.core.events.Kind` in lower case, and are described there. The bench adds these:

    - `late`: the bench stalled, for as long as the value says.
    - `lost` and `restored` for the link, and `fallback` and `resumed` for a silence. The value is how long the
      controller had been silent.
    - `slow`: one of the bench's exchanges as a client took as long as the value says, up to the event's time.
    - `overwritten`: a PLC had changed an input that the bench had written, at most as long ago as the value says.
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


class StoredPassage(NamedTuple):
    """One cut's way through one position, as the twin measured it."""

    cut: int
    position: str
    level: str
    entry_s: float
    entry_mps: float
    exit_s: float
    exit_mps: float
    target_mps: float
    lowest_mps: float  # The exit speed that full braking would have given.
    highest_mps: float  # The exit speed that no braking would have given.
    top_stage: int
    applications: int
    air_m3: float
    stalled: bool
    overlapped: bool  # A later position braked the cut meanwhile.
    manual: bool
    disturbed: bool  # The cut touched another, or shared a retarder with one.


class Sample(NamedTuple):
    """One cut's place and true speed at one moment, with the radar's reading of it if there is one."""

    time_s: float
    cut: int
    s_m: float
    speed_mps: float
    radar_mps: float | None


class Rest(NamedTuple):
    """Where a cut was when the run ended. `gap_m` is its distance to the wagon ahead, if there is one."""

    cut: int
    track: int
    s_m: float
    speed_mps: float
    gap_m: float | None


class OutcomeValue(NamedTuple):
    """One figure of what became of a cut. `bench.verdict.outcomes` lists the quantities."""

    quantity: str
    cut: int
    other: int | None
    device: str | None
    value: float


class UnbrakedValue(NamedTuple):
    """An `OutcomeValue` of a run in which the positions under test at one level never braked."""

    level: str
    quantity: str
    cut: int
    other: int | None
    device: str | None
    value: float


class RawCommand(NamedTuple):
    """A change of one of the contacts, valves or coils that make up a command. `wire` names its signal and its part."""

    time_s: float
    channel: str
    wire: str
    value: float


class SignalChange(NamedTuple):
    """A new value of a signal that a requirement over time names."""

    time_s: float
    signal: str
    value: float


class Health(NamedTuple):
    """How well the bench kept time, as noted with each batch of rows.

    `ticks` and `overruns` are totals so far. Each duration is the longest since the row before.
    """

    time_s: float
    wall_s: float
    ticks: int
    overruns: int
    lateness_ms: float | None
    work_ms: float | None
    response_ms: float | None


class StoredHint(NamedTuple):
    """A hint that the adviser gave for one position, when a cut reached a control point."""

    time_s: float
    cut: int
    point: int
    position: str
    final: bool
    stage: int
    speed_mps: float
    correction_mps: float  # The part of that speed which the neural network added.
    due_s: float  # When the cut was expected to enter the position.


class StoredEstimate(NamedTuple):
    """The adviser's estimate of a cut's w0 at a control point, without snow. `w0` and its `sigma` are in N/kN."""

    time_s: float
    cut: int
    point: int
    w0: float
    sigma: float
    stamps: int  # The number of wheel-sensor times on which the estimate rests.
    spent_ms: float


@dataclass(frozen=True)
class RunRecord:
    """All that is kept of one run. Its verdict, its pages and its exports are derived from this alone."""

    file: Path | None  # Its `run.sqlite`, or None if it is only in memory.
    meta: RunMeta
    job: Job
    plan: Plan
    events: list[Event]  # In order of time.
    passages: list[StoredPassage]  # In order of their exits.
    rests: list[Rest]
    recorded_s: float  # The time of the last thing recorded.
    # The same job and faults under the reference controller. It has no reference of its own.
    reference: "RunRecord | None" = None
    # With own targets: the reference's run with the targets that were declared.
    matched: "RunRecord | None" = None
    health: list[Health] = field(default_factory=list)
    hints: list[StoredHint] = field(default_factory=list)
    estimates: list[StoredEstimate] = field(default_factory=list)
    unbraked: list[UnbrakedValue] = field(default_factory=list)  # Only a test of own targets has these.
    raw_commands: list[RawCommand] = field(default_factory=list)
    # The traces of a record in memory. Use `traces` or `trace_table`.
    samples: Floats = field(default_factory=lambda: as_trace_table(()), compare=False)
    signals: list[SignalChange] = field(default_factory=list)

    @property
    def path(self) -> Path:
        """The record's file, for work that needs one. Raises `ValueError` if it is only in memory."""
        if self.file is None:
            raise ValueError("this record is only in memory")
        return self.file

    @property
    def advised(self) -> bool:
        """Whether the adviser gave hints."""
        return self.meta.advice is not None

    def chose_targets_at(self, position: str) -> bool:
        """Return whether the controller under test chose its own exit speeds at this position."""
        return self.meta.test.targets == "own" and position in self.meta.test.controls

    @property
    def simulated_s(self) -> float:
        """The twin's time at the end of the run, or for an unfinished record, as far as it goes."""
        return self.meta.ending.simulated_s if self.meta.ending else self.recorded_s

    @cached_property
    def plant(self) -> Plant:
        """The true values of the run, which follow from its job and its seed. Do not change them."""
        return build_plant(self.job)

    @cached_property
    def visits_s(self) -> dict[tuple[str, int | None, str | None], float]:
        """The time at which each cut first entered and left each track circuit.

        The key is "enter" or "leave", the cut, and the device.
        """
        return {
            (e.kind, e.cut, e.device): e.time_s for e in reversed(self.events) if e.kind in ("enter", "leave")
        }

    def events_of(self, kind: str, device: str | None = None, until_s: float = math.inf) -> list[Event]:
        """Return the events of this kind at this device, or at none, up to a time and in order of time."""
        events = self._events_by_kind_and_device.get((kind, device), [])
        return events[: bisect_right(events, until_s, key=lambda event: event.time_s)]

    @cached_property
    def _events_by_kind_and_device(self) -> dict[tuple[str, str | None], list[Event]]:
        found: dict[tuple[str, str | None], list[Event]] = {}
        for event in self.events:
            found.setdefault((event.kind, event.device), []).append(event)
        return found

    @cached_property
    def _track_changes(self) -> dict[int | None, list[tuple[float, int]]]:
        """Each cut's tracks, with the time from which each applied. A misroute adds one."""
        changes: dict[int | None, list[tuple[float, int]]] = {
            c.number: [(-math.inf, c.track)] for c in self.job.cuts
        }
        for event in self.events:
            if event.kind == "misroute":
                changes[event.cut].append((event.time_s, int(event.value)))
        return changes

    def track_of(self, cut: int, time_s: float = math.inf) -> int:
        """Return the track that a cut was rolling to at that time: the cut list's, unless it had been misrouted."""
        return next(track for from_s, track in reversed(self._track_changes[cut]) if from_s <= time_s)

    def traces(self) -> list[Sample]:
        """Return every moving cut's place and speed: ten times a second up to its park position, then once a second."""
        return list(samples_of(self.trace_table()))

    def trace_table(self) -> Floats:
        """Return the traces in a sixth of the memory: with a row for each `Sample`, and NaN for no radar reading."""
        if self.file is None:
            return self.samples
        with open_record(self.file) as database:
            return as_trace_table(
                database.execute(f"SELECT {', '.join(Sample._fields)} FROM traces ORDER BY rowid")
            )

    def traces_by_cut(self) -> Mapping[int, Floats]:
        """Return each cut's rows of `trace_table`, by the cut's number."""
        return RowsByCut(self.trace_table())

    def neck_traces(self, period_ms: int, skip: int = 0) -> tuple[Floats, int]:
        """Return one sample per period for each cut in the neck, and the `skip` that will give only later samples.

        The array has a row for each `Sample`, with NaN where the radar has no reading. It reaches as far in time as
        `health` does, though the file may have grown since. The record must have a file.
        """
        until_s = self.health[-1].time_s if self.health else -1.0
        cycle_ms = self.job.conditions.cycle_ms
        neck_m = max(r.park_end_m for r in self.job.layout.routes) + max(
            map(self.job.length_m, self.job.cuts)
        )
        with open_record(self.path) as database:
            rows = database.execute(
                "SELECT time_s, cut, s_m, speed_mps, radar_mps, rowid FROM traces WHERE rowid > ? "
                "AND s_m BETWEEN 0 AND ? AND time_s <= ? AND round(time_s * 1000) % ? < ? ORDER BY rowid",
                (skip, neck_m, until_s, period_ms, cycle_ms),
            )
            table = np.fromiter(chain.from_iterable(rows), float).reshape(-1, len(Sample._fields) + 1)
        return table[:, :-1], int(table[-1, -1]) if len(table) else skip


def as_trace_table(rows: Iterable[Sequence[Any]]) -> Floats:
    """Return an array with these rows, each of which has the fields of a `Sample`. None becomes NaN."""
    return np.fromiter(chain.from_iterable(rows), float).reshape(-1, len(Sample._fields))


def samples_of(table: Floats) -> Iterator[Sample]:
    """Yield each row of a `RunRecord.trace_table` as a `Sample`."""
    for first in range(0, len(table), _ROWS_AT_ONCE):
        for time_s, cut, s_m, speed_mps, radar_mps in table[first : first + _ROWS_AT_ONCE].tolist():
            yield Sample(time_s, int(cut), s_m, speed_mps, None if math.isnan(radar_mps) else radar_mps)


class RowsByCut(Mapping[int, Floats]):
    """Each cut's rows of a `RunRecord.trace_table`, in the order that they have there. The table is not copied."""

    def __init__(self, table: Floats) -> None:
        self._table = table
        order = np.argsort(table[:, 1], kind="stable")
        firsts = np.flatnonzero(np.diff(table[order, 1], prepend=np.nan))
        self._rows = {int(table[rows[0], 1]): rows for rows in np.split(order, firsts)[1:]}

    def __getitem__(self, cut: int) -> Floats:
        return self._table[self._rows[cut]]

    def __iter__(self) -> Iterator[int]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)


def assemble_record(
    file: Path | None,
    meta: RunMeta,
    job: Job,
    plan: Plan,
    rows: Callable[[str, Any], list[Any]],
    traced_s: float,
) -> RunRecord:
    """Put a record together. `rows` gives a table's rows as they were written, as named tuples of the given type.

    `traced_s` is the time of the last trace sample.
    """
    if meta.ending and meta.ending.status == COMPLETE and meta.reference is None:
        # Without the reference's run, a fault would excuse any error, and the run could pass.
        meta = meta.changed(ending=meta.ending.changed(status=_NO_REFERENCE))

    def from_tables(meta: RunMeta, prefix: str, traced_s: float) -> RunRecord:
        events = sorted(rows(f"{prefix}events", Event), key=lambda event: event.time_s)
        passages = sorted(rows(f"{prefix}passes", StoredPassage), key=lambda passage: passage.exit_s)
        recorded_s = max(traced_s, events[-1].time_s if events else 0.0)
        return RunRecord(file, meta, job, plan, events, passages, rows(f"{prefix}rests", Rest), recorded_s)

    run = replace(
        from_tables(meta, "", traced_s),
        health=rows("health", Health),
        hints=rows("hints", StoredHint),
        estimates=rows("estimates", StoredEstimate),
        unbraked=rows("unbraked", UnbrakedValue),
        raw_commands=rows("raw_commands", RawCommand),
        signals=rows("signals", SignalChange),
    )
    if meta.reference is None:
        return run
    # The reference ran in process to the end, whatever became of the link.
    reference_meta = meta.changed(
        test=meta.test.changed(link=None, clock="lockstep"), channels=[], ending=None
    )
    if meta.reference == "recorded":
        if meta.test.targets == "own":
            run = replace(run, matched=from_tables(reference_meta, MATCHED, 0.0))
        return replace(run, reference=from_tables(reference_meta, REFERENCE, 0.0))
    recorded_s = run.events[-1].time_s if run.events else 0.0
    return replace(run, reference=replace(run, meta=reference_meta, recorded_s=recorded_s, health=[]))
