"""This module builds whole yards for the four profiles of the Ukrainian study of gravitational-aimed braking.

The grades and the results are published. The lengths and the curve loss coefficients k were fitted to the
published heights and speeds, and the place of the last switch to the winter intervals there. The places of the other
switches and of the curves are assumed.
"""

from bisect import bisect
from collections.abc import Iterator, Sequence
from itertools import accumulate, count, pairwise
from typing import NamedTuple

from twin.core.forces import curve_loss_coefficient
from twin.design.gravity.figures import measure
from twin.design.gravity.park import FEWEST, UNSIZED, park_elements, rated, size_park
from twin.design.gravity.protection import protected
from twin.design.neck import APPROACH, TRACK
from twin.design.tree import SWITCH_DEG, SWITCH_M
from twin.inputs.layout import LEGS, Layout, lay_out
from twin.inputs.yard import Element, Section, Yard

_PARK_GRADE = 1.5
_ZONE_SWITCHES = 3
_INNER_SHARE = (
    0.25  # The track that leads to the innermost track alone has this share of the outermost's curves.
)

Pair = tuple[float, float]  # A winter and a summer value.


class Neck(NamedTuple):
    """The fitted plan of a published neck's hardest route."""

    tracks: int
    # The fast element, upper position, intermediate element, middle position, and the switch zone's two parts.
    lengths_m: tuple[float, ...]
    descent_k: float  # Over the first four stretches.
    zone_k: float  # Over the switch zone.
    last_switch_m: float  # From the crest to its start.


class Design(NamedTuple):
    """One published hump: its grades in per mille, and its results, which are named as in `figures.Season`."""

    neck: Neck
    speed_mps: float
    grades: tuple[float, ...]
    height_m: float
    top_mps: Pair
    park_entry_mps: Pair
    braking_m: Pair
    last_interval_s: Pair

    @property
    def name(self) -> str:
        """The name of its yard, such as gravity24-1.4."""
        return f"gravity{self.neck.tracks}-{self.speed_mps}"


_NECK_24 = Neck(24, (28.1, 41.5, 73.0, 69.5, 63.9, 73.4), 0.016, 0.115, 277.0)
_NECK_32 = Neck(32, (21.4, 51.5, 75.0, 44.9, 77.9, 111.1), 0.055, 0.087, 306.0)
# fmt: off
DESIGNS = (
    Design(_NECK_24, 1.4, (50, 52, 27, 2, 0, -12.5),
           4.81, (9.88, 10.14), (7.12, 7.73), (2.63, 3.14), (1.00, 4.16)),
    Design(_NECK_24, 1.7, (50, 61.7, 36.7, 11.7, -13.3, -18.9),
           5.30, (11.32, 11.60), (7.33, 7.99), (2.79, 3.35), (1.01, 3.40)),
    Design(_NECK_32, 1.4, (50, 59.3, 34.3, 9.3, 0, -11.3),
           5.93, (10.59, 10.85), (7.21, 7.86), (2.70, 3.24), (1.00, 4.28)),
    Design(_NECK_32, 1.7, (50, 71.4, 46.4, 21.4, -3.6, -20.6),
           6.69, (12.19, 12.45), (7.45, 8.15), (2.88, 3.49), (1.01, 3.51)),
)
# fmt: on


def _curves_deg(k: float, length_m: float, switches: int) -> float:
    """Return the angle of the curves that, with this many switches, give a stretch this k."""
    left = k * length_m - switches * curve_loss_coefficient(True, SWITCH_DEG, 1.0)
    return left / curve_loss_coefficient(False, 1.0, 1.0)


class _Tree:
    """A builder of a design's sections, with two switches high on the descent and up to three in the switch zone."""

    def __init__(self, design: Design) -> None:
        self.neck = neck = design.neck
        self.grades = design.grades
        self.edges_m = [0.0, *accumulate(neck.lengths_m)]
        _, first_m, second_m, _, zone_m, rise_m, park_m = self.edges_m
        # No switch lies across a change of grade.
        midway_m = min(round((zone_m + neck.last_switch_m) / 2, 1), rise_m - SWITCH_M)
        self.switches_m = (first_m, second_m, zone_m, midway_m, neck.last_switch_m)
        curved_m = zone_m - first_m - 2 * SWITCH_M  # The fast element is straight.
        self.descent_deg_per_m = _curves_deg(neck.descent_k, zone_m, 2) / curved_m
        curved_m = park_m - zone_m - _ZONE_SWITCHES * SWITCH_M
        self.zone_deg_per_m = _curves_deg(neck.zone_k, park_m - zone_m, _ZONE_SWITCHES) / curved_m
        self.numbers = [count(1) for _ in self.switches_m]

    def plain(self, depth: int, to_m: float, tracks: Sequence[int]) -> Iterator[Element]:
        """Yield the plain track that serves these tracks, from the end of the switch number `depth` up to `to_m`.

        In the switch zone it turns the more, the further out the outermost of those tracks lies.
        """
        from_m = self.switches_m[depth - 1] + SWITCH_M if depth else 0.0
        outward = max(abs(2 * number - self.neck.tracks - 1) - 1 for number in tracks) / (
            self.neck.tracks - 2
        )
        zone_deg_per_m = self.zone_deg_per_m * (_INNER_SHARE + (1 - _INNER_SHARE) * outward)
        turns = (0.0, *[self.descent_deg_per_m] * 3, zone_deg_per_m, zone_deg_per_m)
        for (start_m, end_m), grade, deg_per_m in zip(
            pairwise(self.edges_m), self.grades, turns, strict=True
        ):
            if (length_m := round(min(end_m, to_m) - max(start_m, from_m), 2)) > 0:
                yield Element(length_m=length_m, grade=grade, turn_deg=round(deg_per_m * length_m, 3))

    def sections(self, start: str, tracks: Sequence[int], depth: int) -> Iterator[Section]:
        """Yield the section that serves these tracks, and all behind it. It has `depth` switches before it."""
        if len(tracks) == 1:
            park = park_elements(f"P{tracks[0]}", FEWEST, _PARK_GRADE)
            elements = [*self.plain(depth, self.edges_m[-1], tracks), *park, *TRACK]
            yield Section.model_validate({"from": start, "track": tracks[0], "elements": elements})
            return
        name = f"S{depth + 1}_{next(self.numbers[depth])}"
        at_m = self.switches_m[depth]
        grade = self.grades[bisect(self.edges_m, at_m + SWITCH_M / 2) - 1]
        switch = Element(length_m=SWITCH_M, grade=grade, turn_deg=SWITCH_DEG, switch=name)
        yield Section.model_validate({"from": start, "elements": [*self.plain(depth, at_m, tracks), switch]})
        # The larger half lies outward, so that the outermost tracks pass the most switches.
        half = (len(tracks) + 1) // 2 if tracks[-1] <= self.neck.tracks // 2 else len(tracks) // 2
        for leg, served in zip(LEGS, (tracks[:half], tracks[half:]), strict=True):
            yield from self.sections(f"{name}.{leg}", served, depth + 1)


def bare_layout(design: Design) -> Layout:
    """Build a design's neck and tracks, with park positions that are not sized yet and nothing to protect them."""
    sections = tuple(_Tree(design).sections("crest", range(1, design.neck.tracks + 1), 0))
    return lay_out(rated(Yard(format=1, name=design.name, approach=APPROACH, sections=sections), UNSIZED))


def published_yard(design: Design) -> Yard:
    """Build a design's yard. Its park positions are sized for uncapped runners, since a speed cap may fail."""
    layout = bare_layout(design)
    park = size_park(measure(layout, design.speed_mps), FEWEST)
    return protected(lay_out(rated(layout.yard, park)), design.speed_mps).yard
