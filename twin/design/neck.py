"""This module generates a whole yard from the number of tracks, the size of a bundle, and the upper position's place.

These are the choices that Dorosh (2016) compares. The hump is made just high enough for the slow runner to reach
the design point of every track in winter. The grades of the zones and the retarders' data are assumed.
"""

from bisect import bisect_left
from dataclasses import dataclass

from twin.core.runners import HUMPING_MPS, SUMMER, USUAL_CASE, VERY_GOOD, HardestCase
from twin.design.rules import MAX_GRADE_STEP, Figures, check_speed, entry_speeds, measure, stopping
from twin.design.tree import USUAL_BUNDLE, Branch, Retarders, Upper, Zone, fan_out, split_tracks
from twin.design.trials import Trials
from twin.errors import InputError
from twin.inputs.layout import Layout, lay_out
from twin.inputs.yard import Element, RetarderType, Section, Slope, Yard

MIN_FIRST_GRADE, MAX_FIRST_GRADE = 35.0, 50.0  # A flatter start would not draw the cuts apart.
_FLAT = 1.5
# Stopping the very good runner may take this share of the braking. The rest allows for a weak grip.
RESERVE_SHARE = 0.8
_MOST_IN_POSITION = 5
# In hundredths of a per mille. Any steeper profile would break MAX_GRADE_STEP.
_STEEPNESS = range(-1000, 9401)

APPROACH = (Slope(length_m=1100, grade=-2), Slope(length_m=50, grade=-16))
TRACK = (Element(length_m=750, grade=0.6), Element(length_m=100, grade=-2))
_BEAM = RetarderType(
    energy_height_m=1.2,
    stage_shares=(0.25, 0.5, 0.75, 1.0),
    stage_min_axle_load_t=(0.0, 7.0, 11.0, 15.0),
    apply_s=0.8,
    release_s=0.7,
    max_entry_speed_mps=8.0,
    air_m3=1.1,
)
_PARK = _BEAM.model_copy(
    update={
        "energy_height_m": 0.4,
        "apply_s": 0.7,
        "release_s": 0.6,
        "max_entry_speed_mps": 6.0,
        "air_m3": 0.2,
    }
)


@dataclass(frozen=True)
class Neck:
    """A generated yard, with the choices that led to it and its main figures."""

    layout: Layout
    bundles: tuple[int, ...]  # The number of tracks in each bundle.
    upper: Upper
    retarders: Retarders
    figures: Figures

    @property
    def yard(self) -> Yard:
        return self.layout.yard


def design_neck(
    tracks: int,
    bundle: int | None = None,
    upper: Upper = "after",
    speed_mps: float = HUMPING_MPS,
    case: HardestCase = USUAL_CASE,
) -> Neck:
    """Generate the lowest hump for the slow runner of `case`, with enough retarders for the very good one.

    `bundle` is the most tracks in a bundle: by default 8, or half the tracks of a smaller yard. `upper` puts the
    upper position after or before the first switch. The intervals are not checked here, but by
    `twin.design.rules.review`.

    Raises `InputError` if a choice is out of range, or if no permitted grades take the runner through the neck.
    """
    check_speed(speed_mps)
    bundle = min(USUAL_BUNDLE, (tracks + 1) // 2) if bundle is None else bundle
    bundles = split_tracks(tracks, bundle)
    retarders = Retarders()
    name = f"hump{tracks}-by{bundle}-{upper}"
    while True:
        layout = _lowest_layout(name, fan_out(bundles, upper, retarders), speed_mps, case)
        fast = Trials(layout, VERY_GOOD, SUMMER, speed_mps)
        needed = stopping(fast).value
        enough = needed is not None and needed <= 100 * RESERVE_SHARE and entry_speeds(fast).holds
        if enough or retarders.upper == _MOST_IN_POSITION:
            return Neck(
                layout, bundles, upper, retarders, measure(layout, _overruns_m(layout, speed_mps, case))
            )
        # An upper retarder serves many bundles, so it is the cheaper one to add.
        if retarders.upper <= retarders.middle:
            retarders = retarders._replace(upper=retarders.upper + 1)
        else:
            retarders = retarders._replace(middle=retarders.middle + 1)


def grades(steepness: float) -> dict[Zone, float]:
    """Return each zone's grade, in per mille, for a profile of this steepness.

    Between `MIN_FIRST_GRADE` and `MAX_FIRST_GRADE`, the steepness is the first grade. Outside that range, the
    grades below the first one make up the difference.
    """
    fast = min(max(steepness, MIN_FIRST_GRADE), MAX_FIRST_GRADE)
    lift = max(steepness - fast, 0.0) / 2
    share = min(steepness / fast, 1.0)
    fast += min(steepness, 0.0)  # In the very smallest yards, nothing else is left to flatten.
    return {
        "fast": fast,
        "second": max(share * (fast + 12) / 2, fast - MAX_GRADE_STEP),
        "upper": max(share * 12 + lift, _FLAT),
        "between": max(share * 10 + lift, _FLAT),
        "middle": max(share * 7, _FLAT),
        "switches": _FLAT,
        "park": _FLAT,
    }


def build_yard(name: str, branches: list[Branch], steepness: float) -> Yard:
    """Return the yard with this plan, the `grades` for this steepness, and the usual approach and sorting tracks."""
    by_zone = grades(steepness)
    sections = []
    for branch in branches:
        elements = tuple(
            Element(length_m=p.length_m, grade=round(by_zone[p.zone], 2), turn_deg=p.turn_deg, **p.device)
            for p in branch.pieces
        )
        beyond = TRACK if branch.track else ()
        sections.append(
            Section.model_validate(
                {"from": branch.start, "track": branch.track, "elements": elements + beyond}
            )
        )
    types = {"beam": _BEAM, "park": _PARK}
    return Yard(format=1, name=name, approach=APPROACH, retarder_types=types, sections=tuple(sections))


def _overruns_m(layout: Layout, speed_mps: float, case: HardestCase) -> list[float]:
    slow = Trials(layout, case.runner, case.winter, speed_mps)
    return [slow.overrun_m(route) for route in range(len(layout.routes))]


def _lowest_layout(name: str, branches: list[Branch], speed_mps: float, case: HardestCase) -> Layout:
    """Return the least steep layout on which the slow runner reaches every design point."""

    def layout_for(hundredths: int) -> Layout:
        return lay_out(build_yard(name, branches, hundredths / 100))

    least = bisect_left(
        _STEEPNESS, True, key=lambda steepness: min(_overruns_m(layout_for(steepness), speed_mps, case)) >= 0
    )
    if least == len(_STEEPNESS):
        raise InputError(
            f"no permitted grades are steep enough for {case} in so long a neck; use fewer tracks, or a milder winter"
        )
    return layout_for(_STEEPNESS[least])
