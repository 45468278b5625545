"""Check that a record is as the bench writes it, so that damage gives a clear message and not a crash later.

A number that was changed to another plausible one is not found here. `humpbench replay` finds that.
"""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from adapters.store.metadata import RunMeta
from adapters.store.migration import migrate_meta
from adapters.store.opening import format_of
from adapters.store.schema import MATCHED, REFERENCE, TABLES, columns_of
from twin.core.events import Phase
from twin.core.job import Job
from twin.errors import InputError
from twin.field.signal_table import recorded_commands
from twin.inputs.conditions import Conditions
from twin.inputs.layout import LEVELS, lay_out
from twin.inputs.train import Cut
from twin.inputs.yard import Yard
from twin.planning.plan import Plan

# No number in a row is larger. The limit also refuses text, which SQLite sorts above every number.
_LARGEST = 1e12
# These columns may be NULL.
_OPTIONAL = {
    "unbraked": ("other", "device"),
    "events": ("cut", "other", "device", "s_m", "speed_mps", "channel", "cause"),
    "traces": ("radar_mps",),
    "health": ("lateness_ms", "work_ms", "response_ms"),
    "rests": ("gap_m",),
}
# These kinds of event must name both a cut and a device.
_OF_PROTECTION = (
    " capping capped cap_faulty spare switch_too_fast caught_too_fast caught_rolling_back catch_overrun"
)
# These kinds of event must name a cut, and the next must name a device.
_KINDS_WITH_CUT = (
    "detach push stop enter leave coupling catch_up misroute stage_too_high entry_too_fast ran_off target "
    "slosh aim"
) + _OF_PROTECTION
_KINDS_WITH_DEVICE = (
    "enter leave circuit stage throw command misroute switch_moved stage_too_high entry_too_fast slosh move"
) + _OF_PROTECTION


def _damage_error(path: Path | None, cause: str) -> InputError:
    return InputError(f"{path or 'memory'}: the record is damaged, or was edited: {cause}")


class _JobAndPlan(BaseModel):
    yard: Yard
    cuts: tuple[Cut, ...]
    conditions: Conditions
    plan: Plan


@contextmanager
def reading_meta(path: Path | None, *keys: str) -> Iterator[None]:
    """Turn an error in the block into an `InputError` which says that the record at `path` is damaged.

    `keys` lead to the part of the table `meta` that the block reads.
    """
    try:
        yield
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, ("meta", *keys, *first["loc"])))
        raise _damage_error(path, f"{place}: {first['msg']}") from None
    except KeyError as error:
        raise _damage_error(path, f"{'.'.join(('meta', *keys))}: the key {error} is missing") from None
    except (InputError, ValueError, TypeError, AttributeError, RecursionError) as error:
        raise _damage_error(path, f"{'.'.join(('meta', *keys))}: {error}") from None


def read_meta(path: Path, database: sqlite3.Connection) -> tuple[RunMeta, Job, Plan]:
    """Read the table `meta`. Raises `InputError` with the first key that is missing or wrong."""
    stored = {}
    for key, value in database.execute("SELECT key, value FROM meta"):
        with reading_meta(path, str(key)):
            stored[key] = json.loads(value)
    with reading_meta(path):
        meta = RunMeta.model_validate(migrate_meta(stored, format_of(database)))
        given = _JobAndPlan.model_validate(stored)
        job = Job(lay_out(given.yard), given.cuts, given.conditions)
        _check_plan(job, given.plan)
    return meta, job, given.plan


def meta_to_store(meta: RunMeta, job: Job, plan: Plan) -> dict[str, Any]:
    """Return what `read_meta` reads back, as plain data by key."""
    given = _JobAndPlan.model_construct(
        yard=job.layout.yard, cuts=job.cuts, conditions=job.conditions, plan=plan
    )
    added_later = {key for key in ("ending", "reference", "issued") if getattr(meta, key) is None}
    return meta.model_dump(exclude=added_later) | given.model_dump(mode="json", warnings=False)


def _check_plan(job: Job, plan: Plan) -> None:
    routes = {route.track: route for route in job.layout.routes}
    if not job.cuts or [(c.number, c.track) for c in job.cuts] != [(c.cut, c.track) for c in plan.cuts]:
        raise ValueError("the plan is not that of the cuts")
    if not plan.pace or any(cut.track not in routes for cut in job.cuts):
        raise ValueError("the plan is not that of the yard")


def check_rows(path: Path, database: sqlite3.Connection, job: Job) -> None:
    """Raise `InputError` unless every value has its column's type, and names only what the job has."""
    layout = job.layout
    positions = [p.name for p in layout.positions]
    cuts = [cut.number for cut in job.cuts]
    known = {"cut": cuts, "other": cuts, "position": positions, "level": LEVELS, "track": list(layout.tracks)}
    protecting = [
        *(d.name for d in layout.caps),
        *(d.name for d in layout.catch_tracks),
        *layout.capping_retarders,
    ]
    known["device"] = [*layout.circuits, *positions, *recorded_commands(layout), *protecting]
    lists = {name: json.dumps(values) for name, values in known.items()}
    lists |= {
        "of_a_cut": json.dumps(_KINDS_WITH_CUT.split()),
        "at_a_device": json.dumps(_KINDS_WITH_DEVICE.split()),
    }
    for table in TABLES:
        columns = columns_of(table, format_of(database))
        if table == "meta" or not columns:
            continue
        base_table = table.removeprefix(REFERENCE).removeprefix(MATCHED)
        if len(database.execute(f"SELECT * FROM {table} LIMIT 0").description) != len(columns):
            raise _damage_error(path, f"{table}: its columns have been changed")
        rules = {}
        for name, kind in columns.items():
            rule = (
                f"typeof({name}) = 'text'" if kind == "TEXT" else f"{name} BETWEEN -{_LARGEST} AND {_LARGEST}"
            )
            rule = _among(name, name) if name in known else rule
            rules[name] = f"{name} IS NULL OR {rule}" if name in _OPTIONAL.get(base_table, ()) else rule
        if base_table == "events":
            rules["kind"] += f" AND {_fits_its_kind(len(job.conditions.faults))}"
        all_rules = " AND ".join(f"({rule})" for rule in rules.values())
        query = (
            f"SELECT rowid, {', '.join(rules.values())} FROM {table} WHERE ({all_rules}) IS NOT TRUE LIMIT 1"
        )
        if bad_row := database.execute(query, lists).fetchone():
            name = next(name for name, holds in zip(rules, bad_row[1:], strict=True) if not holds)
            raise _damage_error(path, f"{table}, row {bad_row[0]}: its {name} does not fit this run")


def _among(column: str, name: str) -> str:
    """Return the SQL condition that a column's value is in the JSON list that the parameter `name` holds."""
    return f"{column} IN (SELECT value FROM json_each(:{name}))"


def _fits_its_kind(faults: int) -> str:
    """Return the SQL condition that an event has what its kind needs. `faults` is the number of the job's faults."""
    return (
        f"(cut IS NOT NULL OR NOT {_among('kind', 'of_a_cut')}) "
        f"AND (device IS NOT NULL OR NOT {_among('kind', 'at_a_device')}) "
        # A hint's target has a cut and no place.
        "AND (s_m + speed_mps IS NOT NULL OR kind = 'target' OR (cut IS NULL AND kind != 'train')) "
        f"AND (kind != 'phase' OR value BETWEEN 0 AND {max(Phase).value}) "
        f"AND (kind NOT IN ('fault', 'fault_over') OR value BETWEEN 0 AND {faults - 1}) "
        f"AND (kind != 'misroute' OR {_among('CAST(value AS INTEGER)', 'track')})"
    )
