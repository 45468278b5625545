"""Push one train up several approach profiles, and compare the fuel and the duration of each phase.

The comparison follows the Ukrainian State Academy of Railway Transport (2012). The profiles that `usual_profiles`
offers are our own.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from pydantic import ValidationError

from bench.running.simulation import simulate
from bench.scenario.loading import Scenario
from bench.verdict.humping import read_humping, why_unfinished
from bench.verdict.result import Humping
from twin.core.job import Job, check_fit
from twin.errors import InputError
from twin.inputs.layout import lay_out
from twin.inputs.traction import check_traction
from twin.inputs.yard import Slope

Profile = tuple[Slope, ...]
_MAX_LAST_SLOPE_M = 50.0


@dataclass(frozen=True)
class Approach:
    """One profile, and how the train was pushed up it."""

    name: str
    slopes: list[tuple[float, float]]  # The length in metres and the grade of each, ending at the crest.
    rise_m: float
    humping: Humping | None  # None if the train could not be run at all.
    trouble: str | None  # Why the locomotive could not finish, or a warning about its traction.


def parse_profile(text: str) -> Profile:
    """Read a profile such as "1100:-2,50:-16", in metres and per mille. Raises `InputError` if it is malformed."""
    try:
        pairs = [part.split(":") for part in text.split(",")]
        return tuple(Slope(length_m=float(length), grade=float(grade)) for length, grade in pairs)
    except (ValueError, ValidationError):
        raise InputError(
            f"--profile takes lengths in metres and grades in per mille, negative uphill, such as 1100:-2,50:-16; "
            f"not {text!r}"
        ) from None


def usual_profiles(existing: Profile) -> dict[str, Profile]:
    """Return the yard's profile and three that gain the same height over the same length, by name."""
    length_m = sum(s.length_m for s in existing)
    fall_mm = sum(s.length_m * s.grade for s in existing)
    profiles = {"the yard's": existing, "even rise": (Slope(length_m=length_m, grade=fall_mm / length_m),)}
    # Cuts part cleanly only from a train that is compressed, so these two keep the yard's last slope.
    last = Slope(
        length_m=min(existing[-1].length_m, _MAX_LAST_SLOPE_M, length_m / 2), grade=existing[-1].grade
    )
    rest_m = length_m - last.length_m
    rest_fall_mm = fall_mm - last.length_m * last.grade
    rise = Slope(length_m=rest_m / 3, grade=3 * rest_fall_mm / rest_m)
    flat = Slope(length_m=2 * rest_m / 3, grade=0)
    return profiles | {"early rise": (rise, flat, last), "late rise": (flat, rise, last)}


def compare_approaches(scenario: Scenario, profiles: Mapping[str, Profile]) -> list[Approach]:
    """Hump the scenario's train over each profile, with the same seed and the scenario's built-in controller."""
    approaches = []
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
            altered = Job(layout, job.cuts, job.conditions)
            check_fit(altered)
            run = simulate(replace(scenario, job=altered), brief=True)
            humping = read_humping(run)
            trouble = why_unfinished(run) or trouble
        approaches.append(Approach(name, [(s.length_m, s.grade) for s in slopes], rise_m, humping, trouble))
    return approaches
