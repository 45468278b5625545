"""Run the whole suite against sound controllers on many seeds. None may fail, and few may be inconclusive.

python -m benchmarks.verdicts.sound_controllers [SEEDS_FOR_THE_REFERENCE [SEEDS_FOR_THE_EXAMPLE_FIRMWARE]]

The firmware runs inside the bench's process. With `--modbus`, it runs as a program of its own, over Modbus TCP.
"""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import bench
from bench.controllers.built_in import BuiltIn
from bench.running.options import RunOptions
from bench.suite.running import Suite
from benchmarks.verdicts.linked_in import FIRMWARE, STAND_IN, WIRING, build, linked_in
from benchmarks.verdicts.trying import (
    FIRST_SEED,
    ONE_ROUTE,
    PLANT,
    in_parallel,
    tally,
    try_defect,
    try_suite,
)

_LISTEN = "modbus://127.0.0.1:0"
_CONTROLS = (ONE_ROUTE, None, ("park",), ("upper", "switches", "hump"))  # None stands for every device.


def _try_reference(seed: int) -> bench.SuiteResult:
    return try_defect(None, seed, _CONTROLS[seed % len(_CONTROLS)])


def _try_linked_in(library: Path, seed: int) -> bench.SuiteResult:
    scenario = bench.load_scenario(FIRMWARE / "scenario.toml", seed=seed, plant=PLANT)
    # A suite over Modbus shortens its longest cut to what the wiring can describe, so this one must too.
    over_modbus = Suite(scenario, None, RunOptions(controls=["U1"], wiring=WIRING, listen=_LISTEN))
    longest = max(len(cut.wagons) for case in over_modbus.cases for cut in case.scenario.job.cuts)
    settings = scenario.suite.model_copy(update={"longest_cut": longest})
    with linked_in(library, scenario):
        return try_suite(replace(scenario, controller=BuiltIn(name=STAND_IN), suite=settings), ["U1"])


def _try_over_modbus(program: Path, seed: int) -> bench.SuiteResult:
    return try_suite(
        bench.load_scenario(FIRMWARE / "scenario.toml", seed=seed, plant=PLANT),
        ["U1"],
        wiring=WIRING,
        listen=_LISTEN,
        command=[str(program), "{host}", "{port}"],
        timeout_s=120.0,
    )


def _report(name: str, attempt: Callable[[int], bench.SuiteResult], seeds: int) -> None:
    results = []
    for result in in_parallel(attempt, range(FIRST_SEED, FIRST_SEED + seeds)):
        results.append(result)
        if result.verdict != "pass":
            print(f"  seed {result.seed}: {result.verdict}: {result.reasons[0]}", flush=True)
        elif result.diagnosis:
            print(f"  seed {result.seed}: finding: {result.diagnosis[0].text}", flush=True)
    findings = sum(bool(result.diagnosis) for result in results)
    print(f"{name}: {tally(result.verdict for result in results)}; {findings} with a finding", flush=True)


def main(reference_seeds: int = 100, firmware_seeds: int = 100, over_modbus: bool = False) -> None:
    """Try the reference and the example firmware, each on so many seeds, and print their verdicts."""
    if reference_seeds:
        _report("reference", _try_reference, reference_seeds)
    if firmware_seeds:
        with tempfile.TemporaryDirectory() as folder:
            if over_modbus:
                subprocess.run(["make", "-s", "-C", str(FIRMWARE), "host", f"BUILD={folder}"], check=True)
                attempt = partial(_try_over_modbus, Path(folder, "retarder"))
            else:
                attempt = partial(_try_linked_in, build(Path(folder)))
            _report("example firmware", attempt, firmware_seeds)


if __name__ == "__main__":
    numbers = [int(word) for word in sys.argv[1:] if word != "--modbus"]
    for_reference, for_firmware, *_ = (*numbers, 100, 100)
    main(for_reference, for_firmware, over_modbus="--modbus" in sys.argv)
