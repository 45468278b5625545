"""This module checks the installed twin against closed-form solutions of its force law.

Each expected value is worked out here from the formula beside it, with none of the twin's own functions.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from bench.running.simulation import simulate
from bench.scenario.loading import Scenario
from twin.core.job import Job
from twin.inputs.conditions import Conditions
from twin.inputs.layout import lay_out
from twin.inputs.train import YAWS_DEG, Cut, Wagon
from twin.inputs.yard import Yard
from twin.simulation.roll import Roll, roll

_AREA_M2 = 10.0
_DRAG = 1.2
_ENERGY_HEIGHT_M = 1.2
_WAGON = {"length_m": 14.0, "bogie_base_m": 8.0}
_KINDS = {
    "airless": _WAGON | {"area_m2": 0.0, "drag": [0.0] * len(YAWS_DEG)},
    "blunt": _WAGON | {"area_m2": _AREA_M2, "drag": [_DRAG] * len(YAWS_DEG)},
}
_RETARDER = {
    "energy_height_m": _ENERGY_HEIGHT_M,
    "stage_shares": [0.5, 1.0],
    "stage_min_axle_load_t": [0, 0],
    "apply_s": 0.5,
    "release_s": 0.5,
    "max_entry_speed_mps": 20.0,
}


@dataclass(frozen=True)
class PhysicsCheck:
    """One figure of the twin, beside the closed form that it must equal."""

    name: str
    formula: str
    unit: str
    expected: float
    measured: float
    tolerance: float
    passed: bool


def _check(
    name: str, formula: str, unit: str, expected: float, measured: float, tolerance: float
) -> PhysicsCheck:
    return PhysicsCheck(
        name, formula, unit, expected, measured, tolerance, abs(measured - expected) <= tolerance
    )


def _gravity(mass_t: float, axles: int = 4) -> float:
    return 9.81 / (1 + 0.42 * axles / mass_t)


def _slope(length_m: float, grade: float, **more: Any) -> dict[str, Any]:
    return {"length_m": length_m, "grade": grade, **more}


def _cut(masses_t: Sequence[float], w0: float, kind: str = "airless", number: int = 1) -> Cut:
    wagons = (Wagon(id=f"{number}-{n}", kind=kind, mass_t=mass_t, w0=w0) for n, mass_t in enumerate(masses_t))
    return Cut(number=number, track=1, wagons=tuple(wagons))


def _job(elements: Sequence[Mapping[str, Any]], *cuts: Cut, **conditions: Any) -> Job:
    yard = {
        "format": 1,
        "approach": [_slope(200, -10)],
        "retarder_types": {"beam": _RETARDER},
        "sections": [{"from": "crest", "track": 1, "elements": elements}],
    }
    settings = {
        "randomness": {"enabled": False},
        "wagon_kinds": _KINDS,
        "tracks": {"free_m": "empty"},
    } | conditions
    return Job(lay_out(Yard.model_validate(yard)), cuts, Conditions.model_validate(settings))


def _two_speeds(rolled: Roll) -> tuple[float, float]:
    return rolled.marks[0].speed_mps, rolled.marks[1].speed_mps


def _on_one_grade() -> Iterator[PhysicsCheck]:
    for mass_t, step_ms in ((22.0, 10), (92.0, 50)):
        (rolled,) = roll(
            _job([_slope(400, 20)], _cut([mass_t], 2.0), step_ms=step_ms, cycle_ms=50), [20, 220]
        )
        first_mps, second_mps = _two_speeds(rolled)
        acceleration = _gravity(mass_t) * (20 - 2.0) / 1000
        expected_mps = math.sqrt(first_mps**2 + 2 * acceleration * 200)
        name = f"{mass_t:g} t over 200 m of 20 ‰, in steps of {step_ms} ms"
        yield _check(
            f"Speed of {name}", "v² = v₀² + 2 g′ (i − w0) s / 1000", "m/s", expected_mps, second_mps, 1e-6
        )
        took_s = rolled.marks[1].t_s - rolled.marks[0].t_s
        yield _check(
            f"Time of {name}",
            "t = (v − v₀) / a",
            "s",
            (expected_mps - first_mps) / acceleration,
            took_s,
            1e-6,
        )


def _against_drag() -> Iterator[PhysicsCheck]:
    cases = (("still air at −30 °C", "blunt", 0.0, -30.0), ("a curve of 60°", "airless", 60.0, 15.0))
    for words, kind, turn_deg, temperature_c in cases:
        job = _job(
            [_slope(600, 12, turn_deg=turn_deg)],
            _cut([25], 1.0, kind),
            weather={"temperature_c": temperature_c},
        )
        first_mps, second_mps = _two_speeds(roll(job, [20, 520])[0])
        k = 0.23 * turn_deg / 600 if turn_deg else 17.8 * _DRAG * _AREA_M2 / ((273 + temperature_c) * 25)
        terminal = (12 - 1.0) / k
        square = terminal + (first_mps**2 - terminal) * math.exp(-2 * _gravity(25) * k * 500 / 1000)
        formula = "v² = u² + (v₀² − u²) exp(−2 g′ k s / 1000), where u² = (i − w0) / k"
        yield _check(
            f"Speed after 500 m against {words}", formula, "m/s", math.sqrt(square), second_mps, 1e-3
        )
    job = _job(
        [_slope(20_000, 12)], _cut([22], 1.0, "blunt"), weather={"wind_speed_mps": 10, "temperature_c": 0}
    )
    air_mps = math.sqrt((12 - 1.0) * 273 * 22 / (17.8 * _DRAG * _AREA_M2))
    measured_mps = roll(job, [19_000])[0].marks[0].speed_mps
    formula = "v = √((i − w0) / k) − wind"
    yield _check(
        "Final speed against a head wind of 10 m/s", formula, "m/s", air_mps - 10, measured_mps, 1e-3
    )


def _in_a_retarder() -> Iterator[PhysicsCheck]:
    beam = _slope(12.5, 0, retarder="Ua", type="beam", position="U")
    for mass_t, stage in ((92.0, 2), (46.0, 1)):
        job = _job([_slope(100, 45), _slope(30, 0), beam, _slope(200, 0)], _cut([mass_t], 0.0))
        first_mps, second_mps = _two_speeds(roll(job, [120, 200], {"Ua": stage})[0])
        yield _check(
            f"Energy height that stage {stage} of 2 takes from {mass_t:g} t",
            "(v₀² − v²) / 2 g′ = share × rated height × 92 t / mass",
            "m",
            _ENERGY_HEIGHT_M * stage / 2 * 92 / mass_t,
            (first_mps**2 - second_mps**2) / (2 * _gravity(mass_t)),
            1e-6,
        )


def _over_a_profile() -> Iterator[PhysicsCheck]:
    # At both marks the whole cut is on level track, so every axle has fallen by the same height.
    slopes = [_slope(60, 45), _slope(60, 0), _slope(25, 30), _slope(10, -8), _slope(35, 12), _slope(200, 0)]
    masses_t = [90.0, 24.0, 60.0]
    first_mps, second_mps = _two_speeds(roll(_job(slopes, _cut(masses_t, 1.5)), [110, 260])[0])
    yield _check(
        "Energy height that three unlike wagons gain over three grades",
        "(v² − v₀²) / 2 g′ = fall − w0 s / 1000",
        "m",
        (25 * 30 - 10 * 8 + 35 * 12 - 1.5 * 150) / 1000,
        (second_mps**2 - first_mps**2) / (2 * _gravity(sum(masses_t), 12)),
        1e-6,
    )
    (rolled,) = roll(_job([_slope(30, 40), _slope(2000, 0)], _cut([40], 3.0)), [50, 1900])
    expected_m = rolled.marks[0].speed_mps ** 2 / (2 * _gravity(40) * 3.0 / 1000)
    yield _check(
        "Distance to a stop on level track",
        "s = 1000 v₀² / (2 g′ w0)",
        "m",
        expected_m,
        (rolled.stop_m or 0) - 50,
        1e-4,
    )


def _in_a_collision() -> Iterator[PhysicsCheck]:
    job = _job([_slope(30, 40), _slope(900, 3)], _cut([25], 7.0), _cut([90], 0.5, number=2))
    run = simulate(Scenario("collision", job))
    met = next(event for event in run.events if event.kind in ("coupling", "catch_up") and event.other == 1)
    behind_mps = met.speed_mps or 0.0
    together_mps = (25 * (behind_mps - met.value) + 90 * behind_mps) / 115
    later = next(sample for sample in run.traces() if sample.cut == 2 and sample.time_s > met.time_s)
    acceleration = _gravity(115, 8) * (3 - (25 * 7.0 + 90 * 0.5) / 115) / 1000
    yield _check(
        "Speed after 90 t runs into 25 t, in a whole run",
        "v = (m₁ v₁ + m₂ v₂) / (m₁ + m₂)",
        "m/s",
        together_mps,
        later.speed_mps - acceleration * (later.time_s - met.time_s),
        2e-3,
    )


def check_physics() -> list[PhysicsCheck]:
    """Roll the cases, and return each figure beside its closed form."""
    return [*_on_one_grade(), *_against_drag(), *_in_a_retarder(), *_over_a_profile(), *_in_a_collision()]
