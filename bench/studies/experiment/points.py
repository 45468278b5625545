"""Run the experiment at every combination of its factors, and work out the indicators of each point."""

import math
from dataclasses import dataclass, replace
from itertools import compress, product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bench.scenario.loading import Scenario
from bench.scenario.shift_settings import ShiftSettings
from bench.shift.trains import Trains
from bench.studies.experiment.blocks import Block, block_tasks
from bench.studies.experiment.damage import ILLUSTRATIVE, DamageCurve
from bench.studies.experiment.setups import SETUPS, Setup
from bench.studies.factors import Mix, mix_of, traffic_of, undisturbed, with_grade, with_mix
from bench.studies.intervals import Estimate, block_values, estimate
from bench.studies.running import StudyOptions, check_size, run_tasks
from bench.studies.tasks import Task
from twin.errors import InputError

MAX_POINTS = 2000
_SCENARIO_SHARE: tuple[float | None] = (None,)  # None keeps the scenario's share.


@dataclass(frozen=True, kw_only=True)
class Design:
    """The values that each factor takes. If a tuple of shares is empty, the scenario's share is used.

    Raises `InputError` if that gives too many points or trains.
    """

    sigmas_mps: tuple[float, ...]
    grades: tuple[float, ...]
    trains: int  # At each point.
    heavy_shares: tuple[float, ...] = ()
    one_wagon_shares: tuple[float, ...] = ()
    setup: Setup = SETUPS["default"]
    damage: DamageCurve = ILLUSTRATIVE

    def __post_init__(self) -> None:
        factors = (self.sigmas_mps, self.grades, self.heavy_shares, self.one_wagon_shares)
        if (points := math.prod(len(levels) or 1 for levels in factors)) > MAX_POINTS:
            raise InputError(
                f"the lists cross into {points} points, and a study has at most {MAX_POINTS}; give fewer values"
            )
        check_size(points, "point", self.trains)


@dataclass(frozen=True)
class Point:
    """One combination of the factors, and what its trains did."""

    sigma_mps: float
    grade: float
    mix: Mix
    blocks: list[Block]  # Block n has the same trains and draws at every point of the same mix.
    by_block: dict[str, list[float]]  # The `block_values` of each indicator.

    def estimate(self, indicator: str) -> Estimate | None:
        """Return an indicator's mean with its interval. The coupling speed has none if nothing coupled."""
        return estimate(values, least=0.0) if (values := self.by_block[indicator]) else None

    def trimming_by_block(self, settings: ShiftSettings) -> list[float]:
        """Return each block's trimming minutes per wagon, for the light engine in `settings`."""
        return list(
            map(settings.trimming_min, self.by_block["trims_per_wagon"], self.by_block["gap_m_per_wagon"])
        )

    @property
    def errors_mps(self) -> list[float]:
        """The braking errors that resulted, in all the blocks."""
        return [error_mps for block in self.blocks for error_mps in block.errors_mps]

    @property
    def real_sigma_mps(self) -> float | None:
        """The sigma of those errors, which includes the controller's own. It is None with fewer than two."""
        errors_mps = self.errors_mps
        return float(np.std(errors_mps, ddof=1)) if len(errors_mps) > 1 else None

    @property
    def out_of_reach_share(self) -> float | None:
        """The share of the orders that no braking could meet. It is None if the blocks do not say."""
        flags = [flag for block in self.blocks for flag in block.within_reach]
        return flags.count(False) / len(flags) if flags else None

    @property
    def reachable_sigma_mps(self) -> float | None:
        """The sigma of the errors of the other orders. It is None with fewer than two."""
        errors_mps = [e for block in self.blocks for e in compress(block.errors_mps, block.within_reach)]
        return float(np.std(errors_mps, ddof=1)) if len(errors_mps) > 1 else None


class Experiment(NamedTuple):
    """A finished experiment, with the folder that holds its journal."""

    folder: Path
    points: list[Point]  # Ordered by mix, then by grade, then by sigma.
    notes: list[str]


def run_experiment(name: str, scenario: Scenario, design: Design, options: StudyOptions) -> Experiment:
    """Hump the trains of every point, for the study called `name`. Raises the same errors as `run_tasks`.

    The damage curve and the time to enter a track are applied after the simulation, so a finished folder can be used
    again with others.
    """
    base, notes = undisturbed(scenario)
    setup = design.setup
    sigmas_mps = sorted(set(design.sigmas_mps))
    grades = sorted(set(design.grades))
    heavy = sorted(set(design.heavy_shares))
    one_wagon = sorted(set(design.one_wagon_shares))
    graded = {grade: with_grade(setup.aiming(base), grade) for grade in grades}
    tasks: dict[tuple[float, float, Mix], list[Task]] = {}
    for shares in product(heavy or _SCENARIO_SHARE, one_wagon or _SCENARIO_SHARE):
        traffic = with_mix(traffic_of(scenario), *shares)
        # Refuses a cut that is too long, before any task runs.
        Trains(replace(base, traffic=traffic), count=1)
        for grade, sigma_mps in product(grades, sigmas_mps):
            varied = replace(graded[grade], traffic=traffic)
            key = f"sigma {sigma_mps}, grade {grade}, mix {shares}"
            tasks[sigma_mps, grade, mix_of(traffic)] = block_tasks(
                key, varied, design.trains, sigma_mps, setup.levels
            )
    question = {
        "sigma": sigmas_mps,
        "grade": grades,
        "heavy": heavy,
        "one-wagon": one_wagon,
        "trains": design.trains,
        "errors-at": setup.errors_at,
        **setup.question(base),
    }
    folder, answers = run_tasks(
        name, question, [task for point_tasks in tasks.values() for task in point_tasks], base, options
    )
    settings = setup.trimming(scenario.shift)
    points = []
    for factors, point_tasks in tasks.items():
        blocks = [Block(**answers[task.key]) for task in point_tasks]
        points.append(Point(*factors, blocks, indicators(blocks, settings, design.damage)))
    if not scenario.job.conditions.plant.is_ideal:
        notes.append(_total_error_note(points))
    return Experiment(folder, points, [*setup.notes(scenario), *notes])


def _total_error_note(points: list[Point]) -> str:
    """Say that the sigma which is put in is only a part of the error, and give the whole at the finest sigma."""
    note = "The errors that are put in add to those that the reference controller makes on this plant."
    finest_mps = points[0].sigma_mps
    totals_mps = [
        total for p in points if p.sigma_mps == finest_mps and (total := p.real_sigma_mps) is not None
    ]
    if not totals_mps:
        return note
    span = " to ".join(dict.fromkeys(f"{end(totals_mps):.2f}" for end in (min, max)))
    return f"{note} With a sigma of {finest_mps:g} m/s put in, the exit speeds have one of {span} m/s in all."


def indicators(blocks: list[Block], settings: ShiftSettings, damage: DamageCurve) -> dict[str, list[float]]:
    """Return the `block_values` of each of the five indicators, by its key."""
    wagons = [block.wagons for block in blocks]
    damaged = [float(np.dot(damage.per_1000(b.couplings_mps), b.coupling_wagons)) for b in blocks]
    return {
        "coupling_mps": block_values(
            [sum(b.couplings_mps) for b in blocks], [len(b.couplings_mps) for b in blocks]
        ),
        "gap_m_per_wagon": block_values([b.gap_m for b in blocks], wagons),
        "trims_per_wagon": block_values([b.trims for b in blocks], wagons),
        "trimming_min_per_wagon": block_values(
            [settings.trimming_min(b.trims, b.gap_m) for b in blocks], wagons
        ),
        "damaged_per_1000": block_values(damaged, wagons),
    }
