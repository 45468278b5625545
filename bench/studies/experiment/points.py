"""The experiment's points: every level of each factor crossed with every other, and what came of each."""

import math
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from bench.scenario.loading import Scenario
from bench.scenario.shift_settings import ShiftSettings
from bench.shift.trains import Trains
from bench.studies.experiment.blocks import Block, block_tasks
from bench.studies.experiment.damage import ILLUSTRATIVE, DamageCurve
from bench.studies.factors import Mix, mix_of, traffic_of, undisturbed, with_grade, with_mix
from bench.studies.intervals import Estimate, block_values, estimate
from bench.studies.running import StudyOptions, check_size, run_tasks
from bench.studies.tasks import Task
from twin.errors import InputError
from twin.inputs.layout import LEVELS

MAX_POINTS = 2000
_OWN: tuple[float | None] = (None,)  # the scenario's share


@dataclass(frozen=True, kw_only=True)
class Design:
    """With no shares, the scenario's own hold."""

    sigmas_mps: tuple[float, ...]
    grades: tuple[float, ...]
    trains: int  # at each point
    heavy_shares: tuple[float, ...] = ()
    one_wagon_shares: tuple[float, ...] = ()
    errors_at: Literal["park", "all"] = "park"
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
    sigma_mps: float
    grade: float
    mix: Mix
    blocks: list[Block]  # block n has the same trains and draws at every point of a mix
    by_block: dict[str, list[float]]  # each indicator's `block_values`

    def estimate(self, indicator: str) -> Estimate | None:
        """None for the coupling speed, if nothing coupled."""
        return estimate(values, least=0.0) if (values := self.by_block[indicator]) else None

    def trimming_by_block(self, settings: ShiftSettings) -> list[float]:
        """Minutes per wagon, for any light engine."""
        return list(
            map(settings.trimming_min, self.by_block["trims_per_wagon"], self.by_block["gap_m_per_wagon"])
        )

    @property
    def errors_mps(self) -> list[float]:
        return [error_mps for block in self.blocks for error_mps in block.errors_mps]


class Experiment(NamedTuple):
    folder: Path
    points: list[Point]  # by mix, then grade, then sigma
    notes: list[str]


def run_experiment(name: str, scenario: Scenario, design: Design, options: StudyOptions) -> Experiment:
    """The damage curve acts only afterwards, so a finished folder can be asked again with another."""
    base, notes = undisturbed(scenario)
    levels = LEVELS if design.errors_at == "all" else ("park",)
    sigmas_mps = sorted(set(design.sigmas_mps))
    grades = sorted(set(design.grades))
    heavy = sorted(set(design.heavy_shares))
    one_wagon = sorted(set(design.one_wagon_shares))
    graded = {grade: with_grade(base, grade) for grade in grades}
    tasks: dict[tuple[float, float, Mix], list[Task]] = {}
    for shares in product(heavy or _OWN, one_wagon or _OWN):
        traffic = with_mix(traffic_of(scenario), *shares)
        Trains(replace(base, traffic=traffic), count=1)  # refuses now what the tracks cannot take
        for grade, sigma_mps in product(grades, sigmas_mps):
            here = replace(graded[grade], traffic=traffic)
            key = f"sigma {sigma_mps}, grade {grade}, mix {shares}"
            tasks[sigma_mps, grade, mix_of(traffic)] = block_tasks(
                key, here, design.trains, sigma_mps, levels
            )
    question = {
        "sigma": sigmas_mps,
        "grade": grades,
        "heavy": heavy,
        "one-wagon": one_wagon,
        "trains": design.trains,
        "errors-at": design.errors_at,
    }
    folder, answers = run_tasks(
        name, question, [task for own in tasks.values() for task in own], base, options
    )
    points = []
    for place, own in tasks.items():
        blocks = [Block(**answers[task.key]) for task in own]
        points.append(Point(*place, blocks, indicators(blocks, scenario.shift, design.damage)))
    return Experiment(folder, points, notes)


def indicators(blocks: list[Block], settings: ShiftSettings, damage: DamageCurve) -> dict[str, list[float]]:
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
