"""This module simulates the gauge on each sorting track, which measures the track's free length once a second."""

from twin.core.compiled import inlined, inner
from twin.core.model import Model
from twin.core.noise import Stream, normal
from twin.core.plant import Plant
from twin.core.signals import (
    FREE_LENGTH_STEP_M,
    SignalValues,
    real_signal,
    rounded,
)
from twin.core.site import NONE, gauge_zero_m
from twin.core.state import State
from twin.field.clock import slow_reading_due
from twin.field.device_kind import Device, DeviceKind
from twin.inputs.layout import Layout


@inlined
def rear_coupler_m(plant: Plant, state: State, cut: int) -> float:
    """Return the place of the cut's rear coupler."""
    place_m: float = state.cuts[cut].s_m + plant.bodies[cut].nose_m - plant.bodies[cut].length_m
    return place_m


@inner
def nearest_wagon_m(plant: Plant, state: State, route: int, before_cut: int) -> float:
    """Return the place of the nearest wagon's rear coupler on the route's track, or the far end if there is none.

    Only the wagons that stood there at the start and the cuts ahead of `before_cut` count. The result is a
    forecast for when all those cuts have stopped: one that still moves is taken to close up to the wagons ahead.
    """
    place_m: float = plant.tracks[route].standing_m
    if plant.settings[0].drawn_off:
        return place_m
    for cut in range(before_cut):
        motion = state.cuts[cut]
        body = plant.bodies[cut]
        if motion.route != route or motion.catch_track != NONE:
            continue
        if motion.speed_mps != 0.0:
            place_m -= body.length_m
        else:
            place_m = min(place_m, rear_coupler_m(plant, state, cut))
    return place_m


@inlined
def _show(plant: Plant, model: Model, state: State, inputs: SignalValues, time_s: float) -> None:
    if not slow_reading_due(plant, state):
        return
    settings = plant.settings[0]
    world = state.world[0]
    # Each reading first holds the place of the nearest wagon that is past the park position.
    for route in range(len(inputs.tracks)):
        inputs.tracks[route].free_length = plant.tracks[route].standing_m
    for cut in range(0 if settings.drawn_off else world.end_active):
        motion = state.cuts[cut]
        if motion.catch_track == NONE and motion.s_m > plant.site.routes[motion.route].park_end_m:
            shown = inputs.tracks[motion.route]
            shown.free_length = min(shown.free_length, rear_coupler_m(plant, state, cut))
    for route in range(len(inputs.tracks)):
        free_m = inputs.tracks[route].free_length - gauge_zero_m(plant.site, route)
        free_m += settings.free_length_sigma_m * normal(
            settings.seed, Stream.FREE_LENGTH.value, route, world.step
        )
        inputs.tracks[route].free_length = rounded(max(free_m, 0.0), FREE_LENGTH_STEP_M)


def _gauges(layout: Layout) -> list[Device]:
    """Return a gauge for each track. Its signal goes to the controller of the track's park position."""
    return [
        Device(f"T{route.track}", layout.positions[route.positions[-1]].name if route.positions else None)
        for route in layout.routes
    ]


TRACK_GAUGES = DeviceKind(
    name="tracks",
    devices=_gauges,
    inputs=(
        real_signal(
            "free_length", "From the route's last position to the nearest wagon", "m", FREE_LENGTH_STEP_M
        ),
    ),
    show=_show,
)
