"""This module builds whole yards for the four profiles of the Ukrainian study of gravitational-aimed braking.

The grades and the results are published. The lengths and the curve loss coefficients k were fitted to those
results. The places of the switches and curves are assumed.
"""

from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

from twin.core.forces import curve_loss_coefficient
from twin.design.gravity.figures import measure
from twin.design.gravity.park import FEWEST, UNSIZED, park_elements, rated, size_park
from twin.design.neck import APPROACH, TRACK
from twin.design.tree import SWITCH_DEG, SWITCH_M
from twin.inputs.layout import LEGS, lay_out
from twin.inputs.yard import Element, Section, Yard

_PARK_GRADE = 1.5
_ZONE_SWITCHES = 3
_INNER_SHARE = 0.25  # The route to the innermost track has this share of the outermost route's curves.

Pair = tuple[float, float]  # A winter and a summer value.


class Neck(NamedTuple):
    """The fitted plan of a published neck's hardest route."""

    tracks: int
    # The fast element, upper position, intermediate element, middle position, and the switch zone's two parts.
    lengths_m: tuple[float, ...]
    descent_k: float  # Over the first four stretches.
    zone_k: float  # Over the switch zone.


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


_NECK_24 = Neck(24, (28.1, 41.5, 73.0, 69.5, 63.9, 73.4), 0.016, 0.114)
_NECK_32 = Neck(32, (21.4, 51.5, 75.0, 44.9, 77.9, 111.1), 0.055, 0.094)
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
    """A builder of a design's sections, with two switches on the descent and up to three early in the switch zone."""

    def __init__(self, design: Design) -> None:
        self.neck = design.neck
        self.grades = design.grades
        lengths_m = design.neck.lengths_m
        descent_m = sum(lengths_m[:4])
        zone_m = sum(lengths_m[4:])
        curved_m = descent_m - lengths_m[0] - 2 * SWITCH_M  # The fast element is straight.
        self.descent_deg_per_m = _curves_deg(self.neck.descent_k, descent_m, 2) / curved_m
        self.fan_deg = _curves_deg(self.neck.zone_k, zone_m, _ZONE_SWITCHES)
        self.pitch_m = round(lengths_m[4] / _ZONE_SWITCHES, 1)
        self.numbers = [count(1) for _ in range(2 + _ZONE_SWITCHES)]

    def plain(self, stretch: int, length_m: float, turn_deg: float | None = None) -> Element:
        """Return plain track at a stretch's grade. By default it turns by its share of the descent's curves."""
        turn_deg = self.descent_deg_per_m * length_m if turn_deg is None else turn_deg
        return Element(length_m=round(length_m, 2), grade=self.grades[stretch], turn_deg=round(turn_deg, 3))

    def lead(self, depth: int) -> list[Element]:
        """Return the elements that lead up to a switch, which has `depth` switches before it."""
        lengths_m = self.neck.lengths_m
        if depth == 0:
            return [self.plain(0, lengths_m[0], 0.0)]
        if depth == 1:
            return [self.plain(n, lengths_m[n] - SWITCH_M) for n in (1, 2)]
        if depth == 2:
            return [self.plain(3, lengths_m[3])]
        return [self.plain(4, self.pitch_m - SWITCH_M, 0.0)]

    def track(self, number: int, depth: int) -> list[Element]:
        """Return a track's elements from its last switch on. `depth` is the number of switches on its route."""
        lengths_m = self.neck.lengths_m
        tracks = self.neck.tracks
        outward = (abs(2 * number - tracks - 1) - 1) / (tracks - 2)
        used_m = (depth - 3) * self.pitch_m + SWITCH_M
        return [
            self.plain(4, lengths_m[4] - used_m, 0.0),
            self.plain(5, lengths_m[5], self.fan_deg * (_INNER_SHARE + (1 - _INNER_SHARE) * outward)),
            *park_elements(f"P{number}", FEWEST, _PARK_GRADE),
            *TRACK,
        ]

    def sections(self, start: str, tracks: Sequence[int], depth: int) -> Iterator[Section]:
        """Yield the section that serves these tracks, and all the sections behind it."""
        if len(tracks) == 1:
            yield Section.model_validate(
                {"from": start, "track": tracks[0], "elements": self.track(tracks[0], depth)}
            )
            return
        name = f"S{depth + 1}_{next(self.numbers[depth])}"
        grade = self.grades[(1, 2, 4, 4, 4)[depth]]
        switch = Element(length_m=SWITCH_M, grade=grade, turn_deg=SWITCH_DEG, switch=name)
        yield Section.model_validate({"from": start, "elements": [*self.lead(depth), switch]})
        # The larger half lies outward, so that the outermost tracks pass the most switches.
        half = (len(tracks) + 1) // 2 if tracks[-1] <= self.neck.tracks // 2 else len(tracks) // 2
        for leg, served in zip(LEGS, (tracks[:half], tracks[half:]), strict=True):
            yield from self.sections(f"{name}.{leg}", served, depth + 1)


def published_yard(design: Design) -> Yard:
    """Build a design's yard, with its park positions sized by rolling the design runners on it."""
    sections = tuple(_Tree(design).sections("crest", range(1, design.neck.tracks + 1), 0))
    yard = Yard(format=1, name=design.name, approach=APPROACH, sections=sections)
    return rated(yard, size_park(measure(lay_out(rated(yard, UNSIZED)), design.speed_mps), FEWEST))
