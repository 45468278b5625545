"""This module sets the twin's devices up for the signals that the controller under test has."""

import numpy as np
from numpy.typing import NDArray

from twin.core.job import Job
from twin.core.model import Model
from twin.core.plant import Plant
from twin.core.signals import SignalTable
from twin.core.state import State
from twin.field.wheel_pulses import PULSE_KINDS, pulse_timing_ms
from twin.inputs.train import usual_drag_m2


def equip(job: Job, plant: Plant, model: Model, state: State, table: SignalTable) -> None:
    """Prepare a twin that has yet to start for a controller with this table of signals."""
    tested = np.array([position.name in table.devices for position in job.layout.positions], bool)
    if job.conditions.targets == "own":
        _aim_from_the_list(job, plant, model, tested)
    if table.targets == "own":
        state.world["own_targets"] = True
        state.declarations["chooses"] |= tested
    if any(signal.given == "wired" for signal in table.inputs):
        state.world["raw_signals"] = True
        _set_pulses(job, state, table)


def _aim_from_the_list(job: Job, plant: Plant, model: Model, tested: NDArray[np.bool_]) -> None:
    """Aim the cuts at the tested park positions from their expected w0, and from the drag of a usual wagon.

    A controller that chooses its own targets is told no w0 and no kind of wagon, so the reference that it is held
    against is not either.
    """
    routes = plant.site.routes[plant.bodies["route"]]
    first_m2, behind_m2 = np.array(usual_drag_m2())
    for cut, body, expected, route in zip(job.cuts, plant.bodies, model.bodies, routes, strict=True):
        if route["position_count"] and tested[route["positions"][route["position_count"] - 1]]:
            body["w0_error"] = expected["w0"] - body["w0"]
            expected["drag_m2"] = first_m2 + (len(cut.wagons) - 1) * behind_m2


def _set_pulses(job: Job, state: State, table: SignalTable) -> None:
    widths_ms = {signal.name: signal.pulse_ms for signal in table.inputs if signal.pulse_ms}
    for kind in PULSE_KINDS:
        for device, sensor in zip(kind.devices(job.layout), getattr(state, kind.name), strict=True):
            first_ms, second_ms = (
                widths_ms.get(f"{device.name}.{signal.name}", 0.0) for signal in kind.inputs
            )
            if first_ms or second_ms:
                sensor["width_ms"], sensor["lag_ms"] = pulse_timing_ms(
                    max(first_ms, second_ms), job.conditions.cycle_ms, second_ms > 0
                )
