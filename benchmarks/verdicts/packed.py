"""Run the packed suite, in lockstep, against the reference and against the defects that hide or need a condition.

python -m benchmarks.verdicts.packed [SEEDS]
"""

import sys
from dataclasses import replace

import bench
from bench.controllers.built_in import BuiltIn
from bench.suite.trains import MASSES_T
from benchmarks.verdicts.defects import controls_for
from benchmarks.verdicts.trying import FIRST_SEED, PLANT, in_parallel, scenario_with, tally, try_suite

_NAMES = (
    "long_cuts_unbraked",
    *(f"dead_position={number}" for number in (1, 2)),
    *(f"dead_retarder={number}" for number in (1, 2, 3, 4)),
    "fast_long_cuts",
    "fast_in_frost",
    "cycles_when_empty",
    "frozen_outputs",
    "slow_humping",
)


def _too_fast(**when: object) -> BuiltIn:
    return BuiltIn.model_validate({"defect": "target_offset=1.5", "defect_when": when})


DEFECTS = {name: BuiltIn(defect=name) for name in _NAMES}
DEFECTS |= {
    f"{weight} at {level}": _too_fast(wagon_mass_t=masses_t, positions=[level])
    for weight, masses_t in MASSES_T.items()
    for level in ("upper", "middle")
}
DEFECTS["over 40 wagons"] = _too_fast(wagons=(41, 500))


def try_packed(controller: BuiltIn, seed: int, plant: str = PLANT) -> bench.SuiteResult:
    """Run the packed suite against a built-in controller."""
    scenario = scenario_with(controller, seed, plant=plant)
    scenario = replace(scenario, suite=scenario.suite.model_copy(update={"packed": True}))
    return try_suite(scenario, controls_for(controller.defect or ""))


def _try(task: tuple[BuiltIn, int]) -> tuple[str, bool]:
    result = try_packed(*task)
    return result.verdict, any("-try-" in case.name or "added" in case.name for case in result.cases)


def main(seeds: int) -> None:
    """Print each controller's verdicts over so many seeds, and how often the suite had to add a train."""
    controllers = {"the reference": BuiltIn(), **DEFECTS}
    tasks = [(controller, FIRST_SEED + n) for controller in controllers.values() for n in range(seeds)]
    outcomes = in_parallel(_try, tasks)
    for name in controllers:
        verdicts, added = zip(*(next(outcomes) for _ in range(seeds)), strict=True)
        print(f"{name:24} {tally(verdicts)}; trains added in {sum(added)}", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 5)
