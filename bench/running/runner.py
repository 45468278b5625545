"""One test from start to finish: plan, open the link, drive the twin, close the record, and judge it."""

import asyncio
import contextlib
import functools
import itertools
import platform
import secrets
import time
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from adapters.links.link import LinkError
from adapters.store.folder import REPORT_NAME, check_free, claim_folder, new_run_id, write_result, write_whole
from adapters.store.reader import StoredRun, plan_as_stored, read_run
from adapters.store.rows import rest_rows
from adapters.store.schema import FILE_NAME
from adapters.store.writer import RecordWriter
from adapters.wiring.wires import Wiring
from bench.controllers import predictive
from bench.running import clocks, firmware
from bench.running.connection import build_connection
from bench.running.control_mode import Automatic, staff
from bench.running.monitors import watched
from bench.running.options import RunOptions
from bench.running.reference import record_reference
from bench.running.rig import CHANNEL, Rig
from bench.running.session import Session
from bench.running.timing import Timing
from bench.scenario.loading import AnyPath, Scenario
from bench.verdict.result import Result
from bench.verdict.rules import RULES
from bench.verdict.verdict import COMPLETE, Decision, issue, judge
from dashboards.report import render_report
from twin.core.job import check_fit
from twin.core.signals import WRAP
from twin.errors import InputError
from twin.planning.plan import Plan, plan

_RUN_NUMBERS = itertools.count(secrets.randbelow(WRAP))


def run(scenario: Scenario, **options: Any) -> Result:
    """Run one test, write its folder, and return its result. The options are those of `RunOptions`."""
    return asyncio.run(run_async(scenario, **options))


async def run_async(scenario: Scenario, **options: Any) -> Result:
    """As `run`, inside an event loop. Cancelling it leaves a record that `report` can judge."""
    with watched(RunOptions(**options)) as chosen:
        test = Run(scenario, chosen)
        await test.hump()
    assert test.folder is not None
    folder = test.folder
    return await asyncio.to_thread(lambda: write_report(read_run(folder)))


def write_report(stored: StoredRun, decision: Decision | None = None, out: AnyPath | None = None) -> Result:
    """Write a run's `result.json` and `report.html`; or with `out`, only that page."""
    result = judge(stored, decision=decision)
    if out is None:
        write_result(stored.path.parent, result.as_json())
    write_whole(Path(out or stored.path.parent / REPORT_NAME), render_report(stored, result.as_dict()))
    return result


class Run:
    """A test that has yet to be humped. `folder` is set as soon as there is a record in it."""

    def __init__(
        self,
        scenario: Scenario,
        options: RunOptions,
        session: Session | None = None,
        suite_id: str | None = None,
    ) -> None:
        """A `session` that is given stays open afterwards. A suite's cases share its id."""
        if suite_id is None:  # a suite and a shift make their own room
            check_fit(scenario.job)
        self.folder: Path | None = None
        linked = bool(options.listen or options.connect)
        self._staffing = staff(scenario, options.controls, linked, kept=session is not None)
        self._warnings = [w for w in self._staffing.scenario.warnings if w not in scenario.warnings]
        scenario, self._table = self._staffing.scenario, self._staffing.table
        carried = self._staffing.outside or self._table
        self._scenario, self._options = scenario, options
        self._out = None if options.out is None else Path(options.out)
        self._suite_id = suite_id
        self._timing = Timing()
        self._ending: dict[str, Any] = {"status": "the bench failed", "notes": []}
        self._outside = session.outside if session else build_connection(options, carried, scenario.job)
        self._session = session or (None if self._outside is None else Session(self._outside, options))
        self._link_warnings = self._outside.warnings if self._outside and not session else ()
        if self._outside is not None and scenario.controller.defect is not None:
            raise InputError("a defect is for a built-in controller; with a link, give it to `emulate`")
        if options.label and self._outside is None and suite_id is None:
            options.say(unlinked_label_warning(scenario))
        if self._out is not None:
            check_free(self._out)

    async def hump(self) -> None:
        scenario, session = self._scenario, self._session
        # Between the runs of a suite, the link must go on answering the firmware.
        between_runs = session is not None and self._suite_id is not None
        planned = await asyncio.to_thread(plan, scenario.job) if between_runs else plan(scenario.job)
        for warning in (*self._warnings, *self._link_warnings, *planned.warnings):
            self._options.say(f"warning: {warning}")
        rig = self._staffing.rig(planned, _next_run_number())
        rig.on_progress, rig.timing = self._options.progress, self._timing
        await asyncio.sleep(0)  # a Ctrl-C during compilation ends the run here, before it has a folder
        async with contextlib.AsyncExitStack() as stack:
            if session is not None:
                stack.push_async_callback(session.release)
                await session.show(rig)
            rig.writer = writer = self._open_record(planned)
            stack.callback(writer.close)
            try:
                await self._drive(rig)
            except LinkError as error:
                self._ending["status"] = str(error)
            except InputError as error:
                self._ending["status"] = str(error)
                raise
            except (asyncio.CancelledError, KeyboardInterrupt):
                self._ending["status"] = "it was interrupted"
                raise
            finally:
                self._end_record(rig, writer)
            if session is None and scenario.controller.is_reference:
                writer.put_meta(reference="itself")
            elif rig.hump.time_s > 0:
                await record_reference(scenario, planned, self._table, writer)
            if self._suite_id is None:
                await asyncio.to_thread(self._issue, writer)

    def _issue(self, writer: RecordWriter) -> None:
        """Keep today's verdict in the record, since later rules may judge it otherwise."""
        assert self.folder is not None
        writer.wait()
        writer.put_meta(issued=asdict(issue(read_run(self.folder))))

    def _open_record(self, planned: Plan) -> RecordWriter:
        scenario, options, started = self._scenario, self._options, datetime.now(UTC)
        self._timing.opened_at = time.perf_counter()
        built_in = scenario.controller.describe()
        # Only the program's name: its arguments may hold a password.
        outside = Path(options.command[0]).name if options.command else "outside controller"
        commanding = self._outside is not None and self._outside.commands
        link = self._outside and self._outside.link.url
        meta = {
            "run_id": self._suite_id or new_run_id(started),
            "in_suite": self._suite_id is not None,
            "started": started.isoformat(timespec="milliseconds"),
            "versions": _versions(),
            "scenario": scenario.name,
            "yard": scenario.job.layout.yard.model_dump(mode="json"),
            "cuts": [cut.model_dump(mode="json") for cut in scenario.job.cuts],
            "conditions": scenario.job.conditions.model_dump(mode="json"),
            "criteria": scenario.criteria.model_dump(mode="json"),
            "built_in": scenario.controller.model_dump(mode="json"),
            "advice": self._staffing.correction,
            "operated": not isinstance(self._staffing, Automatic),
            "link": scenario.link.model_dump(mode="json"),
            "wiring": self._outside and _wiring_used(self._outside.wiring),
            "plan": plan_as_stored(planned),
            "rules": RULES,
            "reference_version": predictive.VERSION,
            "plant": {"name": "ideal"},
            "ran": f"{outside} at {link}" if commanding else built_in,
            "channels": [{"name": CHANNEL, "link": link, "devices": list(self._table.devices)}]
            if link
            else [],
            "test": {
                "controller": options.label or (outside if commanding else built_in),
                "controls": list(self._table.devices),
                "link": link,
                "clock": options.clock,
                "targets": "plan",
            },
            "warnings": [*scenario.warnings, *self._link_warnings, *planned.warnings],
        }
        with claim_folder(self._out, scenario.name, started) as folder:
            writer = RecordWriter(folder / FILE_NAME, meta)
        self.folder = folder
        options.recording(folder)
        return writer

    async def _drive(self, rig: Rig) -> None:
        if self._session is not None:
            await self._drive_linked(rig, self._session)
        elif self._options.clock == "realtime":
            await clocks.real_time(rig, None, self._options, self._timing)
        self._timing.start()
        await clocks.free_running(rig, self._options.pace)
        self._ending["status"] = COMPLETE

    async def _drive_linked(self, rig: Rig, session: Session) -> None:
        assert self.folder is not None
        clock = clocks.lockstep if session.outside.inbox.lockstep else clocks.real_time
        await session.start_firmware(self.folder)
        try:
            await firmware.unless_it_exits(
                session.process, clock(rig, session.outside, self._options, self._timing)
            )
            self._ending["handed_back_s"] = rig.hump.time_s
        finally:
            self._timing.linked_s, paused_at = self._timing.wall_s, time.perf_counter()
            await session.release()
            self._timing.paused_s += time.perf_counter() - paused_at
        rig.hand_back()

    def _end_record(self, rig: Rig, writer: RecordWriter) -> None:
        ending, timing = self._ending, self._timing
        outside = self._outside
        ending |= {"simulated_s": rig.hump.time_s, "wall_s": timing.wall_s}
        ending["timing"] = timing.summary(outside.inbox.writes if outside else 0)
        if outside is not None and outside.commands:
            ending |= {
                "notes": outside.notes(),
                "refused": outside.inbox.refused,
                "writes": outside.inbox.writes,
                "rivals": outside.inbox.rivals,
                "inputs_taken": outside.inbox.inputs_taken,
                "never_written": outside.inbox.never_written,
                "never_sent": outside.never_sent,
                "flooded": outside.inbox.flood is not None,
            }
        rig.flush()
        if ending["status"] == COMPLETE:
            ending["unfinished"] = rig.cuts_short_of(self._table.devices)
            rests = rest_rows(rig.job, rig.hump)
            writer.put(lambda: {"rests": rests})
        writer.put_meta(ending=ending)


def unlinked_label_warning(scenario: Scenario) -> str:
    return (
        f"warning: there is no link, so the test is of the {scenario.controller.describe()}, whatever its label; "
        "add --listen or --connect to test firmware"
    )


@functools.cache
def _versions() -> dict[str, str]:
    """Reading them takes as long as a short case of a suite."""
    packages = {name: version(name) for name in ("humpbench", "numpy", "numba")}
    return packages | {"python": platform.python_version()}


def _wiring_used(wiring: Wiring) -> list[dict[str, Any]] | None:
    """A wiring file's wires. A default map follows from the yard."""
    if wiring.source is None:
        return None
    return [asdict(wire) | {"signal": wire.signal.name} for wire in wiring.wires]


def _next_run_number() -> int:
    """`bench.run`: never 0, and never that of the run before."""
    return next(_RUN_NUMBERS) % (WRAP - 1) + 1
