"""This module finds each wire's variable in a model, and refuses a wiring that would misinform the model.

A model that got no speed, or a speed in the wrong unit, would brake badly and be failed for it. So whatever the model
description shows to be wrong is refused here, before the run.
"""

import math
from typing import NamedTuple

import numpy as np

from adapters.links.fmu.description import Description, Variable
from adapters.wiring.checks import first_few
from adapters.wiring.units import unit_of
from adapters.wiring.wires import Bundle, Wire, limits
from adapters.wiring.wiring import Wiring
from twin.core.signals import BENCH, Signal
from twin.errors import InputError
from twin.inputs.spec import suggestion

_FLOATS = ("Real", "Float32", "Float64")
# The lowest and the highest number that each of the other types can hold.
_LIMITS = {
    "Boolean": (0, 1),
    **dict.fromkeys(("Integer", "Enumeration"), (-(2**31), 2**31 - 1)),
    **{f"Int{bits}": (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) for bits in (8, 16, 32, 64)},
    **{f"UInt{bits}": (0, 2**bits - 1) for bits in (8, 16, 32, 64)},
}
_MOST_NAMED = 4


class Binding(NamedTuple):
    """The variables that the link sets and reads, each by the index of its wire among those of its direction."""

    inputs: dict[int, Variable]
    outputs: dict[int, Variable]
    remarks: list[str]


def bind(wiring: Wiring, model: Description) -> Binding:
    """Return the variables of the wires. Raises `InputError` if one is missing, or does not suit its wire."""
    inputs = _variables(wiring, wiring.inputs, wiring.table.inputs, model)
    outputs = _variables(wiring, wiring.commands, wiring.table.commands, model)
    if len(set(inputs.values())) < len(inputs):
        raise InputError("two wires lead to the same input, under two of its names")
    wired = set(inputs.values())
    unwired = [one.name for one in model.variables.values() if one.causality == "input" and one not in wired]
    names = first_few(unwired, _MOST_NAMED)
    if unwired and wiring.source is None:
        raise InputError(
            f"no signal of this test has the name of its input {names}"
            f"{suggestion(unwired[0], (signal.name for signal in wiring.table.inputs))} "
            "(to use other names, or to leave an input at its start value, give --wiring)"
        )
    remarks = (
        [f"these inputs of the FMU have no wire, and kept their start values: {names}"] if unwired else []
    )
    return Binding(inputs, outputs, remarks)


def _variables(
    wiring: Wiring, bundle: Bundle, signals: tuple[Signal, ...], model: Description
) -> dict[int, Variable]:
    # The raw numbers of each signal's lowest value, of the next one, and of its highest.
    values = np.array(
        [(signal.low, signal.low + signal.resolution, signal.high) for signal in signals], float
    )
    unwatched = Bundle(
        bundle.wires, signals
    )  # These values are never sent, so none is to be reported as too large.
    samples = np.array([unwatched.encode(row) for row in values.T]).T
    variables = {}
    for index, wire in enumerate(bundle.wires):
        # The link acknowledges for the model, and lockstep needs no heartbeat.
        if wire.place is None or (wire.signal.device == BENCH and wire.signal.direction == "command"):
            continue
        variable = model.variables.get(str(wire.place))
        if variable is not None:
            _check_kind(wire, variable)
            _check_type(wire, variable, samples[index].tolist())
            _check_unit(wire, variable)
            variables[index] = variable
        elif wiring.source is not None:
            hint = suggestion(str(wire.place), model.variables)
            raise InputError(
                f"it has no variable {wire.place!r}, to which {wiring.source} wires {wire.name}{hint}"
            )
        elif _is_needed(wire.signal, model):
            raise InputError(
                f"it has no variable {wire.place!r}, which this test needs; name the model's variables as "
                "`humpbench signals --protocol fmu` lists them, or give --wiring"
            )
    return variables


def _is_needed(signal: Signal, model: Description) -> bool:
    """Return whether the default map cannot do without this signal. A position is judged by its target."""
    is_target = signal.name.endswith(".target_speed")
    return signal.direction == "command" or (
        is_target and f"{signal.device}.next_target_speed" not in model.variables
    )


def _check_kind(wire: Wire, variable: Variable) -> None:
    way, causality = ("goes to", "input") if wire.signal.direction == "input" else ("comes from", "output")
    if variable.causality != causality:
        raise InputError(
            f"{wire.name} {way} the controller, so the variable {wire.place!r} must be an {causality}, "
            f"but its causality is {variable.causality}"
        )
    if variable.is_array or variable.type not in (*_FLOATS, *_LIMITS):
        kind = "an array" if variable.is_array else f"of the type {variable.type}"
        raise InputError(
            f"the variable {wire.place!r} is {kind}, and {wire.name} needs one number or Boolean"
        )


def _check_type(wire: Wire, variable: Variable, samples: list[float]) -> None:
    """Refuse a variable that would round the wire's raw numbers, or could not hold them all."""
    if variable.type in _FLOATS or wire.is_bool:
        return
    lowest, highest = _LIMITS[variable.type]
    if math.isfinite(limits(wire)[0]):
        samples = list(limits(wire))
    elif wire.signal.kind == "real" or not all(raw.is_integer() for raw in samples):
        raise InputError(
            f"the variable {wire.place!r} is of the type {variable.type}, which cannot hold the fractions of "
            f"{wire.name}; make it a real number, or wire it with a scale and an integer type, such as int16"
        )
    if min(samples) < lowest or max(samples) > highest:
        raise InputError(
            f"the variable {wire.place!r} is of the type {variable.type}, which holds {lowest} to {highest}, and "
            f"the wire of {wire.name} carries {min(samples):.0f} to {max(samples):.0f}; give both the same type"
        )


def _check_unit(wire: Wire, variable: Variable) -> None:
    if (wire.scale, wire.offset) != (1, 0) or wire.is_bool:
        return
    try:
        unit = unit_of(variable.unit, wire.signal)
    except InputError:  # A unit that the bench does not know says nothing against the wire.
        return
    if variable.unit and not (math.isclose(unit.factor, wire.unit_factor) and unit.zero == wire.unit_zero):
        raise InputError(
            f"the variable {wire.place!r} is in {variable.unit}, and {wire.name} is wired in "
            f"{wire.unit or wire.signal.unit}; give its wire unit = {variable.unit!r}"
        )
