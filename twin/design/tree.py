"""This module lays out a neck in plan, as a fan of symmetrical switches. The construction and its sizes are assumed.

The sorting tracks lie side by side at the usual spacing, and each turns parallel to the yard's axis on one line
across the yard. After each switch, a curve aims each leg at the middle of the tracks that the leg serves, on that
line. The line is as near to the crest as the curves allow.
"""

import math
from collections import Counter
from dataclasses import dataclass, field
from itertools import accumulate
from string import ascii_lowercase
from typing import Literal, NamedTuple

from twin.errors import InputError

MIN_TRACKS = 2
MAX_TRACKS = 64
MAX_BUNDLE = 16
USUAL_BUNDLE = 8

TRACK_SPACING_M = 5.3
BUNDLE_SPACING_M = 6.5
SWITCH_M = 20.5  # The length of a symmetrical 1/6 switch, up to its clearance point.
SWITCH_DEG = 4.73  # The angle by which each leg turns.
RADIUS_M = 200.0
FAST_M = 30.0  # The length from the crest to the first change of grade.
INSERT_M = 3.0  # The least length between a switch and the next device.
BEAM_M = 12.5
BEAM_GAP_M = 1.0
PARK_M = 3.6

Upper = Literal["after", "before"]
Zone = Literal["fast", "second", "upper", "between", "middle", "switches", "park"]


class Retarders(NamedTuple):
    """The number of retarders in a position of each level."""

    upper: int = 2
    middle: int = 2
    park: int = 3


class Pose(NamedTuple):
    """A point and a direction in plan. x runs along the yard's axis from the crest, and y to the left of it."""

    x_m: float = 0.0
    y_m: float = 0.0
    heading: float = 0.0  # In radians, to the left.

    def after(self, length_m: float, turn: float = 0.0) -> "Pose":
        """Return the pose at the end of an arc of this length, which turns left by `turn` radians."""
        chord_m = length_m * math.sin(turn / 2) / (turn / 2) if turn else length_m
        along = self.heading + turn / 2
        return Pose(
            self.x_m + chord_m * math.cos(along), self.y_m + chord_m * math.sin(along), self.heading + turn
        )


class Piece(NamedTuple):
    """An element that has no grade yet. `device` has the element's keys that name its switch or retarder, if any."""

    zone: Zone
    length_m: float
    turn_deg: float
    device: dict[str, str]


@dataclass
class Branch:
    """A section of the yard in plan. `start` is "crest", or the leg of a switch such as "S1_1.left"."""

    start: str
    poses: list[Pose]  # At its start, and after each piece but a switch.
    pieces: list[Piece] = field(default_factory=list)
    track: int | None = None

    def add(self, zone: Zone, length_m: float, turn: float = 0.0, **device: str) -> None:
        """Append a piece that turns left by `turn` radians."""
        self.pieces.append(Piece(zone, round(length_m, 2), round(abs(math.degrees(turn)), 2), device))
        self.poses.append(self.poses[-1].after(length_m, turn))


def split_tracks(tracks: int, bundle: int) -> tuple[int, ...]:
    """Return the number of tracks in each bundle, with at most `bundle` in any.

    The bundles are as few and as even as possible, and the larger ones lie outside. Raises `InputError` if either
    number is out of range.
    """
    if not MIN_TRACKS <= tracks <= MAX_TRACKS:
        raise InputError(f"a yard is generated with {MIN_TRACKS} to {MAX_TRACKS} tracks, not {tracks}")
    if not 1 <= bundle <= MAX_BUNDLE:
        raise InputError(f"a bundle has 1 to {MAX_BUNDLE} tracks, not {bundle}")
    if bundle > tracks:
        raise InputError(f"a bundle of {bundle} tracks is larger than the yard, which has {tracks}")
    count = math.ceil(tracks / bundle)
    size, more = divmod(tracks, count)
    outside_first = sorted(range(count), key=lambda index: min(index, count - 1 - index))
    return tuple(size + 1 if index in outside_first[:more] else size for index in range(count))


def fan_out(bundles: tuple[int, ...], upper: Upper, retarders: Retarders) -> list[Branch]:
    """Return the sections from the crest to the end of every park position, with each left leg first.

    `bundles` has the number of tracks in each bundle. Raises `InputError` if the upper position cannot go where
    `upper` says.
    """
    if upper not in ("after", "before"):
        raise InputError(f"the upper position is 'after' or 'before' the first switch, not {upper!r}")
    if upper == "after" and len(bundles) == 1:
        raise InputError(
            "a single bundle has its middle position before the first switch, so the upper position cannot "
            "come after it: put it before, or make the bundles smaller"
        )
    line_m = FAST_M
    while not (fan := _Fan(bundles, upper, retarders, line_m)).fits:
        line_m += 1.0
    return fan.branches


class _Fan:
    """One attempt at a plan, in which the tracks turn parallel at x = `line_m`. `fits` says whether it succeeded."""

    def __init__(self, bundles: tuple[int, ...], upper: Upper, retarders: Retarders, line_m: float) -> None:
        self.upper_depth = 1 if upper == "after" else 0
        self.retarders = retarders
        self.line_m = line_m
        self.edges = [0, *accumulate(bundles)]
        gaps_m = [BUNDLE_SPACING_M if n in self.edges else TRACK_SPACING_M for n in range(1, sum(bundles))]
        self.places_m = [sum(gaps_m) / 2 - across_m for across_m in (0.0, *accumulate(gaps_m))]
        self.branches: list[Branch] = []
        self.counts: Counter[str] = Counter()
        self.fits = self._add_branch(Branch("crest", [Pose()]), range(sum(bundles)), 0, "second")

    def _add_branch(self, branch: Branch, tracks: range, depth: int, zone: Zone) -> bool:
        """Build the branch that serves these tracks, and all the branches behind it. Return whether they fit.

        `depth` is the number of switches before the branch.
        """
        self.branches.append(branch)
        aim_m = (self.places_m[tracks[0]] + self.places_m[tracks[-1]]) / 2
        edges = [edge for edge in self.edges if tracks.start <= edge <= tracks.stop]
        if depth == 0:
            branch.add("fast", FAST_M)
        elif not self._add_curve(branch, zone, aim_m):
            return False
        if depth == self.upper_depth:
            if depth == 0:  # Leave as much room to gather speed as the first switch would give.
                branch.add("second", SWITCH_M)
            self._add_position(branch, "upper", self._next_name("U"), self.retarders.upper)
            zone = "between"
            branch.add(zone, INSERT_M)
        if edges == [tracks.start, tracks.stop] and zone != "switches":
            self._add_position(branch, "middle", self._next_name("M"), self.retarders.middle)
            zone = "switches"
        if len(tracks) == 1:
            return self._add_track(branch, tracks[0] + 1)
        parts = edges if len(edges) > 2 else range(tracks.start, tracks.stop + 1)
        # An odd track or bundle goes to the side nearer the axis, where routes turn least.
        split = parts[(len(parts) - 1) // 2 if aim_m > 0 else len(parts) // 2]
        name = self._next_name(f"S{depth + 1}_")
        points = branch.poses[-1]
        branch.pieces.append(Piece(zone, SWITCH_M, SWITCH_DEG, {"switch": name}))
        legs = (("left", 1, range(tracks.start, split)), ("right", -1, range(split, tracks.stop)))
        for leg, side, served in legs:
            # The blades turn the route within the switch's first half.
            end = points.after(SWITCH_M / 2, side * math.radians(SWITCH_DEG)).after(SWITCH_M / 2)
            if not self._add_branch(Branch(f"{name}.{leg}", [end]), served, depth + 1, zone):
                return False
        return True

    def _next_name(self, prefix: str) -> str:
        self.counts[prefix] += 1
        return f"{prefix}{self.counts[prefix]}"

    def _add_curve(self, branch: Branch, zone: Zone, y_m: float) -> bool:
        """Add the curve after which the branch heads for `y_m` on the line. Return whether there is such a curve."""
        start = branch.poses[-1]
        turn = 0.0
        for _ in range(50):
            length_m = max(RADIUS_M * abs(turn), INSERT_M)
            end = start.after(length_m, turn)
            if end.x_m >= self.line_m:
                break
            miss = math.atan2(y_m - end.y_m, self.line_m - end.x_m) - end.heading
            if abs(miss) < 1e-6:
                branch.add(zone, length_m, turn)
                return True
            turn += miss
        return False

    def _add_track(self, branch: Branch, track: int) -> bool:
        """Add a track's last straight, last curve and park position. Return whether there is room for them."""
        pose = branch.poses[-1]
        branch.track = track
        tangent_m = RADIUS_M * math.tan(abs(pose.heading) / 2)
        straight_m = (self.line_m - pose.x_m) / math.cos(pose.heading) - tangent_m
        if straight_m < 1.0:
            return False
        branch.add("switches", straight_m)
        branch.add("switches", max(RADIUS_M * abs(pose.heading), BEAM_GAP_M), -pose.heading)
        self._add_position(branch, "park", f"P{track}", self.retarders.park)
        return True

    @staticmethod
    def _add_position(branch: Branch, zone: Zone, name: str, count: int) -> None:
        kind, length_m = ("park", PARK_M) if zone == "park" else ("beam", BEAM_M)
        for letter in ascii_lowercase[:count]:
            branch.add(zone, length_m, retarder=name + letter, type=kind, position=name)
            if kind == "beam":
                branch.add(zone, BEAM_GAP_M)
