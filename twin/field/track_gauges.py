"""The gauge on each sorting track, which measures its free length."""

from twin.core.compiled import inlined, inner
from twin.core.model import Model
from twin.core.noise import Stream, normal
from twin.core.plant import Plant
from twin.core.signals import (
    FILL_STEP_M,
    SignalValues,
    real_signal,
    rounded,
)
from twin.core.state import State
from twin.field.clock import slow_reading_due
from twin.field.device_kind import Device, DeviceKind
from twin.inputs.layout import Layout


@inner
def nearest_wagon_m(plant: Plant, state: State, route: int, before_cut: int, standing: bool) -> float:
    """The rear coupler of the last wagon past the park position, among the cuts ahead of `before_cut`.

    With `standing`, a cut that is still on its way counts as already closed up to those ahead of it.
    """
    place_m: float = plant.tracks[route].standing_m
    if plant.settings[0].drawn_off:
        return place_m
    for cut in range(before_cut):
        motion = state.cuts[cut]
        body = plant.bodies[cut]
        if motion.route != route:
            continue
        if standing and motion.speed_mps != 0.0:
            place_m -= body.length_m
        elif standing or motion.s_m > plant.site.routes[route].park_end_m:
            place_m = min(place_m, motion.s_m + body.nose_m - body.length_m)
    return place_m


@inlined
def _show(plant: Plant, model: Model, state: State, inputs: SignalValues, time_s: float) -> None:
    if not slow_reading_due(plant, state):
        return
    settings = plant.settings[0]
    world = state.world[0]
    for route in range(len(inputs.tracks)):
        free_m = (
            nearest_wagon_m(plant, state, route, world.placed, False) - plant.site.routes[route].park_end_m
        )
        free_m += settings.fill_sigma_m * normal(settings.seed, Stream.FILL.value, route, world.step)
        inputs.tracks[route].free_length = rounded(max(free_m, 0.0), FILL_STEP_M)


def _gauges(layout: Layout) -> list[Device]:
    """A track's gauge goes to the controller of its park position."""
    return [
        Device(f"T{route.track}", layout.positions[route.positions[-1]].name if route.positions else None)
        for route in layout.routes
    ]


TRACK_GAUGES = DeviceKind(
    name="tracks",
    devices=_gauges,
    inputs=(real_signal("free_length", "From the park position to the nearest wagon", "m", FILL_STEP_M),),
    show=_show,
)
