"""Zhuravel's experiment over the braking error, the tracks' grade and the traffic mix."""

import math
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from bench.controllers.built_in import BuiltIn
from bench.scenario import Scenario
from bench.shift.settings import MOST_TRAINS, ShiftSettings
from bench.shift.trains import Trains
from bench.studies.experiment.blocks import Block, hump_block
from bench.studies.experiment.damage import ILLUSTRATIVE, DamageCurve
from bench.studies.factors import Mix, mix_of, traffic_of, with_grade, with_mix
from bench.studies.intervals import Estimate, block_values, estimate
from bench.studies.running import StudyOptions, run_tasks
from bench.studies.tasks import Task
from twin.errors import InputError
from twin.layout import LEVELS

_MOST_IN_BLOCK, _FEWEST_BLOCKS = 10, 5
_OWN: tuple[float | None] = (None,)  # the scenario's share


@dataclass(frozen=True, kw_only=True)
class Design:
    """Every level is crossed with every other. With no shares, the scenario's own hold."""

    sigmas_mps: tuple[float, ...] = (0.1, 0.4, 0.7, 1.0)
    grades: tuple[float, ...] = (0.6, 1.3, 2.0)
    heavy_shares: tuple[float, ...] = ()
    one_wagon_shares: tuple[float, ...] = ()
    trains: int = 20  # at each point
    at: Literal["park", "all"] = "park"
    damage: DamageCurve = ILLUSTRATIVE

    def __post_init__(self) -> None:
        if not 1 <= self.trains <= MOST_TRAINS:
            raise InputError(f"--trains is from 1 to {MOST_TRAINS}, not {self.trains}")
        if not (self.sigmas_mps and self.grades):
            raise InputError("the experiment needs a sigma and a grade")

    @property
    def block_sizes(self) -> list[int]:
        count = max(min(self.trains, _FEWEST_BLOCKS), math.ceil(self.trains / _MOST_IN_BLOCK))
        return [self.trains // count + (block < self.trains % count) for block in range(count)]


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
    notes = (
        []
        if scenario.controller.is_reference
        else ["The reference controller brakes, and not the scenario's."]
    )
    base, levels = replace(scenario, controller=BuiltIn()), LEVELS if design.at == "all" else ("park",)
    sigmas_mps, grades = sorted(set(design.sigmas_mps)), sorted(set(design.grades))
    heavy, one_wagon = sorted(set(design.heavy_shares)), sorted(set(design.one_wagon_shares))
    graded, sizes = {grade: with_grade(base, grade) for grade in grades}, design.block_sizes
    tasks: dict[tuple[float, float, Mix], list[Task]] = {}
    for shares in product(heavy or _OWN, one_wagon or _OWN):
        traffic = with_mix(traffic_of(scenario), *shares)
        Trains(replace(base, traffic=traffic), count=1)  # refuses now what the tracks cannot take
        for grade, sigma_mps in product(grades, sigmas_mps):
            here = replace(graded[grade], traffic=traffic)
            tasks[sigma_mps, grade, mix_of(traffic)] = [
                Task(
                    f"sigma {sigma_mps}, grade {grade}, mix {shares}, block {number}",
                    partial(hump_block, here, number, size, sigma_mps, levels),
                    size,
                )
                for number, size in enumerate(sizes, 1)
            ]
    question = {
        "sigma": sigmas_mps,
        "grade": grades,
        "heavy": heavy,
        "one-wagon": one_wagon,
        "trains": design.trains,
        "at": design.at,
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
