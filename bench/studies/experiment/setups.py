"""Define the experiment's set-ups: the choices that Zhuravel (2013) leaves open, and that decide its results.

A set-up has three parts: where the braking errors are added, how well the aim knows each cut's w0, and whether the
time to enter a track depends on the light engine's speed.
"""

from dataclasses import dataclass, replace
from typing import Any, Literal, Self

from bench.scenario.loading import Scenario
from bench.scenario.shift_settings import ShiftSettings
from twin.core.job import Job
from twin.inputs.layout import LEVELS, lay_out

CUSTOM = "custom"  # The name of a set-up whose parts are those of no named one.
FIXED_ENTRY_MIN = 1.32  # This is what the default `[shift]` gives: 330 m at 15 km/h.


@dataclass(frozen=True, kw_only=True)
class Setup:
    """One choice of the three parts. A part that is None keeps the scenario's value."""

    errors_at: Literal["park", "all"] = "park"
    w0_sigma: float | None = None  # The sigma of the measured w0 by which a cut is aimed, in N/kN.
    entry_min: float | None = None  # The time t1 to enter a track, at any speed of the light engine.

    @property
    def levels(self) -> tuple[str, ...]:
        """The levels whose orders get the braking error."""
        return LEVELS if self.errors_at == "all" else ("park",)

    def with_parts(self, **parts: Any) -> Self:
        """Return the set-up with these parts changed. A part that is given as None stays as it is."""
        return replace(self, **{name: value for name, value in parts.items() if value is not None})

    def aiming(self, scenario: Scenario) -> Scenario:
        """Return the scenario with this set-up's error in the measured w0."""
        if self.w0_sigma is None:
            return scenario
        job = scenario.job
        gauges = job.layout.yard.gauges.model_copy(update={"w0_sigma": self.w0_sigma})
        yard = job.layout.yard.model_copy(update={"gauges": gauges})
        return replace(scenario, job=Job(lay_out(yard), job.cuts, job.conditions))

    def trimming(self, settings: ShiftSettings) -> ShiftSettings:
        """Return the settings with this set-up's time to enter a track."""
        if self.entry_min is None:
            return settings
        return settings.model_copy(update={"entry_min": self.entry_min})

    def question(self, scenario: Scenario) -> dict[str, Any]:
        """Return what a study's journal must know of the set-up.

        The time to enter a track is applied after the simulation, and so is left out. So is the yard's own error in
        w0, because a study of release 1.0.0 has no such key and must still resume.
        """
        if self.w0_sigma in (None, scenario.job.layout.yard.gauges.w0_sigma):
            return {}
        return {"w0-sigma": self.w0_sigma}

    def as_json(self, scenario: Scenario) -> dict[str, Any]:
        """Return the keys of a result that give the set-up's name, and the value that each part had."""
        parts = self._values(scenario)
        name = next((name for name, setup in SETUPS.items() if setup._values(scenario) == parts), CUSTOM)
        return {"setup": name, **parts}

    def notes(self, scenario: Scenario) -> list[str]:
        """Return a note that describes the set-up, unless that is the default one."""
        used = self.as_json(scenario)
        if used["setup"] == "default":
            return []
        where = "every position" if self.errors_at == "all" else "the park position only"
        entry = (
            "a time that depends on its speed"
            if used["entry_min"] is None
            else f"{used['entry_min']:g} min at any speed"
        )
        note = (
            f"The set-up is {used['setup']}: errors are put in at {where}, the aim knows w0 with a sigma of "
            f"{used['w0_sigma']:g} N/kN, and the light engine enters a track in {entry}."
        )
        if used["setup"] == "zhuravel":
            note += (
                " Neither figure is published. That sigma was chosen to bring the ranking of the braking error and "
                "the grade nearer to the published one, so agreement with it confirms nothing."
            )
        return [note]

    def _values(self, scenario: Scenario) -> dict[str, Any]:
        own = scenario.job.layout.yard.gauges.w0_sigma
        return {
            "errors_at": self.errors_at,
            "w0_sigma": own if self.w0_sigma is None else self.w0_sigma,
            "entry_min": self.trimming(scenario.shift).entry_min,
        }


SETUPS = {
    "default": Setup(),
    # The 0.5 N/kN is not published. It was chosen with the published ranking of sigma and the grade in view.
    "zhuravel": Setup(errors_at="all", w0_sigma=0.5, entry_min=FIXED_ENTRY_MIN),
}
