"""Time and memory of a busy day, 95 trains of 55 wagons, with and without records: python -m benchmarks.shift"""

import asyncio
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import bench
from bench.running.options import RunOptions
from bench.shift.reporting import report_shift
from bench.shift.running import Shift
from twin.inputs.traffic import Traffic

DAY = Path(__file__).parents[1] / "cases" / "day.toml"
TRAINS, EARLY = 95, 10


def memory_mb(key: str) -> float:
    return int(Path("/proc/self/status").read_text().split(f"{key}:")[1].split()[0]) / 1024


def measure(records: bool) -> None:
    scenario, started_s = replace(bench.load_scenario(DAY), traffic=Traffic()), time.perf_counter()

    def show(when: str) -> None:
        print(
            f"{'with' if records else 'no'} records, {when}: {time.perf_counter() - started_s:.1f} s "
            f"({time.process_time():.1f} s of CPU), {memory_mb('VmRSS'):.1f} MB resident, "
            f"{memory_mb('VmHWM'):.1f} MB at most",
            flush=True,
        )

    def say(text: str) -> None:
        if text.startswith((f"train {EARLY} of", f"train {TRAINS} of")):
            show(f"after {text.partition(' of')[0]}")

    with tempfile.TemporaryDirectory() as folder:
        asyncio.run(Shift(scenario, RunOptions(out=folder, say=say), (), TRAINS, records).hump())
        result = report_shift(Path(folder))
        show("with the report")
        size_mb = sum(path.stat().st_size for path in Path(folder).rglob("*")) / 2**20
    print(f"  verdict {result.verdict}; {size_mb:.0f} MB on disk; {result.totals}")
    if result.acceptance and result.verdict != "pass":
        print(f"  {'; '.join(result.acceptance.reasons)}")


if __name__ == "__main__":
    if sys.platform != "linux":
        sys.exit("This benchmark reads its memory from /proc, so it needs Linux.")
    if len(sys.argv) > 1:
        measure(records=sys.argv[1] == "records")
    else:  # a process each, so that neither inherits the other's memory
        for way in ("no-records", "records"):
            subprocess.run([sys.executable, "-m", "benchmarks.shift", way], check=True)
