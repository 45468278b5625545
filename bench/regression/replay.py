"""This module drives the twin with a record's commands and no controller, to see whether it gives that record again."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path
from typing import Any

from adapters.store.reader import read_run
from adapters.store.record import Event, Rest, RunRecord, Sample, StoredPassage
from adapters.store.rows import rest_rows
from adapters.store.seal import Seal
from bench.running.playback import Player, is_hint
from bench.running.recording import library_versions
from bench.suite.manifest import has_record, is_series, nothing_recorded, read_manifest, recorded_runs
from bench.suite.sealing import judged_seal
from bench.verdict.result import Document
from bench.verdict.verdict import COMPLETE
from twin.core.events import Kind

Tables = dict[str, list[Any]]
_ROWS: dict[str, Any] = {"events": Event, "passes": StoredPassage, "traces": Sample, "rests": Rest}
_TWIN_KINDS = frozenset(kind.name.lower() for kind in Kind)


@dataclass(frozen=True)
class Difference:
    """A row in which a record and its replay differ. A side that lacks the row has None."""

    table: str
    time_s: float
    text: str
    recorded: dict[str, Any] | None
    replayed: dict[str, Any] | None


@dataclass(frozen=True)
class RunReplay:
    """The result of replaying one run."""

    folder: str
    complete: bool  # If false, the record is checked as far as it goes.
    replayed_s: float
    rows: dict[str, int]  # The number of recorded rows, by table.
    difference: Difference | None  # The earliest difference, if any.
    changed_versions: list[str]


@dataclass(frozen=True)
class Replay(Document):
    """The result of replaying a run, or all the runs of a suite or a shift."""

    exact: bool
    runs: list[RunReplay]
    not_run: list[str]  # The runs of a suite or a shift that have no record.
    seal: Seal = field(default_factory=Seal)  # A test that was changed after it was sealed is never exact.


def replay(path: Path) -> Replay:
    """Replay the run in a folder, or each run of the suite or the shift there.

    Raises `InputError` if there is no record, or if one is damaged.
    """
    if not (folders := recorded_runs(path)):
        raise nothing_recorded(path, "replay")
    due = read_manifest(path).purposes if is_series(path) else {}
    not_run = [name for name in due if not has_record(path / name)]
    runs = [replay_run(read_run(folder)) for folder in folders]
    seal = judged_seal(path)
    return Replay(not seal.broken and all(run.difference is None for run in runs), runs, not_run, seal)


def replay_run(run: RunRecord) -> RunReplay:
    """Replay one record, and compare the twin's events, passages, traces and resting places with the recorded ones."""
    ending = run.meta.ending
    complete = bool(run.rests) or (ending is not None and ending.status == COMPLETE)
    recorded: Tables = {
        "events": [event for event in run.events if event.kind in _TWIN_KINDS and not is_hint(event)],
        "passes": run.passages,
        # A record that is still being written may have grown since its events were read.
        "traces": [sample for sample in run.traces() if ending or sample.time_s <= run.recorded_s],
        "rests": run.rests,
    }
    player = Player(run)
    if complete:
        player.play(math.inf)
        replayed = player.tables(_ROWS)
        replayed["rests"] = list(map(Rest._make, rest_rows(run.job, player.hump)))
    elif ending is not None:
        player.play(ending.simulated_s)
        replayed = player.tables(_ROWS)
    else:
        replayed = _play_killed(player, recorded, run.recorded_s)
    end_s = player.hump.time_s
    # The rows are sorted as the reader sorts them: by time, and then as they were logged.
    replayed["events"].sort(key=lambda event: event.time_s)
    replayed["passes"].sort(key=lambda passage: passage.exit_s)
    differences = [
        difference
        for name in _ROWS
        if (difference := _first_difference(name, recorded[name], replayed[name], end_s))
    ]
    if ending is not None and ending.simulated_s != end_s:
        text = f"the record ends at {ending.simulated_s} s, and the replay at {end_s} s"
        differences.append(Difference("meta", end_s, text, None, None))
    return RunReplay(
        folder=str(run.path.parent),
        complete=complete,
        replayed_s=end_s,
        rows={name: len(rows) for name, rows in recorded.items()},
        difference=min(differences, key=lambda difference: difference.time_s, default=None),
        changed_versions=_changed_versions(run.meta.versions),
    )


def _play_killed(player: Player, recorded: Tables, recorded_s: float) -> Tables:
    """Replay a record that has no ending, so that its last cycle is unknown, and return the rows that it should have.

    The record must have every row up to its last trace or command. Later rows may be missing.
    """
    commands = [event for event in recorded["events"] if event.kind == "command"]
    player.play(max((row.time_s for row in (*commands, *recorded["traces"])), default=0.0))
    tables = player.tables(_ROWS)
    due = {
        name: max(len(rows), len(tables[name]) if recorded_s > 0 else 0) for name, rows in recorded.items()
    }
    while not player.hump.over and any(len(tables[name]) < count for name, count in due.items()):
        player.play(player.hump.time_s + 1.0)
        tables = player.tables(_ROWS)
    return {name: tables[name][:count] for name, count in due.items()}


def _first_difference(
    table: str, recorded: Sequence[Any], replayed: Sequence[Any], end_s: float
) -> Difference | None:
    for number, pair in enumerate(zip_longest(recorded, replayed), 1):
        if pair[0] == pair[1]:
            continue
        old, new = (None if row is None else row._asdict() for row in pair)
        times_s = [row.get("time_s", row.get("exit_s")) for row in (old, new) if row]
        time_s = min((t for t in times_s if t is not None), default=end_s)
        keys = [key for key in old if old[key] != new[key]] if old and new else []
        text = f"{table}, row {number}: recorded {_describe(old, keys)}; replayed {_describe(new, keys)}"
        return Difference(table, time_s, text, old, new)
    return None


def _describe(row: dict[str, Any] | None, keys: Sequence[str]) -> str:
    if row is None:
        return "nothing"
    shown = {"kind", "cut", "device", "position", *keys}
    return ", ".join(f"{key} {value}" for key, value in row.items() if key in shown and value is not None)


def _changed_versions(recorded: dict[str, str]) -> list[str]:
    now = library_versions()
    return [
        f"{name} was {recorded.get(name)}, and is {now[name]}"
        for name in now
        if recorded.get(name) != now[name]
    ]
