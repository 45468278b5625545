"""This module checks a yard's tree of sections, and works out where each device lies and what each route passes.

Every place has one coordinate, in metres from the crest, whichever route leads through it. Devices are numbered in
the order of a depth-first walk of the tree, left leg first. They refer to each other by those indices.
"""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from twin.errors import InputError, Place
from twin.inputs.protection import MAX_CAPS, MAX_IN_YARD, CatchTrack, SpeedCap
from twin.inputs.spec import suggestion
from twin.inputs.yard import NEEDS_POSITION, Element, RetarderType, Section, Yard

LEGS = ("left", "right")
LEVELS = ("upper", "middle", "park")
MAX_POSITIONS = 4  # A route that has so many has two at the middle level.
MAX_RETARDERS_IN_POSITION = 32
# From the crest to the end of a park position. It is limited because a plan has a row for each metre.
MAX_NECK_M = 3000.0
MAX_ROUTE_M = 30_000.0
MAX_DEVICES = 4096
CATCH_ROOM_M = 0.5  # A catch track's trap and points need this much plain track on each side.
# No device may have one of these names, because signal names and `--controls` already use them.
_RESERVED = re.compile(r"bench|hump|weather|all|switches|upper|middle|park|T\d+")


class PlacedElement(NamedTuple):
    """An element of the yard, with the places at which it starts and ends."""

    element: Element
    start_m: float
    end_m: float


class Switch(NamedTuple):
    """A switch and its place."""

    name: str
    start_m: float
    end_m: float  # The clearance point.
    circuit_m: float  # The length of its track circuit.
    points_m: float  # From its start to the points.


class Skate(NamedTuple):
    """A skate retarder and its place. It is always applied, and belongs to no position."""

    name: str
    type: RetarderType
    start_m: float
    end_m: float


class Retarder(NamedTuple):
    """A retarder and its place."""

    name: str
    type: RetarderType
    position: int  # The index of the position that it belongs to.
    start_m: float
    end_m: float


class Position(NamedTuple):
    """A braking position. It reaches from the start of its first retarder to the end of its last."""

    name: str
    retarders: range  # Their indices.
    start_m: float
    end_m: float


class ControlPoint(NamedTuple):
    """A wheel sensor that belongs to no position, and its place."""

    name: str
    s_m: float


@dataclass(frozen=True)
class Route:
    """The way from the crest to the end of one track."""

    track: int = 0  # The track's number.
    elements: tuple[PlacedElement, ...] = ()
    turns: tuple[tuple[int, int], ...] = ()  # Each switch's index, and the leg taken: 0 left, 1 right.
    # Their indices, from the crest down. A position's index in this tuple is its *rank* on the route.
    positions: tuple[int, ...] = ()
    control_points: tuple[int, ...] = ()  # Their indices, from the crest down.
    # The sorting track begins here. Meeting another cut before it is a catch-up, and after it a coupling.
    sorting_m: float = 0.0
    park_end_m: float = 0.0  # The free length is measured from here.
    caps: tuple[int, ...] = ()  # The indices of its speed caps, from the crest down.
    catch_tracks: tuple[int, ...] = ()  # Their indices.

    @property
    def end_m(self) -> float:
        """The place of the track's far end."""
        return self.elements[-1].end_m if self.elements else 0.0

    @property
    def levels(self) -> tuple[str, ...]:
        """The level of each position. The last is always the park position."""
        return (*("upper", "middle", "middle")[: len(self.positions) - 1], "park") if self.positions else ()


@dataclass
class Layout:
    """A yard with the places of its devices and its routes. `lay_out` makes one."""

    yard: Yard
    switches: list[Switch] = field(default_factory=list)
    retarders: list[Retarder] = field(default_factory=list)
    positions: list[Position] = field(default_factory=list)
    control_points: list[ControlPoint] = field(default_factory=list)
    routes: list[Route] = field(default_factory=list)
    skates: list[Skate] = field(default_factory=list)
    caps: list[SpeedCap] = field(default_factory=list)
    catch_tracks: list[CatchTrack] = field(default_factory=list)
    # `twin.core.site` and `twin.field.signal_table` keep here what they have derived from this layout.
    site: Any = field(default=None, init=False, compare=False, repr=False)
    signals: dict[object, Any] = field(default_factory=dict, init=False, compare=False, repr=False)

    @property
    def approach_m(self) -> float:
        """The length of the approach."""
        return sum(slope.length_m for slope in self.yard.approach)

    @cached_property
    def circuits(self) -> list[str]:
        """The names of the devices with a track circuit, which are also those that take a command."""
        return [*(r.name for r in self.retarders), *(s.name for s in self.switches)]

    @property
    def capping_retarders(self) -> list[str]:
        """The names of the retarders of all the speed caps."""
        return [name for cap in self.caps for name in cap.retarders]

    @property
    def tracks(self) -> dict[int, int]:
        """The index of each track's route, by track number."""
        return {route.track: index for index, route in enumerate(self.routes)}

    def before_track_m(self, route: Route) -> float:
        """Return the way from a route's last position to its track. The gauge shows it with the free length."""
        return route.park_end_m - self.positions[route.positions[-1]].end_m if route.positions else 0.0

    @cached_property
    def track_names(self) -> dict[int, str]:
        """What the railway calls each track, by its number. A track with no name is called by its number."""
        return {s.track: s.track_name or str(s.track) for s in self.yard.sections if s.track is not None}


def lay_out(yard: Yard) -> Layout:
    """Walk the yard's sections from the crest, and return the layout.

    Raises `InputError` if the sections do not form a tree, if a name is repeated or reserved, or if the yard breaks
    one of the limits above.
    """
    _check_names(yard)
    unvisited = _sections_by_start(yard)
    layout = Layout(yard)
    pending: list[tuple[str, Route, Place]] = [("crest", Route(), ("sections",))]
    while pending:
        start, route, came_from = pending.pop()
        if start not in unvisited:
            raise InputError(f"{start!r} leads nowhere: no section has from = {start!r}", came_from)
        index = unvisited.pop(start)
        section = yard.sections[index]
        section_start_m = route.end_m
        length_m = sum(element.length_m for element in section.elements)
        for number, element in enumerate(section.elements):
            place = ("sections", index, "elements", number)
            if element.switch is not None and number < len(section.elements) - 1:
                raise InputError(f"switch {element.switch!r} must be the last element of its section", place)
            far_half = section.track is not None and route.end_m - section_start_m > length_m / 2
            route = _extend(layout, route, element, section_start_m, place, far_half)
        for number, sensor in enumerate(section.control_points):
            where: Place = ("sections", index, "control_points", number, "at_m")
            if not section_start_m - 1e-6 <= sensor.at_m < route.end_m:
                raise InputError(f"this section runs from {section_start_m:g} to {route.end_m:g} m", where)
            route = _add_control_point(
                layout, route, ControlPoint(sensor.name, max(sensor.at_m, section_start_m)), where
            )
        if section.speed_caps or section.catch_tracks:
            route = _add_protection(layout, route, section, ("sections", index))
        switch = section.elements[-1].switch
        if switch is None:
            layout.routes.append(_finish(layout, route, index, section_start_m))
            continue
        if section.track is not None:
            raise InputError("a section that ends in a switch is no track", ("sections", index, "track"))
        for leg in (1, 0):
            turned = replace(route, turns=(*route.turns, (len(layout.switches) - 1, leg)))
            pending.append((f"{switch}.{LEGS[leg]}", turned, place))
    for start, index in unvisited.items():
        raise InputError(f"{start!r} cannot be reached from the crest", ("sections", index, "from"))
    return layout


def _check_names(yard: Yard) -> None:
    """Raise `InputError` if a device's name is repeated or reserved, or if there are too many devices."""
    kinds: dict[str, str] = {}
    for index, section in enumerate(yard.sections):
        named = [
            (getattr(element, kind), kind, ("elements", number, kind))
            for number, element in enumerate(section.elements)
            for kind in ("switch", "retarder", "position", "control_point")
        ]
        named += [
            (p.name, "control_point", ("control_points", n, "name"))
            for n, p in enumerate(section.control_points)
        ]
        for n, cap in enumerate(section.speed_caps):
            named.append((cap.name, "speed cap", ("speed_caps", n, "name")))
            named += [(name, "capping retarder", ("speed_caps", n, "name")) for name in cap.retarders]
        named += [
            (c.name, "catch track", ("catch_tracks", n, "name")) for n, c in enumerate(section.catch_tracks)
        ]
        for name, kind, within in named:
            if name is None or (kind == "position" and kinds.get(name) == kind):
                continue
            place = ("sections", index, *within)
            if name in kinds:
                raise InputError(f"the name {name!r} is repeated: it is already a {kinds[name]}", place)
            if _RESERVED.fullmatch(name):
                raise InputError(f"the name {name!r} is reserved for the bench's own use", place)
            if len(kinds) == MAX_DEVICES:
                raise InputError(f"a yard has at most {MAX_DEVICES} named devices", place)
            kinds[name] = kind


def _sections_by_start(yard: Yard) -> dict[str, int]:
    """Return each section's index by where it starts, which is "crest" or a leg such as "S1.left"."""
    switches = [e.switch for section in yard.sections for e in section.elements if e.switch is not None]
    starts = {"crest", *(f"{switch}.{leg}" for switch in switches for leg in LEGS)}
    indices: dict[str, int] = {}
    for index, section in enumerate(yard.sections):
        start = section.start
        place = ("sections", index, "from")
        if start not in starts:
            raise InputError(
                f"{start!r} is neither 'crest' nor a leg of a switch{suggestion(start, starts)}", place
            )
        if start in indices:
            raise InputError(f"{start!r} is repeated: two sections start there", place)
        indices[start] = index
    return indices


def _extend(
    layout: Layout, route: Route, element: Element, section_start_m: float, place: Place, far_half: bool
) -> Route:
    """Add the element's device to the layout, and return the route with the element at its end.

    `far_half` says that the element lies in the far half of a sorting track.
    """
    laid = PlacedElement(element, route.end_m, route.end_m + element.length_m)
    route = replace(route, elements=(*route.elements, laid))
    if element.switch is not None:
        common = layout.yard.switches
        circuit_m = element.circuit_m or common.circuit_m
        points_m = common.points_m if element.points_m is None else element.points_m
        if element.length_m < circuit_m:
            raise InputError(f"switch {element.switch!r} is shorter than its circuit (circuit_m)", place)
        if points_m > circuit_m:
            raise InputError(
                f"the points of switch {element.switch!r} (points_m) lie beyond its circuit", place
            )
        layout.switches.append(Switch(element.switch, laid.start_m, laid.end_m, circuit_m, points_m))
    if element.control_point is not None:
        route = _add_control_point(layout, route, ControlPoint(element.control_point, laid.start_m), place)
    if element.retarder is not None:
        route = _add_retarder(layout, route, laid, section_start_m, place, far_half)
    return route


def _add_control_point(layout: Layout, route: Route, point: ControlPoint, place: Place) -> Route:
    for other in (layout.control_points[index] for index in route.control_points):
        if abs(other.s_m - point.s_m) < 1e-3:
            raise InputError(f"{point.name!r} is at the same place as {other.name!r}", place)
    layout.control_points.append(point)
    indices = (*route.control_points, len(layout.control_points) - 1)
    return replace(
        route, control_points=tuple(sorted(indices, key=lambda index: layout.control_points[index].s_m))
    )


def _add_protection(layout: Layout, route: Route, section: Section, place: Place) -> Route:
    """Add the speed caps and catch tracks of the section in which the route ends, and return the route.

    Raises `InputError` unless each lies on plain track of that section, clear of the others.
    """
    laid = route.elements[-len(section.elements) :]
    taken = [(p.element.switch or p.element.retarder, p.start_m, p.end_m) for p in laid]

    def claim(name: str, from_m: float, to_m: float, where: Place) -> None:
        needs = f"{name!r} needs plain track from {from_m:g} to {to_m:g} m"
        if from_m < laid[0].start_m - 1e-6 or to_m > route.end_m + 1e-6:
            raise InputError(
                f"{needs}, but this section runs from {laid[0].start_m:g} to {route.end_m:g} m", where
            )
        for other, start_m, end_m in taken:
            if other is not None and from_m < end_m - 1e-6 and start_m < to_m - 1e-6:
                raise InputError(f"{needs}, but {other!r} lies from {start_m:g} to {end_m:g} m", where)
        taken.append((name, from_m, to_m))

    for n, cap in sorted(enumerate(section.speed_caps), key=lambda pair: pair[1].at_m):
        claim(cap.name, cap.at_m, cap.end_m, (*place, "speed_caps", n, "at_m"))
        if len(route.caps) == MAX_CAPS:
            raise InputError(f"a route has at most {MAX_CAPS} speed caps", (*place, "speed_caps", n))
        route = replace(route, caps=(*route.caps, len(layout.caps)))
        layout.caps.append(cap)
    for n, catch in enumerate(section.catch_tracks):
        where = (*place, "catch_tracks", n)
        claim(catch.name, catch.trigger_m - CATCH_ROOM_M, catch.at_m + CATCH_ROOM_M, (*where, "at_m"))
        if catch.trap_m < (needed_m := (catch.above_mps or 0.0) * layout.yard.switches.throw_s):
            raise InputError(
                f"the points of {catch.name!r} could never be thrown in time: a cut that trips the trap rolls "
                f"{needed_m:g} m while they move, and trap_m is {catch.trap_m:g}",
                where,
            )
        route = replace(route, catch_tracks=(*route.catch_tracks, len(layout.catch_tracks)))
        layout.catch_tracks.append(catch)
    if max(len(layout.capping_retarders), len(layout.catch_tracks)) > MAX_IN_YARD:
        raise InputError(
            f"a yard has at most {MAX_IN_YARD} capping retarders, and as many catch tracks", place
        )
    return route


def _add_retarder(
    layout: Layout, route: Route, laid: PlacedElement, section_start_m: float, place: Place, far_half: bool
) -> Route:
    """Add a retarder to the route's last position, or begin a new position with it. Return the route.

    A retarder is a skate if its type says so, or if it comes after three positions in the far half of a track.
    """
    name = laid.element.retarder
    type_name = laid.element.type
    position = laid.element.position
    assert name is not None and type_name is not None
    types = layout.yard.retarder_types
    if type_name not in types:
        raise InputError(
            f"unknown retarder type {type_name!r}{suggestion(type_name, types)}", (*place, "type")
        )
    index = len(layout.retarders)
    last = layout.positions[route.positions[-1]] if route.positions else None
    beyond_park = last is not None and last.name != position and len(route.positions) >= len(LEVELS)
    if types[type_name].skate or (far_half and beyond_park):
        if layout.yard.sections[int(place[1])].track is None:
            raise InputError("a skate retarder belongs on a sorting track", place)
        layout.skates.append(Skate(name, types[type_name], laid.start_m, laid.end_m))
        return route
    if position is None:
        raise InputError(NEEDS_POSITION, place)
    if any(earlier.element.retarder == skate.name for earlier in route.elements for skate in layout.skates):
        raise InputError("no position can come after a skate retarder, which stops the cuts", place)
    if last is not None and last.name == position and last.start_m >= section_start_m:
        if len(last.retarders) == MAX_RETARDERS_IN_POSITION:
            raise InputError(f"a position has at most {MAX_RETARDERS_IN_POSITION} retarders", place)
        layout.positions[-1] = last._replace(retarders=range(last.retarders[0], index + 1), end_m=laid.end_m)
    elif any(other.name == position for other in layout.positions):
        raise InputError(
            f"the name {position!r} is repeated: a position's retarders follow one another in one section",
            (*place, "position"),
        )
    elif len(route.positions) == MAX_POSITIONS:
        raise InputError(f"a route has at most {MAX_POSITIONS} positions", (*place, "position"))
    else:
        layout.positions.append(Position(position, range(index, index + 1), laid.start_m, laid.end_m))
        route = replace(route, positions=(*route.positions, len(layout.positions) - 1))
    layout.retarders.append(Retarder(name, types[type_name], route.positions[-1], laid.start_m, laid.end_m))
    return route


def _finish(layout: Layout, route: Route, section: int, section_start_m: float) -> Route:
    """Return the completed route, given the index of the section in which it ends."""
    track = layout.yard.sections[section].track
    if track is None:
        raise InputError(
            "this section ends in neither a switch nor a track: add 'track'", ("sections", section)
        )
    if track in layout.tracks:
        raise InputError(f"track {track} is repeated", ("sections", section, "track"))
    name = layout.track_names[track]
    if any(layout.track_names[other].casefold() == name.casefold() for other in layout.tracks):
        raise InputError(f"track {name} is repeated", ("sections", section, "track"))
    ends_m = [layout.positions[position].end_m for position in route.positions]
    park_end_m = max([section_start_m, *ends_m])
    for verb, length_m, limit_m in (("begins", park_end_m, MAX_NECK_M), ("ends", route.end_m, MAX_ROUTE_M)):
        if length_m > limit_m:
            raise InputError(
                f"the free part of track {track} {verb} {length_m:.0f} m from the crest; the limit is {limit_m:.0f} m",
                ("sections", section),
            )
    return replace(route, track=track, sorting_m=max([section_start_m, *ends_m[:-1]]), park_end_m=park_end_m)
