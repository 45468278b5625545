"""This module turns any yard into a gravity-aimed one. The yard keeps its plan, and gets new grades and retarders."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

import numpy as np

from twin.design.gravity.figures import hardest_route, park_start_m
from twin.design.gravity.park import RETARDER_M, UNSIZED, park_elements, rated
from twin.design.switch_speeds import without_protection
from twin.errors import InputError
from twin.inputs.layout import LEGS, Layout, lay_out
from twin.inputs.yard import Element, Section

# Each stretch's share of a neck's length, near those of the published necks. The last two are the switch zone.
_SHARES = (0.07, 0.13, 0.20, 0.16, 0.19, 0.25)
RISING = 2  # This many stretches at the end are level or rise.
_SHORTEST_M = 20.0  # A stretch must be longer than a wagon.
_SLIVER_M = 0.005
_NO_RETARDER = {"retarder": None, "type": None, "position": None}


def _plain(elements: Sequence[Element]) -> list[Element]:
    """Return the elements with their retarders turned into plain track."""
    return [element.model_copy(update=_NO_RETARDER) for element in elements]


def _with_park(section: Section, retarders: int) -> list[Element]:
    """Return a track's elements with a new park position of this many retarders.

    It replaces the section's last position, or follows the last curve if there is none. The longest element after
    it makes up the difference in length.
    """
    elements = section.elements
    position = next((e.position for e in reversed(elements) if e.position), None)
    in_position = [n for n, e in enumerate(elements) if position and e.position == position]
    if in_position:
        first = in_position[0]
        end = in_position[-1] + 1
    else:
        first = end = max((n + 1 for n, e in enumerate(elements[:-1]) if e.turn_deg), default=0)
    old = elements[first:end]
    after = list(elements[end:])
    longer_m = retarders * RETARDER_M - sum(element.length_m for element in old)
    longest = max(range(len(after)), key=lambda n: after[n].length_m, default=None)
    if longest is None or after[longest].length_m <= longer_m + 1:
        raise InputError(f"track {section.track} is too short for {retarders} retarders of {RETARDER_M} m")
    after[longest] = after[longest].model_copy(
        update={"length_m": round(after[longest].length_m - longer_m, 3)}
    )
    turn_deg = sum(element.turn_deg for element in old)
    park = park_elements(position or f"P{section.track}", retarders, elements[first].grade, turn_deg)
    return [*_plain(elements[:first]), *park, *after]


def park_only(layout: Layout, retarders: int) -> Layout:
    """Return the layout with a park position of this many full-size retarders on every track, and no others.

    The retarders are not sized yet, and the yard has no speed caps or catch tracks. Raises `InputError` if a track is
    too short for the retarders.
    """
    layout = without_protection(layout)
    sections = tuple(
        section.model_copy(
            update={
                "elements": tuple(
                    _with_park(section, retarders) if section.track else _plain(section.elements)
                )
            }
        )
        for section in layout.yard.sections
    )
    return lay_out(rated(layout.yard.model_copy(update={"sections": sections}), UNSIZED))


def stretch_starts_m(layout: Layout) -> list[float]:
    """Divide the neck into at most six stretches of one grade each, and return where each begins.

    A neck that has six such stretches already keeps them. Raises `InputError` if the neck is too short for a
    descent and a rise.
    """
    route = hardest_route(layout)
    neck_m = park_start_m(layout, route)
    neck = (placed for placed in route.elements if placed.start_m < neck_m)
    present_m = [next(run).start_m for _, run in groupby(neck, lambda placed: placed.element.grade)]
    if len(present_m) == len(_SHARES) and min(np.diff([*present_m, neck_m])) >= _SHORTEST_M:
        return present_m
    count = min(len(_SHARES), int(neck_m // _SHORTEST_M))
    if count <= RISING:
        raise InputError(
            f"the neck is {neck_m:.0f} m long up to the park position; a descent and a rise need "
            f"{(RISING + 1) * _SHORTEST_M:.0f} m"
        )
    shares = np.array(_SHARES[:count]) / sum(_SHARES[:count])
    lengths_m = np.maximum(shares * neck_m, _SHORTEST_M)
    spare_m = lengths_m - _SHORTEST_M
    lengths_m -= spare_m * (lengths_m.sum() - neck_m) / max(spare_m.sum(), _SLIVER_M)
    return [0.0, *np.cumsum(lengths_m[:-1]).round(1).tolist()]


def _pieces(
    element: Element, from_m: float, starts_m: Sequence[float], grades: Sequence[float]
) -> Iterator[Element]:
    """Yield an element that begins at `from_m`, split where the profile's grade changes, with the profile's grades."""
    to_m = from_m + element.length_m
    edges_m = [from_m, *(s_m for s_m in starts_m if from_m + _SLIVER_M < s_m < to_m - _SLIVER_M), to_m]
    parts = [
        (high_m - low_m, grades[int(np.searchsorted(starts_m, (low_m + high_m) / 2)) - 1])
        for low_m, high_m in pairwise(edges_m)
    ]
    if element.switch or len(parts) == 1:  # A switch is one element, so it takes the mean grade.
        mean = sum(length_m * grade for length_m, grade in parts) / element.length_m
        yield element.model_copy(update={"grade": round(mean, 4)})
        return
    for n, (length_m, grade) in enumerate(parts):
        yield Element(
            length_m=round(length_m, 4),
            grade=grade,
            turn_deg=round(element.turn_deg * length_m / element.length_m, 4),
            control_point=None if n else element.control_point,
        )


def regraded(layout: Layout, starts_m: Sequence[float], grades: Sequence[float]) -> Layout:
    """Return the layout with these grades on the stretches that begin at `starts_m`.

    Each route follows the profile up to its park position. `layout` must come from `park_only`.
    """
    begins_m = {f"{switch.name}.{leg}": switch.end_m for switch in layout.switches for leg in LEGS}
    sections = []
    for section in layout.yard.sections:
        at_m = begins_m.get(section.start, 0.0)
        elements = list[Element]()
        for n, element in enumerate(section.elements):
            if element.retarder:
                elements += section.elements[n:]
                break
            elements += _pieces(element, at_m, starts_m, grades)
            at_m += element.length_m
        sections.append(section.model_copy(update={"elements": tuple(elements)}))
    return lay_out(layout.yard.model_copy(update={"sections": tuple(sections)}))
