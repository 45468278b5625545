"""This module drives the twin with a record's commands and no controller, to see whether it gives that record again."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import Any

from adapters.store.memory import MemoryWriter
from adapters.store.reader import read_run
from adapters.store.record import Event, Rest, RunRecord, Sample, StoredPassage
from adapters.store.rows import drain, rest_rows
from bench.running.recording import library_versions
from bench.running.rig import Rig
from bench.scenario.loading import Scenario
from bench.suite.manifest import has_record, is_series, nothing_recorded, read_manifest, recorded_runs
from bench.verdict.result import Document
from bench.verdict.verdict import COMPLETE
from twin.core.compiled import bind
from twin.core.events import Kind
from twin.field.signal_table import recorded_commands, signal_table
from twin.simulation.hump import LOG_SIZE
from twin.simulation.step import cycle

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


def replay(path: Path) -> Replay:
    """Replay the run in a folder, or each run of the suite or the shift there.

    Raises `InputError` if there is no record, or if one is damaged.
    """
    if not (folders := recorded_runs(path)):
        raise nothing_recorded(path, "replay")
    due = read_manifest(path).purposes if is_series(path) else {}
    not_run = [name for name in due if not has_record(path / name)]
    runs = [replay_run(read_run(folder)) for folder in folders]
    return Replay(all(run.difference is None for run in runs), runs, not_run)


def replay_run(run: RunRecord) -> RunReplay:
    """Replay one record, and compare the twin's events, passages, traces and resting places with the recorded ones."""
    ending = run.meta.ending
    complete = bool(run.rests) or (ending is not None and ending.status == COMPLETE)
    recorded: Tables = {
        "events": [event for event in run.events if event.kind in _TWIN_KINDS and not _is_hint(event)],
        "passes": run.passages,
        # A record that is still being written may have grown since its events were read.
        "traces": [sample for sample in run.traces() if ending or sample.time_s <= run.recorded_s],
        "rests": run.rests,
    }
    player = _Player(run)
    if complete:
        player.play(math.inf)
        replayed = player.tables()
        replayed["rests"] = list(map(Rest._make, rest_rows(run.job, player.hump)))
    elif ending is not None:
        player.play(ending.simulated_s)
        replayed = player.tables()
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


class _Player:
    """Steps the twin of a rig directly, with the recorded commands.

    The record holds the commands as they were latched. Sending them through the rig would delay and drop them again.
    """

    def __init__(self, run: RunRecord) -> None:
        test = run.meta.test
        self._job = run.job
        table = signal_table(run.job.layout, test.controls, "plan" if run.meta.operated else test.targets)
        self._rig = Rig(Scenario(run.meta.scenario, run.job), run.plan, table, [table])
        self.hump = self._rig.hump
        self._writer = MemoryWriter()
        self._cycle_s = run.job.conditions.cycle_ms / 1000
        self._cycles = 0
        self._changes = _command_changes(run, self._cycle_s)
        self._cycle = bind(cycle, *self.hump)
        state = self.hump.state
        self.hump.image.commands.values[:] = state.latched.values
        self._targets = _hinted_targets(run, self._cycle_s)
        if run.meta.operated:
            state.cuts["aimed"] = True
        self._link_faults = any(fault.kind.startswith("link_") for fault in run.job.conditions.faults)
        self._linked = bool(test.link)
        self._handed_back = False
        # A controller may have kept its devices for a moment after every cut had come to rest.
        ending = run.meta.ending
        stopped_s = ending.simulated_s if ending and ending.status != COMPLETE else 0.0
        self._linked_cycles = round(((ending and ending.handed_back_s) or stopped_s) / self._cycle_s)

    def play(self, to_s: float) -> None:
        """Step the twin up to the time `to_s` or the end of the run, and collect its rows."""
        image = self.hump.image
        world = self.hump.state.world[0]
        fill = self.hump.state.log_counts[0]
        last = to_s / self._cycle_s - 0.5
        while self._cycles < last and (not world["over"] or self._cycles < self._linked_cycles):
            for slot, value in self._changes.get(self._cycles, ()):
                image.commands.values[slot] = value
            for cut, position, target_mps in self._targets.get(self._cycles, ()):
                passages = self.hump.state.passages[cut]
                passages["target_mps"][passages["position"] == position] = target_mps
            if self._link_faults:
                world["link_idle"] = self._link_idle()
            self._cycle(image)
            self._cycles += 1
            if max(fill["events"], fill["traces"]) > LOG_SIZE // 2:
                self._writer.put(drain(self._job, self.hump))
        self._writer.put(drain(self._job, self.hump))

    def tables(self) -> Tables:
        """Return the rows so far, in the order of logging."""
        return {name: self._writer.rows(name, kind) for name, kind in _ROWS.items()}

    def _link_idle(self) -> bool:
        """Return whether no cut is due at a device under test, or the link has been let go, as in the run."""
        self._rig.advance(0)
        idle = self._handed_back or not self._rig.tested_devices_needed
        self._handed_back = idle and self._linked
        return idle


def _command_changes(run: RunRecord, cycle_s: float) -> dict[int, list[tuple[int, float]]]:
    """Return the slot and the value of each recorded command, by cycle.

    The twin checks no bounds, so a command that is out of range is left out. It then shows as a difference.
    """
    signals = recorded_commands(run.job.layout)
    changes = defaultdict(list)
    for event in run.events:
        signal = signals.get(event.device or "") if event.kind == "command" else None
        if signal is not None and isinstance(event.value, float) and signal.low <= event.value <= signal.high:
            changes[round(event.time_s / cycle_s)].append((signal.slot, event.value))
    return changes


def _hinted_targets(run: RunRecord, cycle_s: float) -> dict[int, list[tuple[int, int, float]]]:
    """Return the adviser's targets by cycle. They come from outside the twin, as commands do."""
    cuts = {cut.number: index for index, cut in enumerate(run.job.cuts)}
    positions = {position.name: index for index, position in enumerate(run.job.layout.positions)}
    targets = defaultdict(list)
    for event in filter(_is_hint, run.events):
        targets[round(event.time_s / cycle_s)].append(
            (cuts[event.cut or 0], positions[event.device or ""], event.value)
        )
    return targets


def _is_hint(event: Event) -> bool:
    return event.kind == "target" and event.s_m is None


def _play_killed(player: _Player, recorded: Tables, recorded_s: float) -> Tables:
    """Replay a record that has no ending, so that its last cycle is unknown, and return the rows that it should have.

    The record must have every row up to its last trace or command. Later rows may be missing.
    """
    commands = [event for event in recorded["events"] if event.kind == "command"]
    player.play(max((row.time_s for row in (*commands, *recorded["traces"])), default=0.0))
    tables = player.tables()
    due = {
        name: max(len(rows), len(tables[name]) if recorded_s > 0 else 0) for name, rows in recorded.items()
    }
    while not player.hump.over and any(len(tables[name]) < count for name, count in due.items()):
        player.play(player.hump.time_s + 1.0)
        tables = player.tables()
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
