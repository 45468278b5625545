"""Run the suite against random faulty controllers, each of which has a random defect in a random condition.

If the suite does not fail a controller, that controller then gets an ordinary train that is made to meet its
condition. If the twin's own figures show an error beyond the limit there, the suite has missed a controller that
breaks the limits.

python -m benchmarks.verdicts.faulty_controllers [COUNT [FIRST]]
"""

import sys
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from adapters.store.record import StoredPassage
from adapters.store.rows import drain
from bench.controllers.built_in import BuiltIn
from bench.controllers.defects import DefectScope
from bench.running.rig import Rig
from bench.scenario.loading import Scenario
from benchmarks.verdicts.trying import FIRST_SEED, in_parallel, scenario_with, tally, try_suite
from twin.field.signal_table import signal_table
from twin.inputs.train import WAGON_KINDS, Cut, Wagon
from twin.planning.plan import plan

_ANY = 1e6
_CONTROLS = (("U1",), ("M1",), ("P1",), ("U1", "M1"), ("U2",), ("M3",))
_PAIRS = (("weight", "length"), ("weight", "temperature"), ("weight", "wind"), ("length", "wind"))
_SINGLES = (
    "weight",
    "length",
    "temperature",
    "wind",
    "kind",
    "count",
    "position",
    "retarder",
    "target",
    "fill",
)


class Faulty(NamedTuple):
    """A built-in controller with a defect, the devices that it controls, and the seed of its suite."""

    controller: BuiltIn
    controls: tuple[str, ...]
    seed: int

    def describe(self) -> str:
        """Say what the defect is, and where and when it acts."""
        when = self.controller.defect_when
        scope = {} if when is None else when.model_dump(exclude_none=True)
        return f"{self.controller.defect} at {', '.join(self.controls)} when {scope}"


def _effect(draws: np.random.Generator) -> str:
    def size(low: float, high: float) -> float:
        return round(float(draws.uniform(low, high)), 2)

    effects = (
        f"target_offset={size(1, 2)}",
        f"target_offset={-size(0.8, 1.5)}",
        "dead_position",
        f"radar_scale={-size(25, 50)}",
        f"radar_scale={size(50, 100)}",
        f"late_release={size(4, 6)}",
    )
    return effects[draws.integers(len(effects))]


def _condition(factor: str, controls: tuple[str, ...], draws: np.random.Generator) -> dict[str, Any]:
    def one_of(*choices: Any) -> Any:
        return choices[draws.integers(len(choices))]

    def at(low: float, high: float) -> float:
        return round(float(draws.uniform(low, high)), 1)

    lightest_t = at(22, 75)
    kind_m = one_of(*(kind.length_m for kind in WAGON_KINDS.values()))
    conditions: dict[str, dict[str, Any]] = {
        "weight": {
            "wagon_mass_t": one_of((0, at(26, 45)), (lightest_t, lightest_t + 16), (at(60, 80), _ANY))
        },
        "length": {"wagons": one_of((1, 1), (2, 3), (4, 8), (int(draws.integers(2, 16)), _ANY))},
        "temperature": {"temperature_c": one_of((-_ANY, at(-25, 0)), (at(20, 38), _ANY))},
        "wind": one_of(
            {"head_wind_mps": (at(5, 10), _ANY)},
            {"head_wind_mps": (-_ANY, -at(5, 12))},
            {"cross_wind_mps": (at(5, 12), _ANY)},
        ),
        "kind": {"wagon_length_m": (kind_m - 0.04, kind_m + 0.04)},
        "count": {"cuts_before": (int(draws.integers(10, 280)), _ANY)},
        "position": {"positions": (one_of(*controls),)},
        "retarder": {"retarders": (one_of(*controls) + one_of("a", "b"),)},
        "target": {"target_mps": one_of((0, at(2.7, 3.5)), (at(3.0, 4.5), _ANY))},
        "fill": {"free_length_m": one_of((0, at(60, 200)), (at(300, 700), _ANY))},
    }
    return conditions[factor]


def draw_faulty(number: int) -> Faulty:
    """Return the faulty controller with this number. The same number always gives the same one."""
    draws = np.random.default_rng([FIRST_SEED, number])
    factors = _PAIRS[draws.integers(len(_PAIRS))] if draws.random() < 0.25 else (str(draws.choice(_SINGLES)),)
    controls: tuple[str, ...] = _CONTROLS[draws.integers(len(_CONTROLS))]
    if factors[0] in ("position", "retarder"):
        controls = (("U1", "U2"), ("M1", "M2", "M3", "M4"), ("P1", "P2", "P3", "P4"))[draws.integers(3)]
    elif factors[0] == "fill":
        controls = ("P1",)  # No other position is told the track's free length.
    scope: dict[str, Any] = {"positions": controls}
    for factor in factors:
        scope |= _condition(factor, controls, draws)
    effect = "dead_retarder" if factors[0] == "retarder" else _effect(draws)
    return Faulty(BuiltIn(defect=effect, defect_when=DefectScope(**scope)), controls, FIRST_SEED + number)


def _within(bounds: tuple[float, float] | None, low: float, high: float, draws: np.random.Generator) -> float:
    """Draw a value from the part of the defect's range `bounds` that lies in the usual range, `low` to `high`."""
    if bounds is not None:
        low = max(low, bounds[0])
        high = min(high, bounds[1])
    return float(draws.uniform(low, max(low, high)))


def _provoking_scenario(faulty: Faulty, draws: np.random.Generator) -> Scenario:
    """Return an ordinary scenario, with the plan's own modes, in the conditions in which the defect acts."""
    scenario = scenario_with(faulty.controller, faulty.seed)
    when = faulty.controller.defect_when or DefectScope()
    lengths_m = when.wagon_length_m or (0, _ANY)
    kinds = [name for name, kind in WAGON_KINDS.items() if lengths_m[0] <= kind.length_m <= lengths_m[1]]
    cuts = []
    for number in range(1, 13 + int((when.cuts_before or (0,))[0])):
        count = round(_within(when.wagons or (1, 3), 1, 20, draws))
        kind = str(draws.choice(kinds))
        mass_t = round(_within(when.wagon_mass_t, 22, 92, draws), 1)
        wagons = tuple(Wagon(id=f"{number}-{n}", kind=kind, mass_t=mass_t) for n in range(count))
        cuts.append(
            Cut(number=number, track=1 + number % 4 if when.cuts_before is None else 1, wagons=wagons)
        )
    head_mps = 0.0 if when.head_wind_mps is None else _within(when.head_wind_mps, -15, 12, draws)
    cross_mps = 0.0 if when.cross_wind_mps is None else _within(when.cross_wind_mps, 0, 15, draws)
    weather = {
        "temperature_c": _within(when.temperature_c or (15, 15), -30, 40, draws),
        "wind_speed_mps": float(np.hypot(head_mps, cross_mps)),
        "wind_angle_deg": float(np.degrees(np.arctan2(cross_mps, head_mps))),
    }
    tracks = {"free_m": _within(when.free_length_m or (400, 400), 50, 800, draws), "drawn_off": True}
    job = replace(scenario.job, cuts=tuple(cuts)).with_conditions(
        weather=weather, tracks=tracks, humping_speed_mps=0.8
    )
    return replace(scenario, job=job)


def worst_provoked_error_mps(faulty: Faulty) -> float:
    """Return the controller's worst braking error in the conditions in which its defect acts.

    The error comes from the twin's own figures for each passage, which owe nothing to the code of the verdict.
    """
    scenario = _provoking_scenario(faulty, np.random.default_rng([faulty.seed, 1]))
    rig = Rig(scenario, plan(scenario.job), signal_table(scenario.job.layout, faulty.controls))
    errors_mps = [0.0]
    while not rig.hump.over:
        rig.advance(2000)
        for passage in map(StoredPassage._make, drain(rig.job, rig.hump)()["passes"]):
            if passage.position in faulty.controls and not (passage.overlapped or passage.disturbed):
                errors_mps.append(
                    passage.exit_mps - min(max(passage.target_mps, passage.lowest_mps), passage.highest_mps)
                )
    return max(errors_mps, key=abs)


class Outcome(NamedTuple):
    """What the suite made of one faulty controller."""

    verdict: str
    missed: bool  # The controller passed, although it breaks the limits.
    text: str


def try_faulty(number: int) -> Outcome:
    """Run the suite against the faulty controller with this number, and check any verdict other than a failure."""
    faulty = draw_faulty(number)
    scenario = scenario_with(faulty.controller, faulty.seed)
    result = try_suite(scenario, faulty.controls)
    if result.verdict == "fail":
        return Outcome("fail", False, "")
    worst_mps = worst_provoked_error_mps(faulty)
    missed = result.verdict == "pass" and abs(worst_mps) > scenario.criteria.max_error_mps
    return Outcome(
        result.verdict, missed, f"{number}: {faulty.describe()}; on its own ground {worst_mps:+.2f} m/s"
    )


def main(count: int = 300, first: int = 0) -> None:
    """Try `count` controllers from the number `first`, and print those that the suite did not fail."""
    outcomes = []
    for outcome in in_parallel(try_faulty, range(first, first + count)):
        outcomes.append(outcome)
        if outcome.text:
            print(f"  {'MISSED' if outcome.missed else outcome.verdict} {outcome.text}", flush=True)
    missed = sum(outcome.missed for outcome in outcomes)
    print(
        f"{count} faulty controllers: {tally(o.verdict for o in outcomes)}; {missed} passed and break the limits"
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
