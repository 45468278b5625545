"""The tables of an export. Columns are named as in `result.json` and the record."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, astuple, fields
from typing import Any, NamedTuple

from adapters.store.positions import PositionSample, position_samples
from adapters.store.record import Event, Health, Sample, StoredEstimate, StoredHint
from bench.export.source import Part, Source
from bench.verdict.result import Coupling, Gap, InjectedFault, Interval, Passage, SafetyEvent

Row = tuple[object, ...]
_UNITS = {"s": "s", "ms": "ms", "m": "m", "mps": "m/s", "m3": "m³", "t": "t"}
# What an event's `value` is measured in. Other kinds hold a state, a stage or a number.
_VALUE_UNITS = dict.fromkeys(("coupling", "catch_up", "entry_too_fast", "target"), "m/s")
_VALUE_UNITS |= dict.fromkeys(
    ("late", "lost", "restored", "fallback", "resumed", "pause", "freeze", "shunt"), "s"
)


class Table(NamedTuple):
    name: str
    columns: tuple[str, ...]
    rows: Callable[[Part], Iterable[Row]]


def unit_of(name: str) -> str:
    """Names end in their unit, but for a resistance and its sigma."""
    if name in ("w0", "sigma"):
        return "N/kN"
    stem, _, ending = name.rpartition("_")
    return _UNITS.get(ending, "") if stem else ""


def rows_with_header(source: Source, table: Table) -> Iterator[Row]:
    """Yield a table's header, and then its rows from every run. In a suite or a shift, the case comes first."""
    header = tuple(f"{name} [{unit}]" if (unit := unit_of(name)) else name for name in table.columns)
    yield header if source.parts[0].case is None else ("case", *header)
    for part in source.parts:
        case = () if part.case is None else (part.case,)
        for row in table.rows(part):
            yield (*case, *row)


def _names(kind: Any) -> tuple[str, ...]:
    return tuple(field.name for field in fields(kind))


def _of_result(name: str, kind: Any) -> Table:
    return Table(name, _names(kind), lambda part: map(astuple, getattr(part.result, name)))


def _passes(part: Part) -> Iterator[Row]:
    for this in part.result.passes:
        stages = " | ".join(f"{name}: {' '.join(map(str, steps))}" for name, steps in this.stages.items())
        yield (*(asdict(this) | {"stages": stages}).values(), this.counted and part.pooled)


def _events(part: Part) -> Iterator[Row]:
    return ((*event, _VALUE_UNITS.get(event.kind)) for event in part.run.events)


TABLES = (
    Table("passes", (*_names(Passage), "pooled"), _passes),
    _of_result("intervals", Interval),
    _of_result("couplings", Coupling),
    _of_result("gaps", Gap),
    _of_result("safety_events", SafetyEvent),
    _of_result("faults", InjectedFault),
    Table("events", (*Event._fields, "value_unit"), _events),
    Table("cut_traces", Sample._fields, lambda part: part.traces),
    Table("position_traces", PositionSample._fields, lambda part: position_samples(part.run, part.traces)),
    Table("loop_health", Health._fields, lambda part: part.run.health),
    Table("hints", StoredHint._fields, lambda part: part.run.hints),
    Table("estimates", StoredEstimate._fields, lambda part: part.run.estimates),
)
