"""Track circuits. One shows a change only after it has lasted for the shunt or the clearing delay."""

from twin.core.compiled import Record, Records, inlined, inner, record
from twin.core.events import Kind, append
from twin.core.plant import Plant
from twin.core.site import NONE
from twin.core.state import State
from twin.field.device_kind import Device, DeviceKind


@inlined
def shows_occupied(plant: Plant, state: State, index: int, time_s: float) -> bool:
    circuit = state.circuits[index]
    equipment = plant.site.equipment[0]
    shunted = circuit.shunted
    if shunted != circuit.shown:
        due_s = circuit.changed_s + (equipment.shunt_s if shunted else equipment.clear_s)
        if time_s >= due_s:
            circuit.shown = shunted
            append(state.events, state.fill, Kind.CIRCUIT.value, due_s, index, 1.0 * shunted)
    return bool(circuit.shown)


@inner
def _add_axles(plant: Plant, state: State, index: int, count: int, time_s: float) -> None:
    shows_occupied(plant, state, index, time_s)
    circuit = state.circuits[index]
    circuit.axles += count
    sense(circuit, time_s)


@inner
def sense(circuit: Record, time_s: float) -> None:
    """Bring the shunt into line with the axles, and with any fault."""
    shunted = circuit.stuck or (circuit.axles > 0 and not circuit.shunt_lost)
    if shunted != circuit.shunted:
        circuit.shunted = shunted
        circuit.changed_s = time_s


@inlined
def _notice_axle(
    plant: Plant, state: State, axle: int, off: Record, onto: Record, direction: int, time_s: float
) -> None:
    if off.circuit != onto.circuit:
        if off.circuit != NONE:
            _add_axles(plant, state, off.circuit, -1, time_s)
        if onto.circuit != NONE:
            _add_axles(plant, state, onto.circuit, 1, time_s)


def _set_up(plant: Plant, circuits: Records) -> None:
    circuits["last_cut"] = NONE


# A circuit has no signals of its own. Its retarder or its switch shows it, as `occupied`.
CIRCUITS = DeviceKind(
    name="circuits",
    devices=lambda layout: [Device(name, None) for name in layout.circuits],
    state=record(floats="changed_s", ints="axles last_cut", flags="shunted shown shunt_lost stuck"),
    set_up=_set_up,
    notice_axle=_notice_axle,
)
