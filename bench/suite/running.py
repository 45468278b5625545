"""This module runs the acceptance suite. One link and one firmware process serve every case."""

import asyncio
import contextlib
from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any, Unpack

from adapters.store.metadata import Origin, Setting
from adapters.store.record import RunRecord
from adapters.store.seal import remove_seal
from adapters.wiring.ranges import WorkingRanges, check_range
from bench import interrupts
from bench.running.channel import Channel
from bench.running.monitors import with_log_and_monitors
from bench.running.options import Progress, RunKeywords, RunOptions
from bench.running.origin import origin_of
from bench.scenario.loading import AnyPath, Scenario
from bench.scenario.suite_settings import SuiteSettings
from bench.scenario.writing import write_scenario
from bench.suite.building import Case
from bench.suite.cases import CaseCatalogue
from bench.suite.conditions import LONGEST
from bench.suite.coverage import mass_classes
from bench.suite.duration import expected_s, in_words
from bench.suite.endurance import ENDURANCE
from bench.suite.manifest import IN_PART, SuiteManifest, has_record
from bench.suite.own_cases import read_own_cases
from bench.suite.packed import PACKED_LONGEST
from bench.suite.reporting import report_suite
from bench.suite.result import SuiteResult
from bench.suite.resuming import fingerprints, is_finished, locked, manifest_to_resume, move_aside
from bench.suite.sequence import LOOKS, PACKED_LOOKS, Sequencer
from bench.suite.series import Series
from bench.suite.spacing import with_room
from bench.suite.traffic import TRAFFIC_CASES
from bench.verdict.criteria import Criteria
from bench.verdict.provenance import changed_settings
from bench.verdict.verdict import COMPLETE
from bench.wording import counted, listed
from twin.errors import InputError
from twin.inputs.spec import suggestion

_SHORTER = 0.9  # The factor by which each try shortens the longest cut.
_PACKED_NOTE = (
    "this is the packed suite, which tries few pairs of conditions; "
    "`packed = false` under [suite] asks for the full one"
)


def accept(
    scenario: Scenario,
    cases: Collection[str] | None = None,
    *,
    resume: AnyPath | None = None,
    **options: Unpack[RunKeywords],
) -> SuiteResult:
    """Run the standard suite on the scenario's yard, write its folder, and return the result.

    `cases` names the cases to run; by default, all are run. `resume` is the folder of an interrupted suite, which is to
    go on. The options are those of `run`. Raises `InputError` for bad input.
    """
    return interrupts.run(accept_async(scenario, cases, resume=resume, **options))


async def accept_async(
    scenario: Scenario,
    cases: Collection[str] | None = None,
    *,
    resume: AnyPath | None = None,
    **options: Unpack[RunKeywords],
) -> SuiteResult:
    """Do what `accept` does, inside an event loop."""
    with with_log_and_monitors(RunOptions(**options)) as run_options:
        suite = Suite(scenario, cases, run_options, resume)
        await suite.hump()
    assert suite.folder is not None
    return await asyncio.to_thread(report_suite, suite.folder)


class Suite(Series):
    """An acceptance suite that has yet to be run. `cases` holds the cases that it begins with.

    `names` chooses among the standard cases. Without `names`, the suite leaves out or shortens what the wiring cannot
    carry, and notes that in its result. Raises `InputError` for an unknown name, or if the wiring cannot carry a case
    that must be run.
    """

    _manifest: SuiteManifest

    def __init__(
        self,
        scenario: Scenario,
        names: Collection[str] | None,
        options: RunOptions,
        resume: AnyPath | None = None,
    ) -> None:
        super().__init__(scenario, options, "accept")
        if (
            resume is not None
            and options.out is not None
            and Path(resume).resolve() != Path(options.out).resolve()
        ):
            raise InputError("--resume goes on in the suite's own folder, so it takes no other --out")
        self._resume = None if resume is None else Path(resume)
        self._lock = contextlib.ExitStack()
        self._chosen_names = list(names or ())
        self._catalogue = CaseCatalogue(scenario, self._table.devices)
        standard_names = [case.name for case in self._catalogue.cases]
        own = read_own_cases(scenario, standard_names, self._catalogue.levels)
        _check_named_cases(own.criteria, [*standard_names, *(case.name for case in own.cases)])
        self._scenario = replace(scenario, criteria=own.criteria)
        self._notes: list[str] = []
        wanted = scenario.suite.packed
        self._packed = not names and (options.clock == "realtime" if wanted is None else wanted)
        self.cases = _chosen([*self._catalogue.cases, *own.cases], names) if names else self._standard_cases()
        whole = [*self._catalogue.full_suite, *own.cases]
        left_out = [case.name for case in whole if names and case not in self.cases]
        if left_out:
            self._notes.append(f"{IN_PART}; left out: {', '.join(left_out)}")
        if not names:
            self._leave_out_endurance()
            self._add_named_cases()
        self._most_added_cuts = 0 if left_out else scenario.suite.most_added_cuts
        self._notes += [
            f"{case.name}: cuts left out, since a track or the approach is too short: {case.left_out}"
            for case in self.cases
            if case.left_out
        ]
        # A wiring must carry the basic cases. The others are left out if it cannot, unless they were asked for.
        basic = self.cases if names else [case for case in self._catalogue.cases if not case.spaced]
        cuts = tuple(cut for case in basic for cut in case.scenario.job.cuts)
        kinds = {
            name: kind for case in basic for name, kind in case.scenario.job.conditions.wagon_kinds.items()
        }
        kinds |= scenario.job.conditions.wagon_kinds
        self._connect(replace(basic[0].scenario.job.with_conditions(wagon_kinds=kinds), cuts=cuts))
        if not names:
            self._shorten_longest_cut()
        self.cases = [case for case in self.cases if names or not case.spaced or self._is_carried(case)]
        self._own_names = [case.name for case in own.cases]
        self._add_own_cases([case for case in own.cases if not names or case in self.cases], own.notes)
        # Only the first case can choose where the counters start.
        if self._session and self._session.continuity:
            self.cases.sort(key=lambda case: not case.scenario.job.conditions.counters_from)

    def _standard_cases(self) -> list[Case]:
        catalogue = self._catalogue
        if not self._packed or catalogue.packed_suite == catalogue.full_suite:
            self._packed = False
            return catalogue.full_suite
        self._notes.append(_PACKED_NOTE)
        return [
            *catalogue.packed_suite,
            *(case for case in catalogue.cases if case.name.startswith(ENDURANCE)),
        ]

    def _add_named_cases(self) -> None:
        """Add each standard case that a requirement names, even if this kind of suite would leave it out."""
        named = {name for requirement in self._scenario.criteria.requirements for name in requirement.cases}
        self.cases = [
            *self.cases,
            *(case for case in self._catalogue.cases if case.name in named and case not in self.cases),
        ]

    def _add_own_cases(self, cases: Sequence[Case], notes: Sequence[str]) -> None:
        """Put the user's cases last. Raises `InputError` if the wiring cannot carry one."""
        for case in cases:
            if (why := self._why_not_carried(case)) is not None:
                raise InputError(f"the case {case.name} cannot be run, as {why}")
            self._notes += [note for note in notes if note.startswith(f"{case.name}: ")]
            for warning in case.scenario.warnings:
                self._options.say(f"warning: {warning}")
        self._catalogue.add_own(cases)
        self.cases = [*(case for case in self.cases if case not in cases), *cases]

    def _counters_run_on(self, channels: Sequence[Channel]) -> bool:
        """In real time, firmware may well ignore the `bench.run` of a default map, so there the counters run on."""
        if self._options.clock == "realtime" and self._scenario.link.counters_run_on is None:
            return bool(channels)
        return super()._counters_run_on(channels)

    def expected_s(self, case: Case) -> float:
        """Return how long a case should take in real time."""
        return expected_s(_spaced(case).job, self._table.devices)

    def _leave_out_endurance(self) -> None:
        """Leave the endurance cases out unless they are wanted, and note what goes untested."""
        wanted = self._scenario.suite.endurance
        if wanted or (wanted is None and self._options.clock == "lockstep" and not self._packed):
            if not self._catalogue.takes_long_trains:
                self._notes.append(
                    "there is no endurance case, since with own targets the tracks must fill up"
                )
            elif untried := self._catalogue.without_endurance:
                self._notes.append(
                    f"no endurance case goes through {listed(untried)}; `endurance_routes` under [suite] adds more"
                )
            return
        others = [case for case in self.cases if not case.name.startswith(ENDURANCE)]
        if len(others) < len(self.cases):
            self._notes.append("the endurance case was not run; `endurance = true` under [suite] asks for it")
        self.cases = others

    def _shorten_longest_cut(self) -> None:
        """Shorten the longest cut until the user's wiring can describe it."""
        allowed = wagons = self._catalogue.longest_cut
        longest = (LONGEST, PACKED_LONGEST)
        while wagons > 1 and any(self._why_not_carried(c) for c in self.cases if c.name.startswith(longest)):
            wagons = int(wagons * _SHORTER)
            settings = self._scenario.suite.model_copy(update={"longest_cut": wagons})
            self._catalogue = CaseCatalogue(replace(self._scenario, suite=settings), self._table.devices)
            rebuilt = {case.name: case for case in self._catalogue.cases}
            self.cases = [rebuilt[case.name] for case in self.cases if case.name in rebuilt]
        if wagons < allowed:
            self._notes.append(
                f"the longest cut has {wagons} wagons, as the wiring cannot describe one of {allowed}"
            )

    def _is_carried(self, case: Case) -> bool:
        """Return whether the wiring can carry a case. If it cannot, note that the case was left out."""
        if (why := self._why_not_carried(case)) is not None:
            self._notes.append(f"{case.name} was left out, as {why}")
        return why is None

    def _why_not_carried(self, case: Case) -> str | None:
        wirings = [channel.wiring for channel in self._session.channels] if self._session else []
        wires = [wire for wiring in wirings if wiring.source is not None for wire in wiring.wires]
        if not wires:
            return None
        ranges = WorkingRanges(case.scenario.job)
        for wire in wires:
            try:
                check_range(wire, ranges)
            except InputError as error:
                return f"the wire of {wire.name} cannot carry it: {error}"
        return None

    def _new_manifest(self, **common: Any) -> SuiteManifest:
        return SuiteManifest(
            **common,
            looks=(PACKED_LOOKS if self._packed else LOOKS) if self._most_added_cuts else 1,
            packed=self._packed,
            own_cases=self._own_names,
            fingerprints=self._fingerprints(),
            cases={case.name: case.purpose for case in self.cases},
            notes=self._notes,
            kinds=list(self._scenario.job.conditions.kinds),
            longest_cut=self._catalogue.longest_cut,
            mass_classes=mass_classes(self._scenario.job.cuts),
        )

    def _origin(self, channels: Sequence[Channel]) -> Origin:
        own = [case for case in self.cases if case.name in self._own_names]
        inputs = [
            file.changed(role=f"{file.role} of the case {case.name}")
            for case in own
            for file in case.scenario.inputs
            if file not in self._scenario.inputs
        ]
        settings = changed_settings("suite", self._scenario.suite, SuiteSettings())
        if self._chosen_names:
            settings.append(Setting(key="--cases", value=",".join(self._chosen_names), default="all"))
        return origin_of(self._scenario, self._options, channels, inputs, settings)

    def _fingerprints(self) -> dict[str, str]:
        channels = self._session.channels if self._session else ()
        own_names = {case.name for case in self.cases} - {case.name for case in self._catalogue.cases}
        own_jobs = [case.scenario.job for case in self.cases if case.name in own_names]
        return fingerprints(
            self._scenario, [case.name for case in self.cases], channels, self._options, own_jobs
        )

    def _open_folder(self, started: datetime) -> Path:
        """Make the suite's folder, or take up that of an interrupted suite where its rounds began."""
        if self._resume is None:
            return super()._open_folder(started)
        folder = self._resume
        self._manifest = manifest = manifest_to_resume(folder, self._fingerprints())
        self._lock.enter_context(locked(folder))
        remove_seal(folder)
        manifest.cases = {case.name: case.purpose for case in self.cases}
        manifest.interrupted = {
            name: case for name, case in manifest.interrupted.items() if has_record(folder / name)
        }
        manifest.resumed = [*manifest.resumed, started.isoformat(timespec="seconds")]
        manifest.issued = None
        if self._session is not None:
            self._session.reset_due = True
        return self._use_folder(folder)

    async def _hump_all(self, folder: Path) -> None:
        with self._lock:
            if self._resume is None:
                self._lock.enter_context(locked(folder))
            for name in self._manifest.interrupted:
                await self._add_to_pool(folder / name)
            await self._hump_rounds(folder)

    async def _hump_rounds(self, folder: Path) -> None:
        """Run the cases, and add trains for as long as the statistics cannot decide and the settings allow."""
        sequence = Sequencer(self._catalogue, self.cases, self._most_added_cuts, self._manifest.looks)
        cases = self.cases
        while True:
            controller_present = await self._hump_cases(cases, folder)
            interim = await self._interim_verdict(folder)
            added = sequence.next_round(interim) if controller_present else []
            cases = [case for case, _ in added if self._is_carried(case)]
            if not cases:
                break
            self._options.say(f"The suite cannot decide yet, and adds {counted(len(cases), 'train')}.")
            self._manifest.cases |= {case.name: case.purpose for case in cases}
            self._manifest.repeats |= {case.name: first for case, first in added if first and case in cases}
            self._manifest.write(folder)
        self._manifest.notes = self._notes
        if interim.can_still_pass and interim.undecided and self._most_added_cuts:
            self._notes.append(
                "the suite has added all the trains that it may; the controller is too near a limit"
            )
        self._issue(folder, interim)

    async def _hump_cases(self, cases: Sequence[Case], folder: Path) -> bool:
        """Run these cases. Return False as soon as the controller has gone, since further cases would only wait."""
        cases = await self._unfinished(cases, folder) if self._resume else cases
        in_real_time = self._options.clock == "realtime" and self._session is not None
        times_s = await asyncio.to_thread(lambda: [self.expected_s(case) for case in cases if in_real_time])
        for index, case in enumerate(cases):
            names = list(self._manifest.cases)
            left_s = sum(times_s[index:])
            left = f"; about {in_words(left_s)} left" if in_real_time else ""
            self._options.say(f"case {names.index(case.name) + 1} of {len(names)}: {case.name}{left}")
            scenario = replace(await asyncio.to_thread(_spaced, case), criteria=self._scenario.criteria)
            progress = (
                partial(self._show_time_left, left_s, times_s[index])
                if in_real_time
                else self._options.progress
            )
            findings = await self._hump_one(scenario, folder / case.name, say=self._say, progress=progress)
            await asyncio.to_thread(self._leave_scenario, case, findings.run)
            if (self._session or scenario.python) and findings.status != COMPLETE:
                return False
        return True

    def _leave_scenario(self, case: Case, run: RunRecord) -> None:
        """Write the scenario of a case that has been run beside its record."""
        scenario = replace(self._scenario, name=self._manifest.original_of(case.name), job=run.job)
        write_scenario(run.path.parent, scenario, f"The case {case.name}: {case.purpose}.")

    def _show_time_left(self, left_s: float, of_case_s: float, progress: Progress) -> None:
        self._options.progress(replace(progress, left_s=left_s - min(progress.time_s, of_case_s)))

    async def _unfinished(self, cases: Sequence[Case], folder: Path) -> list[Case]:
        """Take in what an interrupted suite has of these cases, and return those that have yet to be run."""
        unfinished = []
        for case in cases:
            if await asyncio.to_thread(is_finished, folder / case.name):
                await self._add_to_pool(folder / case.name)
                continue
            if (kept := move_aside(folder, case.name, self._manifest)) is not None:
                await self._add_to_pool(folder / kept)
            unfinished.append(case)
        self._manifest.write(folder)
        for name, part in self._pool.parts.items():
            if unfinished and name in self._manifest.interrupted and part.blockers:
                self._options.say(f"warning: the suite goes on, but cannot pass: {name}: {part.blockers[0]}")
        return unfinished


def _check_named_cases(criteria: Criteria, names: Sequence[str]) -> None:
    """Raise `InputError` if a requirement names a case that does not exist, since it would never be checked."""
    for requirement in criteria.requirements:
        for name in requirement.cases:
            if name not in names:
                hint = suggestion(name, names) or "; --list shows the cases"
                raise InputError(
                    f"the requirement {requirement.id or 'on ' + requirement.measure} names the case {name!r}, "
                    f"and this suite has none of that name{hint}"
                )


def _spaced(case: Case) -> Scenario:
    return with_room(case.scenario, case.name.startswith(TRAFFIC_CASES)) if case.spaced else case.scenario


def _chosen(cases: Sequence[Case], names: Collection[str]) -> list[Case]:
    known = [case.name for case in cases]
    for name in names:
        if name not in known:
            hint = suggestion(name, known) or f"; for these devices the cases are {', '.join(known)}"
            raise InputError(f"--cases: there is no case {name!r}{hint}")
    return [case for case in cases if case.name in names]
