"""This module gives the flags and life counters by which field equipment reports its own health.

Equipment reports only what it can notice. A radar knows that it has dropped out, and its counter stops if it freezes.
A wheel sensor does not know that it has missed an axle, so only a `force` fault can clear its flag.
"""

from twin.core.compiled import inlined, inner, record
from twin.core.model import Model
from twin.core.plant import Plant
from twin.core.signals import HUMP, WRAP, Signal, SignalValues, flag_signal
from twin.core.state import State
from twin.field.device_kind import Device, DeviceKind

LIFE_PERIOD_MS = 250  # A life counter counts this often. This and the next value are assumed.
LOW_AIR_SAG = 0.2  # The air is reported low once this share of its pressure is lost.


@inner
def _show_health(plant: Plant, state: State, inputs: SignalValues) -> None:
    settings = plant.settings[0]
    for index in range(len(inputs.health)):
        radar = state.health[index]
        shown = inputs.health[index]
        if not radar.stopped:
            radar.worked_ms += settings.cycle_steps * settings.step_ms
        radar.stopped = False
        shown.radar_life = radar.worked_ms // LIFE_PERIOD_MS % WRAP
        shown.radar_ok = shown.sensors_ok = True
    inputs.hump_health[0].life = state.world[0].step * settings.step_ms // LIFE_PERIOD_MS % WRAP
    inputs.hump_health[0].air_ok = state.world[0].sag < LOW_AIR_SAG


@inlined
def _show(plant: Plant, model: Model, state: State, inputs: SignalValues, time_s: float) -> None:
    if state.world[0].raw_signals:
        _show_health(plant, state, inputs)


POSITION_HEALTH = DeviceKind(
    name="health",
    devices=lambda layout: [Device(position.name, position.name) for position in layout.positions],
    inputs=(
        flag_signal("radar_ok", "The radar is in order, whether or not it has a reading", given="wired"),
        Signal("radar_life", "Counts four times a second while the radar works", given="wired"),
        flag_signal("sensors_ok", "The wheel sensors report no fault", given="wired"),
    ),
    # worked_ms: how long the radar has been working.
    # stopped: a fault has stopped it in this cycle.
    state=record(ints="worked_ms", flags="stopped"),
    show=_show,
)
HUMP_HEALTH = DeviceKind(
    name="hump_health",
    devices=lambda layout: [Device(HUMP, None)],
    inputs=(
        Signal("life", "Counts four times a second", common=True, given="wired"),
        flag_signal("air_ok", "The air supply has its pressure", common=True, given="wired"),
    ),
)
