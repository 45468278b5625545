"""This module holds the closed loop of `loop`, with modelled operators in the place of a controller."""

from bench.adviser.operator import Operators, operate
from bench.controllers.memory import ControllerUnderTest, Memory
from bench.running.loop import CommandPath, advance
from twin.core.compiled import compiled, inner
from twin.core.model import Model
from twin.core.plant import Plant
from twin.core.signals import Image
from twin.core.state import State


@inner
def _axle_count_checksum(image: Image) -> float:
    """Return a number that changes whenever a wheel sensor counts an axle."""
    total = 0.0
    for inputs in image.inputs.positions:
        total += inputs.axles_in + 1.001 * inputs.axles_out
    for inputs in image.inputs.control_points:
        total += 1.000001 * inputs.axles
    return total


@compiled
def advance_with_operators(
    plant: Plant,
    model: Model,
    state: State,
    image: Image,
    reference: Memory,
    tested: ControllerUnderTest,
    path: CommandPath,
    operators: Operators,
    cycles: int,
) -> bool:
    """Do what `advance` does, but stop as soon as the adviser has work: an axle is counted, or a new second begins.

    The number of cycles that were run is left in the crew's record.
    """
    settings = plant.settings[0]
    world = state.world[0]
    checksum = _axle_count_checksum(image)
    needed = True
    second = world.step * settings.step_ms // 1000
    operators.shared[0].cycles = 0
    while operators.shared[0].cycles < cycles and not world.over:
        for position in range(len(operators.manned)):
            if operators.manned[position]:
                operate(plant, state, operators, position, tested.answer)
        needed = advance(plant, model, state, image, reference, tested, path, 1)
        operators.shared[0].cycles += 1
        if _axle_count_checksum(image) != checksum or world.step * settings.step_ms // 1000 != second:
            break
    return needed and not world.over
