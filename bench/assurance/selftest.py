"""This module runs the self-test of the installed bench, and writes its result and its report."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from adapters.files.safe_write import replace_file
from adapters.store.folder import REPORT_NAME, RESULT_NAME, claim_folder, new_run_id
from adapters.store.pages import replace_page
from bench.assurance.controllers import KnownAnswer, plan_tests
from bench.assurance.installation import Installation, describe_installation
from bench.assurance.limits import FAILURE_MODES, KNOWN_LIMITS
from bench.assurance.page import selftest_page
from bench.assurance.physics import PhysicsCheck, check_physics
from bench.verdict.result import Outcome
from bench.wording import listed
from dashboards.study import render_study


@dataclass(frozen=True, kw_only=True)
class SelfTest(Outcome):
    """The result of a self-test. It passes if every check gave its known answer."""

    reasons: list[str]
    run_id: str
    started: str
    folder: str
    full: bool  # Every built-in defect was given the whole suite.
    installation: Installation
    physics: list[PhysicsCheck]
    known_answers: list[KnownAnswer]
    failure_modes: list[dict[str, str]]
    limits: list[str]


def selftest(
    out: Path | None = None,
    full: bool = False,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> SelfTest:
    """Test the installed bench, write the result and the report into a new folder, and return the result."""
    started = datetime.now(UTC)
    with (
        claim_folder(out, "selftest", started) as folder,
        tempfile.TemporaryDirectory(prefix="humpbench-") as scratch,
    ):
        installation = describe_installation()
        physics = check_physics()
        planned = plan_tests(Path(scratch), full)
        answers = []
        for number, test in enumerate(planned):
            progress(number, len(planned))
            answers.append(test.carry_out(Path(scratch) / str(number)))
        reasons = [
            f"{one.name} is {one.measured:.7g} {one.unit}, not {one.expected:.7g}"
            for one in physics
            if not one.passed
        ]
        reasons += [
            f"{one.subject} ({one.test}) gave {one.given}, not {one.expected}"
            for one in answers
            if not one.passed
        ]
        if installation.altered:
            reasons.append(f"these files are not as they were installed: {listed(installation.altered)}")
        result = SelfTest(
            verdict="fail" if reasons else "pass",
            reasons=reasons,
            run_id=new_run_id(started),
            started=started.isoformat(timespec="seconds"),
            folder=str(folder),
            full=full,
            installation=installation,
            physics=physics,
            known_answers=answers,
            failure_modes=[mode._asdict() for mode in FAILURE_MODES],
            limits=list(KNOWN_LIMITS),
        )
        replace_file(folder / RESULT_NAME, result.as_json() + "\n")
        replace_page(folder / REPORT_NAME, render_study(selftest_page(result), result.run_id))
    return result
