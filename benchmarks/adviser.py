"""The adviser: how well it estimates w0, what the recorded wind gains, how fast it replans, and the comparison.

With no arguments it measures each part on the plant for which the manual gives it. `--plant` chooses another.
"""

import argparse
import gc
from dataclasses import replace
from pathlib import Path

import numpy as np

import bench
from bench.adviser.network import choose_network
from bench.cli.adviser.compare import print_comparison
from bench.cli.shared.printing import print_table
from bench.running.advised_rig import AdvisedRig, advised
from bench.studies.adviser.comparison import compare_modes
from bench.studies.adviser.trials import Purpose, hump_in_mode, varied_trains
from twin.core.bodies import expected_bodies
from twin.core.compiled import Floats
from twin.core.events import Kind

DAY = Path(__file__).parents[1] / "cases" / "day.toml"
POINT, ERROR, SIGMA, MEANS_ERROR, SPENT_MS, LAST, CAUGHT = range(7)


def refinements(scenario: bench.Scenario) -> Floats:
    """A row for each of one train's estimates."""
    rig, _, events = hump_in_mode("estimate", scenario)
    assert isinstance(rig, AdvisedRig)
    true, usual = rig.hump.plant.bodies["w0"], expected_bodies(rig.job, listed_w0=False).cuts["w0"]
    last = {one.cut: one.point for one in rig.refinements}
    catch_ups = events[events["kind"] == Kind.CATCH_UP]
    caught = {*catch_ups["cut"].tolist(), *catch_ups["other"].tolist()}
    return np.array(
        [
            (
                point,
                found.w0 - true[cut],
                found.sigma,
                usual[cut] - true[cut],
                spent_ms,
                point == last[cut],
                cut in caught,
            )
            for _, cut, point, found, spent_ms in rig.refinements
        ]
    )


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def errors(rows: Floats) -> list[str]:
    own, means = rms(rows[:, ERROR]), rms(rows[:, MEANS_ERROR])
    fit = rms(rows[:, ERROR] / rows[:, SIGMA])
    return [str(len(rows)), f"{own:.3f}", f"{means:.3f}", f"{own / means:.2f}", f"{fit:.2f}"]


HEADER = ("cuts", "RMS error, N/kN", "of the category mean", "ratio", "RMS of error / sigma")


def estimates(plant: str = "typical", trains: int = 20) -> None:
    scenarios = list(varied_trains(bench.load_scenario(DAY, plant=plant), Purpose.COMPARING, trains))
    refinements(scenarios[0])  # whatever is still to be compiled or loaded
    gc.freeze()  # as the real-time loop does: a full collection takes 90 ms
    rows = np.concatenate([refinements(scenario) for scenario in scenarios])
    print(f"The estimate of w0, over {trains} synthetic trains in varied weather, on the plant {plant}:")
    table = [[f"CP{point}", *errors(rows[rows[:, POINT] == point])] for point in range(2, 8)]
    print_table(("at", *HEADER), [*table, ["last", *errors(rows[rows[:, LAST] == 1])]], left=(0,))
    median_ms, p99_ms, largest_ms = np.percentile(rows[:, SPENT_MS], (50, 99, 100))
    print(
        f"{len(rows)} replans, by the wall clock: median {median_ms:.1f} ms, p99 {p99_ms:.1f} ms, "
        f"largest {largest_ms:.1f} ms"
    )


def with_wind(scenario: bench.Scenario, speed_mps: float, wind: str) -> bench.Scenario:
    job, controller = scenario.job, scenario.controller
    weather = job.conditions.weather.model_copy(update={"wind_speed_mps": speed_mps})
    adviser = controller.adviser.model_copy(update={"wind": wind})
    return replace(
        scenario,
        job=job.with_conditions(weather=weather),
        controller=controller.model_copy(update={"adviser": adviser}),
    )


def wind(plant: str = "ideal", trains: int = 10) -> None:
    scenarios = list(varied_trains(bench.load_scenario(DAY, plant=plant), Purpose.COMPARING, trains))
    table = []
    for speed_mps in (2.0, 7.0):
        for kind in ("recorded", "mean"):
            rows = np.concatenate([refinements(with_wind(one, speed_mps, kind)) for one in scenarios])
            rows = rows[rows[:, LAST] == 1]
            table.append([f"{speed_mps:g} m/s, {kind}", *errors(rows)])
            if rows[:, CAUGHT].any():  # one such cut can outweigh all the others
                table.append(["  less those in a catch-up", *errors(rows[rows[:, CAUGHT] == 0])])
    print(f"The last estimate, over the same {trains} trains with wind from all sides, on the plant {plant}:")
    print_table(("wind", *HEADER), table, left=(0,))


def comparison(plant: str = "typical", trains: int = 30) -> None:
    scenario = bench.load_scenario(DAY, plant=plant)
    network = choose_network(advised(scenario).job.layout, None, scenario.job.conditions.plant)
    print_comparison(compare_modes(scenario, trains, network))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="estimates, wind or comparison; by default all three")
    parser.add_argument("--plant", help="a preset or a plant's file")
    asked = parser.parse_args()
    for part in (estimates, wind, comparison):
        if part.__name__ in asked.parts or not asked.parts:
            part(*([asked.plant] if asked.plant else []))
