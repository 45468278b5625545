"""Try one setting of a controller's parameters on one seed, whether the controller is a class, firmware or built in."""

import hashlib
import math
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypedDict

from pydantic import ValidationError

from adapters.links.link import Crash
from adapters.store.reader import read_run
from adapters.store.record import RunRecord
from bench import interrupts
from bench.controllers.built_in import BuiltIn
from bench.controllers.lead import LeadParameters
from bench.running.options import RunOptions
from bench.running.runner import Run
from bench.running.simulation import simulate
from bench.scenario.loading import Scenario
from bench.verdict.verdict import COMPLETE, judge
from twin.errors import InputError
from twin.inputs.spec import suggestion

Setting = Mapping[str, float]  # A value for each parameter that is varied.
_LINK_WORDS = ("url", "host", "port")


class Trial(TypedDict):
    """What one setting gave on one seed. The journal stores these keys."""

    verdict: str
    trouble: str | None  # Why the run did not go to its end.
    # The passages that were set aside count too, or a setting could gain by spoiling them.
    errors_mps: list[float]
    violations: int  # The safety violations that may be the controller's doing.
    air_m3: float


@dataclass(frozen=True)
class Tunable:
    """A controller whose parameters can be set.

    With a `command`, it is firmware, and `{NAME}` in that command stands for a parameter. Otherwise it is the
    scenario's Python controller, or the built-in lead controller.
    """

    scenario: Scenario
    controls: Sequence[str] | None = None
    command: Sequence[str] = ()
    link: Mapping[str, Any] = field(default_factory=dict)  # For firmware, the link's fields of `RunOptions`.

    def check(self, setting: Setting) -> None:
        """Raise `InputError` unless the controller takes these parameters."""
        if self.scenario.job.conditions.targets == "own":
            raise InputError("this search makes the braking error small, so it needs the plan's targets")
        if not self.command:
            self._scenario_with(setting)
            return
        for name in setting:
            if name in _LINK_WORDS or not any(f"{{{name}}}" in word for word in self.command):
                raise InputError(
                    f"--vary: the firmware's command has no {{{name}}} of its own for the value to go in"
                )

    def describe(self) -> str:
        """Return the controller's name, as a result shows it."""
        if self.command:
            return Path(self.command[0]).name
        return self.scenario.describe_controller() if self.scenario.python else "built-in lead"

    def digest(self) -> str:
        """Return a digest of all that decides how the controller behaves, so that only the same search is resumed."""
        files = (
            [shutil.which(self.command[0]), *self.command[1:], self.link.get("wiring")]
            if self.command
            else []
        )
        contents = [Path(file).read_bytes() for file in files if file and Path(file).is_file()]
        python = self.scenario.python
        words = (
            self.describe(),
            python and python.digest(),
            self.controls,
            self.command,
            self.scenario.criteria,
        )
        return hashlib.sha256(b"".join([repr(words).encode(), *contents])).hexdigest()[:16]

    def _scenario_with(self, setting: Setting) -> Scenario:
        scenario = self.scenario
        if scenario.python is not None:
            return scenario.with_controller(
                scenario.python.source, **{**scenario.python.parameters, **setting}
            )
        for name in setting.keys() - LeadParameters.model_fields.keys():
            hint = (
                suggestion(name, LeadParameters.model_fields)
                or "; for another controller, add --controller or a command"
            )
            raise InputError(f"--vary: the lead controller has no parameter {name!r}{hint}")
        try:
            lead = LeadParameters(**scenario.controller.lead.model_dump() | dict(setting))
        except ValidationError as error:
            raise InputError(f"--vary: {error.errors()[0]['loc'][0]}: {error.errors()[0]['msg']}") from None
        return scenario.with_built_in(BuiltIn(name="lead", lead=lead))

    def attempt(self, setting: Setting, seed: int) -> Trial:
        """Hump the scenario's train with this setting and this seed."""
        scenario = self.scenario.with_built_in(BuiltIn()) if self.command else self._scenario_with(setting)
        scenario = replace(scenario, job=scenario.job.with_conditions(seed=seed))
        if not self.command:
            try:
                return _trial(simulate(scenario, self.controls))
            except Crash as crash:
                return Trial(
                    verdict="inconclusive", trouble=str(crash), errors_mps=[], violations=0, air_m3=0.0
                )
        command = list(self.command)
        for name, value in setting.items():
            command = [word.replace(f"{{{name}}}", str(value)) for word in command]
        with tempfile.TemporaryDirectory() as folder:
            options = RunOptions(controls=self.controls, command=command, out=folder, **self.link)
            interrupts.run(Run(scenario, options).hump())
            return _trial(read_run(Path(folder)))


def _trial(run: RunRecord) -> Trial:
    result = judge(run)
    return Trial(
        verdict=result.verdict,
        trouble=None if result.status == COMPLETE else "; ".join([result.status, *result.crash_log[-1:]]),
        errors_mps=[passage.error_mps for passage in result.passes if passage.judged or passage.doubtful],
        violations=sum(event.blame != "plant" for event in result.safety_events),
        air_m3=sum(passage.air_m3 for passage in result.passes if passage.under_test),
    )


def rms_mps(trials: Sequence[Trial]) -> float | None:
    """Return the root mean square of the errors. It is None if there are none, or if a run did not go to its end."""
    errors_mps = [error_mps for trial in trials for error_mps in trial["errors_mps"]]
    if not errors_mps or any(trial["trouble"] for trial in trials):
        return None
    return math.hypot(*errors_mps) / math.sqrt(len(errors_mps))
