"""Points a second into a new InfluxDB database, against posting the same lines ready-made. It needs influxd."""

import statistics
import tempfile
import time
from contextlib import closing
from dataclasses import replace
from importlib import import_module
from itertools import islice
from pathlib import Path

import urllib3

import bench
import twin
from adapters.store.influx.address import parse_address
from adapters.store.influx.database import Database
from adapters.store.reader import read_run
from bench.monitoring.feed import BATCH_POINTS
from bench.monitoring.points import SIGNAL_PERIOD_MS, Points
from bench.monitoring.sender import send_stored
from benchmarks.speed import CASES


def main() -> None:
    scenario = bench.load_scenario(CASES / "day.toml")
    job = replace(scenario.job, cuts=twin.random_train(1, range(1, 33), wagons=400))
    peer = import_module("tests.peers.influx")
    with tempfile.TemporaryDirectory() as name, peer.Influx("influxd", Path(name) / "influx") as server:
        folder = Path(bench.run(replace(scenario, job=job), out=Path(name) / "run").folder)
        run = read_run(folder)
        traces = run.neck_traces(SIGNAL_PERIOD_MS)[0]
        lines = list(Points(run).signal_lines(traces))
        bodies = ["\n".join(lines[n : n + BATCH_POINTS]).encode() for n in range(0, len(lines), BATCH_POINTS)]

        def ready_made(database: str) -> int:
            for body in bodies:
                url = f"http://127.0.0.1:{server.port}/write?db={database}"
                assert urllib3.request("POST", url, body=body).status == 204
            return len(lines)

        def making_and_writing(database: str) -> int:
            made = Points(run).signal_lines(traces)
            with closing(Database(parse_address(server.url(database)))) as ours:
                while batch := list(islice(made, BATCH_POINTS)):
                    ours.write(batch)
            return len(lines)

        def whole_export(database: str) -> int:
            return send_stored(folder, server.url(database)).sent

        rates: dict[str, list[float]] = {}
        for turn in range(5):
            for way in (ready_made, making_and_writing, whole_export):
                server.query("", f"CREATE DATABASE {way.__name__}{turn}")
                started = time.perf_counter()
                points = way(f"{way.__name__}{turn}")
                rates.setdefault(way.__name__, []).append(points / (time.perf_counter() - started))
    for what, own in rates.items():
        rate = statistics.median(own)
        print(f"{what}: {rate:,.0f} points a second, {rate / statistics.median(rates['ready_made']):.0%}")


if __name__ == "__main__":
    main()
