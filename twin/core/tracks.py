"""A ledger of what stands on each sorting track, from train to train.

Places are metres past the park position. Skates lie near each track's far end: on a bare track cuts are aimed at
them and held by them, as by standing wagons. The way from the first cut to the skates is not a gap between wagons.
The rules for trimming are ours, after Zhuravel (2013).
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from twin.core.job import Job
from twin.inputs.train import WAGON_KINDS

Cause = Literal["room", "foul", "complete"]


class Load(NamedTuple):
    """A cut, as far as the ledger cares."""

    track: int
    wagons: int
    length_m: float


class Move(NamedTuple):
    kind: Literal["trim", "pull_out"]
    track: int
    cause: (
        Cause  # the next cut did not fit; wagons stood short of the park position's end; a train is complete
    )
    wagons: int  # on the track
    closed_m: float = 0.0  # how far the last wagon was pushed


@dataclass(frozen=True)
class Track:
    skates_m: float
    wagons: int = 0
    length_m: float = 0.0  # of the wagons
    gaps_m: float = 0.0  # between them
    slack_m: float = 0.0  # between the first of them and the skates

    @property
    def free_m(self) -> float:
        """Negative when wagons stand in the park position, or before it."""
        return self.closed_up_m - self.gaps_m - self.slack_m

    @property
    def closed_up_m(self) -> float:
        """What would be free after trimming."""
        return self.skates_m - self.length_m


class Ledger:
    """At any time, the wagons at the start and those `received` are those `standing` and those `pulled_out`."""

    def __init__(self, tracks: dict[int, Track], train_wagons: int, clear_m: float) -> None:
        self.tracks = dict(tracks)
        self._train_wagons = train_wagons
        self._clear_m = clear_m
        self.received = self.pulled_out = 0

    @property
    def standing(self) -> int:
        return sum(track.wagons for track in self.tracks.values())

    def make_room(self, loads: Sequence[Load]) -> tuple[int, list[Move]]:
        """Trim and pull out ahead of a train. Returns how many of its cuts can go before it must stop: at least one."""
        moves: list[Move] = []
        coming_m: defaultdict[int, float] = defaultdict(float)
        for count, load in enumerate(loads):
            needed_m = coming_m[load.track] + load.length_m + self._clear_m
            if needed_m > self.tracks[load.track].closed_up_m:
                if coming_m[load.track]:
                    return count, moves
                moves += self._pull_out(load.track, "room")
            elif needed_m > self.tracks[load.track].free_m:
                moves.append(self._trim(load.track, "room"))
            coming_m[load.track] += load.length_m
        return len(loads), moves

    def receive(self, load: Load, nose_m: float | None = None) -> float:
        """Add a cut behind those on its track, by default coupled to them. Returns its gap to the wagon ahead."""
        track = self.tracks[load.track]
        short_m = 0.0 if nose_m is None else max(round(track.free_m - nose_m, 3), 0.0)
        gap_m = short_m if track.wagons else 0.0
        self.tracks[load.track] = Track(
            track.skates_m,
            track.wagons + load.wagons,
            track.length_m + load.length_m,
            track.gaps_m + gap_m,
            track.slack_m + short_m - gap_m,
        )
        self.received += load.wagons
        return gap_m

    def tidy(self) -> list[Move]:
        """After humping: clear the neck and the park positions, and pull out complete trains."""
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
        track = self.tracks[number]
        self.tracks[number] = replace(track, gaps_m=0.0, slack_m=0.0 if to_skates else track.slack_m)
        return Move("trim", number, cause, track.wagons, track.gaps_m + track.slack_m * to_skates)

    def _pull_out(self, number: int, cause: Cause) -> list[Move]:
        track = self.tracks[number]
        moves = [self._trim(number, cause, to_skates=False)] if track.gaps_m else []
        self.tracks[number] = Track(track.skates_m)
        self.pulled_out += track.wagons
        return [*moves, Move("pull_out", number, cause, track.wagons)] if track.wagons else []


def open_ledger(job: Job, skates_share: float, clear_m: float) -> Ledger:
    """What the conditions leave free is free. From there to the skates stand gondolas, closed up."""
    tracks = {}
    for route in job.layout.routes:
        skates_m = skates_share * (route.end_m - route.park_end_m)
        free_m = job.free_m(route)
        length_m = 0.0 if free_m is None else max(skates_m - free_m, 0.0)
        wagons = max(round(length_m / WAGON_KINDS["gondola"].length_m), 1) if length_m else 0
        tracks[route.track] = Track(skates_m, wagons, length_m)
    return Ledger(dict(sorted(tracks.items())), job.conditions.shunting.train_wagons, clear_m)
