"""This module applies faults once a cycle: to the equipment before it moves, and to the inputs once they are measured.

A fault is *armed* while its conditions are met, but it is logged only when it *takes effect*. A weak retarder, for
example, changes nothing until an axle is in it. A fault with no such event never acted.
"""

import math

from twin.core.compiled import Record, inner
from twin.core.events import Kind, append
from twin.core.noise import Stream, normal
from twin.core.plant import Plant
from twin.core.signals import SPEED_STEP_MPS, WRAP, SignalValues, rounded
from twin.core.site import NONE
from twin.core.state import State
from twin.field.circuits import update_shunt
from twin.field.fault_table import SENSOR_IN, SENSOR_OUT, FaultKind
from twin.field.retarders import wanted_move
from twin.field.switches import wanted_leg


@inner
def _uniform(plant: Plant, state: State, number: int) -> float:
    """Return this step's random number from 0 to 1 for a fault. It is a normal draw's cumulative probability."""
    draw = normal(plant.settings[0].seed, Stream.FAULT.value, number, state.world[0].step)
    return (1.0 + math.erf(draw / math.sqrt(2.0))) / 2


@inner
def _mark_acting(plant: Plant, state: State, index: int) -> None:
    """Log that the fault has taken effect, unless that is logged already."""
    if not state.faults[index].acting:
        state.faults[index].acting = True
        time_s = state.world[0].step * plant.settings[0].step_s
        append(
            state.events, state.log_counts, Kind.FAULT.value, time_s, NONE, float(plant.faults[index].number)
        )


@inner
def _arm(plant: Plant, state: State, index: int, time_s: float) -> bool:
    """Work out whether the fault is armed at this time, and return that. Log its end if it has stopped acting."""
    fault = plant.faults[index]
    status = state.faults[index]
    armed = fault.from_s <= time_s < fault.to_s
    if fault.cut != NONE:
        motion = state.cuts[fault.cut]
        armed &= motion.s_m >= fault.from_m and motion.s_m - plant.bodies[fault.cut].wheelbase_m < fault.to_m
        armed &= motion.catch_track == NONE
        if fault.kind == FaultKind.SWITCH_SLOW.value or fault.kind == FaultKind.SWITCH_JAMMED.value:
            armed &= state.switches[fault.target].next_cut == fault.cut
    if armed and not status.begun:
        status.begun = True
        status.begun_s = time_s
    # A fault with a duration lasts for all of it, even if its cut has left the device.
    status.armed = (
        status.begun
        and time_s < min(status.begun_s + fault.for_s, fault.to_s)
        and (armed or fault.for_s < math.inf)
    )
    if status.acting and not status.armed:
        status.acting = False
        append(state.events, state.log_counts, Kind.FAULT_OVER.value, time_s, NONE, float(fault.number))
    return bool(status.armed)


@inner
def _clear_faults(plant: Plant, state: State) -> None:
    for retarder in state.retarders:
        retarder.weakness = 0.0
        retarder.slowness = 0.0
        retarder.stuck = False
    for switch in state.switches:
        switch.slowness = 0.0
        switch.jammed = False
    for circuit in state.circuits:
        circuit.shunt_lost = circuit.stuck = False
    for index in range(plant.site.equipment[0].capping_count):
        state.world[0].capping[index].weakness = 0.0
    for motion in state.cuts:
        motion.grease = 0.0
    state.world[0].link_delay_s = 0.0
    state.world[0].link_down = False


@inner
def apply_faults(plant: Plant, state: State) -> None:
    """Arm the faults that are due, and set the equipment and the link for the coming cycle."""
    world = state.world[0]
    time_s = world.step * plant.settings[0].step_s
    _clear_faults(plant, state)
    for index in range(len(plant.faults)):
        fault = plant.faults[index]
        if not _arm(plant, state, index, time_s):
            continue
        kind = fault.kind
        target = fault.target
        acts = False
        if kind <= FaultKind.RETARDER_STUCK.value:
            retarder = state.retarders[target]
            if kind == FaultKind.RETARDER_WEAK.value:
                retarder.weakness = 1.0 - (1.0 - retarder.weakness) * fault.size
            elif kind == FaultKind.RETARDER_SLOW.value:
                retarder.slowness = fault.size - 1.0
            else:
                retarder.stuck = True
            acts = state.circuits[target].axles > 0 or (
                retarder.stuck
                and wanted_move(state.latched.retarders[target], retarder.move) != retarder.move
            )
            acts |= (
                kind == FaultKind.RETARDER_SLOW.value
                and state.faults[index].begun_s <= retarder.start_s < time_s < retarder.end_s
            )
        elif kind == FaultKind.GREASY_WHEELS.value:
            state.cuts[fault.cut].grease = 1.0 - fault.size
            acts = state.cuts[fault.cut].gripped_axles > 0
            for capped_by in state.cuts[fault.cut].capped_by:
                acts |= capped_by != NONE
        elif kind == FaultKind.CAP_WEAK.value:
            capping = world.capping[target]
            capping.weakness = 1.0 - (1.0 - capping.weakness) * fault.size
            acts = capping.asked
        elif kind == FaultKind.SHUNT_LOST.value:
            state.circuits[target].shunt_lost = True
            acts = state.circuits[target].axles > 0
        elif kind == FaultKind.CIRCUIT_STUCK.value:
            state.circuits[target].stuck = True
            acts = state.circuits[target].axles == 0
        elif kind == FaultKind.SWITCH_SLOW.value:
            switch = state.switches[target]
            switch.slowness = fault.size - 1.0
            acts = time_s < switch.moving_until_s and switch.thrown_s >= state.faults[index].begun_s
        elif kind == FaultKind.SWITCH_JAMMED.value:
            switch = state.switches[target]
            switch.jammed = True
            acts = wanted_leg(state, target) != switch.leg
        elif FaultKind.LINK_DELAY.value <= kind <= FaultKind.LINK_OUTAGE.value:
            acts = _apply_link_fault(plant, state, fault) and not world.link_idle
        if acts:
            _mark_acting(plant, state, index)
    for circuit in state.circuits:
        update_shunt(circuit, time_s)
    for index in range(plant.site.equipment[0].capping_count):
        world.capping[index].asked = False


@inner
def _apply_link_fault(plant: Plant, state: State, fault: Record) -> bool:
    """Delay or drop this cycle's exchange, and return whether the fault did either."""
    world = state.world[0]
    draw = _uniform(plant, state, fault.number)
    if fault.kind == FaultKind.LINK_DELAY.value:
        world.link_delay_s += fault.size / 1000
    elif fault.kind == FaultKind.LINK_JITTER.value:
        world.link_delay_s += draw * fault.size / 1000
    elif fault.kind == FaultKind.LINK_OUTAGE.value or draw < fault.share:
        world.link_down = True
    else:
        return False
    return True


@inner
def forced_command(plant: Plant, state: State, slot: int, value: float) -> float:
    """Return the value that an armed fault forces on the command in this slot, or else `value` unchanged."""
    for index in range(len(plant.faults)):
        fault = plant.faults[index]
        if fault.kind == FaultKind.FORCE_COMMAND.value and fault.target == slot and state.faults[index].armed:
            _mark_acting(plant, state, index)
            value = fault.size
    return value


@inner
def restore_signals(plant: Plant, state: State, inputs: SignalValues) -> None:
    """Give each forced input its true value back. Some inputs are written only when they change, and need this."""
    for index in range(len(plant.faults) - 1, -1, -1):
        status = state.faults[index]
        if status.forcing:
            inputs.values[plant.faults[index].target] = status.saved_value
            status.forcing = False


@inner
def corrupt_signals(plant: Plant, state: State, inputs: SignalValues) -> None:
    """Apply the faults of radars and wheel sensors to the inputs, and then overwrite the inputs that are forced."""
    for index in range(len(plant.faults)):
        fault = plant.faults[index]
        if FaultKind.RADAR_DROPOUT.value <= fault.kind <= FaultKind.RADAR_SPIKES.value:
            _corrupt_radar(plant, state, inputs, index)
        elif fault.kind == FaultKind.AXLE_MISSED.value or fault.kind == FaultKind.AXLE_DOUBLED.value:
            _miscount(plant, state, inputs, index)
    for index in range(len(plant.faults)):
        fault = plant.faults[index]
        status = state.faults[index]
        if fault.kind == FaultKind.FORCE.value and status.armed:
            status.saved_value = inputs.values[fault.target]
            status.forcing = True
            inputs.values[fault.target] = fault.size
            if status.saved_value != fault.size:
                _mark_acting(plant, state, index)


@inner
def _corrupt_radar(plant: Plant, state: State, inputs: SignalValues, index: int) -> None:
    fault = plant.faults[index]
    shown = inputs.positions[fault.target]
    status = state.faults[index]
    true_mps = shown.speed
    if not status.armed or (fault.kind == FaultKind.RADAR_FROZEN.value and status.saved_value == 0.0):
        # A frozen radar keeps the first reading that it gets.
        status.saved_value = shown.speed if status.armed else 0.0
        return
    state.health[fault.target].stopped |= fault.kind != FaultKind.RADAR_SPIKES.value
    if fault.kind == FaultKind.RADAR_DROPOUT.value:
        shown.speed = shown.speed_valid = inputs.health[fault.target].radar_ok = 0.0
    elif fault.kind == FaultKind.RADAR_FROZEN.value:
        shown.speed = status.saved_value
        shown.speed_valid = 1.0
    elif shown.speed_valid and _uniform(plant, state, fault.number) < fault.share:
        shown.speed = rounded(max(shown.speed + fault.size, 0.0), SPEED_STEP_MPS)
    if shown.speed != true_mps:
        state.positions[fault.target].radar_mps = shown.speed if shown.speed_valid else math.nan
        _mark_acting(plant, state, index)


@inner
def _miscount(plant: Plant, state: State, inputs: SignalValues, index: int) -> None:
    """Miss or double axles at a wheel sensor. The count stays wrong for the rest of the run, as a real one would."""
    fault = plant.faults[index]
    status = state.faults[index]
    if fault.sensor == SENSOR_IN:
        count = state.positions[fault.target].axles_in
    elif fault.sensor == SENSOR_OUT:
        count = state.positions[fault.target].axles_out
    else:
        count = state.control_points[fault.target].axles
    if (
        status.armed
        and count > status.saved_value
        and status.miscounted < fault.size
        and state.world[0].step > 0
    ):
        status.miscounted += min(count - status.saved_value, fault.size - status.miscounted)
        _mark_acting(plant, state, index)
    status.saved_value = count
    error = status.miscounted if fault.kind == FaultKind.AXLE_DOUBLED.value else -status.miscounted
    if fault.sensor == SENSOR_IN:
        inputs.positions[fault.target].axles_in = (inputs.positions[fault.target].axles_in + error) % WRAP
    elif fault.sensor == SENSOR_OUT:
        inputs.positions[fault.target].axles_out = (inputs.positions[fault.target].axles_out + error) % WRAP
    else:
        inputs.control_points[fault.target].axles = (inputs.control_points[fault.target].axles + error) % WRAP
