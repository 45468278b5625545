"""Hump a shift into a folder, as `humpbench shift` does."""

import asyncio
import json
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from adapters.store.folder import TRAINS_NAME
from adapters.store.metadata import Origin
from bench.controllers.built_in import BuiltIn
from bench.running.channel import Channel
from bench.running.options import RunOptions
from bench.running.origin import origin_of
from bench.scenario.loading import AnyPath, Scenario, hashed
from bench.scenario.shift_settings import ShiftSettings
from bench.shift.core import hump_shift
from bench.shift.outcome import TrainOutcome
from bench.shift.reporting import ShiftResult, shift_result
from bench.shift.sorting import Sorting, new_ledger
from bench.shift.trains import Trains
from bench.suite.manifest import JOURNAL_FORMAT, ShiftManifest
from bench.suite.series import Series
from bench.verdict.provenance import changed_settings
from bench.verdict.verdict import COMPLETE
from twin.core.job import Job
from twin.errors import InputError
from twin.inputs.conditions import Tracks
from twin.inputs.traffic import Traffic
from twin.inputs.train import Cut


class Shift(Series):
    """A shift that is yet to be humped. Each run gets a record, and each train a line in `trains.jsonl`.

    `lists` and `count` choose the trains, as for `Trains`. With `records` off, the reference controller brakes, and
    only the lines are kept.
    """

    def __init__(
        self,
        scenario: Scenario,
        options: RunOptions,
        lists: Sequence[AnyPath] = (),
        count: int | None = None,
        records: bool = True,
    ) -> None:
        if not records and not scenario.tests_the_reference:
            options.say("warning: with no records, the reference controller stands in for the scenario's")
            scenario = replace(scenario, controller=BuiltIn())
        super().__init__(scenario, options, "shift")
        self._trains = Trains(scenario, lists, count)
        self._records = records
        self._lists = [hashed("cut list", Path(path)) for path in lists]
        for warning in self._trains.warnings:
            options.say(f"warning: {warning}")
        if records:
            self._connect(self._widest_job() if options.wiring else scenario.job)

    def _widest_job(self) -> Job:
        """Return a job that needs the widest range of signal values, for checking a wiring before the shift.

        It has empty tracks and the longest train. To these it adds the cuts of all trains that have the highest
        number, the highest track, the greatest mass and the greatest length.
        """
        job = self._scenario.job
        sizes = (lambda c: c.number, lambda c: c.track, lambda c: c.mass_t)
        longest: tuple[Cut, ...] = ()
        extreme: set[Cut] = set()
        for train in self._trains:
            longest = max(longest, train.job.cuts, key=lambda cuts: sum(len(cut.wagons) for cut in cuts))
            extreme = {max((*extreme, *train.job.cuts), key=size) for size in (*sizes, job.length_m)}
        bare = job.conditions.model_copy(update={"tracks": Tracks(free_m="empty")})
        return replace(job, cuts=(*longest, *extreme.difference(longest)), conditions=bare)

    def _new_manifest(self, **common: Any) -> ShiftManifest:
        scenario = self._scenario
        tracks = new_ledger(self._scenario).tracks
        return ShiftManifest(
            **common,
            records=self._records,
            controller=scenario.controller.describe(),
            planned_trains=self._trains.count,
            origin=self._trains.origin,
            settings=scenario.shift,
            train_wagons=scenario.job.conditions.shunting.train_wagons,
            wagons_by_track={number: track.wagons for number, track in tracks.items()},
            runs={},
        )

    def _origin(self, channels: Sequence[Channel]) -> Origin:
        scenario = self._scenario
        settings = changed_settings("shift", scenario.shift, ShiftSettings())
        if scenario.traffic is not None:
            settings += changed_settings("traffic", scenario.traffic, Traffic())
        return origin_of(scenario, self._options, channels, self._lists, settings)

    def _result_to_seal(self) -> ShiftResult:
        assert self.folder is not None
        return shift_result(self.folder, self.result() if self._records else None)

    async def _hump_all(self, folder: Path) -> None:
        if not self._records:
            for outcome in hump_shift(self._scenario, self._trains):
                self._store_outcome(folder, outcome)
                await asyncio.sleep(0)  # A Ctrl-C takes effect here.
            return
        await self._hump_recorded(folder)
        self._issue(folder, await self._interim_verdict(folder))

    async def _hump_recorded(self, folder: Path) -> None:
        ledger = new_ledger(self._scenario)
        time_s = 0.0
        for train in self._trains:
            sorting = Sorting(self._scenario, ledger, train, time_s)
            while not sorting.done:
                part = sorting.next_run()
                self._manifest.purposes[part.name] = f"Train {train.number} ({train.source})"
                self._manifest.write(folder)
                findings = await self._hump_one(part, folder / part.name, say=self._say)
                if findings.status != COMPLETE:
                    return  # The controller has gone, so nobody knows where the cuts would have stopped.
                sorting.finish_run(findings.run.events, findings.run.rests, findings.run.simulated_s)
            time_s = sorting.outcome.end_s
            self._store_outcome(folder, sorting.outcome)

    def _store_outcome(self, folder: Path, outcome: TrainOutcome) -> None:
        try:
            with (folder / TRAINS_NAME).open("a", encoding="utf-8") as journal:
                journal.write(
                    json.dumps({"format": JOURNAL_FORMAT, **asdict(outcome)}, allow_nan=False) + "\n"
                )
        except OSError as error:
            raise InputError(f"{folder / TRAINS_NAME}: cannot write it: {error.strerror}") from None
        self._options.say(
            f"train {outcome.number} of {self._trains.count}: {outcome.wagons} wagons, "
            f"trimming moves {outcome.count('trim')}, pull-outs {outcome.count('pull_out')}"
        )
