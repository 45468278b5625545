"""This module simulates the control points: the wheel sensors away from any position, which the adviser uses."""

from twin.core.compiled import Record, Records, inlined, record
from twin.core.model import Model
from twin.core.plant import Plant
from twin.core.signals import (
    WRAP,
    Signal,
    SignalValues,
)
from twin.core.site import NONE
from twin.core.state import State
from twin.field.clock import stamp_ms
from twin.field.device_kind import Device, DeviceKind


def _set_up(plant: Plant, counters: Records) -> None:
    counters["axles"] = plant.settings["counters_from"]


@inlined
def _notice_axle(
    plant: Plant,
    state: State,
    axle: int,
    from_segment: Record,
    to_segment: Record,
    direction: int,
    time_s: float,
) -> None:
    point = (to_segment if direction > 0 else from_segment).control_point
    if point != NONE:
        state.control_points[point].axles += direction
        state.control_points[point].last_s = time_s


@inlined
def _show(plant: Plant, model: Model, state: State, inputs: SignalValues, time_s: float) -> None:
    for index in range(len(inputs.control_points)):
        counter = state.control_points[index]
        inputs.control_points[index].axles = counter.axles % WRAP
        inputs.control_points[index].axle_time = stamp_ms(counter.last_s)


CONTROL_POINTS = DeviceKind(
    name="control_points",
    devices=lambda layout: [Device(point.name, point.name) for point in layout.control_points],
    inputs=(
        Signal("axles", "Axles past the point; wraps at 65536"),
        Signal("axle_time", "bench.time of the last axle", "ms"),
    ),
    # axles: the count, which goes down when an axle rolls back.
    # last_s: when an axle last passed.
    state=record(floats="last_s", ints="axles"),
    set_up=_set_up,
    notice_axle=_notice_axle,
    show=_show,
)
