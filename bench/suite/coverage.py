"""This module defines the coverage model, and counts how much of it a suite covered.

The model's factors are the conditions that a controller is told of or can sense, and each is divided into classes. A
class, or a pair of classes, is covered at a level if some passage in it would have failed without braking. The counts
come from the records, and not from what the cases were meant to do.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress, product

from adapters.store.record import RunRecord
from bench.suite.fleet import USUAL_MASSES_T
from bench.verdict.faults import touches
from bench.verdict.groups import PAIR, VERY_LONG, Condition
from bench.verdict.proof import unbraked_error_mps
from bench.verdict.verdict import Examination
from twin.field.fault_table import FaultKind
from twin.inputs.conditions import Weather
from twin.inputs.train import RESISTANCES, Cut

MIXED = "mixed"
_MOST_NAMED = 6
# The most wagons in each class of length. Longer cuts are one more class.
LENGTHS = {1: "1 wagon", 3: "2 to 3 wagons", 8: "4 to 8 wagons", 12: "9 to 12 wagons", 20: "13 to 20 wagons"}
_LONGER = VERY_LONG[1]
# The model has these classes only if the scenario's own train does.
_UNUSUAL_MASSES = ("under 22 t", "over 92 t")
_TEMPERATURES = ("below 0 °C", "0 to 25 °C", "above 25 °C")
_STRONG_WIND_MPS = 8.0
_WINDS = ("under 8 m/s", "strong head wind", "strong tail wind", "strong cross wind")
_FILLS = ("under 100 m free", "100 to 500 m free", "over 500 m free")
_SPEEDS = ("under 0.9 m/s", "0.9 to 1.6 m/s", "over 1.6 m/s")
_COUNTS = ("up to the 255th cut", "after the 255th cut")
_FAULTS = [kind.name.lower() for kind in FaultKind if not kind.name.startswith(("SWITCH", "FORCE", "CAP"))]
_PAIRS = (
    ("weight", "length"),
    ("weight", "temperature"),
    ("weight", "wind"),
    ("length", "temperature"),
    ("length", "wind"),
    ("temperature", "wind"),
)
# A light wagon shunts a track circuit badly and is quickly over-braked. A long cut suffers longest from a radar
# dropout or a miscount.
FAULT_PAIRS: Mapping[str, Condition] = {
    "shunt_lost": ("weight", "light"),
    "radar_spikes": ("weight", "light"),
    "link_delay": ("weight", "light"),
    "radar_dropout": ("length", LENGTHS[8]),
    "axle_missed": ("length", LENGTHS[8]),
    "greasy_wheels": ("length", LENGTHS[8]),
}


@dataclass(frozen=True)
class Covered:
    """One row of the coverage table: a class or a pair of classes, and how often it put the controller to the test."""

    factor: str  # For a pair, the two factors joined by " and ".
    condition: str
    passages: dict[str, int]  # By level, the passages that would have failed without braking.
    covered: bool  # True if every level under test has such a passage.


def mass_classes(cuts: Iterable[Cut]) -> list[str]:
    """Return the classes of unusual mass that the wagons of these cuts are in."""
    masses_t = [wagon.mass_t for cut in cuts for wagon in cut.wagons]
    present = (min(masses_t) < USUAL_MASSES_T[0], max(masses_t) > USUAL_MASSES_T[1])
    return list(compress(_UNUSUAL_MASSES, present))


def classes_of_model(kinds: Sequence[str], longest_cut: int, masses: Sequence[str]) -> dict[str, list[str]]:
    """Return the classes of each factor, for a scenario's kinds of wagon, longest cut and `mass_classes`."""
    fewest = dict(zip((*LENGTHS.values(), _LONGER), (1, *(most + 1 for most in LENGTHS)), strict=True))
    return {
        "weight": [*RESISTANCES, MIXED],
        "length": [name for name, wagons in fewest.items() if wagons <= longest_cut],
        "wagon mass": list(masses),
        "kind": list(kinds),
        "temperature": list(_TEMPERATURES),
        "wind": list(_WINDS),
        "track": list(_FILLS),
        "humping speed": list(_SPEEDS),
        "count": list(_COUNTS),
        "fault": _FAULTS,
    }


def _class_of(value: float, low: float, high: float, names: Sequence[str]) -> str:
    return names[0] if value < low else names[1] if value <= high else names[2]


def _wind_class(weather: Weather) -> str:
    if weather.wind_speed_mps < _STRONG_WIND_MPS:
        return _WINDS[0]
    head = math.cos(math.radians(weather.wind_angle_deg))
    return _WINDS[3] if abs(head) < math.sqrt(0.5) else _WINDS[1] if head > 0 else _WINDS[2]


def _conditions_of_cuts(run: RunRecord) -> Iterator[tuple[Cut, list[Condition]]]:
    job = run.job
    weather = job.conditions.weather
    free_m = {
        r.track: m if (m := job.free_m(r)) is not None else r.end_m - r.park_end_m for r in job.layout.routes
    }
    for cut, planned in zip(job.cuts, run.plan.cuts, strict=True):
        weights = {wagon.category for wagon in cut.wagons}
        conditions = [
            ("weight", weights.pop() if len(weights) == 1 else MIXED),
            ("length", next((name for most, name in LENGTHS.items() if len(cut.wagons) <= most), _LONGER)),
            *(("wagon mass", name) for name in mass_classes([cut])),
            *(("kind", kind) for kind in sorted({wagon.kind for wagon in cut.wagons})),
            ("temperature", _class_of(weather.temperature_c, 0, 25, _TEMPERATURES)),
            ("wind", _wind_class(weather)),
            ("track", _class_of(free_m[cut.track], 100, 500, _FILLS)),
            ("humping speed", _class_of(round(planned.crest_mps, 2), 0.9, 1.6, _SPEEDS)),
        ]
        yield cut, conditions
        if not job.conditions.tracks.drawn_off:
            free_m[cut.track] -= job.length_m(cut)


def read_conditions(examination: Examination) -> dict[tuple[int, str], list[Condition]]:
    """Return the conditions of each passage, by its cut and position."""
    run = examination.run
    of_cut = {cut.number: conditions for cut, conditions in _conditions_of_cuts(run)}
    faults = list(zip(run.job.conditions.faults, examination.faults, strict=True))
    cuts_so_far: Counter[str] = Counter()
    conditions = {}
    for stored in run.passages:
        cuts_so_far[stored.position] += 1
        aimed = {
            fault.kind
            for fault, acted in faults
            if fault.cut in (None, stored.cut) and touches(run.job.layout, fault, acted, stored)
        }
        conditions[stored.cut, stored.position] = [
            *of_cut[stored.cut],
            ("count", _COUNTS[1] if cuts_so_far[stored.position] > 255 else _COUNTS[0]),
            *(("fault", kind) for kind in sorted(aimed)),
        ]
    return conditions


def pairs_among(conditions: Sequence[Condition]) -> list[Condition]:
    """Return the model's pairs of conditions that a passage is in, each as a group to check."""
    names = dict(conditions)
    return [(PAIR, f"{first} {names[first]} with {second} {names[second]}") for first, second in _PAIRS]


class Tally:
    """Counts the passages that put the controller to the test, by their conditions."""

    def __init__(self) -> None:
        self._counts: defaultdict[tuple[Condition, ...], Counter[str]] = defaultdict(Counter)

    def add(
        self, examination: Examination, conditions: Mapping[tuple[int, str], Sequence[Condition]]
    ) -> None:
        """Count the passages of one run. `conditions` is what `read_conditions` gives for that run."""
        for passage in examination.passages.of_controller:
            if passage.counted and unbraked_error_mps(passage) > examination.criteria.max_error_mps:
                its_conditions = conditions[passage.cut, passage.position]
                for cell in (
                    *((condition,) for condition in its_conditions),
                    *product(its_conditions, its_conditions),
                ):
                    self._counts[cell][passage.level] += 1

    def coverage(self, classes: Mapping[str, Sequence[str]], levels: Sequence[str]) -> list[Covered]:
        """Return a row for each class and each pair in the model, or no rows if no level is under test."""
        cells: list[tuple[Condition, ...]] = [((f, name),) for f, names in classes.items() for name in names]
        for first, second in _PAIRS:
            cells += [
                ((first, a), (second, b))
                for a, b in product(classes[first], classes[second])
                if (a, b) != (MIXED, LENGTHS[1])  # A single wagon cannot have mixed weights.
            ]
        cells += [
            (("fault", kind), other) for kind, other in FAULT_PAIRS.items() if other[1] in classes[other[0]]
        ]
        rows = []
        for cell in cells if levels else ():
            passages = {level: self._counts[cell][level] for level in levels}
            factor, condition = (" and ".join(parts) for parts in zip(*cell, strict=True))
            rows.append(Covered(factor, condition, passages, all(passages.values())))
        return rows


def summarise(coverage: Sequence[Covered]) -> Iterator[str]:
    """Yield a note on what was not covered, if anything."""
    gaps = [row for row in coverage if not row.covered]
    if not gaps:
        return
    text = f"{len(coverage) - len(gaps)} of {len(coverage)} conditions and pairs were covered at every level"
    if singles := [f"{row.factor} ({row.condition})" for row in gaps if " and " not in row.factor]:
        text += f"; among the rest are {', '.join(singles[:_MOST_NAMED])}"
    yield f"{text}; the report lists them"
