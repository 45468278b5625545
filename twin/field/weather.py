"""This module simulates the weather station, which is read once a second and has no error but rounding."""

from twin.core.compiled import inlined
from twin.core.model import Model
from twin.core.plant import Plant
from twin.core.signals import (
    WEATHER_STEP,
    SignalValues,
    real_signal,
    rounded,
)
from twin.core.state import State
from twin.field.clock import slow_reading_due
from twin.field.device_kind import Device, DeviceKind


@inlined
def _show(plant: Plant, model: Model, state: State, inputs: SignalValues, time_s: float) -> None:
    if slow_reading_due(plant, state):
        shown = inputs.weather[0]
        shown.temperature = rounded(plant.settings[0].temperature_c, WEATHER_STEP)
        shown.wind_speed = rounded(state.world[0].wind_mps, WEATHER_STEP)
        shown.wind_angle = rounded(state.world[0].wind_deg % 360.0, WEATHER_STEP)


WEATHER = DeviceKind(
    name="weather",
    devices=lambda layout: [Device("weather", None)],
    inputs=(
        real_signal("temperature", "Air temperature", "°C", WEATHER_STEP, signed=True, common=True),
        real_signal("wind_speed", "Wind speed", "m/s", WEATHER_STEP, common=True),
        real_signal("wind_angle", "Wind direction; 0 is a head wind", "°", WEATHER_STEP, common=True),
    ),
    show=_show,
)
