"""This module runs one scenario against the controller, and boils its result down to what a hunt needs."""

import math
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypedDict

from adapters.links.link import Crash
from adapters.store.reader import read_run
from adapters.store.record import RunRecord
from adapters.store.schema import COMPLETE
from bench import interrupts
from bench.controllers.built_in import BuiltIn
from bench.hunt.space import Candidate, Space
from bench.running.options import RunOptions
from bench.running.runner import Run
from bench.running.simulation import simulate
from bench.scenario.loading import Scenario
from bench.verdict.checks import check_requirement
from bench.verdict.criteria import MEASURES, Requirement
from bench.verdict.evidence import Evidence, Observation, judged_errors, worst_error
from bench.verdict.result import Check, Result
from bench.verdict.verdict import Examination, examine, judge
from twin.core.job import check_fit
from twin.errors import InputError

CRASH = "crash"  # The failure of a controller that stopped working in the middle of a run.
_STEEPNESS = 3.0
Runner = Callable[[Scenario, Path], RunRecord]


class Trial(TypedDict):
    """What one run showed. It is plain JSON, since it may come from another machine."""

    unusable: str | None  # Why the scenario could not be tried.
    absent: str | None  # Why the controller took no part at all.
    failures: dict[str, str]  # The reason for each failure, by the requirement's id or measure.
    reference_trouble: str | None  # How the reference failed to cope. It is only looked for after a failure.
    reference_breaks: list[str]  # The ids of the requirements over time that the reference breaks there too.
    measured: list[str]  # The ids of the requirements that were triggered or measured.
    margin: float | None  # The smallest margin, as `Check.margin` gives it.
    closest: str  # The sentence of the check with that margin.
    score: float  # The higher, the worse the controller did.
    worst_cut: int | None
    braked_cuts: list[int]  # Those that would have been clearly off without braking.
    errors: list[
        tuple[float, str, bool, bool]
    ]  # Each judged error, its level, and if it is counted and demanding.
    order: list[int]  # For a candidate, the index among its cuts of each cut number from 1 on.


def blank_trial(**fields: Any) -> Trial:
    """Return the trial of a run that showed nothing but these fields."""
    trial = Trial(
        unusable=None,
        absent=None,
        failures={},
        reference_trouble=None,
        reference_breaks=[],
        measured=[],
        margin=None,
        closest="",
        score=0.0,
        worst_cut=None,
        braked_cuts=[],
        errors=[],
        order=[],
    )
    trial.update(fields)  # type: ignore[typeddict-item]
    return trial


@dataclass(frozen=True)
class HuntedController:
    """The controller that is hunted, and what it is hunted against. It can be sent to another process."""

    controls: Sequence[str]
    link: Mapping[str, Any] = field(default_factory=dict)  # The fields of `RunOptions` that reach it, if any.
    requirement: str | None = None  # The id of the only requirement that counts.

    def record(self, scenario: Scenario, folder: Path) -> RunRecord:
        """Run a scenario as `humpbench run` does, in this folder."""
        interrupts.run(Run(scenario, RunOptions(controls=self.controls, out=folder, **self.link)).hump())
        return read_run(folder)

    def try_candidate(self, space: Space, candidate: Candidate, runner: Runner | None = None) -> Trial:
        """Build a candidate's scenario, and try it."""
        try:
            scenario, order = space.scenario(candidate)
        except InputError as error:
            return blank_trial(unusable=str(error))
        trial = self.try_scenario(scenario, runner)
        trial["order"] = order
        return trial

    def try_scenario(self, scenario: Scenario, runner: Runner | None = None) -> Trial:
        """Run a scenario. A `runner` takes the place of `record` for a controller on a link."""
        try:
            check_fit(scenario.job)
            if not self.link:
                return self.trial_of(scenario, simulate(scenario, self.controls))
            with tempfile.TemporaryDirectory(prefix="humpbench-") as folder:
                return self.trial_of(scenario, (runner or self.record)(scenario, Path(folder)))
        except Crash as crash:
            return blank_trial(failures={CRASH: str(crash)})
        except InputError as error:
            return blank_trial(unusable=str(error))

    def trial_of(self, scenario: Scenario, run: RunRecord) -> Trial:
        """Judge a record of the scenario."""
        examination = examine(run)
        result = judge(run, examination)
        if result.status != COMPLETE:
            if self.link and run.simulated_s == 0:
                return blank_trial(absent="; ".join([result.status, *result.crash_log[-1:]]))
            return blank_trial(failures={CRASH: result.status})
        if examination.void_reasons:
            return blank_trial(unusable=examination.void_reasons[0])
        checks = [check for check in result.checks if self.requirement in (None, check.id)]
        failures = {
            check.id or check.criterion: check.text for check in reversed(checks) if check.verdict == "fail"
        }
        guiding = list(_guiding(checks, examination))
        closest = min(guiding, key=lambda check: check.margin or 0.0, default=None)
        tested = [passage for passage in result.passes if passage.under_test and passage.judged]
        worst = worst_error(_avoidable_errors(examination))
        worst_cut = None if worst is None else worst.cut
        if closest is not None and closest.holds is not None:
            triggered = [one for one in examination.evidence.of_controller if one.measure == closest.holds]
            worst_cut = min((one for one in triggered if one.counted), key=lambda one: one.value).cut
        far_off_mps = examination.criteria.max_error_mps
        return blank_trial(
            failures=failures,
            measured=[check.id for check in checks if check.id and check.value is not None],
            **(self.with_the_reference(scenario) if failures else {}),
            margin=None if closest is None else closest.margin,
            closest="" if closest is None else closest.text,
            # In a sum, a margin that never changes cannot hide the changes of another.
            score=sum(
                math.exp(-_STEEPNESS * min(max(check.margin or 0.0, -10.0), 100.0)) for check in guiding
            ),
            worst_cut=worst_cut,
            braked_cuts=sorted(
                {one.cut for one in tested if one.unbraked_mps - one.reachable_mps > far_off_mps}
            ),
            errors=[
                (one.value, one.level, one.counted, one.demanding)
                for one in judged_errors(examination.evidence)
            ],
        )

    def with_the_reference(self, scenario: Scenario) -> dict[str, Any]:
        """Return the fields of a trial that say how the reference fares in a scenario."""
        with_the_plan = scenario.with_built_in(BuiltIn())
        if scenario.job.conditions.targets == "own":
            with_the_plan = with_the_plan.with_targets("plan")
        result = judge(simulate(with_the_plan, self.controls))
        return {
            "reference_trouble": _trouble_in(result, scenario.criteria.max_error_mps),
            "reference_breaks": [one.id for one in result.checks if one.holds and one.verdict == "fail"],
        }


def _avoidable_errors(examination: Examination) -> list[Observation]:
    """Return the errors of the passages with which the reference copes. No others can lead to a find."""
    limit_mps = examination.criteria.far_off_mps
    return [one for one in judged_errors(examination.evidence) if one.allowance <= limit_mps]


def _guiding(checks: Sequence[Check], examination: Examination) -> Iterator[Check]:
    """Yield the checks whose margins guide the search. A mean of a few passages is mostly noise, and is left out."""
    criteria = examination.criteria
    for check in checks:
        if (check.criterion, check.id, check.scope) == ("max_error", None, "all"):
            limit = Requirement(measure="max_error", limit=check.limit)
            check = check_requirement(limit, Evidence(_avoidable_errors(examination)), criteria)
        if check.margin is not None and (check.id or not MEASURES[check.criterion].is_estimate):
            yield check


def _trouble_in(result: Result, max_error_mps: float) -> str | None:
    """Return how the reference fails to cope, with no allowance. It was not built to the requirements over time."""
    troubles = [check.text for check in result.checks if check.verdict == "fail" and check.holds is None]
    troubles += [event.text for event in result.safety_events]
    troubles += [
        f"cut {passage.cut} leaves {passage.position} {passage.error_mps:+.2f} m/s off"
        for passage in result.passes
        if passage.under_test and abs(passage.error_mps) > max_error_mps
    ]
    return troubles[0] if troubles else None
