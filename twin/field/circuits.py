"""This module simulates the track circuits, of which each retarder and each switch has one.

An axle in a circuit *shunts* it. The circuit shows occupied only once the shunt has lasted for the shunt delay, and
shows clear only once the shunt has been gone for the clearing delay.
"""

from twin.core.compiled import Record, Records, inlined, inner, record
from twin.core.events import Kind, append
from twin.core.plant import Plant
from twin.core.site import NONE
from twin.core.state import State
from twin.field.device_kind import Device, DeviceKind


@inlined
def shows_occupied(plant: Plant, state: State, index: int, time_s: float) -> bool:
    """Return whether the circuit shows occupied at this time. If a change has become due, make it and log it."""
    circuit = state.circuits[index]
    equipment = plant.site.equipment[0]
    shunted = circuit.shunted
    if shunted != circuit.shown:
        due_s = circuit.changed_s + (equipment.shunt_s if shunted else equipment.clear_s)
        if time_s >= due_s:
            circuit.shown = shunted
            circuit.settled = False
            append(state.events, state.log_counts, Kind.CIRCUIT.value, due_s, index, 1.0 if shunted else 0.0)
    return bool(circuit.shown)


@inlined
def needs_showing(circuit: Record) -> bool:
    """Return whether the inputs of the circuit's retarder or switch may differ from those that were last shown.

    Most devices are idle most of the time, and are passed over. A device that begins to move clears `settled`.
    """
    return bool(not circuit.settled or circuit.shunted != circuit.shown)


@inner
def _add_axles(plant: Plant, state: State, index: int, count: int, time_s: float) -> None:
    shows_occupied(plant, state, index, time_s)  # A change that is already due must be shown first.
    circuit = state.circuits[index]
    circuit.axles += count
    state.world[0].resting = False
    update_shunt(circuit, time_s)


@inner
def update_shunt(circuit: Record, time_s: float) -> None:
    """Work out whether the circuit is shunted, from its axles and any fault, and note the time if that has changed."""
    shunted = circuit.stuck or (circuit.axles > 0 and not circuit.shunt_lost)
    if shunted != circuit.shunted:
        circuit.shunted = shunted
        circuit.changed_s = time_s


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
    if from_segment.circuit != to_segment.circuit:
        if from_segment.circuit != NONE:
            _add_axles(plant, state, from_segment.circuit, -1, time_s)
        if to_segment.circuit != NONE:
            _add_axles(plant, state, to_segment.circuit, 1, time_s)


def _set_up(plant: Plant, circuits: Records) -> None:
    circuits["last_cut"] = NONE


# A circuit has no signals of its own. Its retarder or its switch shows it, as `occupied`.
CIRCUITS = DeviceKind(
    name="circuits",
    devices=lambda layout: [Device(name, None) for name in layout.circuits],
    # axles: how many are in the circuit.
    # shunted, changed_s: whether it is shunted, and when that last changed.
    # shown: it shows occupied.
    # last_cut: the last cut that entered it, or NONE.
    # shunt_lost, stuck: a fault keeps it from being shunted, or keeps it shunted.
    # settled: the inputs of its retarder or its switch show that device at rest, and the circuit as it is.
    state=record(floats="changed_s", ints="axles last_cut", flags="shunted shown shunt_lost stuck settled"),
    set_up=_set_up,
    notice_axle=_notice_axle,
)
