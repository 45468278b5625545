"""Measure each link in lockstep against its library alone, and the real-time clock against a bare timer."""

import asyncio
import contextlib
import os
import shutil
import statistics
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import bench
from benchmarks.bare import modbus, mqtt, opcua
from benchmarks.bare.timer import bare_timer
from twin.field.signal_table import signal_table

DAY = Path(__file__).parents[1] / "cases" / "day.toml"
ROUNDS = 5
REAL_TIME_CUTS = 4


def short_day(cuts: int) -> bench.Scenario:
    """Return the sample day with only its first cuts, starting at the crest, with a cycle of 10 ms."""
    day = bench.load_scenario(DAY)
    conditions = day.job.conditions.model_copy(update={"cycle_ms": 10, "start_m": 0.0})
    return replace(day, job=replace(day.job, cuts=day.job.cuts[:cuts], conditions=conditions))


def against_emulator(
    scenario: bench.Scenario, controls: str, theirs: list[str], **options: Any
) -> bench.Result:
    """Run the scenario against the emulator in another process, which gets the arguments in `theirs`."""
    command = [sys.executable, "-m", "bench", "emulate", str(DAY), "--controls", controls, *theirs]
    with tempfile.TemporaryDirectory() as folder:
        result = bench.run(scenario, controls=controls.split(","), command=command, out=folder, **options)
    assert result.status == "complete", result.status
    return result


def lockstep(name: str, bare: Callable[[int, int, int], float], theirs: list[str], **ours: str) -> None:
    """Print one link's rate of exchanges, and its share of the rate that `bare` measures for the library alone."""
    scenario = short_day(1)
    table = signal_table(scenario.job.layout, ["U1"])
    ratios = []
    rates = []
    for _ in range(ROUNDS):
        result = against_emulator(scenario, "U1", theirs, **ours)
        assert result.timing is not None
        rates.append(result.timing["ticks"] / result.timing["linked_s"])
        ratios.append(rates[-1] / bare(len(table.inputs), len(table.commands), result.timing["ticks"]))
    rate = statistics.median(rates)
    share = f"{statistics.median(ratios):4.0%} of bare ({min(ratios):.0%} to {max(ratios):.0%})"
    print(f"{name:30} {rate:6,.0f} exchanges/s, {rate / 100:4.1f} times real time, {share}")


@contextlib.contextmanager
def peers() -> Iterator[tuple[int | None, tuple[str, str] | None, Callable[[], int]]]:
    """Yield mosquitto's port, the two ends of a serial line, and a function that finds free ports.

    The port or the line is None if its program is not installed.
    """
    cable = import_module("tests.peers.cable")
    brokers = import_module("tests.peers.mosquitto")
    path = os.environ.get("PATH", "") + os.pathsep + "/usr/sbin"
    mosquitto = shutil.which("mosquitto", path=path)
    socat = shutil.which("socat")
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        broker = mosquitto and stack.enter_context(brokers.Mosquitto(mosquitto, folder)).port
        ends = socat and stack.enter_context(cable.serial_line(socat, folder))
        yield broker or None, (str(ends[0]), str(ends[1])) if ends else None, cable.free_port


def every_link() -> None:
    """Print the lockstep rate of every protocol, in each role."""
    print(f"Lockstep, one position, 10 ms cycle, the emulator in another process; medians of {ROUNDS} rounds")
    with peers() as (broker, line, free_port):
        for name, scheme, library, option in (
            ("Modbus TCP", "modbus", modbus, "fc23=on"),
            ("OPC UA", "opc.tcp", opcua, "batch=on"),
        ):
            url = f"{scheme}://127.0.0.1:{free_port()}"
            rate = library.exchanges_per_s
            lockstep(
                f"{name}, bench listens", partial(rate, bench_listens=True), ["--connect", url], listen=url
            )
            as_client = partial(rate, bench_listens=False)
            lockstep(f"{name}, connects, {option}", as_client, ["--listen", url], connect=f"{url}?{option}")
        lockstep(
            "MQTT, embedded broker", partial(mqtt.exchanges_per_s, port=None), [], listen="mqtt://127.0.0.1:0"
        )
        if broker is None or line is None:
            return print("The rest needs mosquitto and socat.")
        url = f"mqtt://127.0.0.1:{broker}"
        lockstep("MQTT, mosquitto", partial(mqtt.exchanges_per_s, port=broker), [], connect=url)
        ours, theirs = (f"modbus-rtu://{end}?baud=115200" for end in line)
        over_line = partial(modbus.exchanges_per_s, line=line)
        lockstep(
            "Modbus RTU, bench listens",
            partial(over_line, bench_listens=True),
            ["--connect", theirs],
            listen=ours,
        )
        lockstep(
            "Modbus RTU, bench connects",
            partial(over_line, bench_listens=False),
            ["--listen", theirs],
            connect=ours,
        )


def real_time(scheme: str) -> None:
    """Print the timing of a real-time run over this URL scheme, beside that of a bare timer."""
    options = {"listen": f"{scheme}://127.0.0.1:0", "clock": "realtime"}
    result = against_emulator(short_day(REAL_TIME_CUTS), "upper,middle", [], **options)
    assert result.timing is not None
    timing = result.timing
    print(f"Real time over {scheme}, six positions, 10 ms cycle, {timing['ticks']} ticks: {result.verdict}")
    print(f"  lateness, ms: {timing['lateness_ms']}; overruns: {timing['overruns']}")
    print(f"  bare timer:   {asyncio.run(bare_timer(timing['ticks'], 10))}")
    print(f"  work, ms:     {timing['work_ms']}\n  response, ms: {timing['response_ms']}")
    print(f"  drift over the run: {1000 * (timing['linked_s'] - timing['ticks'] / 100):.1f} ms")


if __name__ == "__main__":
    for wanted in sys.argv[1:] or ["lockstep", "modbus", "mqtt"]:
        if wanted == "lockstep":
            every_link()
        else:
            real_time(wanted)
