"""Track circuits. One shows a change only after it has lasted for the shunt or the clearing delay."""

from twin.core.compiled import Record, inlined, inner
from twin.core.events import Kind, append
from twin.core.model import Model, State


@inlined
def shows_occupied(model: Model, state: State, index: int, time_s: float) -> bool:
    circuit, equipment = state.circuits[index], model.site.equipment[0]
    shunted = circuit.shunted
    if shunted != circuit.shown:
        due_s = circuit.changed_s + (equipment.shunt_s if shunted else equipment.clear_s)
        if time_s >= due_s:
            circuit.shown = shunted
            append(state.events, state.fill, Kind.CIRCUIT.value, due_s, index, 1.0 * shunted)
    return bool(circuit.shown)


@inner
def add_axles(model: Model, state: State, index: int, count: int, time_s: float) -> None:
    shows_occupied(model, state, index, time_s)
    circuit = state.circuits[index]
    circuit.axles += count
    sense(circuit, time_s)


@inner
def sense(circuit: Record, time_s: float) -> None:
    """Bring the shunt into line with the axles, and with any fault."""
    shunted = circuit.stuck or (circuit.axles > 0 and not circuit.shunt_lost)
    if shunted != circuit.shunted:
        circuit.shunted, circuit.changed_s = shunted, time_s
