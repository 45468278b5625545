"""A real-time shift on each link at once, with the links cut and the database killed. It needs Linux and influxd.

    python -m benchmarks.soak FOLDER [--trains 6] [--wagons 55] [--links modbus,mqtt,opc.tcp]

It exits with 1 if anything was lost. Memory and drift are for the reader to judge. Where it may, it gives the
benches and the emulators real-time priority.
"""

import argparse
import asyncio
import contextlib
import itertools
import json
import os
import socket
import sys
import time
from collections import Counter, defaultdict
from importlib import import_module
from pathlib import Path
from typing import Any

import aiohttp
import numpy as np

from adapters.store.reader import read_run
from adapters.store.record import RunRecord
from bench.samples import DEMO

_COMMAND = (sys.executable, "-m", "bench")
_CONTROLS = ("--controls", "upper,middle")
_SPEED_MPS, _WAGON_M = 1.4, 14.0
_START_AND_END_S = 50.0  # of a train, besides pushing it over the crest
_CUTS = 20
_OUTAGES_S = (0.0, 0.5, 2.0, 5.0)
_DATABASE_DOWN = (0.40, 0.45)  # as shares of the whole time
_SAMPLES = 120
_MEASUREMENTS = ("braking", "interval", "coupling", "fault", "violation", "signal", "loop", "verdict")
cable, influx = import_module("tests.peers.cable"), import_module("tests.peers.influx")


class Soak:
    """One link's bench, with its emulator behind a relay, and a viewer on its live page."""

    def __init__(self, scheme: str, scenario: Path, server: Any, length_s: float) -> None:
        self.scheme, self.name = scheme, scheme.replace(".", "_")
        self.scenario, self.server, self.length_s = scenario, server, length_s
        self.folder = scenario.parent / self.name
        self.memory_mb: defaultdict[str, list[float]] = defaultdict(list)
        self.cuts = self.messages = 0

    async def hump(self) -> None:
        port, page = cable.free_port(), f"127.0.0.1:{cable.free_port()}"
        bench = await self._start(
            "shift", self.scenario, *_CONTROLS, "--listen", f"{self.scheme}://127.0.0.1:{port}",
            "--clock", "realtime", "--wait", 600, "--timeout", 60, "--out", self.folder,
            "--influx", self.server.url(self.name), "--live-at", page,
        )  # fmt: skip
        while not any(self.folder.glob("*/run.sqlite")) and bench.returncode is None:  # noqa: ASYNC110
            await asyncio.sleep(0.2)
        async with cable.Relay(port) as relay, asyncio.TaskGroup() as group:
            url = f"{self.scheme}://127.0.0.1:{relay.port}"
            emulator = await self._start("emulate", self.scenario, *_CONTROLS, "--connect", url)
            for process in (bench, emulator):
                with contextlib.suppress(PermissionError):
                    os.sched_setscheduler(
                        process.pid, os.SCHED_RR | os.SCHED_RESET_ON_FORK, os.sched_param(1)
                    )
            chores = [self._cut(relay), self._view(page), self._weigh(bench.pid, emulator.pid)]
            tasks = list(map(group.create_task, chores))
            await asyncio.gather(bench.wait(), emulator.wait())
            for task in tasks:
                task.cancel()
        (self.folder.parent / f"{self.name}-memory.json").write_text(json.dumps(self.memory_mb))

    async def _start(self, *words: object) -> asyncio.subprocess.Process:
        with (self.folder.parent / f"{self.name}-{words[0]}.log").open("w") as log:
            return await asyncio.create_subprocess_exec(*_COMMAND, *map(str, words), stdout=log, stderr=log)

    async def _cut(self, relay: Any) -> None:
        with socket.socket() as deaf:
            deaf.bind(("127.0.0.1", 0))
            for outage_s in itertools.islice(itertools.cycle(_OUTAGES_S), _CUTS):
                await asyncio.sleep(0.9 * self.length_s / _CUTS - outage_s)
                port, relay.target_port = relay.target_port, deaf.getsockname()[1]
                self.cuts += relay.cut() > 0
                await asyncio.sleep(outage_s)
                relay.target_port = port

    async def _view(self, page: str) -> None:
        async with aiohttp.ClientSession() as session, session.ws_connect(f"http://{page}/feed") as feed:
            async for _ in feed:
                self.messages += 1

    async def _weigh(self, bench: int, emulator: int) -> None:
        children = map(int, Path(f"/proc/{bench}/task/{bench}/children").read_text().split())  # noqa: ASYNC240
        pids = dict(
            zip(("bench", "emulator", "sender", "live page"), (bench, emulator, *children), strict=True)
        )
        for _ in range(_SAMPLES - 1):
            await asyncio.sleep(self.length_s / _SAMPLES)
            for name, pid in pids.items():
                if resident_mb := _resident_mb(pid):
                    self.memory_mb[name].append(resident_mb)

    async def report(self) -> bool:
        """Print the figures, and say whether nothing was lost."""
        runs = [read_run(path) for path in sorted(self.folder.glob("*/run.sqlite"))]
        result = json.loads((self.folder / "result.json").read_text())
        timings = [run.meta.ending.timing.model_dump() for run in runs if run.meta.ending]
        kinds = Counter(event.kind for run in runs for event in run.events)
        linked_s, ticks, overruns = (
            sum(t[key] for t in timings) for key in ("linked_s", "ticks", "overruns")
        )
        print(
            f"{self.scheme}: {result['verdict']} on {result['exit_error']['n']} passes; {result['reasons']}"
        )
        print(
            f"  {linked_s:.0f} s linked, {overruns} overruns in {ticks} ticks; the viewer got {self.messages} messages"
        )
        print(
            f"  p99 lateness by train, ms: {' '.join(format(t['lateness_ms']['p99'], '.2f') for t in timings)}"
        )
        print(f"  drift within each train, ms: {' '.join(format(_drift_ms(run), '+.2f') for run in runs)}")
        for name, samples_mb in self.memory_mb.items():
            sixths = " ".join(f"{part.max():.1f}" for part in np.array_split(samples_mb, 6))
            print(f"  {name}, most MB in each sixth: {sixths}")
        sent, again = self._points(self.name), f"{self.name}_again"
        await (await self._start("export", self.folder, "--influx", self.server.url(again))).wait()
        replayed = [await (await self._start("replay", run.path.parent)).wait() for run in runs]
        passes = sum(len(run.passages) for run in runs)
        checks = {
            f"all {self.cuts} cuts are in the record": kinds["lost"] == kinds["restored"] == self.cuts > 0,
            "every run is complete": all(
                run.meta.ending and run.meta.ending.status == "complete" for run in runs
            ),
            f"all {passes} passes are in the database": len(sent["braking"]) == passes,
            f"its {sum(map(len, sent.values()))} points equal a fresh export's": sent == self._points(again),
            "the recorded commands reproduce every run": not any(replayed),
        }
        for text, holds in checks.items():
            print(f"  {'yes' if holds else 'NO '} {text}")
        return all(checks.values())

    def _points(self, database: str) -> dict[str, list[dict[str, Any]]]:
        return {
            name: self.server.query(database, f"SELECT * FROM {name} GROUP BY *") for name in _MEASUREMENTS
        }


def _drift_ms(run: RunRecord) -> float:
    """How much further the twin is behind the wall clock in the last tenth of real time than in the first."""
    assert run.meta.ending is not None
    linked = [row for row in run.health if 0 < row.ticks < run.meta.ending.timing.ticks]
    first, *_, last = np.array_split([1000 * (row.wall_s - row.time_s) for row in linked], 10)
    return float(np.median(last) - np.median(first))


def _resident_mb(pid: int) -> float:
    try:
        lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    except OSError:
        return 0.0
    return sum(int(line.split()[1]) / 1000 for line in lines if line.startswith("VmRSS"))


async def _restart(server: Any, length_s: float) -> None:
    down_at, up_at = (time.monotonic() + share * length_s for share in _DATABASE_DOWN)
    await asyncio.sleep(down_at - time.monotonic())
    server.kill()
    await asyncio.sleep(up_at - time.monotonic())
    await asyncio.to_thread(server.start)


async def _soak(scenario: Path, length_s: float, schemes: list[str]) -> bool:
    with influx.Influx("influxd", scenario.parent / "influx") as server:
        soaks = [Soak(scheme, scenario, server, length_s) for scheme in schemes]
        await asyncio.gather(_restart(server, length_s), *(soak.hump() for soak in soaks))
        return all([await soak.report() for soak in soaks])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--trains", type=int, default=6)
    parser.add_argument("--wagons", type=int, default=55)
    parser.add_argument("--links", default="modbus,mqtt,opc.tcp")
    options = parser.parse_args()
    options.folder.mkdir(parents=True)
    scenario = options.folder / "soak.toml"
    length_s = options.trains * (options.wagons * _WAGON_M / _SPEED_MPS + _START_AND_END_S)
    scenario.write_text(
        f"format = 1\nyard = {json.dumps(str(DEMO.with_name('hump32.toml')))}\nhumping_speed_mps = {_SPEED_MPS}\n"
        f"[traffic]\nwagons = {options.wagons}\n[shift]\ntrains = {options.trains}\n"
    )
    sys.exit(not asyncio.run(_soak(scenario, length_s, options.links.split(","))))


if __name__ == "__main__":
    main()
