"""This module declares the signals by which a controller sees and sets the humping speed.

`twin.motion.pushing` makes the train obey the command.
"""

from twin.core.compiled import inlined
from twin.core.model import Model
from twin.core.plant import Plant, planned_mps
from twin.core.signals import (
    HUMP,
    SPEED_STEP_MPS,
    SignalValues,
    real_signal,
    rounded,
)
from twin.core.state import State
from twin.field.device_kind import Device, DeviceKind


@inlined
def _show(plant: Plant, model: Model, state: State, inputs: SignalValues, time_s: float) -> None:
    world = state.world[0]
    shown = inputs.hump[0]
    shown.speed = rounded(world.train_mps, SPEED_STEP_MPS) if time_s < world.train_gone_s else 0.0
    if plant.settings[0].commanded:
        shown.planned_speed = rounded(planned_mps(plant, world.train_m), SPEED_STEP_MPS)


HUMPING_SPEED = DeviceKind(
    name="hump",
    devices=lambda layout: [Device(HUMP, HUMP)],
    inputs=(
        real_signal("speed", "The train's speed over the crest", "m/s", SPEED_STEP_MPS, common=True),
        real_signal(
            "planned_speed", "The plan's humping speed for where the train is", "m/s", SPEED_STEP_MPS
        ),
    ),
    commands=(
        real_signal(
            "set_speed",
            "The humping speed to hold; 0 stops the train",
            "m/s",
            SPEED_STEP_MPS,
            high=5.0,
            on_silence="stops",
        ),
    ),
    show=_show,
)
