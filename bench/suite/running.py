"""Running the suite. One link and one firmware process serve every case; `bench.run` tells them apart."""

import asyncio
import json
from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from adapters.store.folder import make_folder, new_run_id, write_whole
from adapters.store.reader import read_run
from bench.acceptance.verdict import COMPLETE
from bench.running.connection import build_connection
from bench.running.options import RunOptions
from bench.running.runner import Run
from bench.running.session import Session
from bench.scenario import Scenario
from bench.suite.cases import Case, standard_cases
from bench.suite.reporting import report_suite
from bench.suite.result import SuiteResult
from bench.suite.verdict import MANIFEST_NAME
from bench.watching.companion import watched
from twin.errors import InputError
from twin.signals import signal_table
from twin.spec import suggestion


def accept(scenario: Scenario, cases: Collection[str] | None = None, **options: Any) -> SuiteResult:
    """Run the standard suite on the scenario's yard. The options are those of `run`."""
    return asyncio.run(accept_async(scenario, cases, **options))


async def accept_async(
    scenario: Scenario, cases: Collection[str] | None = None, **options: Any
) -> SuiteResult:
    with watched(RunOptions(**options)) as chosen:
        suite = Suite(scenario, cases, chosen)
        await suite.hump()
    assert suite.folder is not None
    return await asyncio.to_thread(report_suite, suite.folder)


class Suite:
    """`folder` is set as soon as there is something in it."""

    def __init__(self, scenario: Scenario, names: Collection[str] | None, options: RunOptions) -> None:
        self.folder: Path | None = None
        self._scenario, self._options = scenario, options
        self._table = signal_table(scenario.job.layout, options.controls)
        every = standard_cases(scenario, self._table.devices)
        self.cases = _chosen(every, names)
        self._notes = []
        if left_out := [case.name for case in every if case not in self.cases]:
            self._notes.append(f"this is not the whole suite; left out: {', '.join(left_out)}")
        # The wiring must be able to carry the cuts of every case.
        job = replace(
            self.cases[0].scenario.job, cuts=tuple(c for case in self.cases for c in case.scenario.job.cuts)
        )
        outside = build_connection(options, self._table, job)
        self._session = None if outside is None else Session(outside, options, shared=True)
        for warning in outside.warnings if outside else ():
            options.say(f"warning: {warning}")

    async def hump(self) -> None:
        started = datetime.now(UTC)
        run_id = new_run_id(started)
        folder = self._open_folder(started, run_id)
        try:
            for number, case in enumerate(self.cases, 1):
                self._options.say(f"case {number} of {len(self.cases)}: {case.name}")
                options = replace(self._options, out=folder / case.name)
                await Run(case.scenario, options, self._session, run_id).hump()
                if self._session and read_run(folder / case.name).meta["ending"]["status"] != COMPLETE:
                    return  # the controller has gone, and each further case would only wait for it
        except InputError:
            if [path.name for path in folder.iterdir()] == [
                MANIFEST_NAME
            ]:  # so that the folder can be used again
                (folder / MANIFEST_NAME).unlink()
            raise
        finally:
            if self._session:
                await self._session.close()

    def _open_folder(self, started: datetime, run_id: str) -> Path:
        scenario = self._scenario
        out = None if self._options.out is None else Path(self._options.out)
        folder = make_folder(out, f"{scenario.name}-accept", started)
        manifest = {
            "format": 1,
            "run_id": run_id,
            "started": started.isoformat(timespec="milliseconds"),
            "scenario": scenario.name,
            "yard": scenario.job.layout.yard.name,
            "seed": scenario.job.conditions.seed,
            "controls": list(self._table.devices),
            "clock": self._options.clock,
            "criteria": scenario.criteria.model_dump(mode="json"),
            "cases": {case.name: case.purpose for case in self.cases},
            "notes": self._notes,
        }
        write_whole(folder / MANIFEST_NAME, json.dumps(manifest, indent=1) + "\n")
        self.folder = folder
        return folder


def _chosen(cases: Sequence[Case], names: Collection[str] | None) -> list[Case]:
    known = [case.name for case in cases]
    for name in names or ():
        if name not in known:
            hint = suggestion(name, known) or f"; for these devices the cases are {', '.join(known)}"
            raise InputError(f"--cases: there is no case {name!r}{hint}")
    return [case for case in cases if not names or case.name in names]
