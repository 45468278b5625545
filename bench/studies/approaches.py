"""One train pushed up several approach profiles, to compare their fuel and times."""

import math
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from pydantic import ValidationError

from adapters.store.reader import read_run
from bench.running.runner import run
from bench.scenario.loading import Scenario
from bench.verdict.humping import why_unfinished
from bench.verdict.result import Humping
from twin.core.job import Job
from twin.errors import InputError
from twin.inputs.layout import lay_out
from twin.inputs.traction import check_traction
from twin.inputs.yard import Slope

Profile = tuple[Slope, ...]
_RAMP_M = 50.0


@dataclass(frozen=True)
class Approach:
    name: str
    slopes: list[tuple[float, float]]  # lengths in metres and grades, ending at the crest
    rise_m: float
    humping: Humping | None
    trouble: str | None


def parse_profile(text: str) -> Profile:
    """Such as 1100:-2,50:-16."""
    try:
        pairs = [part.split(":") for part in text.split(",")]
        return tuple(Slope(length_m=float(length), grade=float(grade)) for length, grade in pairs)
    except (ValueError, ValidationError):
        raise InputError(
            f"--profile takes lengths in metres and grades in per mille, negative uphill, such as 1100:-2,50:-16; "
            f"not {text!r}"
        ) from None


def usual_profiles(own: Profile) -> dict[str, Profile]:
    """The yard's own, and three that gain the same height over the same length."""
    length_m = sum(s.length_m for s in own)
    fall = sum(s.length_m * s.grade for s in own)
    profiles = {"the yard's": own, "even rise": (Slope(length_m=length_m, grade=fall / length_m),)}
    # Cuts part cleanly only from a train that is compressed, so these two keep the yard's last slope.
    ramp = Slope(length_m=min(own[-1].length_m, _RAMP_M, length_m / 2), grade=own[-1].grade)
    rest_m = length_m - ramp.length_m
    rest = fall - ramp.length_m * ramp.grade
    rise = Slope(length_m=rest_m / 3, grade=3 * rest / rest_m)
    level = Slope(length_m=2 * rest_m / 3, grade=0)
    return profiles | {"early rise": (rise, level, ramp), "late rise": (level, rise, ramp)}


def compare_approaches(scenario: Scenario, profiles: Mapping[str, Profile]) -> list[Approach]:
    """Each is a whole run under the scenario's built-in controller, with the same seed."""
    found = []
    job = scenario.job
    for name, slopes in profiles.items():
        layout = lay_out(job.layout.yard.model_copy(update={"approach": slopes}))
        humping = None
        rise_m = -math.fsum(s.length_m * s.grade for s in slopes) / 1000
        try:
            trouble = "; ".join(check_traction(layout, job.cuts, job.conditions)) or None
        except InputError as error:
            trouble = str(error)
        else:
            with tempfile.TemporaryDirectory() as folder:
                humping = run(
                    replace(scenario, job=Job(layout, job.cuts, job.conditions)), out=folder
                ).humping
                trouble = why_unfinished(read_run(Path(folder))) or trouble
        found.append(Approach(name, [(s.length_m, s.grade) for s in slopes], rise_m, humping, trouble))
    return found
