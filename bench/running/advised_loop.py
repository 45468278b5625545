"""The closed loop of `loop`, with modelled operators in the place of a controller."""

from bench.adviser.operator import Crew, operate
from bench.controllers.memory import ControllerUnderTest, Memory
from bench.running.loop import CommandPath, advance
from twin.core.compiled import compiled, inner
from twin.core.model import Model
from twin.core.plant import Plant
from twin.core.signals import Image
from twin.core.state import State


@inner
def _axles_counted(image: Image) -> float:
    total = 0.0
    for shown in image.inputs.positions:
        total += shown.axles_in + 1.001 * shown.axles_out
    for shown in image.inputs.control_points:
        total += 1.000001 * shown.axles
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
    crew: Crew,
    cycles: int,
) -> bool:
    """As `advance`, but it stops early when the adviser has news: an axle counted, or a new second."""
    settings = plant.settings[0]
    world = state.world[0]
    counted = _axles_counted(image)
    needed = True
    second = world.step * settings.step_ms // 1000
    crew.shift[0].cycles = 0
    while crew.shift[0].cycles < cycles and not world.over:
        for position in range(len(crew.manned)):
            if crew.manned[position]:
                operate(plant, state, crew, position, tested.answer)
        needed = advance(plant, model, state, image, reference, tested, path, 1)
        crew.shift[0].cycles += 1
        if _axles_counted(image) != counted or world.step * settings.step_ms // 1000 != second:
            break
    return needed and not world.over
