"""This module holds what a suite and a shift have in common: many runs share a folder, a link and the firmware."""

import asyncio
import logging
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from adapters.store.folder import RUN_LOG_NAME, TRACE_NAME, claim_folder, new_run_id
from adapters.store.metadata import Origin
from adapters.store.seal import write_seal
from bench.running import run_log
from bench.running.channel import Channel
from bench.running.continuity import Continuity, is_told_of_runs
from bench.running.linking import build_channels
from bench.running.options import RunOptions
from bench.running.recording import library_versions, log_verdict, log_versions
from bench.running.runner import Run, unlinked_label_warning
from bench.running.session import Session
from bench.scenario.loading import Scenario
from bench.suite.manifest import FORMAT, Manifest
from bench.suite.pool import Pool
from bench.suite.result import SuiteResult
from bench.suite.verdict import InterimVerdict, conclude, examine_part, judge_pool
from bench.verdict.result import Issued, Judgement
from bench.verdict.rules import RULES
from bench.verdict.sealing import facts_to_seal
from bench.verdict.verdict import Examination
from twin.core.job import Job
from twin.errors import InputError

_logger = logging.getLogger(__name__)


class Series(ABC):
    """A series of runs, each in a folder of its own inside the folder of the series.

    `folder` is set as soon as there is something in it. `command` is the command that runs the series, and goes into
    the name of a new folder. On the link, the signal `bench.run` tells the runs apart.
    """

    # These two exist once there is a folder.
    _manifest: Manifest
    _pool: Pool

    def __init__(self, scenario: Scenario, options: RunOptions, command: str) -> None:
        self.folder: Path | None = None
        self._scenario = scenario
        self._options = options
        self._command = command
        self._table = scenario.signals(options.controls)
        self._session: Session | None = None

    @abstractmethod
    def _new_manifest(self, **common: Any) -> Manifest:
        """Return the manifest that the series begins with. `common` holds the fields that every manifest has."""

    @abstractmethod
    def _origin(self, channels: Sequence[Channel]) -> Origin:
        """Return what the series is made from."""

    def _result_to_seal(self) -> Judgement:
        return self.result()

    @abstractmethod
    async def _hump_all(self, folder: Path) -> None:
        """Carry out the runs, each with `_hump_one`."""

    def _connect(self, job: Job) -> None:
        """Build the channels, if there is a link. Raises `InputError` if the wiring cannot carry this job."""
        channels = build_channels(self._options, self._table, job)
        continuity = Continuity(channels) if self._counters_run_on(channels) else None
        self._session = Session(channels, self._options, True, continuity) if channels else None
        if not channels and self._options.label and self._scenario.python is None:
            self._options.say(unlinked_label_warning(self._scenario))
        for warning in (warning for channel in channels for warning in channel.warnings):
            self._options.say(f"warning: {warning}")

    def _counters_run_on(self, channels: Sequence[Channel]) -> bool:
        """Return whether each run is to go on from the one before. By default it does if nothing tells of a new run."""
        wanted = self._scenario.link.counters_run_on
        return bool(channels) and (not is_told_of_runs(channels) if wanted is None else wanted)

    async def hump(self) -> None:
        """Make the folder, carry out every run, close the link, stop the firmware, and seal the folder."""
        folder = self._open_folder(datetime.now(UTC))
        try:
            await self._hump_all(folder)
        except InputError:
            names = {path.name for path in folder.iterdir()} - {RUN_LOG_NAME, TRACE_NAME}
            if names == {self._manifest.file_name}:  # Nothing was run, so the folder can be used again.
                (folder / self._manifest.file_name).unlink()
                run_log.discard()
            raise
        except (asyncio.CancelledError, KeyboardInterrupt):
            self._seal(folder, None)
            raise
        finally:
            if self._session:
                await self._session.close()
        self._seal(folder, self._result_to_seal())

    def _seal(self, folder: Path, result: Judgement | None) -> None:
        manifest = self._manifest
        facts = facts_to_seal(manifest.run_id, manifest.criteria.model_dump(mode="json"), result)
        write_seal(folder, facts, list(manifest.purposes))

    async def _hump_one(self, scenario: Scenario, folder: Path, **changes: Any) -> Examination:
        """Carry out one run in `folder`, add its findings to the pool, and return them.

        `changes` replace some of the options. The record is examined in a thread, since the link must go on answering
        the firmware between runs.
        """
        options = replace(self._options, out=folder, **changes)
        if self._session is not None and self._session.continuity is not None:
            scenario = self._session.continuity.with_switches(scenario)
        with run_log.separate_files():
            await Run(scenario, options, self._session, self._manifest.run_id).hump()
        return await self._add_to_pool(folder)

    async def _add_to_pool(self, folder: Path) -> Examination:
        findings = await asyncio.to_thread(examine_part, folder.parent, folder.name, self._manifest)
        _logger.info("the run %s ended: %s", folder.name, findings.status)
        await asyncio.to_thread(self._pool.add, folder.name, findings)
        return findings

    def result(self) -> SuiteResult:
        """Return the verdict on what has been humped, without reading the records again."""
        assert self.folder is not None
        return conclude(self.folder, self._manifest, self._pool)

    def _say(self, text: str) -> None:
        """Pass a line on to the user, unless it is a plan's warning about a cut.

        Each run's record has those warnings, and those of many runs would bury the progress.
        """
        if not text.startswith("warning: cut "):
            self._options.say(text)

    async def _interim_verdict(self, folder: Path) -> InterimVerdict:
        """Return the verdict so far, with what more trains could settle."""
        return await asyncio.to_thread(judge_pool, folder, self._manifest, self._pool)

    def _issue(self, folder: Path, interim: InterimVerdict) -> None:
        """Keep the verdict in the manifest, since later rules may judge the same runs otherwise."""
        self._manifest.issued = Issued(RULES, interim.result.verdict, interim.result.reasons)
        self._manifest.write(folder)
        log_verdict(self._manifest.issued)

    def _open_folder(self, started: datetime) -> Path:
        scenario = self._scenario
        out = None if self._options.out is None else Path(self._options.out)
        self._manifest = self._new_manifest(
            format=FORMAT,
            run_id=new_run_id(started),
            started=started.isoformat(timespec="milliseconds"),
            scenario=scenario.name,
            yard=scenario.job.layout.yard.name,
            plant=scenario.job.conditions.plant.name,
            plant_is_ideal=scenario.job.conditions.plant.is_ideal,
            reference=scenario.reference,
            targets=scenario.job.conditions.targets,
            seed=scenario.job.conditions.seed,
            controls=list(self._table.devices),
            clock=self._options.clock,
            criteria=scenario.criteria,
            units=self._options.units or scenario.units,
            made_from=self._origin(self._session.channels if self._session else ()),
            versions=library_versions(),
            cycle_ms=scenario.job.conditions.cycle_ms,
        )
        with claim_folder(out, f"{scenario.name}-{self._command}", started) as folder:
            self._manifest.write(folder)
        return self._use_folder(folder)

    def _use_folder(self, folder: Path) -> Path:
        self._pool = Pool(self._manifest)
        self.folder = folder
        run_log.write_to(folder)
        log_versions()
        _logger.info("%s %s: scenario %s", self._command, self._manifest.run_id, self._scenario.name)
        _logger.info("devices under test: %s", ", ".join(self._table.devices))
        return folder
