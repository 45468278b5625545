"""This module prepares a log for the twin: each position's passages, its place in the yard, and its wild rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from adapters.files.log_loads import LOADED_T
from adapters.files.logs import Log
from bench.calibration.mapping import Place, find_places, notes_on_places, read_mapping, room_m
from bench.calibration.passages import (
    FASTEST_MPS,
    SLOWEST_MPS,
    Mask,
    Passage,
    attempts,
    errors_mps,
    passages_by_position,
)
from bench.calibration.replay import IN_FULL, Replay
from bench.calibration.wild import Fences, fences
from bench.scenario.loading import Scenario
from bench.wording import counted, listed
from twin.core.compiled import Floats, Ints
from twin.errors import InputError
from twin.inputs.plant import PlantSpec

FEWEST_PASSAGES = 15  # A position with fewer is left out.
MOST_POSITIONS = 100

_MOST_PASSAGES = 3000  # At one position. Of more, an even choice is taken.
_AT_A_TIME = 150  # So many of the longest cuts fit in one train.
_WEAK = 0.8  # A passage's reach is found with this share of the force, since its true grip is not known.


@dataclass(frozen=True)
class LoggedPosition:
    """One of the log's positions. Each array has an entry for each passage."""

    name: str
    place: Place
    passages: Sequence[Passage]
    errors_mps: Floats  # Against the requested speed.
    # The errors that the twin has with full braking at a weak grip, and with no braking.
    lowest_mps: Floats
    highest_mps: Floats

    @property
    def fences(self) -> Fences:
        """The limits beyond which an error is wild, whether it is the log's or the twin's."""
        return fences(self.errors_mps, self.lowest_mps, self.highest_mps)

    @property
    def tame(self) -> Mask:
        """Which passages are not wild."""
        return self.fences.hold(self.errors_mps)

    def replay(self, indices: Ints, scenario: Scenario, plant: PlantSpec, seed: int) -> Replay:
        """Return a replay of the passages with these indices."""
        chosen = attempts(self.passages, indices, scenario, seed)
        return Replay(scenario, self.place.layout, plant, chosen, seed, self.place.extra_grade)


def read_positions(
    log: Log, mapped: Sequence[str], scenario: Scenario, plant: PlantSpec, seed: int
) -> tuple[list[LoggedPosition], list[str]]:
    """Return the log's positions that have enough passages, and notes on what was left out or assumed.

    `mapped` holds the values of `--map`. Raises `InputError` if one is wrong, or if there are too many positions.
    """
    every = passages_by_position(log.rows)
    mapping = read_mapping(mapped, list(every), scenario.job.layout)
    usable = {name: [p for p in passages if p.can_be_replayed] for name, passages in every.items()}
    logged = {
        name: _thinned(passages)
        for name, passages in sorted(usable.items())
        if len(passages) >= FEWEST_PASSAGES
    }
    if len(logged) > MOST_POSITIONS:
        raise InputError(
            f"{log.source}: --position: the column has {len(logged)} names, and the limit is {MOST_POSITIONS}; "
            "is it the right one?"
        )
    places = find_places(logged, mapping, scenario, plant, seed) if logged else {}
    notes = list(_notes_on_rows(log, every, usable))
    positions = []
    too_long = 0
    for name, passages in logged.items():
        longest_m = room_m(scenario.job.layout, places[name])
        short = [passage for passage in passages if passage.wheelbase_m <= longest_m]
        # Where the positions are so close that hardly any cut fits between them, the long cuts have to serve.
        kept = short if len(short) >= FEWEST_PASSAGES else passages
        too_long += len(passages) - len(kept)
        positions.append(_with_reach(name, places[name], kept, scenario, plant, seed))
    if too_long:
        notes.append(
            "A long cut may be braked by the next position before it has left this one, which spoils its exit speed. "
            f"That leaves out {counted(too_long, 'passage')}."
        )
    return positions, [*notes, *_notes_on_positions(positions)]


def wild_rows(positions: Sequence[LoggedPosition]) -> list[int]:
    """Return the first row of each wild passage."""
    return sorted(
        passage.row for position in positions for passage in compress(position.passages, ~position.tame)
    )


def _thinned(passages: Sequence[Passage]) -> list[Passage]:
    return [
        passages[n] for n in np.linspace(0, len(passages) - 1, min(len(passages), _MOST_PASSAGES), dtype=int)
    ]


def _with_reach(
    name: str, place: Place, passages: Sequence[Passage], scenario: Scenario, plant: PlantSpec, seed: int
) -> LoggedPosition:
    """Return the position with the reach of each passage. A wagon of unknown weight is taken to be hard to brake."""
    factor = max(_WEAK * plant.retarders.force_factor, 0.2)
    weak = plant.changed(retarders={"force_factor": factor, "passage_sigma": 0.0, "empty_sigma": 0.0})
    loaded = [passage._replace(wagon_t=passage.wagon_t or LOADED_T) for passage in passages]
    parts = []
    for first in range(0, len(loaded), _AT_A_TIME):
        chosen = attempts(loaded, np.arange(len(loaded))[first : first + _AT_A_TIME], scenario, seed)
        parts.append(
            Replay(scenario, place.layout, weak, chosen, seed, place.extra_grade).passages(weak, IN_FULL)
        )
    rolled = np.concatenate(parts)
    lowest_mps, highest_mps = (rolled[key] - rolled["target_mps"] for key in ("exit_mps", "highest_mps"))
    return LoggedPosition(name, place, passages, errors_mps(passages), lowest_mps, highest_mps)


def _notes_on_rows(
    log: Log, every: dict[str, list[Passage]], usable: dict[str, list[Passage]]
) -> Iterator[str]:
    passages = sum(map(len, every.values()))
    if log.unused:
        first = log.unused[0]
        yield f"{counted(len(log.unused), 'row')} cannot be used; the first is row {first.row}: {first.cause}."
    if passages < len(log.rows):
        yield f"The rows of one cut count as one passage, so {len(log.rows)} rows give {passages} passages."
    if lost := passages - sum(map(len, usable.values())):
        yield (
            f"{counted(lost, 'passage')} cannot be replayed, because the entry speed or the requested speed is not "
            f"between {SLOWEST_MPS:g} and {FASTEST_MPS:g} m/s."
        )
    if few := [name for name, its in usable.items() if len(its) < FEWEST_PASSAGES]:
        yield f"These positions have fewer than {FEWEST_PASSAGES} passages, and are left out: {listed(few)}."
    if many := [name for name, its in usable.items() if len(its) > _MOST_PASSAGES]:
        yield f"Only {_MOST_PASSAGES} evenly spaced passages are used at each of these positions: {listed(many)}."


def _notes_on_positions(positions: Sequence[LoggedPosition]) -> Iterator[str]:
    yield from notes_on_places({position.name: position.place for position in positions})
    if wild := wild_rows(positions):
        yield f"Wild errors are left out in {counted(len(wild), 'passage')}, by row: {listed(list(map(str, wild)))}."
