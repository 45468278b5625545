"""The proof of the suite: it must pass the reference controller, and fail and explain every defect.

python -m benchmarks.defects [SEEDS_FOR_THE_REFERENCE [SEEDS_FOR_EACH_DEFECT]]
"""

import asyncio
import sys
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

import bench
from bench.controllers.built_in import DEFECTS, BuiltIn
from bench.running.options import RunOptions
from bench.suite.running import Suite
from bench.suite.verdict import judge_suite

DAY = Path(__file__).parents[1] / "cases" / "day.toml"
CONTROLS = ["upper", "middle"]
FIRST_SEED = 101  # the diagnosis was developed on seeds 1 and 2


def try_controller(defect: str | None, seed: int) -> bench.SuiteResult:
    """The whole suite, in process, with no pages written."""
    scenario = replace(bench.load_scenario(DAY, seed=seed), controller=BuiltIn(defect=defect))
    with tempfile.TemporaryDirectory() as folder:
        asyncio.run(Suite(scenario, None, RunOptions(controls=CONTROLS, out=folder)).hump())
        return judge_suite(Path(folder))


def reference(seeds: int) -> None:
    verdicts: Counter[str] = Counter()
    worst_mps = 0.0
    for seed in range(FIRST_SEED, FIRST_SEED + seeds):
        result = try_controller(None, seed)
        verdicts[result.verdict] += 1
        worst_mps = max(worst_mps, *(abs(case.exit_error.worst_mps or 0.0) for case in result.cases))
        if result.verdict != "pass":
            print(f"  seed {seed}: {result.verdict}: {result.reasons[0]}", flush=True)
    print(f"reference, {seeds} seeds: {dict(verdicts)}; worst error before any allowance {worst_mps:.2f} m/s")


def defects(seeds: int) -> None:
    from benchmarks.expected_findings import hit

    for defect in DEFECTS:
        results = [try_controller(defect, seed) for seed in range(FIRST_SEED, FIRST_SEED + seeds)]
        failed, explained = (
            sum(r.verdict == "fail" for r in results),
            sum(hit(defect, r.diagnosis) for r in results),
        )
        first = results[0].diagnosis[0].kind if results[0].diagnosis else "-"
        cases = sum(case.verdict == "fail" for case in results[0].cases)
        print(
            f"{defect:24} failed {failed}/{seeds}, explained {explained}/{seeds} ({first}), in {cases} cases",
            flush=True,
        )


if __name__ == "__main__":
    reference_seeds, defect_seeds = [*map(int, sys.argv[1:]), *(100, 2)[len(sys.argv) - 1 :]]
    if reference_seeds:
        reference(reference_seeds)
    if defect_seeds:
        defects(defect_seeds)
