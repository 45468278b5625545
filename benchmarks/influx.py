"""Points a second from a record into InfluxDB, against posting the same lines ready-made. It needs influxd."""

import statistics
import tempfile
import time
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from unittest.mock import patch

import urllib3

import bench
import twin
from adapters.store.influx.database import Database
from bench.watching.sender import send_stored
from benchmarks.speed import CASES


def main() -> None:
    scenario = bench.load_scenario(CASES / "day.toml")
    job = replace(scenario.job, cuts=twin.random_train(1, range(1, 33), wagons=400))
    peer = import_module("tests.peers.influx")
    with tempfile.TemporaryDirectory() as name, peer.Influx("influxd", Path(name) / "influx") as server:
        folder = Path(bench.run(replace(scenario, job=job), out=Path(name) / "run").folder)
        with patch.object(Database, "write") as write:
            send_stored(folder, server.url("ours"))
        bodies = ["\n".join(call.args[0]).encode() for call in write.call_args_list]
        ours, bare = [], []
        for turn in range(5):
            for database in (f"ours{turn}", f"bare{turn}"):
                server.query("", f"CREATE DATABASE {database}")
            started = time.perf_counter()
            points = send_stored(folder, server.url(f"ours{turn}")).sent
            ours.append(points / (time.perf_counter() - started))
            started = time.perf_counter()
            for body in bodies:
                answer = urllib3.request(
                    "POST", f"http://127.0.0.1:{server.port}/write?db=bare{turn}", body=body
                )
                assert answer.status == 204
            bare.append(points / (time.perf_counter() - started))
    ours_per_s, bare_per_s = statistics.median(ours), statistics.median(bare)
    print(f"{points:,} points, from the record to the server's answer: {ours_per_s:,.0f} a second")
    print(
        f"the same lines ready-made: {bare_per_s:,.0f} a second; ours is {ours_per_s / bare_per_s:.0%} of that"
    )


if __name__ == "__main__":
    main()
