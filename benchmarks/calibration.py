"""Measure how well `calibrate` finds known plants in synthetic logs: `python -m benchmarks.calibration [CASE ...]`."""

import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from itertools import groupby
from pathlib import Path

from adapters.files.log_traces import TraceColumns, read_traces
from adapters.files.logs import read_log
from bench.calibration import from_passages, from_traces
from bench.calibration.result import Calibration
from bench.controllers.built_in import BuiltIn
from bench.controllers.lead import LeadParameters
from bench.scenario.loading import load_scenario
from benchmarks import synthetic_logs as logs
from twin.inputs.plant import PlantSpec
from twin.inputs.presets import TYPICAL

START = (TYPICAL, "typical")
LEAD = BuiltIn(name="lead", lead=LeadParameters(upper_lead_mps=0.35, middle_lead_mps=0.4, park_lead_mps=0.3))
LEARNING = BuiltIn(name="learning")


def known(**retarders: float) -> PlantSpec:
    """Return the typical plant with these values, which all its retarders share."""
    return TYPICAL.changed(name="known", seed=3, retarders={"force_spread": 0, "dead_spread": 0, **retarders})


WEAK = known(force_factor=0.8, release_dead_s=0.35)
SLOW = known(release_dead_s=0.45)
UNEVEN = known(passage_sigma=0.25)


def _of_runs(folder: Path, plant: PlantSpec, controller: BuiltIn, first_seed: int) -> Calibration:
    log = logs.log_of(folder, logs.rows_of_runs(plant, controller, range(first_seed, first_seed + 15)))
    return from_passages.calibrate(log, load_scenario(logs.SMALL), START, "fitted")


def _foreign(folder: Path, scenario: Path, seed: int, master_entry_mph: tuple[float, float]) -> Calibration:
    path = logs.write(
        folder / "log.csv", logs.FOREIGN_HEADER, logs.foreign_rows(731, seed, 1, master_entry_mph)
    )
    log = read_log(path, "Retarder", "Requested", "Exit", "mph", entry="Entry")
    return from_passages.calibrate(log, load_scenario(scenario), START, "fitted")


def _braked(folder: Path, controller: BuiltIn) -> Calibration:
    path = logs.write(
        folder / "log.csv", logs.TRACE_HEADER, logs.traces_of_runs(WEAK, controller, range(1, 7))
    )
    log = read_traces(path, TraceColumns("cut", "speed", "time", None, "position"), loads=logs.LOADS)
    return from_traces.calibrate(log, load_scenario(logs.SMALL), START, "fitted")


def _free(folder: Path) -> Calibration:
    path = logs.write(folder / "log.csv", logs.FREE_HEADER, logs.free_traces(300, 1, 0.8, 0.04, 0.06))
    log = read_traces(path, TraceColumns("cut", "speed", None, "to go"))
    return from_traces.calibrate(log, load_scenario(logs.SMALL), START, "fitted")


_GRAVITY = logs.SMALL.parents[1] / "bench" / "samples" / "gravity" / "gravity24-1.4.toml"
CASES: dict[str, Callable[[Path], Calibration]] = {
    "weak": lambda folder: _of_runs(folder, WEAK, LEAD, 101),
    "slow": lambda folder: _of_runs(folder, SLOW, LEAD, 201),
    "uneven": lambda folder: _of_runs(folder, UNEVEN, LEAD, 401),
    "learning": lambda folder: _of_runs(folder, WEAK, LEARNING, 301),
    "foreign": lambda folder: _foreign(folder, logs.SMALL, 1, (12, 15)),
    "steep": lambda folder: _foreign(folder, logs.SMALL, 2, (8, 12)),
    "gravity": lambda folder: _foreign(folder, _GRAVITY, 3, (12, 15)),
    "traces": lambda folder: _braked(folder, LEAD),
    "traces-learning": lambda folder: _braked(folder, LEARNING),
    "free": _free,
}


def _print(result: Calibration) -> None:
    for key, group in groupby(result.estimates, lambda estimate: estimate.key):
        estimates = list(group)
        values = [estimate.value for estimate in estimates]
        error = statistics.fmean(estimate.standard_error or 0 for estimate in estimates)
        print(f"  {key}: {statistics.fmean(values):.3f} ± {error:.3f} ({min(values)} to {max(values)})")
    for held in result.held_out:
        whole = held.whole
        print(
            f"  {whole.position} at {held.yard_position}, {whole.log.n} held out: "
            f"mean {whole.log.mean_mps:+.3f} and {whole.twin.mean_mps:+.3f}, "
            f"sigma {whole.log.sigma_mps:.3f} and {whole.twin.sigma_mps:.3f}, KS p {whole.ks_p:.3f}"
        )
    print(f"  {result.conclusion}", flush=True)


def main() -> None:
    for name in sys.argv[1:] or CASES:
        started = time.process_time()
        with tempfile.TemporaryDirectory() as folder:
            result = CASES[name](Path(folder))
        print(f"{name}: {time.process_time() - started:.0f} s of processor time, with the making of the log")
        _print(result)


if __name__ == "__main__":
    main()
