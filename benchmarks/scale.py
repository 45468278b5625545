"""The closed loop with no record: a cut-step's cost, and a study on one core and on two."""

import subprocess
import sys
import tempfile
import time

import numpy as np

import bench
from bench.running.rig import Rig
from benchmarks.speed import CASES, fastest_s
from twin.core.compiled import Floats, compiled
from twin.core.forces import air_factor, air_resistance, net_grade, reduced_gravity
from twin.field.signal_table import signal_table
from twin.planning.plan import plan

DAY = CASES / "day.toml"


@compiled
def _bare(speeds_mps: Floats, masses_t: Floats, steps: int) -> None:
    """The force law and an Euler step: no axles, yaw, devices or other cuts."""
    for _ in range(steps):
        for cut in range(len(speeds_mps)):
            w_air = air_resistance(air_factor(11.6, 10.0, masses_t[cut]), speeds_mps[cut] + 1.7, 1.0)
            net = net_grade(speeds_mps[cut], 3.0, 1.5, 0.05, w_air)
            speeds_mps[cut] += 0.01 * reduced_gravity(masses_t[cut], 4.0) * net / 1000


def cut_step() -> None:
    scenario = bench.load_scenario(DAY)
    planned, table = plan(scenario.job), signal_table(scenario.job.layout)
    counted, steps = Rig(scenario, planned, table), 0
    while not counted.hump.over:
        counted.advance(5)
        counted.hump.drain()
        cuts = counted.hump.state.cuts[: counted.hump.state.world["end_active"][0]]
        steps += 5 * counted.hump.plant.settings["cycle_steps"][0] * np.count_nonzero(cuts["speed_mps"])
    rigs = [Rig(scenario, planned, table) for _ in range(7)]
    ours_ns = 1e9 * fastest_s(lambda: list(rigs.pop().run_unrecorded()), len(rigs)) / steps
    masses_t = np.linspace(25, 90, 16)
    bare_ns = 1e9 * fastest_s(lambda: _bare(np.full(16, 2.0), masses_t, steps // 16), 7) / steps
    print(
        f"a moving cut's step, with all signals and controllers: {ours_ns:.0f} ns; the bare force law: "
        f"{bare_ns:.1f} ns; {ours_ns / bare_ns:.0f} times as much ({steps:,} steps)"
    )


def cores() -> None:
    times_s = {}
    for workers in (1, 2):
        with tempfile.TemporaryDirectory() as folder:
            command = [
                sys.executable,
                "-m",
                "bench",
                "study",
                "accuracy",
                str(DAY),
                "--sigma",
                "0.1,0.4,0.7,1.0",
            ]
            command += ["--grade", "0.6,1.4", "--trains", "30", "--workers", str(workers), "--out", folder]
            started = time.perf_counter()
            subprocess.run(command, check=True, capture_output=True)
            times_s[workers] = time.perf_counter() - started
    print(f"a study of 240 trains: {times_s[1]:.1f} s on one core, {times_s[2]:.1f} s on two")
    print(f"two cores: {times_s[1] / times_s[2]:.2f} times the throughput")


def bare_cores() -> None:
    """What two processes gain on this machine when they share nothing, as cores may be two threads of one."""
    spin = [sys.executable, "-c", "x = 1.0\nfor n in range(60_000_000): x = x * 1.0000001 % 3"]
    times_s = []
    for count in (1, 2):
        started = time.perf_counter()
        for process in [subprocess.Popen(spin) for _ in range(count)]:
            process.wait()
        times_s.append((time.perf_counter() - started) / count)
    print(f"two bare loops: {times_s[0] / times_s[1]:.2f} times the throughput of one")


if __name__ == "__main__":
    for name in sys.argv[1:] or ("cut_step", "cores", "bare_cores"):
        {"cut_step": cut_step, "cores": cores, "bare_cores": bare_cores}[name]()
