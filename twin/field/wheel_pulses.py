"""This module turns the wheel sensors' counts into pulses, for a controller that counts the axles itself.

A sensor has two channels. For an axle that rolls forwards, channel A leads, and for one that rolls back, channel B. The
pulses follow the counts that are shown, so an axle that a fault hides gives no pulse, and a doubled one gives two.

The inputs change only once a cycle, and the bench must not lose what a real input would catch. So a pulse and the gap
after it each last at least a cycle, and a pulse that is due too soon waits for its turn.
"""

import math

from twin.core.compiled import Record, Records, inlined, inner, record
from twin.core.plant import Plant
from twin.core.signals import WRAP, Signal, SignalValues, flag_signal
from twin.core.state import State
from twin.field.device_kind import Device, DeviceKind

# One wheel sensor.
#   width_ms, lag_ms: the length of a pulse, and how far the second channel lags. A width of 0 gives no pulses.
#   pulsed: the count for which pulses have been begun.
#   start_ms, direction: when the latest pulse began, and 1 if its axle rolled forwards or -1 if it rolled back.
SENSOR = record(floats="width_ms lag_ms start_ms", ints="pulsed direction")


def pulse_timing_ms(width_ms: float, cycle_ms: int, two_channels: bool) -> tuple[float, float]:
    """Return the length of a pulse and the lag of its second channel, given the width that the wiring asks for."""
    if not two_channels:
        return max(width_ms, cycle_ms), 0.0
    width_ms = max(width_ms, 2 * cycle_ms)  # Both channels must be seen on together, and each alone.
    return width_ms, width_ms / 2


@inner
def _pulse(sensor: Record, count: float, stamp_ms: float, now_ms: int, cycle_ms: int) -> tuple[bool, bool]:
    """Begin the next pulse if one is due, and return whether each of the two channels is on."""
    waiting = (int(count) - sensor.pulsed + WRAP // 2) % WRAP - WRAP // 2
    free_ms = sensor.start_ms + sensor.width_ms + sensor.lag_ms + cycle_ms
    if waiting != 0 and now_ms >= free_ms:
        passed_ms = now_ms - (now_ms - stamp_ms) % WRAP
        sensor.start_ms = max(passed_ms, free_ms, now_ms - cycle_ms + 1)
        sensor.direction = 1 if waiting > 0 else -1
        sensor.pulsed += sensor.direction
    leading = 0.0 <= now_ms - sensor.start_ms < sensor.width_ms
    lagging = 0.0 <= now_ms - sensor.start_ms - sensor.lag_ms < sensor.width_ms
    return (leading, lagging) if sensor.direction > 0 else (lagging, leading)


@inlined
def _clock_ms(plant: Plant, state: State) -> tuple[int, int]:
    """Return the twin's time and its cycle."""
    settings = plant.settings[0]
    return state.world[0].step * settings.step_ms, settings.cycle_steps * settings.step_ms


@inner
def _derive_at_positions(plant: Plant, state: State, inputs: SignalValues) -> None:
    now_ms, cycle_ms = _clock_ms(plant, state)
    for index in range(len(inputs.entry_pulses)):
        counts = inputs.positions[index]
        shown = inputs.entry_pulses[index]
        sensor = state.entry_pulses[index]
        if sensor.width_ms > 0.0:
            shown.a, shown.b = _pulse(sensor, counts.axles_in, counts.axle_in_time, now_ms, cycle_ms)
        shown = inputs.exit_pulses[index]
        sensor = state.exit_pulses[index]
        if sensor.width_ms > 0.0:
            shown.a, shown.b = _pulse(sensor, counts.axles_out, counts.axle_out_time, now_ms, cycle_ms)


@inner
def _derive_at_points(plant: Plant, state: State, inputs: SignalValues) -> None:
    now_ms, cycle_ms = _clock_ms(plant, state)
    for index in range(len(inputs.point_pulses)):
        counts = inputs.control_points[index]
        shown = inputs.point_pulses[index]
        sensor = state.point_pulses[index]
        if sensor.width_ms > 0.0:
            shown.a, shown.b = _pulse(sensor, counts.axles, counts.axle_time, now_ms, cycle_ms)


def _set_up(plant: Plant, sensors: Records) -> None:
    sensors["pulsed"] = plant.settings["counters_from"]
    sensors["start_ms"] = -math.inf
    sensors["direction"] = 1


def _channels(name: str, where: str) -> tuple[Signal, ...]:
    return (
        flag_signal(name, f"A pulse for each axle {where}", field="a", given="wired"),
        flag_signal(
            f"{name}_b",
            "Its second channel, which lags for an axle that rolls forwards",
            field="b",
            given="wired",
        ),
    )


ENTRY_PULSES = DeviceKind(
    name="entry_pulses",
    devices=lambda layout: [Device(position.name, position.name) for position in layout.positions],
    inputs=_channels("pulse_in", "at the entry"),
    state=SENSOR,
    set_up=_set_up,
    derive=_derive_at_positions,
)
EXIT_PULSES = DeviceKind(
    name="exit_pulses",
    devices=ENTRY_PULSES.devices,
    inputs=_channels("pulse_out", "at the exit"),
    state=SENSOR,
    set_up=_set_up,
)
POINT_PULSES = DeviceKind(
    name="point_pulses",
    devices=lambda layout: [Device(point.name, point.name) for point in layout.control_points],
    inputs=_channels("pulse", "at the point"),
    state=SENSOR,
    set_up=_set_up,
    derive=_derive_at_points,
)
PULSE_KINDS = (ENTRY_PULSES, EXIT_PULSES, POINT_PULSES)
