"""This module takes one run from start to finish: it plans, opens the link, drives the twin, records, and judges."""

import asyncio
import contextlib
import itertools
import logging
import secrets
import time
from collections.abc import Mapping
from dataclasses import asdict, replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any, Unpack

from adapters.links.link import Crash, LinkError
from adapters.store.folder import REPORT_NAME, check_free, claim_folder, folder_kind, write_result
from adapters.store.metadata import Ending, RunMeta
from adapters.store.pages import replace_page
from adapters.store.reader import read_run
from adapters.store.record import RunRecord
from adapters.store.schema import BENCH_FAILED, FILE_NAME, INTERRUPTED
from adapters.store.seal import Seal, check_seal, write_seal
from adapters.store.validation import meta_to_store
from adapters.store.writer import RecordWriter
from bench import interrupts
from bench.controllers.built_in import BuiltIn
from bench.running import clocks, firmware, run_log
from bench.running.control_mode import assign_controllers
from bench.running.linking import build_channels
from bench.running.monitors import with_log_and_monitors
from bench.running.options import RunKeywords, RunOptions
from bench.running.origin import origin_of
from bench.running.own_targets import own_target_runs
from bench.running.recording import describe_run, end_run, log_verdict, log_versions
from bench.running.reference import reference_run
from bench.running.retrying import Retry, read_stored, stored_scenario
from bench.running.rig import Rig
from bench.running.session import Session
from bench.running.stepping import Stepper
from bench.running.timing import ResponseTimer, Timing
from bench.scenario.loading import AnyPath, Scenario
from bench.verdict.result import Issued, Result
from bench.verdict.sealing import facts_to_seal, under_seal
from bench.verdict.verdict import COMPLETE, Decision, judge
from bench.wording import counted
from dashboards.report import render_report
from twin.core.job import check_fit
from twin.core.signals import WRAP
from twin.errors import InputError
from twin.planning.plan import Plan, plan

_logger = logging.getLogger(__name__)
_RUN_NUMBERS = itertools.count(secrets.randbelow(WRAP))


def run(scenario: Scenario, **options: Unpack[RunKeywords]) -> Result:
    """Hump the scenario's train once, write the run's folder, and return the result.

    The options are the fields of `bench.running.options.RunOptions`. Raises `InputError` for bad input. A failure of
    the link raises nothing: the run ends early, and the result says why.
    """
    return interrupts.run(run_async(scenario, **options))


async def run_async(scenario: Scenario, **options: Unpack[RunKeywords]) -> Result:
    """Do what `run` does, inside an event loop. A run that is cancelled leaves a record that `report` can judge."""
    with with_log_and_monitors(RunOptions(**options)) as run_options:
        test = Run(scenario, run_options)
        await test.hump()
    assert test.folder is not None
    folder = test.folder
    return await asyncio.to_thread(lambda: write_report(read_run(folder)))


def run_again(
    folder: AnyPath,
    cut: int | None = None,
    *,
    from_start: bool = False,
    controller: str | type | None = None,
    parameters: Mapping[str, Any] | None = None,
    **options: Unpack[RunKeywords],
) -> Result:
    """Run a stored run or case again, or only one `cut` of it, and return the result as `run` does.

    The controller is a Python `controller` with its `parameters`, or one on a link, or else the stored built-in one.
    """
    retry = Retry(read_stored(folder), cut, from_start)
    scenario = stored_scenario(retry.run)
    given = RunOptions(**options)
    if controller is not None:
        scenario = scenario.with_controller(controller, **parameters or {})
    elif given.linked:
        scenario = scenario.with_built_in(BuiltIn())
    with with_log_and_monitors(
        replace(given, controls=given.controls or retry.run.meta.test.controls)
    ) as run_options:
        test = Run(scenario, run_options, retry=retry)
        interrupts.run(test.hump())
    assert test.folder is not None
    return write_report(read_run(test.folder))


def write_report(
    stored: RunRecord,
    decision: Decision | None = None,
    out: AnyPath | None = None,
    units: str | None = None,
    seal: Seal | None = None,
    light: bool = False,
) -> Result:
    """Judge a stored run, write its `result.json` and `report.html`, and return the result.

    With `out`, write only the page, to that path. `decision` is the verdict of a run that was judged as part of a
    suite or a shift. `units` replace those that the run was given. Pass `seal` if it has been checked already.
    The `light` page of a case shares its script for plots with the other cases.
    """
    result = under_seal(judge(stored, decision=decision), seal or check_seal(stored.path))
    if out is None:
        write_result(stored.path.parent, result.as_json())
    above = folder_kind(stored.path.resolve().parent.parent) if stored.meta.in_suite and out is None else None
    page = render_report(
        stored, result.as_dict(), units, above if above in ("suite", "shift") else None, light
    )
    replace_page(Path(out or stored.path.parent / REPORT_NAME), page)
    return result


class Run:
    """One run with a folder, which has yet to be humped. `folder` is set as soon as there is a record in it.

    A `session` that is given takes the place of the link in the options. The runs of a suite or a shift share one
    session and one `suite_id`. With a `retry`, the scenario is that of its record. Raises `InputError` if the scenario
    and the options do not go together.

    The run keeps a log only inside `bench.running.monitors.with_log_and_monitors`.
    """

    def __init__(
        self,
        scenario: Scenario,
        options: RunOptions,
        session: Session | None = None,
        suite_id: str | None = None,
        retry: Retry | None = None,
    ) -> None:
        if (
            suite_id is None and retry is None
        ):  # A suite and a shift see to it themselves that each train fits.
            check_fit(scenario.job)
        if suite_id is None and options.reset:
            raise InputError(
                "a reset command runs between the runs of a suite or a shift, and this is one run"
            )
        linked = session is not None or options.linked
        self._mode = mode = assign_controllers(scenario, options.controls, linked, kept=session is not None)
        if session is None and linked:
            session = Session(
                build_channels(options, mode.link_table or mode.table, mode.scenario.job), options
            )
        if linked and scenario.controller.defect is not None:
            raise InputError("a defect is for a built-in controller; with a link, give it to `emulate`")
        if linked and scenario.python is not None:
            raise InputError(
                "a Python controller runs in the bench; to put it on a link, give it to `emulate`"
            )
        if options.label and not linked and suite_id is None and scenario.python is None:
            options.say(unlinked_label_warning(mode.scenario))
        self.folder: Path | None = None
        self._options = options
        self._session = session
        self._channels = session.channels if session else ()
        self._suite_id = suite_id
        self._shown_warnings = set(scenario.warnings)  # Whoever loaded the scenario has shown these.
        self._retry = retry
        self._tried_cut = retry.describe(scenario, mode.table.devices, linked) if retry else None
        self._origin = origin_of(mode.scenario, options, self._channels)
        self._meta: RunMeta | None = None
        self._result: Result | None = None
        self._out = None if options.out is None else Path(options.out)
        if self._out is not None:
            check_free(self._out)

    async def hump(self) -> None:
        """Plan, run, record and seal. A failure of the link ends the run early, and the record then says why."""
        try:
            await self._hump()
        except (asyncio.CancelledError, KeyboardInterrupt):
            self._seal()
            raise
        self._seal()

    def _seal(self) -> None:
        """Seal a run that stands alone and has a record. A suite or a shift seals all its runs at once."""
        if self._suite_id is None and self.folder is not None and self._meta is not None:
            criteria = self._meta.criteria.model_dump()
            write_seal(self.folder, facts_to_seal(self._meta.run_id, criteria, self._result))

    async def _hump(self) -> None:
        scenario = self._mode.scenario
        session = self._session
        if self._options.trace_link:
            run_log.start_link_trace()
        self._log_setup()
        # Between the runs of a suite, the link must go on answering the firmware.
        between_runs = session is not None and self._suite_id is not None
        _logger.info("planning the braking")
        if self._retry is not None:
            planned = self._retry.run.plan
        else:
            planned = await asyncio.to_thread(plan, scenario.job) if between_runs else plan(scenario.job)
        _logger.info("the plan is ready")
        self._warn(planned)
        rig = self._mode.rig(
            planned, [channel.wiring.table for channel in self._channels], _next_run_number()
        )
        rig.on_progress = self._options.progress
        rig.timing = Timing([ResponseTimer() for _ in self._channels])
        if self._retry is not None and self._tried_cut is not None:
            self._retry.prepare(rig, self._tried_cut)
        stepper = Stepper(rig, self._options) if self._options.stops else None
        await asyncio.sleep(0)  # A Ctrl-C during compilation ends the run here, before it has a folder.
        async with contextlib.AsyncExitStack() as stack:
            if session is not None:
                stack.push_async_callback(session.release)
                await session.begin_run(rig)
            rig.timing.opened_at = time.perf_counter()
            meta, writer = self._open_record(planned)
            rig.writer = writer
            stack.callback(writer.close)
            await self._drive_and_record(rig, writer, stepper)
            if rig.hump.time_s > 0:
                reference, batches = reference_run(scenario, planned, self._mode.table, session is not None)
                for batch in itertools.chain(batches, own_target_runs(rig, planned, meta)):
                    writer.put(batch)
                    await asyncio.sleep(0)
                writer.put_meta(reference=reference)
            if self._suite_id is None:
                await asyncio.to_thread(self._issue, writer)

    def _log_setup(self) -> None:
        scenario = self._mode.scenario
        job = scenario.job
        log_versions()
        _logger.info(
            "scenario %s: yard %s, %s, seed %d, cycle %d ms",
            scenario.name,
            job.layout.yard.name,
            counted(len(job.cuts), "cut"),
            job.conditions.seed,
            job.conditions.cycle_ms,
        )
        _logger.info("devices under test: %s", ", ".join(self._mode.table.devices))
        for channel in self._channels:
            wiring = channel.wiring.source or "the default map"
            _logger.info("channel %s: %s, wired by %s", channel.name, channel.link.url, wiring)

    def _warn(self, planned: Plan) -> None:
        warnings = [
            warning for warning in self._mode.scenario.warnings if warning not in self._shown_warnings
        ]
        if self._suite_id is None:
            warnings += [warning for channel in self._channels for warning in channel.warnings]
        for warning in (*warnings, *planned.warnings):
            self._options.say(f"warning: {warning}")

    def _open_record(self, planned: Plan) -> tuple[RunMeta, RecordWriter]:
        scenario = self._mode.scenario
        started = datetime.now(UTC)
        self._meta = meta = describe_run(
            self._mode,
            planned,
            self._options,
            started,
            self._channels,
            self._suite_id,
            self._tried_cut,
            self._origin,
        )
        stored = meta_to_store(meta, scenario.job, planned)
        with claim_folder(self._out, scenario.name, started) as folder:
            writer = RecordWriter(folder / FILE_NAME, stored)
        self.folder = folder
        run_log.write_to(folder)
        _logger.info("run %s: controller %s, clock %s", meta.run_id, meta.ran, self._options.clock)
        self._options.recording(folder)
        return meta, writer

    async def _drive_and_record(self, rig: Rig, writer: RecordWriter, stepper: Stepper | None) -> None:
        """Drive the rig, and write to the record how the run ended, even if an exception ended it."""
        status = BENCH_FAILED
        crash_log = None
        try:
            await self._drive(rig, stepper)
            status = COMPLETE
        except LinkError as error:
            status = str(error)
            crash_log = error.log if isinstance(error, Crash) else None
        except InputError as error:
            status = str(error)
            raise
        except (asyncio.CancelledError, KeyboardInterrupt):
            status = INTERRUPTED
            raise
        finally:
            _logger.info("the run ended at %.2f s of the twin's time: %s", rig.hump.time_s, status)
            ending = end_run(rig, self._mode.table.devices, status, self._channels).changed(
                crash_log=crash_log
            )
            writer.put_meta(ending=self._with_session_facts(ending, rig).model_dump())
            for note in ending.notes:
                _logger.info("note: %s", note)

    def _with_session_facts(self, ending: Ending, rig: Rig) -> Ending:
        """Return the ending with what was done to the controller between the run before and this one."""
        session = self._session
        if session is not None and session.continuity is not None:
            ending = ending.changed(added_to_counters=session.continuity.added_by_name(rig))
        if session is not None and session.reset_due:
            ending = ending.changed(reset_by=Path(self._options.reset[0]).name)
        return ending

    async def _drive(self, rig: Rig, stepper: Stepper | None) -> None:
        if self._session is not None:
            await self._drive_linked(rig, self._session, stepper)
        elif stepper is not None:
            rig.timing.start()
            await clocks.step_in_process(rig, stepper)
        elif self._options.clock == "realtime":
            await clocks.real_time(rig, (), self._options, rig.timing)
        rig.timing.start()
        await clocks.free_running(rig, self._options.pace)

    async def _drive_linked(self, rig: Rig, session: Session, stepper: Stepper | None) -> None:
        """Run until no cut needs the linked controller any more, and then give its devices to the reference."""
        assert self.folder is not None
        timing = rig.timing
        clock = (
            partial(clocks.lockstep, stepper=stepper)
            if self._options.clock == "lockstep"
            else clocks.real_time
        )
        await session.start_controller(self.folder)
        try:
            await firmware.unless_it_exits(
                session.process, clock(rig, session.channels, self._options, timing)
            )
            if stepper is not None:
                stepper.note_if_never_stopped()
            _logger.info("the reference takes over at %.2f s, as no cut needs the link", rig.hump.time_s)
        finally:
            timing.linked_s = timing.wall_s
            paused_at = time.perf_counter()
            await session.release()
            timing.paused_s += time.perf_counter() - paused_at
        rig.let_go()

    def _issue(self, writer: RecordWriter) -> None:
        """Keep the verdict in the record, since later rules may judge the same run otherwise."""
        assert self.folder is not None
        writer.wait()
        result = judge(read_run(self.folder))
        issued = Issued(result.rules, result.verdict, result.reasons)
        writer.put_meta(issued=asdict(issued))
        self._result = replace(result, issued=issued)
        log_verdict(issued)


def unlinked_label_warning(scenario: Scenario) -> str:
    """Return the warning for a test that has a label but no link, and so tests no firmware."""
    return (
        f"warning: there is no link, so the test is of the {scenario.controller.describe()}, whatever its label; "
        "add --listen or --connect to test firmware"
    )


def _next_run_number() -> int:
    """Return the next value of the signal `bench.run`, which is never 0 and never that of the run before."""
    return next(_RUN_NUMBERS) % (WRAP - 1) + 1
