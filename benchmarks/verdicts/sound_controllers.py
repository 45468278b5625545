"""Run the whole suite against sound controllers on many seeds. None may fail, and few may be inconclusive.

python -m benchmarks.verdicts.sound_controllers [SEEDS_FOR_THE_REFERENCE [SEEDS_FOR_THE_EXAMPLE_FIRMWARE]]
"""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import bench
from benchmarks.verdicts.trying import (
    FIRST_SEED,
    ONE_ROUTE,
    PLANT,
    ROOT,
    in_parallel,
    tally,
    try_defect,
    try_suite,
)

FIRMWARE = ROOT / "examples" / "firmware"
_CONTROLS = (ONE_ROUTE, None, ("park",), ("upper", "switches", "hump"))  # None stands for every device.


def _try_reference(seed: int) -> bench.SuiteResult:
    return try_defect(None, seed, _CONTROLS[seed % len(_CONTROLS)])


def _try_firmware(program: Path, seed: int) -> bench.SuiteResult:
    return try_suite(
        bench.load_scenario(FIRMWARE / "scenario.toml", seed=seed, plant=PLANT),
        ["U1"],
        wiring=FIRMWARE / "wiring.toml",
        listen="modbus://127.0.0.1:0",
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


def main(reference_seeds: int = 100, firmware_seeds: int = 100) -> None:
    """Try the reference and the example firmware, each on so many seeds, and print their verdicts."""
    if reference_seeds:
        _report("reference", _try_reference, reference_seeds)
    if firmware_seeds:
        with tempfile.TemporaryDirectory() as folder:
            subprocess.run(["make", "-s", "-C", str(FIRMWARE), "host", f"BUILD={folder}"], check=True)
            _report("example firmware", partial(_try_firmware, Path(folder, "retarder")), firmware_seeds)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
