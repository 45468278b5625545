"""The tables of a run's record, `run.sqlite`. Cuts are known by their numbers, and devices by their names.

Columns are read by name, so a new format may add some. `ADDED_IN_2` says what a record of format 1 lacks.
"""

FILE_NAME = "run.sqlite"
FORMAT = 2  # The file keeps this as SQLite's user_version.
APPLICATION_ID = 0x48554D50  # These bytes spell "HUMP".
COMPLETE = "complete"  # The status in the `ending` of a run that was not cut short.
INTERRUPTED = "it was interrupted"
BENCH_FAILED = "the bench failed"
# The status of a run that could not begin starts with one of these.
NO_CONTROLLER = "no controller came"
RESET_COMMAND = "the reset command"
LINK_DOWN = (
    "link down"  # In the table `signals`, this is 1 while an injected fault keeps images from the controller.
)

TABLES = {
    # Each value is JSON.
    "meta": "key TEXT PRIMARY KEY, value TEXT NOT NULL",
    # An event of a link has its channel's name, and may have a cause.
    "events": "time_s REAL, kind TEXT, cut INTEGER, other INTEGER, device TEXT, s_m REAL, speed_mps REAL, "
    "value REAL, channel TEXT, cause TEXT",
    "passes": "cut INTEGER, position TEXT, level TEXT, entry_s REAL, entry_mps REAL, exit_s REAL, exit_mps REAL, "
    "target_mps REAL, lowest_mps REAL, highest_mps REAL, top_stage INTEGER, applications INTEGER, air_m3 REAL, "
    "stalled INTEGER, overlapped INTEGER, manual INTEGER, disturbed INTEGER",
    "traces": "time_s REAL, cut INTEGER, s_m REAL, speed_mps REAL, radar_mps REAL",
    # How well the bench kept time, noted with each batch. wall_s counts from `started`, ticks and overruns are
    # totals, and each duration is the longest since the row before.
    "health": "time_s REAL, wall_s REAL, ticks INTEGER, overruns INTEGER, lateness_ms REAL, work_ms REAL, "
    "response_ms REAL",
    # The adviser's hints as they were given at each control point, and its estimates of w0, without snow.
    "hints": "time_s REAL, cut INTEGER, point INTEGER, position TEXT, final INTEGER, stage INTEGER, speed_mps REAL, "
    "correction_mps REAL, due_s REAL",
    "estimates": "time_s REAL, cut INTEGER, point INTEGER, w0 REAL, sigma REAL, stamps INTEGER, spent_ms REAL",
    # Where each cut was when the run ended.
    "rests": "cut INTEGER, track INTEGER, s_m REAL, speed_mps REAL, gap_m REAL",
    # For a controller that chooses its own targets: the outcome if the positions under test at a level never brake.
    "unbraked": "level TEXT, quantity TEXT, cut INTEGER, other INTEGER, device TEXT, value REAL",
    # Each change of a contact, as it stood at a tick, where several contacts make up one command.
    "raw_commands": "time_s REAL, channel TEXT, wire TEXT, value REAL",
    # Each change of a signal that a requirement over time names, as the controller saw it or gave it.
    "signals": "time_s REAL, signal TEXT, value REAL",
}
# Tables with this prefix hold the same job under the reference controller. `meta.reference` is "recorded" once
# they are complete, or "itself" if the reference was the controller under test.
REFERENCE = "reference_"
# With own targets, tables with this prefix hold the same job under the reference with the controller's targets.
MATCHED = "matched_"
TABLES |= {
    prefix + name: TABLES[name] for prefix in (REFERENCE, MATCHED) for name in ("events", "passes", "rests")
}
ADDED_IN_2 = {
    "events": ("channel", "cause"),
    "unbraked": ("level", "quantity", "cut", "other", "device", "value"),
    "raw_commands": ("time_s", "channel", "wire", "value"),
    "signals": ("time_s", "signal", "value"),
}

Row = tuple[object, ...]


def columns_of(table: str, version: int = FORMAT) -> dict[str, str]:
    """Return the SQL type of each column that a table has in a format. It is empty if the format lacks the table."""
    if version < 2 and table.startswith(MATCHED):
        return {}
    lacking = ADDED_IN_2.get(table.removeprefix(REFERENCE), ()) if version < 2 else ()
    declared = (column.split()[:2] for column in TABLES[table].split(","))
    return {name: kind for name, kind in declared if name not in lacking}
