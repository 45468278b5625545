"""This module works out what a record and a log say of a run as it begins, and as it ends."""

import functools
import logging
import platform
from collections.abc import Sequence
from datetime import datetime
from importlib.metadata import version
from pathlib import Path

from adapters.store.folder import new_run_id
from adapters.store.metadata import (
    Ending,
    Origin,
    PlantInfo,
    RunMeta,
    Setup,
    SilenceRule,
    StoredCriteria,
    TriedCut,
)
from adapters.store.rows import rest_rows
from adapters.store.schema import COMPLETE
from bench.controllers.built_in import REFERENCE_VERSIONS
from bench.running.channel import Channel
from bench.running.commits import commit_of
from bench.running.control_mode import AutomaticMode, ControlMode
from bench.running.options import RunOptions
from bench.running.rig import Rig
from bench.verdict.result import Issued
from bench.verdict.rules import RULES
from twin.planning.plan import Plan

_logger = logging.getLogger(__name__)


def describe_run(
    mode: ControlMode,
    plan: Plan,
    options: RunOptions,
    started: datetime,
    channels: Sequence[Channel] = (),
    suite_id: str | None = None,
    tried_cut: TriedCut | None = None,
    origin: Origin | None = None,
) -> RunMeta:
    """Return the facts that a run's record begins with. The runs of a suite or a shift share a `suite_id`.

    A run that is only kept in memory has no `origin`, and git is not asked for its commit.
    """
    scenario = mode.scenario
    links = ", ".join(channel.link.url for channel in channels) or None
    controller = ran = scenario.describe_controller()
    if any(channel.carries_commands for channel in channels):
        # Only the program's name is kept, since its arguments may hold a password.
        controller = Path(options.command[0]).name if options.command else "outside controller"
        ran = f"{controller} at {links}"
    # A suite tells of its wiring's warnings once, and not in every case.
    wiring_warnings = [] if suite_id else [warning for channel in channels for warning in channel.warnings]
    programs = scenario.python.files() if scenario.python else (*options.firmware, *options.command)
    return RunMeta(
        run_id=suite_id or new_run_id(started),
        in_suite=suite_id is not None,
        started=started.isoformat(timespec="milliseconds"),
        versions=library_versions(),
        scenario=scenario.name,
        criteria=StoredCriteria(**scenario.criteria.model_dump(mode="json")),
        built_in=scenario.controller.model_dump(mode="json"),
        advice=mode.correction,
        operated=not isinstance(mode, AutomaticMode),
        link=SilenceRule(**scenario.link.model_dump()),
        rules=RULES,
        reference_name=scenario.reference,
        reference_version=REFERENCE_VERSIONS[scenario.reference],
        plant=PlantInfo(name=scenario.job.conditions.plant.name),
        ran=ran,
        channels=[channel.info for channel in channels],
        test=Setup(
            controller=options.label or controller,
            controls=list(mode.table.devices),
            link=links,
            clock=options.clock,
            targets=scenario.job.conditions.targets,
            python=scenario.python is not None,
            tried_cut=tried_cut,
            commit=options.commit or (commit_of(map(Path, programs)) if origin else None),
        ),
        origin=origin,
        units=options.units or scenario.units,
        warnings=[*scenario.warnings, *wiring_warnings, *plan.warnings],
    )


def end_run(
    rig: Rig,
    devices: Sequence[str],
    status: str,
    channels: Sequence[Channel] = (),
) -> Ending:
    """Write the rig's last rows, and return how the run ended. `devices` are those under test."""
    assert rig.writer is not None
    timing = rig.timing
    wall_s = timing.wall_s
    responses = [
        timer.summary(channel.inbox.writes, wall_s)
        for channel, timer in zip(channels, timing.channels, strict=True)
    ]
    affecting = [
        (channel, response)
        for channel, response in zip(channels, responses, strict=True)
        if channel.can_affect_the_run
    ]
    rig.flush()
    if status == COMPLETE:
        rests = rest_rows(rig.job, rig.hump)
        rig.writer.put(lambda: {"rests": rests})
    return Ending(
        status=status,
        notes=[note for channel, _ in affecting for note in channel.notes()],
        simulated_s=rig.hump.time_s,
        wall_s=wall_s,
        timing=timing.summary(responses),
        handed_back_s=rig.handed_back_s,
        unfinished=rig.cuts_short_of(devices) if status == COMPLETE else None,
        channels=[channel.outcome(response) for channel, response in affecting],
    )


@functools.cache
def library_versions() -> dict[str, str]:
    """Return the versions that decide a run. They are cached, since reading them takes as long as a short case."""
    packages = {name: version(name) for name in ("humpbench", "numpy", "numba")}
    return packages | {"python": platform.python_version()}


def log_versions() -> None:
    """Log the versions that decide a run, and the operating system."""
    versions = ", ".join(f"{name} {number}" for name, number in library_versions().items())
    _logger.info("%s, on %s %s", versions, platform.system(), platform.machine())


def log_verdict(issued: Issued) -> None:
    """Log a verdict and its reasons."""
    _logger.info("verdict: %s", issued.verdict)
    for reason in issued.reasons:
        _logger.info("reason: %s", reason)
