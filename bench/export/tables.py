"""Arrange judged runs as the tables of a CSV export. Columns are named as in `result.json` and the record."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, astuple, fields
from typing import Any, NamedTuple

from adapters.store.positions import PositionSample, position_samples
from adapters.store.record import Event, Health, RawCommand, Sample, StoredEstimate, StoredHint, samples_of
from bench.export.source import ExportSource, JudgedRun
from bench.verdict.result import Coupling, Gap, InjectedFault, Interval, Passage, SafetyEvent

Row = tuple[object, ...]
_UNIT_BY_ENDING = {"s": "s", "ms": "ms", "m": "m", "mps": "m/s", "m3": "m³", "t": "t"}
# The unit of an event's `value`, by the event's kind. Other kinds hold a state, a stage or a number.
_VALUE_UNITS = dict.fromkeys(("coupling", "catch_up", "entry_too_fast", "target", "aim"), "m/s")
_VALUE_UNITS |= dict.fromkeys(
    ("late", "lost", "restored", "fallback", "resumed", "pause", "freeze", "slow", "overwritten", "shunt"),
    "s",
)


class Table(NamedTuple):
    """One exported table. `rows` gives the rows of one run."""

    name: str
    columns: tuple[str, ...]
    rows: Callable[[JudgedRun], Iterable[Row]]


def unit_in_name(name: str) -> str:
    """Return the unit in which a field's name ends, or "" if it has none. `w0` and its `sigma` are in N/kN."""
    if name in ("w0", "sigma"):
        return "N/kN"
    stem, _, ending = name.rpartition("_")
    return _UNIT_BY_ENDING.get(ending, "") if stem else ""


def rows_with_header(source: ExportSource, table: Table) -> Iterator[Row]:
    """Yield a table's header, and then its rows from every run. In a suite or a shift, the case comes first."""
    header = tuple(f"{name} [{unit}]" if (unit := unit_in_name(name)) else name for name in table.columns)
    yield header if source.runs[0].case is None else ("case", *header)
    for judged in source.runs:
        case = () if judged.case is None else (judged.case,)
        for row in table.rows(judged):
            yield (*case, *row)


def _field_names(kind: Any) -> tuple[str, ...]:
    return tuple(field.name for field in fields(kind))


def _result_table(name: str, kind: Any) -> Table:
    """Return the table of the result's list `name`, whose items are dataclasses of type `kind`."""
    return Table(name, _field_names(kind), lambda judged: map(astuple, getattr(judged.result, name)))


def _passage_rows(judged: JudgedRun) -> Iterator[Row]:
    for passage in judged.result.passes:
        stages = " | ".join(f"{name}: {' '.join(map(str, steps))}" for name, steps in passage.stages.items())
        yield (*(asdict(passage) | {"stages": stages}).values(), passage.counted and judged.pooled)


def _event_rows(judged: JudgedRun) -> Iterator[Row]:
    return ((*event, _VALUE_UNITS.get(event.kind)) for event in judged.run.events)


TABLES = (
    Table("passes", (*_field_names(Passage), "pooled"), _passage_rows),
    _result_table("intervals", Interval),
    _result_table("couplings", Coupling),
    _result_table("gaps", Gap),
    _result_table("safety_events", SafetyEvent),
    _result_table("faults", InjectedFault),
    Table("events", (*Event._fields, "value_unit"), _event_rows),
    Table("raw_commands", RawCommand._fields, lambda judged: judged.run.raw_commands),
    Table("cut_traces", Sample._fields, lambda judged: samples_of(judged.trace_table())),
    Table(
        "position_traces",
        PositionSample._fields,
        lambda judged: position_samples(judged.run, judged.trace_table()),
    ),
    Table("loop_health", Health._fields, lambda judged: judged.run.health),
    Table("hints", StoredHint._fields, lambda judged: judged.run.hints),
    Table("estimates", StoredEstimate._fields, lambda judged: judged.run.estimates),
)
