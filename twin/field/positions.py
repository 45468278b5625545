"""This module simulates a position's instruments: its radar, and the wheel sensors at its entry and its exit.

`radars` works out the radar's reading. A wheel sensor counts down when an axle rolls back over it.
"""

import math

import numpy as np

from twin.core.compiled import Record, Records, inlined, record
from twin.core.model import Model
from twin.core.plant import Plant
from twin.core.signals import (
    SPEED_STEP_MPS,
    WRAP,
    Signal,
    SignalValues,
    flag_signal,
    real_signal,
)
from twin.core.site import NONE
from twin.core.state import State
from twin.field.clock import stamp_ms
from twin.field.device_kind import Device, DeviceKind
from twin.field.radars import radar_mps


def _set_up(plant: Plant, positions: Records) -> None:
    positions["axles_in"] = positions["axles_out"] = plant.settings["counters_from"]


@inlined
def _leader_clear(plant: Plant, state: State, cut: int) -> bool:
    """Return whether the cut before this one in the train has cleared the switch at which their routes part."""
    if cut <= 0:  # There is no order, or it is for the train's first cut.
        return False
    leader = state.cuts[cut - 1]
    return bool(leader.cleared_m >= plant.site.forks_m[leader.route, state.cuts[cut].route])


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
    beyond = to_segment if direction > 0 else from_segment
    if beyond.entry != NONE:
        state.positions[beyond.entry].axles_in += direction
        state.positions[beyond.entry].in_s = time_s
    if beyond.exit != NONE:
        state.positions[beyond.exit].axles_out += direction
        state.positions[beyond.exit].out_s = time_s


@inlined
def _show(plant: Plant, model: Model, state: State, inputs: SignalValues, time_s: float) -> None:
    for index in range(len(inputs.positions)):
        position = state.positions[index]
        shown = inputs.positions[index]
        position.radar_mps = radar_mps(plant, state, index)
        shown.speed_valid = not math.isnan(position.radar_mps)
        shown.speed = position.radar_mps if shown.speed_valid else 0.0
        shown.leader_clear = _leader_clear(plant, state, position.cuts[0])
        shown.axles_in = position.axles_in % WRAP
        shown.axles_out = position.axles_out % WRAP
        shown.axle_in_time = stamp_ms(position.in_s)
        shown.axle_out_time = stamp_ms(position.out_s)


POSITIONS = DeviceKind(
    name="positions",
    devices=lambda layout: [Device(position.name, position.name) for position in layout.positions],
    inputs=(
        real_signal("speed", "Radar speed of the leading cut; 0 while invalid", "m/s", SPEED_STEP_MPS),
        flag_signal("speed_valid", "The radar has a reading"),
        Signal("axles_in", "Axles past the entry; wraps at 65536"),
        Signal("axles_out", "Axles past the exit; wraps at 65536"),
        Signal("axle_in_time", "bench.time of the last axle at the entry", "ms"),
        Signal("axle_out_time", "bench.time of the last axle at the exit", "ms"),
        flag_signal(
            "leader_clear", "The cut before the ordered one is past the switch where their routes part"
        ),
    ),
    # cuts: the two cuts that the position is waiting for, or NONE.
    # radar_mps: the radar's last reading, or NaN.
    # axles_in, axles_out: the counts of the wheel sensors at the entry and at the exit.
    # in_s, out_s: when an axle last passed each of those.
    state=record(floats="in_s out_s radar_mps", ints="axles_in axles_out", cuts=(np.int64, 2)),
    set_up=_set_up,
    notice_axle=_notice_axle,
    show=_show,
)
