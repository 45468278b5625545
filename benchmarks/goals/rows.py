"""The parts of the table. Each yields rows of four cells: the work, the two versions' figures, and the goal."""

import json
import shutil
import socket
import sqlite3
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from benchmarks.goals.versions import CHECKOUT, Timed, Version

Versions = tuple[Version, Version]
Row = tuple[str, ...]
_DAY = "cases/day.toml"
_IN_PROCESS = Path(__file__).with_name("in_process.py")
_ROUNDS = 5
_LINK_ROUNDS = 3


def _medians(versions: Versions, work: Callable[[Version], Timed], rounds: int = _ROUNDS) -> list[Timed]:
    """Return each version's median round. The versions take turns, so that both meet the same load."""
    timed = [[work(version) for version in versions] for _ in range(rounds)]
    return [sorted(of_version)[rounds // 2] for of_version in zip(*timed, strict=True)]


def _helper(name: str, *arguments: object) -> list[str]:
    return [sys.executable, "-m", f"benchmarks.goals.{name}", *map(str, arguments)]


def _run(version: Version, scenario: object = _DAY, *options: object) -> Timed:
    return version.humpbench("run", scenario, "--out", version.new_output(), *options)


def _warm(versions: Versions) -> None:
    for version in versions:
        _run(version)


def compiling(versions: Versions) -> Iterator[Row]:
    """Time the first demo, and the first run after an edit to the force law, on which most of the twin depends."""
    for version in versions:
        shutil.rmtree(version.cache, ignore_errors=True)
    for work, goal in (("The first `demo` after installing", "15 s"), ("The next `demo`", "")):
        timed = [
            version.humpbench("demo", "--out", version.new_output(), *version.ideal) for version in versions
        ]
        yield work, *map(str, timed), goal
    yield (
        "The first `run` after an edit to the force law",
        *(str(_after_an_edit(v)) for v in versions),
        "20 s",
    )


def _after_an_edit(version: Version) -> Timed:
    path = version.folder / version.force_law
    text = path.read_text()
    assert "return 9.81 *" in text
    path.write_text(text.replace("return 9.81 *", "return 9.8101 *"))
    try:
        return _run(version)
    finally:
        path.write_text(text)


def commands(versions: Versions) -> Iterator[Row]:
    """Time whole commands on a train of 55 wagons."""
    _warm(versions)
    yield "`run` of 55 wagons, as a whole command", *map(str, _medians(versions, _run)), "1.5 s"
    for command in (("check", _DAY), ("signals", _DAY, "--controls", "U1"), ("plan", _DAY)):
        timed = _medians(versions, lambda version, command=command: version.humpbench(*command))  # type: ignore[misc]
        yield f"`{command[0]}`", *map(str, timed), "1 s"


def in_process(versions: Versions) -> Iterator[Row]:
    """Time the twin inside one process, without Python's start."""
    _warm(versions)

    def cells(form: str, factor: float, *work: object) -> Iterator[str]:
        for version in versions:
            timed = version.python(_IN_PROCESS, *work)
            yield f"{form.format(factor * timed.document)}, {timed.memory_mb:.0f} MB"

    yield (
        "55 wagons in process, with their record",
        *cells("{:,.0f} times real time", 1, "times_real_time"),
        "5,000",
    )
    yield "Four cuts with their verdict, as `hunt` runs them", *cells("{:.0f} ms", 1000, "four_cuts"), "30 ms"
    yield "A busy day of 95 trains, on one core", *cells("{:.0f} s", 1, "trains", 95), "10 s"
    lengths = ([version.python(_IN_PROCESS, "trains", count) for count in (10, 100)] for version in versions)
    grown = (_growth(*(timed._replace(seconds=timed.document) for timed in pair)) for pair in lengths)
    yield "From 10 to 100 trains", *grown, "linear"


def _growth(small: Timed, large: Timed) -> str:
    return f"{large.seconds / small.seconds:.1f} times the time: {large}"


def growth(versions: Versions) -> Iterator[Row]:
    """Time whole runs of long trains and of large yards, and the export of the longest."""
    _warm(versions)
    runs: dict[tuple[int, int], list[Timed]] = {}
    for tracks, wagons in ((25, 55), (250, 55), (64, 55), (64, 550), (64, 2000)):
        folder = versions[0].folder.parent / f"{tracks}-tracks-{wagons}-wagons"
        subprocess.run(_helper("large", folder, tracks, wagons), cwd=CHECKOUT, check=True)
        runs[tracks, wagons] = [_run(version, folder / "scenario.toml") for version in versions]
    for work, small, large, goal in (
        ("`run`, from 25 to 250 tracks", (25, 55), (250, 55), "linear"),
        ("`run`, from 55 to 550 wagons", (64, 55), (64, 550), "linear"),
        ("`run`, from 550 to 2,000 wagons", (64, 550), (64, 2000), "3.6 times; 400 MB"),
    ):
        yield work, *map(_growth, runs[small], runs[large]), goal
    exports = (version.humpbench("export", "out", "--csv", "out/tables") for version in versions)
    yield "`export --csv` of those 2,000 wagons", *map(str, exports), "400 MB"


def _short_scenario(version: Version, cuts: int, cycle_ms: int) -> str:
    """Write the sample day with only its first cuts, starting at the crest, and return the file's name."""
    cases = version.folder / "cases"
    header, *rows = (cases / "train55.csv").read_text().splitlines()
    (cases / "short.csv").write_text(
        "\n".join([header, *(row for row in rows if int(row.split(",")[0]) <= cuts)])
    )
    settings = f"start_m = 0\ncycle_ms = {cycle_ms}\nstep_ms = {cycle_ms}\n"
    (cases / "short.toml").write_text(
        settings + (version.folder / _DAY).read_text().replace("train55", "short")
    )
    return "cases/short.toml"


def _against_emulator(
    version: Version, scenario: str, controls: str, ours: Sequence[str], theirs: Sequence[str]
) -> Timed:
    emulator = (sys.executable, "-P", "-m", "bench", "emulate", scenario, "--controls", controls, *theirs)
    timed = _run(version, scenario, "--json", "--controls", controls, *ours, "--", *emulator)
    assert timed.document["status"] == "complete", timed.document["status"]
    return timed


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return int(server.getsockname()[1])


def lockstep(versions: Versions) -> Iterator[Row]:
    """Set the bench as a client against the protocol's library alone, with one position and a cycle of 10 ms."""
    for work, scheme, options in (
        ("Lockstep as Modbus master, with the default requests", "modbus", ""),
        ("Lockstep as OPC UA client, without `batch`", "opc.tcp", "?batch=off"),
    ):
        rounds = [
            [_share_of_bare(version, scheme, options) for version in versions] for _ in range(_LINK_ROUNDS)
        ]
        cells = []
        for of_version in zip(*rounds, strict=True):
            share, rate, memory_mb = map(statistics.median, zip(*of_version, strict=True))
            cells.append(
                f"{100 * share:.0f} % of the bare library: {rate:,.0f} exchanges a second, {memory_mb:.0f} MB"
            )
        yield work, *cells, "85 %"


def _share_of_bare(version: Version, scheme: str, options: str) -> tuple[float, float, float]:
    scenario = _short_scenario(version, 1, 10)
    url = f"{scheme}://127.0.0.1:{_free_port()}"
    timed = _against_emulator(version, scenario, "U1", ["--connect", url + options], ["--listen", url])
    timing = timed.document["timing"]
    signals = version.humpbench("signals", scenario, "--controls", "U1", "--json").document
    counts = [
        sum(signal["direction"] == direction for signal in signals) for direction in ("input", "command")
    ]
    bare = float(
        subprocess.check_output(_helper("baselines", scheme, *counts, timing["ticks"]), cwd=CHECKOUT)
    )
    rate = timing["ticks"] / timing["linked_s"]
    return rate / bare, rate, timed.memory_mb


def acceptance(versions: Versions) -> Iterator[Row]:
    """Time each version's whole suite on its own example firmware. This needs gcc and libmodbus."""
    _warm(versions)
    cells = []
    for version in versions:
        firmware = version.folder / "examples/firmware"
        subprocess.run(["make", "-s", "-C", firmware, "host"], check=True)
        out = version.new_output()
        link = ("--controls", "U1", "--wiring", firmware / "wiring.toml", "--listen", "modbus://127.0.0.1:0")
        program = (firmware / "build/retarder", "{host}", "{port}")
        timed = version.humpbench(
            "accept",
            firmware / "scenario.toml",
            "--json",
            "--out",
            out,
            *version.ideal,
            *link,
            "--",
            *program,
        )
        assert timed.document["verdict"] == "pass", timed.document["reasons"]
        passages = sum(map(_passages_at_u1, out.glob("*/run.sqlite")))
        cells.append(f"{passages / timed.seconds:.1f} passages a second: {passages} in {timed}")
    yield (
        "`accept` of the C firmware, over Modbus TCP in lockstep",
        *cells,
        "twice the passages a second; 90 s",
    )


def _passages_at_u1(record: Path) -> int:
    with closing(sqlite3.connect(record)) as database:
        return int(database.execute("SELECT count(*) FROM passes WHERE position = 'U1'").fetchone()[0])


def real_time(versions: Versions) -> Iterator[Row]:
    """Run in real time against the emulator, while a bare timer ticks in another process for about as long."""
    _warm(versions)
    for work, scheme, controls, cycle_ms, seconds, goal in (
        (
            "Real time over OPC UA, six positions, 10 ms",
            "opc.tcp",
            "upper,middle",
            10,
            38,
            "1 ms over the bare timer",
        ),
        ("Real time over Modbus TCP, one position, 1 ms", "modbus", "U1", 1, 27, "work 0.3 ms"),
    ):
        cells = []
        for version in versions:
            timer = _helper("baselines", "timer", 1000 * seconds // cycle_ms, cycle_ms)
            with subprocess.Popen(timer, cwd=CHECKOUT, stdout=subprocess.PIPE, text=True) as bare:
                assert bare.stdout is not None and bare.stdout.readline()
                link = ["--clock", "realtime", "--listen", f"{scheme}://127.0.0.1:0"]
                timed = _against_emulator(version, _short_scenario(version, 1, cycle_ms), controls, link, [])
                cells.append(_timing_text(timed, json.load(bare.stdout)))
        yield work, *cells, goal


def _timing_text(timed: Timed, bare: dict[str, Any]) -> str:
    timing = timed.document["timing"]
    return (
        f"work {timing['work_ms']['p99']:.2f} ms; "
        f"lateness {timing['lateness_ms']['p99']:.1f} ms (bare {bare['lateness_ms']['p99']:.1f}); "
        f"overruns {timing['overruns']} (bare {bare['overruns']}); {timed.memory_mb:.0f} MB"
    )


PARTS: dict[str, Callable[[Versions], Iterator[Row]]] = {
    part.__name__: part for part in (compiling, commands, in_process, growth, lockstep, acceptance, real_time)
}
