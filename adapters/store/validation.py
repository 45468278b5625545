"""Is a record as the bench writes them? What is not is refused, before anything trips over it.

A number that was changed to another plausible one is not found here, but by `replay`.
"""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, PositiveFloat, ValidationError

from adapters.store.opening import format_of
from adapters.store.schema import COMPLETE, REFERENCE, TABLES, columns_of
from twin.core.events import Phase
from twin.core.job import Job
from twin.core.signals import HUMP
from twin.errors import InputError
from twin.inputs.layout import LEVELS
from twin.planning.plan import Plan

_LARGEST = 1e12  # of any number in a row. SQLite sorts text above every number
_OPTIONAL = {
    "events": ("cut", "other", "device", "s_m", "speed_mps", "channel", "cause"),
    "traces": ("radar_mps",),
    "health": ("lateness_ms", "work_ms", "response_ms"),
    "rests": ("gap_m",),
}
_OF_A_CUT = (
    "detach push stop enter leave coupling catch_up misroute stage_too_high entry_too_fast ran_off target"
)
_AT_A_DEVICE = "enter leave circuit stage throw command misroute switch_moved stage_too_high entry_too_fast"


def damaged(path: Path, cause: str) -> InputError:
    return InputError(f"{path}: the record is damaged, or was edited: {cause}")


class _Strict(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False)


class _Test(_Strict):
    controller: str
    controls: list[str]
    link: str | None
    clock: Literal["lockstep", "realtime"]
    targets: Literal["plan"] = "plan"


class _Channel(_Strict):
    name: str
    link: str
    devices: list[str]


class _Issued(_Strict):
    rules: int
    verdict: Literal["pass", "fail", "inconclusive"]
    reasons: list[str]


class _Limits(_Strict):
    mean_error_mps: PositiveFloat
    sigma_mps: PositiveFloat
    max_error_mps: PositiveFloat
    confidence: float


class _Timing(_Strict):
    ticks: int
    overruns: int
    linked_s: float | None
    lateness_ms: dict[str, float] | None
    work_ms: dict[str, float] | None
    response_ms: dict[str, float] | None


class _Ending(_Strict):
    status: str
    notes: list[str]
    simulated_s: float
    wall_s: float | None
    timing: _Timing
    unfinished: int | None = None
    refused: int = 0
    rivals: list[str] = []
    inputs_taken: bool = True
    never_written: list[str] = []
    never_sent: list[str] = []


def _moment(text: str) -> str:
    if datetime.fromisoformat(text).tzinfo is None:
        raise ValueError("it names no time zone")
    return text


class _Meta(_Strict):
    """The keys that are read as they are. The job and the plan have models of their own."""

    run_id: str
    in_suite: bool
    started: Annotated[str, AfterValidator(_moment)]
    versions: dict[str, str]
    scenario: str
    yard: dict[str, Any]
    cuts: list[Any]
    conditions: dict[str, Any]
    plan: dict[str, Any]
    criteria: _Limits
    link: dict[str, Any]
    advice: Any
    operated: bool
    test: _Test
    warnings: list[str]
    ending: _Ending = None  # type: ignore[assignment]  # it may be missing, but not null
    reference: Literal["itself", "recorded"] | None = None
    built_in: dict[str, Any]
    # Format 1 lacks the rest.
    ran: str = ""
    rules: int = 1
    reference_version: int = 1
    plant: dict[str, Any] = {}
    channels: list[_Channel] = []
    issued: _Issued | None = None


@contextmanager
def reading_meta(path: Path, *keys: str) -> Iterator[None]:
    """What a model refuses in the block is the fault of the record at `path`."""
    try:
        yield
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, ("meta", *keys, *first["loc"])))
        raise damaged(path, f"{place}: {first['msg']}") from None
    except (InputError, ValueError, TypeError, RecursionError) as error:
        raise damaged(path, f"{'.'.join(('meta', *keys))}: {error}") from None


def read_meta(path: Path, database: sqlite3.Connection) -> dict[str, Any]:
    meta = {}
    for key, value in database.execute("SELECT key, value FROM meta"):
        with reading_meta(path, str(key)):
            meta[key] = json.loads(value)
    with reading_meta(path):
        ending = _Meta.model_validate(meta).ending
    if ending and ending.status == COMPLETE and ending.unfinished is None:
        raise damaged(path, "meta.ending.unfinished: Field required")
    return meta


def check_plan(job: Job, plan: Plan) -> None:
    routes = {route.track: route for route in job.layout.routes}
    if not job.cuts or [(c.number, c.track) for c in job.cuts] != [(c.cut, c.track) for c in plan.cuts]:
        raise ValueError("the plan is not that of the cuts")
    if not plan.pace or any(cut.track not in routes for cut in job.cuts):
        raise ValueError("the plan is not that of the yard")


def check_rows(path: Path, database: sqlite3.Connection, job: Job) -> None:
    """Every value has its column's type, and names only what the job has."""
    layout = job.layout
    positions, cuts = [p.name for p in layout.positions], [cut.number for cut in job.cuts]
    known = {"cut": cuts, "other": cuts, "position": positions, "level": LEVELS, "track": list(layout.tracks)}
    known["device"] = [*layout.circuits, *positions, HUMP]
    lists = {name: json.dumps(values) for name, values in known.items()}
    lists |= {"of_a_cut": json.dumps(_OF_A_CUT.split()), "at_a_device": json.dumps(_AT_A_DEVICE.split())}
    for table in TABLES:
        columns = columns_of(table, format_of(database))
        if table == "meta" or not columns:
            continue
        own = table.removeprefix(REFERENCE)
        if len(database.execute(f"SELECT * FROM {table} LIMIT 0").description) != len(columns):
            raise damaged(path, f"{table}: its columns have been changed")
        rules = {}
        for name, kind in columns.items():
            rule = (
                f"typeof({name}) = 'text'" if kind == "TEXT" else f"{name} BETWEEN -{_LARGEST} AND {_LARGEST}"
            )
            rule = _among(name, name) if name in known else rule
            rules[name] = f"{name} IS NULL OR {rule}" if name in _OPTIONAL.get(own, ()) else rule
        if own == "events":
            rules["kind"] += f" AND {_fits_its_kind(len(job.conditions.faults))}"
        sound = " AND ".join(f"({rule})" for rule in rules.values())
        query = f"SELECT rowid, {', '.join(rules.values())} FROM {table} WHERE ({sound}) IS NOT TRUE LIMIT 1"
        if found := database.execute(query, lists).fetchone():
            name = next(name for name, holds in zip(rules, found[1:], strict=True) if not holds)
            raise damaged(path, f"{table}, row {found[0]}: its {name} does not fit this run")


def _among(column: str, name: str) -> str:
    return f"{column} IN (SELECT value FROM json_each(:{name}))"


def _fits_its_kind(faults: int) -> str:
    return (
        f"(cut IS NOT NULL OR NOT {_among('kind', 'of_a_cut')}) "
        f"AND (device IS NOT NULL OR NOT {_among('kind', 'at_a_device')}) "
        # A hint's target has a cut and no place.
        "AND (s_m + speed_mps IS NOT NULL OR kind = 'target' OR (cut IS NULL AND kind != 'train')) "
        f"AND (kind != 'phase' OR value BETWEEN 0 AND {max(Phase).value}) "
        f"AND (kind NOT IN ('fault', 'fault_over') OR value BETWEEN 0 AND {faults - 1}) "
        f"AND (kind != 'misroute' OR {_among('CAST(value AS INTEGER)', 'track')})"
    )
