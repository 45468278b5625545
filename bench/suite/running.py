"""Running the suite. One link and one firmware process serve every case; `bench.run` tells them apart."""

import asyncio
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from adapters.store.reader import read_run
from bench.running.options import RunOptions
from bench.scenario import Scenario
from bench.suite.building import Case
from bench.suite.cases import standard_cases
from bench.suite.manifest import SuiteManifest
from bench.suite.reporting import report_suite
from bench.suite.result import SuiteResult
from bench.suite.series import Series
from bench.verdict.verdict import COMPLETE
from bench.watching.companion import watched
from twin.errors import InputError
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


class Suite(Series):
    def __init__(self, scenario: Scenario, names: Collection[str] | None, options: RunOptions) -> None:
        super().__init__(scenario, options, "accept")
        every = standard_cases(scenario, self._table.devices)
        self.cases = _chosen(every, names)
        self._notes = []
        if left_out := [case.name for case in every if case not in self.cases]:
            self._notes.append(f"this is not the whole suite; left out: {', '.join(left_out)}")
        self._notes += [
            f"{case.name}: cuts left out, since a track or the approach is too short: {case.left_out}"
            for case in self.cases
            if case.left_out
        ]
        cuts = tuple(cut for case in self.cases for cut in case.scenario.job.cuts)
        self._connect(replace(self.cases[0].scenario.job, cuts=cuts))

    def _new_manifest(self, **common: Any) -> SuiteManifest:
        return SuiteManifest(
            **common, cases={case.name: case.purpose for case in self.cases}, notes=self._notes
        )

    async def _hump_all(self, folder: Path) -> None:
        for number, case in enumerate(self.cases, 1):
            self._options.say(f"case {number} of {len(self.cases)}: {case.name}")
            await self._hump_one(case.scenario, folder / case.name)
            if self._session and read_run(folder / case.name).meta["ending"]["status"] != COMPLETE:
                return  # the controller has gone, and each further case would only wait for it


def _chosen(cases: Sequence[Case], names: Collection[str] | None) -> list[Case]:
    known = [case.name for case in cases]
    for name in names or ():
        if name not in known:
            hint = suggestion(name, known) or f"; for these devices the cases are {', '.join(known)}"
            raise InputError(f"--cases: there is no case {name!r}{hint}")
    return [case for case in cases if not names or case.name in names]
