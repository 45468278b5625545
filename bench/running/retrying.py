"""This module tries a stored run again, or one cut of it.

For one cut, the record's commands drive the twin up to a moment just before that cut, so the cut arrives exactly as it
did. The controller then has the devices under test until the cut has left them, and only that cut is judged.
"""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from adapters.store.folder import folder_kind
from adapters.store.metadata import TriedCut
from adapters.store.reader import read_run
from adapters.store.record import RunRecord
from adapters.store.seal import check_seal
from adapters.store.validation import reading_meta
from bench.controllers.built_in import BuiltIn
from bench.running.playback import command_changes
from bench.running.rig import Rig
from bench.scenario.loading import AnyPath, LinkSettings, Scenario, hashed
from bench.verdict.criteria import Criteria
from bench.verdict.sealing import describe_changes
from twin.core.signals import HUMP
from twin.errors import InputError
from twin.field.signal_table import every_signal

_QUIET_S = 0.5  # A position is quiet once it has been empty for this long.
_WARMING_S = 2.0  # The controller gets this long to start before the cut comes within range of its radar.
_MOST_OVERTIME_S = (
    30.0  # How long the controller is kept after the cut, to finish a neighbour that it has begun.
)


def read_stored(folder: AnyPath) -> RunRecord:
    """Return the record in the folder of a run or a case. Raises `InputError` if it cannot be run again."""
    path = Path(folder)
    if (kind := folder_kind(path)) in ("suite", "shift", "study"):
        inside = next((other.name for other in sorted(path.iterdir()) if folder_kind(other) == "run"), None)
        example = f", such as {path / inside}" if inside else ""
        raise InputError(f"{path}: it holds a {kind}; give the folder of one run{example}")
    if (seal := check_seal(path)).broken:
        raise InputError(f"{path}: {describe_changes(seal)}")
    run = read_run(path)
    if run.meta.operated:
        raise InputError(
            f"{path}: operators worked the retarders in this run, so no controller can take their place"
        )
    return run


def stored_scenario(run: RunRecord) -> Scenario:
    """Return the scenario of a stored run, with the built-in controller that the run names."""
    meta = run.meta
    with reading_meta(run.file, "criteria"):
        criteria = Criteria.model_validate(meta.criteria.model_dump())
    with reading_meta(run.file, "built_in"):
        built_in = BuiltIn.model_validate(meta.built_in)
    if meta.in_suite:
        criteria = criteria.of_case(re.sub(r"-try-\d+$", "", meta.scenario))
    link = LinkSettings.model_validate(meta.link.model_dump())
    inputs = (hashed(f"record of the run {meta.run_id}", run.path),)
    return Scenario(meta.scenario, run.job, criteria, built_in, link, units=meta.units, inputs=inputs)


@dataclass(frozen=True)
class Retry:
    """A stored run that is to be run again, whole or for one `cut`.

    With `from_start`, the controller has its devices from the start of the run even for one cut. That takes longer, and
    lets it learn or go wrong as it did.
    """

    run: RunRecord
    cut: int | None = None
    from_start: bool = False

    def describe(self, scenario: Scenario, devices: Collection[str], linked: bool) -> TriedCut | None:
        """Return what the new record is to say of the cut, or None for a whole run.

        Raises `InputError` if the train has no such cut, or if the cut meets no device under test.
        """
        if self.cut is None:
            return None
        if not self._on_route(devices):
            raise InputError(
                f"cut {self.cut} passes none of the devices under test, so there is nothing to try"
            )
        meta = self.run.meta
        # A built-in controller is so fast that it can be given the whole history, which repeats the run exactly.
        as_before = not linked and scenario.describe_controller() == meta.ran
        other_devices = set(devices) != set(meta.test.controls) or HUMP in devices
        whole = self.from_start or other_devices or (as_before and scenario.python is None)
        before = {
            p.position: p.exit_mps for p in self.run.passages if p.cut == self.cut and p.position in devices
        }
        from_s = 0.0 if whole else self._quiet_moment_s(devices)
        return TriedCut(cut=self.cut, run_id=meta.run_id, from_s=from_s, exits_before_mps=before)

    def _on_route(self, devices: Collection[str]) -> list[str]:
        job = self.run.job
        cut = next((cut for cut in job.cuts if cut.number == self.cut), None)
        if cut is None:
            numbers = [cut.number for cut in job.cuts]
            raise InputError(
                f"--cut: the train has no cut {self.cut}; its cuts go from {min(numbers)} to {max(numbers)}"
            )
        route = job.layout.routes[job.layout.tracks[cut.track]]
        names = [job.layout.positions[index].name for index in route.positions]
        names += [job.layout.switches[index].name for index, _ in route.turns]
        return [] if cut.no_hump else [name for name in names if name in devices]

    def _quiet_moment_s(self, devices: Collection[str]) -> float:
        """Return the last cycle before the cut at which no other cut is in a tested position of its route."""
        run = self.run
        names = self._on_route(devices)
        latest_s = min(self._needed_from_s(name) for name in names) - _WARMING_S
        busy = [(p.entry_s - _QUIET_S, p.exit_s + _QUIET_S) for p in run.passages if p.position in names]
        for from_s, to_s in sorted(busy, reverse=True):
            if from_s < latest_s < to_s:
                latest_s = from_s
        cycle_ms = run.job.conditions.cycle_ms
        return max(math.floor(1000 * latest_s / cycle_ms), 0) * cycle_ms / 1000

    def _needed_from_s(self, name: str) -> float:
        """Return when a device first has to act for the cut. That is 0 if the record does not get so far."""
        run = self.run
        layout = run.job.layout
        position = next((position for position in layout.positions if position.name == name), None)
        circuit = name if position is None else layout.retarders[position.retarders[0]].name
        entries = [event for event in run.events if (event.kind, event.device) == ("enter", circuit)]
        own = next((event for event in entries if event.cut == self.cut), None)
        if own is None:
            return 0.0
        if position is None:  # A switch can be set as soon as the cut ahead has left it.
            return max((event.time_s for event in entries if event.time_s < own.time_s), default=0.0)
        # The cut gathers speed on its way, so it is taken to have had half its entry speed.
        return own.time_s - 2 * layout.yard.radars.range_m / max(own.speed_mps or 0.0, 1.0)

    def prepare(self, rig: Rig, tried: TriedCut) -> None:
        """Bring a new rig to the moment at which the controller takes over, and make it let go after the cut."""
        cycles = round(tried.from_s / rig.cycle_s)
        rig.play_back(command_changes(self.run, rig.cycle_s), cycles)
        # The record's controller may have had commands, such as valves, that this one lacks.
        kept = {signal.slot for table in rig.channel_tables or [rig.table] for signal in table.commands}
        for signal in every_signal(rig.job.layout, rig.table.devices).commands:
            if signal.slot not in kept:
                rig.hump.image.commands.values[signal.slot] = 0.0
        rig.still_wanted = _UntilCutHasLeft(rig, tried.cut, self._on_route(rig.table.devices))


class _UntilCutHasLeft:
    """Tells whether the controller is still wanted. It is not let go in the middle of a neighbour's passage."""

    def __init__(self, rig: Rig, cut: int, devices: Collection[str]) -> None:
        layout = rig.job.layout
        self._hump = rig.hump
        self._motion = rig.hump.state.cuts[[one.number for one in rig.job.cuts].index(cut)]
        ends_m = {p.name: p.end_m for p in layout.positions} | {s.name: s.end_m for s in layout.switches}
        self._end_m = max(ends_m[name] for name in devices)
        self._positions = [
            index for index, position in enumerate(layout.positions) if position.name in devices
        ]
        self._left_s = math.inf

    def __call__(self) -> bool:
        if self._motion["cleared_m"] < self._end_m:
            return True
        self._left_s = min(self._left_s, self._hump.time_s)
        passages = self._hump.state.passages
        occupied = passages["position"][passages["open"] & ~passages["done"]].tolist()
        busy = any(position in occupied for position in self._positions)
        return busy and self._hump.time_s < self._left_s + _MOST_OVERTIME_S
