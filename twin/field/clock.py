"""This module declares the bench's own signals: its clock, and those that run a link."""

import math

from twin.core.compiled import inlined
from twin.core.model import Model
from twin.core.plant import Plant
from twin.core.signals import (
    BENCH,
    FINISHED,
    WRAP,
    Signal,
    SignalValues,
)
from twin.core.state import State
from twin.field.device_kind import Device, DeviceKind

_SLOW_PERIOD_MS = 1000


@inlined
def stamp_ms(time_s: float) -> int:
    """Return the value that `bench.time` has at this time: whole milliseconds, modulo `WRAP`."""
    return math.floor(time_s * 1000 + 1e-6) % WRAP


@inlined
def slow_reading_due(plant: Plant, state: State) -> bool:
    """Return whether the weather and the free lengths are measured in this cycle. That happens once a second."""
    settings = plant.settings[0]
    return bool(
        state.world[0].step * settings.step_ms % _SLOW_PERIOD_MS < settings.step_ms * settings.cycle_steps
    )


@inlined
def _show(plant: Plant, model: Model, state: State, inputs: SignalValues, time_s: float) -> None:
    # The code that runs the link sets the other three inputs.
    inputs.bench[0].time = state.world[0].step * plant.settings[0].step_ms % WRAP


BENCH_SIGNALS = DeviceKind(
    name="bench",
    devices=lambda layout: [Device(BENCH, None)],
    inputs=(
        Signal("tick", "Counts exchanges from 1, and wraps from 65535 to 1", common=True),
        Signal("state", "0 waiting, 1 running, 2 finished", high=FINISHED, common=True),
        Signal("run", "Changes with each run, so that firmware can reset", common=True),
        Signal("time", "The twin's clock; wraps at 65536", "ms", common=True),
    ),
    # `ack` is last, so that one block write carries the commands and then their acknowledgement.
    commands=(
        Signal(
            "firmware_version",
            "The firmware's version or checksum, which the record keeps; 0 is none",
            high=2**32 - 1,
            common=True,
            given="wired",
        ),
        Signal("heartbeat", "Optional sign of life in real time: any changing value", common=True),
        Signal("ack", "Lockstep: set it to bench.tick once the commands are written", common=True),
    ),
    show=_show,
)
