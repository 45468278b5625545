"""This module keeps a ledger of what stands on each sorting track, from train to train.

Places here are in metres past the park position. Skates lie near each track's far end. On a track with no wagons,
cuts are aimed at the skates and held by them, as by standing wagons. The distance from the first cut to the skates
does not count as a gap. The rules for trimming are our own, after Zhuravel (2013).
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from twin.core.job import Job
from twin.inputs.train import WAGON_KINDS

# Why a track is trimmed or pulled out. "room": the next cut did not fit. "foul": wagons stood short of the end of the
# park position. "complete": the track holds a whole train.
Cause = Literal["room", "foul", "complete"]


class ArrivingCut(NamedTuple):
    """What the ledger needs to know of a cut."""

    track: int
    wagons: int
    length_m: float


class Move(NamedTuple):
    """One job for the trimming locomotive: to push a track's wagons together, or to pull them all out."""

    kind: Literal["trim", "pull_out"]
    track: int
    cause: Cause
    wagons: int  # How many stood on the track.
    closed_m: float = 0.0  # How far the last wagon was pushed.


@dataclass(frozen=True)
class Track:
    """What stands on one sorting track."""

    skates_m: float  # The place of the skates.
    wagons: int = 0
    length_m: float = 0.0  # The total length of the wagons.
    gaps_m: float = 0.0  # The total of the gaps between them.
    slack_m: float = 0.0  # The distance from the first of them to the skates.

    @property
    def free_m(self) -> float:
        """The free length. It is negative when wagons stand in the park position, or before it."""
        return self.closed_up_m - self.gaps_m - self.slack_m

    @property
    def closed_up_m(self) -> float:
        """The free length that the track would have after trimming."""
        return self.skates_m - self.length_m


class Ledger:
    """What stands on each sorting track, by track number.

    A track with `train_wagons` wagons holds a complete train. A cut fits on a track if it leaves `clear_m` free. The
    wagons at the start plus those `received` always equal those `standing` plus those `pulled_out`.
    """

    def __init__(self, tracks: dict[int, Track], train_wagons: int, clear_m: float) -> None:
        self.tracks = dict(tracks)
        self._train_wagons = train_wagons
        self._clear_m = clear_m
        self.received = self.pulled_out = 0

    @property
    def standing(self) -> int:
        """The number of wagons on all the tracks."""
        return sum(track.wagons for track in self.tracks.values())

    def make_room(self, cuts: Sequence[ArrivingCut]) -> tuple[int, list[Move]]:
        """Trim and pull out tracks to make room for a train's cuts.

        Return how many of the cuts can be humped before the train must stop, which is at least one, and the moves
        that were made.
        """
        moves: list[Move] = []
        coming_m: defaultdict[int, float] = defaultdict(float)
        for count, cut in enumerate(cuts):
            needed_m = coming_m[cut.track] + cut.length_m + self._clear_m
            if needed_m > self.tracks[cut.track].closed_up_m:
                if coming_m[cut.track]:
                    return count, moves
                moves += self._pull_out(cut.track, "room")
            elif needed_m > self.tracks[cut.track].free_m:
                moves.append(self._trim(cut.track, "room"))
            coming_m[cut.track] += cut.length_m
        return len(cuts), moves

    def receive(self, cut: ArrivingCut, nose_m: float | None = None) -> float:
        """Add a cut behind the wagons on its track, and return its gap to the wagon ahead, in metres.

        `nose_m` is where the cut's front came to rest. By default the cut is coupled to the wagons.
        """
        track = self.tracks[cut.track]
        short_m = 0.0 if nose_m is None else max(round(track.free_m - nose_m, 3), 0.0)
        gap_m = short_m if track.wagons else 0.0
        self.tracks[cut.track] = Track(
            track.skates_m,
            track.wagons + cut.wagons,
            track.length_m + cut.length_m,
            track.gaps_m + gap_m,
            track.slack_m + short_m - gap_m,
        )
        self.received += cut.wagons
        return gap_m

    def tidy(self) -> list[Move]:
        """Clear the neck and the park positions after humping, pull out complete trains, and return those moves."""
        moves: list[Move] = []
        for number, track in list(self.tracks.items()):
            if track.free_m < 0 and track.free_m < track.closed_up_m:
                moves.append(self._trim(number, "foul"))
            if track.wagons >= self._train_wagons:
                moves += self._pull_out(number, "complete")
            elif track.closed_up_m < 0:
                moves += self._pull_out(number, "foul")
        return moves

    def _trim(self, number: int, cause: Cause, to_skates: bool = True) -> Move:
        """Close the gaps between a track's wagons. With `to_skates`, also push the wagons up to the skates."""
        track = self.tracks[number]
        self.tracks[number] = replace(track, gaps_m=0.0, slack_m=0.0 if to_skates else track.slack_m)
        closed_m = track.gaps_m + track.slack_m if to_skates else track.gaps_m
        return Move("trim", number, cause, track.wagons, closed_m)

    def _pull_out(self, number: int, cause: Cause) -> list[Move]:
        track = self.tracks[number]
        moves = [self._trim(number, cause, to_skates=False)] if track.gaps_m else []
        self.tracks[number] = Track(track.skates_m)
        self.pulled_out += track.wagons
        return [*moves, Move("pull_out", number, cause, track.wagons)] if track.wagons else []


def open_ledger(job: Job, skates_share: float, clear_m: float) -> Ledger:
    """Return a ledger in which each track has the free length that the job's conditions give it.

    The skates lie at `skates_share` of the track's length past its park position. From the end of the free length up
    to the skates, the track holds gondolas with no gaps. `clear_m` is as for `Ledger`.
    """
    tracks = {}
    for route in job.layout.routes:
        skates_m = skates_share * (route.end_m - route.park_end_m)
        free_m = job.free_m(route)
        length_m = 0.0 if free_m is None else max(skates_m - free_m, 0.0)
        wagons = max(round(length_m / WAGON_KINDS["gondola"].length_m), 1) if length_m else 0
        tracks[route.track] = Track(skates_m, wagons, length_m)
    return Ledger(dict(sorted(tracks.items())), job.conditions.shunting.train_wagons, clear_m)
