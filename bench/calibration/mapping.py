"""This module finds, for each position in a log, the position of the yard at which the twin is to replay it.

A name that the yard has, or that the user has mapped, decides the matter. Any other position *borrows* one of the
yard's. Its name suggests a level if it has a word such as "master" or "group"; otherwise the order of the requested
speeds does. The twin then tries each level, and takes the nearest one to that which can give the logged exit speeds.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bench.calibration.passages import Passage, attempts, errors_mps, sample
from bench.calibration.replay import IN_FULL, Replay, position_alone
from bench.calibration.wild import fences
from bench.scenario.loading import Scenario
from bench.wording import listed
from twin.core.compiled import Floats
from twin.core.job import find_position
from twin.errors import InputError
from twin.inputs.layout import LEVELS, Layout
from twin.inputs.plant import PlantSpec
from twin.inputs.spec import suggestion

_LEVEL_WORDS = (
    re.compile(r"master|main|upper|primary|\bmr\b|верх", re.IGNORECASE),
    re.compile(r"group|middle|intermediate|secondary|\bgr\b|сред|серед|пуч", re.IGNORECASE),
    re.compile(r"tangent|park|track|парк", re.IGNORECASE),
)
_NEXT_LEVEL_MPS = (
    0.7  # A position whose requests are this much slower than another's is taken to lie a level lower.
)
_TRIED = 60  # The number of passages with which a level is tried.
_NEAR_MPS = 0.1
_AS_GOOD = (
    0.05  # A level is as good as the best if its share of possible exits is within this of the best one's.
)
_STEEP_ENOUGH = 0.97  # A borrowed position must be steep enough for this share of the logged exit speeds.
_GRADES = (
    2.5,
    50.0,
)  # In per mille. A smaller want of grade may be the wagons' luck, and a larger one is not added.
_GRAVITY_MPS2 = 9.4  # A usual reduced gravity.


@dataclass(frozen=True)
class Place:
    """Where the twin replays one of the log's positions."""

    position: int  # The index of the yard's position.
    level: str
    layout: Layout  # That position alone.
    borrowed: bool  # The yard's position only stands for the log's, and was chosen by the rule above.
    extra_grade: float = 0.0  # What is added to a borrowed position's grade, in per mille.

    @property
    def name(self) -> str:
        """The name of the yard's position."""
        return self.layout.positions[0].name


class _Trial(NamedTuple):
    possible: float  # The share of the logged exit speeds that full braking can come down to.
    extra_grade: float


def levels_of(layout: Layout) -> dict[int, str]:
    """Return the level of each of the yard's positions, by its index."""
    return dict(sorted(pair for r in layout.routes for pair in zip(r.positions, r.levels, strict=True)))


def room_m(layout: Layout, place: Place) -> float:
    """Return the longest wheelbase that leaves this place before the next position can brake it.

    The drawing says nothing about the real position for which a place is borrowed, so such a place has no limit.
    """
    if place.borrowed:
        return math.inf
    end_m = layout.positions[place.position].end_m
    routes = (route for route in layout.routes if place.position in route.positions)
    starts_m = (layout.positions[other].start_m for route in routes for other in route.positions)
    return min((start_m - end_m for start_m in starts_m if start_m >= end_m), default=math.inf)


def read_mapping(texts: Sequence[str], logged: Sequence[str], layout: Layout) -> dict[str, int]:
    """Return the yard's position for each logged name that the yard has, or that a text such as `Master=U1` maps.

    Raises `InputError` for a text of another form, and for a name that the log or the yard lacks.
    """
    in_yard = {position.name.casefold(): index for index, position in enumerate(layout.positions)}
    mapping = {name: in_yard[name.casefold()] for name in logged if name.casefold() in in_yard}
    in_log = {name.casefold(): name for name in logged}
    for text in texts:
        name, sign, position = (part.strip() for part in text.rpartition("="))
        if not (name and sign and position):
            raise InputError(
                f"--map: write the log's name, then =, then the yard's, as in Master=U1, not {text!r}"
            )
        if name.casefold() not in in_log:
            raise InputError(f"--map: the log has no position {name!r}{suggestion(name, logged)}")
        try:
            mapping[in_log[name.casefold()]] = find_position(layout, position)
        except InputError as error:
            raise InputError(f"--map: {error}") from None
    return mapping


def find_places(
    logged: Mapping[str, Sequence[Passage]],
    mapping: Mapping[str, int],
    scenario: Scenario,
    plant: PlantSpec,
    seed: int,
) -> dict[str, Place]:
    """Return the place of each logged position. Raises `InputError` if the yard has no braking position."""
    layout = scenario.job.layout
    levels = levels_of(layout)
    if not levels:
        raise InputError(f"the yard {layout.yard.name!r} has no braking position at which to replay the log")
    uses = Counter(mapping.values())
    suggested = _suggested_ranks(logged)
    places = {}
    for name, passages in logged.items():
        if (position := mapping.get(name)) is not None:
            places[name] = Place(position, levels[position], position_alone(layout, position), borrowed=False)
            continue
        least_used = {
            level: min((index for index in levels if levels[index] == level), key=lambda index: uses[index])
            for level in LEVELS
            if level in levels.values()
        }
        trials = {level: _try(passages, scenario, index, plant, seed) for level, index in least_used.items()}
        best = max(trial.possible for trial in trials.values())
        level = min(
            (level for level, trial in trials.items() if trial.possible >= best - _AS_GOOD),
            key=lambda level: abs(LEVELS.index(level) - suggested[name]),
        )
        position = least_used[level]
        uses[position] += 1
        places[name] = Place(
            position, level, position_alone(layout, position), True, trials[level].extra_grade
        )
    return places


def notes_on_places(places: Mapping[str, Place]) -> Iterator[str]:
    """Yield a note on the positions that are borrowed, and one on those that were made steeper."""
    if borrowed := [f"{name} at {place.name}" for name, place in places.items() if place.borrowed]:
        yield (
            f"The yard lacks some of the log's positions, so the twin replays {listed(borrowed)}. The result then "
            "describes this yard's retarders behaving like the logged ones, and not the logged retarders themselves. "
            "--map chooses other positions."
        )
    if steeper := [f"{name} by {place.extra_grade:g}" for name, place in places.items() if place.extra_grade]:
        yield (
            "Some cuts left faster than they could have rolled in this yard, so the twin's track was made steeper for "
            f"the replay: {listed(steeper)} per mille. A run does not have that grade."
        )


def _suggested_ranks(logged: Mapping[str, Sequence[Passage]]) -> dict[str, int]:
    """Return for each position the index of the level that its name, or else its requested speeds, suggest."""
    medians_mps = {
        name: float(np.median([p.target_mps for p in passages])) for name, passages in logged.items()
    }
    ranks = {}
    rank = 0
    fastest_mps = max(medians_mps.values())
    for name, median_mps in sorted(medians_mps.items(), key=lambda item: -item[1]):
        if median_mps < fastest_mps - _NEXT_LEVEL_MPS:
            rank += 1
            fastest_mps = median_mps
        ranks[name] = next((n for n, words in enumerate(_LEVEL_WORDS) if words.search(name)), rank)
    return ranks


def _try(
    passages: Sequence[Passage], scenario: Scenario, position: int, plant: PlantSpec, seed: int
) -> _Trial:
    errors = errors_mps(passages)
    indices = sample(passages, fences(errors).hold(errors), _TRIED, 1)
    layout = position_alone(scenario.job.layout, position)
    replay = Replay(scenario, layout, plant, attempts(passages, indices, scenario, seed), seed)
    rolled = replay.passages(plant, IN_FULL)
    exits_mps: Floats = np.array([passages[index].exit_mps for index in indices])
    place = layout.positions[0]
    ways_m = np.array([place.end_m - place.start_m + passages[n].wheelbase_m for n in indices])
    wanting = 1000 * (exits_mps**2 - rolled["highest_mps"] ** 2) / (2 * _GRAVITY_MPS2 * ways_m)
    extra_grade = float(np.quantile(wanting, _STEEP_ENOUGH))
    return _Trial(
        possible=float(np.mean(rolled["exit_mps"] <= exits_mps + _NEAR_MPS)),
        extra_grade=round(min(extra_grade, _GRADES[1]), 1) if extra_grade >= _GRADES[0] else 0.0,
    )
