"""This module turns a log's rows into passages, holds some of them out, and makes attempts of them for the twin.

Many logs give each wagon of a cut its own row. Such rows tell of one braking, so they become one passage. Otherwise
a test would count the same evidence several times, and the fit would see the rows that are meant to test it.
"""

import math
import zlib
from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from adapters.files.log_loads import LOADED_T, MOST_WAGONS, WAGON_RANGE_T
from adapters.files.logs import LogRow
from bench.calibration.replay import Attempt
from bench.scenario.loading import Scenario
from twin.core.compiled import Floats, Ints
from twin.inputs.traffic import Traffic, draw_train
from twin.inputs.train import MAX_WAGONS

Mask = NDArray[np.bool_]

WEIGHT_CLASSES = ("up to 44 t", "44 to 72 t", "over 72 t")  # By the mean gross mass of a cut's wagons.
UNKNOWN = -1  # The weight class of a passage with no weight.
SLOWEST_MPS = 0.5  # The twin's radar cannot follow a cut that enters more slowly, or one that is to leave so.
FASTEST_MPS = 15.0

_CLASS_LIMITS_T = (44.0, 72.0)
_PARTS = 3  # One part in this many is held out.
_BLOCK = 4  # With no names of cuts, this many neighbouring passages are held out together.
_FAIR_SHARES = (0.1, 0.6)
_DRAWN_WAGONS = 1000
_AXLES = 4
_WAGON_M = 14.0
_OVERHANGS_M = 3.4


class Passage(NamedTuple):
    """One cut's way through one position, as a log gives it."""

    row: int  # The first of its rows.
    cut: int | str | None
    entry_mps: float
    target_mps: float
    exit_mps: float
    wagons: int
    wagon_t: float | None  # The mean gross mass of its wagons, if the log gives it.

    @property
    def error_mps(self) -> float:
        """The exit speed minus the requested speed."""
        return self.exit_mps - self.target_mps

    @property
    def wheelbase_m(self) -> float:
        """The distance from its first axle to its last, if its wagons are of the usual length."""
        return self.wagons * _WAGON_M - _OVERHANGS_M

    @property
    def can_be_replayed(self) -> bool:
        """Whether its entry speed and its requested speed are those of a rolling cut, and not codes for no value."""
        return all(SLOWEST_MPS <= speed_mps <= FASTEST_MPS for speed_mps in (self.entry_mps, self.target_mps))

    @property
    def weight_class(self) -> int:
        """The index of its class in `WEIGHT_CLASSES`, or `UNKNOWN`."""
        return UNKNOWN if self.wagon_t is None else sum(self.wagon_t > limit_t for limit_t in _CLASS_LIMITS_T)


def passages_by_position(rows: Sequence[LogRow]) -> dict[str, list[Passage]]:
    """Return the passages at each of a log's positions, in the log's order.

    Rows that follow one another at a position are one passage if they name the same cut, or, where they name none, if
    they have the same speeds. A row with no entry speed gets its requested speed for one.
    """
    by_position: defaultdict[str, list[LogRow]] = defaultdict(list)
    for row in rows:
        by_position[row.position].append(row)
    return {
        position: [_joined(list(run)) for _, run in groupby(its_rows, _cut_key)]
        for position, its_rows in by_position.items()
    }


def _cut_key(row: LogRow) -> object:
    return (row.entry_mps, row.target_mps, row.exit_mps) if row.cut is None else row.cut


def _joined(rows: Sequence[LogRow]) -> Passage:
    """Return the passage that begins with the first row's entry and ends with the last row's exit."""
    first = rows[0]
    last = rows[-1]
    weighed_t = [row.mass_t / wagons_in(row.mass_t, row.wagons) for row in rows if row.mass_t is not None]
    return Passage(
        row=first.row,
        cut=first.cut,
        entry_mps=last.target_mps if first.entry_mps is None else first.entry_mps,
        target_mps=last.target_mps,
        exit_mps=last.exit_mps,
        wagons=min(max(len(rows), *(wagons_in(row.mass_t, row.wagons) for row in rows)), MOST_WAGONS),
        wagon_t=sum(weighed_t) / len(weighed_t) if weighed_t else None,
    )


def wagons_in(mass_t: float | None, wagons: int | None) -> int:
    """Return a row's number of wagons. If it gives none, and is too heavy for one, they are taken to be loaded."""
    if wagons is not None:
        return wagons
    return math.ceil(mass_t / LOADED_T) if mass_t is not None and mass_t > WAGON_RANGE_T[1] else 1


def held_out(passages: Sequence[Passage], seed: int) -> Mask:
    """Return which of one position's passages the fit must not see. They are about a third.

    A cut with a name is held out at every position or at none. Other passages are held out in blocks of neighbours,
    since neighbours may be wagons of one cut.
    """
    blocks = (np.arange(len(passages)) // _BLOCK + seed % _PARTS) % _PARTS
    lots = [block if p.cut is None else _lot(p.cut, seed) for p, block in zip(passages, blocks, strict=True)]
    hidden: Mask = np.array(lots) == 0
    # A column with very few names, such as that of the train, cannot split the log.
    return hidden if _FAIR_SHARES[0] <= hidden.mean() <= _FAIR_SHARES[1] else blocks == 0


def _lot(cut: int | str, seed: int) -> int:
    return int(np.random.default_rng([seed, zlib.crc32(str(cut).encode(errors="replace"))]).integers(_PARTS))


def errors_mps(passages: Sequence[Passage]) -> Floats:
    """Return each passage's error against the requested speed."""
    return np.array([passage.error_mps for passage in passages])


def sample(passages: Sequence[Passage], among: Mask, about: int, most_repeats: int) -> Ints:
    """Return about this many indices of the passages `among`: all of them several times over, or an even choice.

    The twin's limit on the wagons of one train is kept.
    """
    indices = np.flatnonzero(among)
    wagons = sum(passages[index].wagons for index in indices.tolist())
    repeats = min(round(about / len(indices)), most_repeats, MAX_WAGONS // wagons)
    if repeats > 0:
        return np.tile(indices, repeats)
    chosen: Ints = indices[np.linspace(0, len(indices) - 1, min(about, len(indices))).astype(int)]
    return chosen[np.cumsum([passages[index].wagons for index in chosen]) <= MAX_WAGONS]


def attempts(passages: Sequence[Passage], indices: Ints, scenario: Scenario, seed: int) -> list[Attempt]:
    """Return an attempt for each index. Its kind of wagon, and any weight that it lacks, are drawn from the traffic."""
    traffic = (scenario.traffic or Traffic()).model_copy(update={"wagons": _DRAWN_WAGONS})
    kinds = scenario.job.conditions.kinds
    cuts = draw_train(traffic, list(scenario.job.layout.tracks), seed, kinds)
    chosen = []
    for index, drawn in zip(
        indices, np.random.default_rng(seed).choice(len(cuts), len(indices)), strict=True
    ):
        passage = passages[index]
        wagon = cuts[drawn].wagons[0]
        mass_t = passage.wagon_t or float(np.clip(wagon.mass_t, *WAGON_RANGE_T))
        # The log's weights and numbers of wagons are read as those of wagons with four axles.
        kind = wagon.kind if kinds[wagon.kind].axles == _AXLES else "gondola"
        chosen.append(Attempt(passage.entry_mps, passage.target_mps, (mass_t,) * passage.wagons, kind))
    return chosen
