"""This module reads an FMU's model description, and refuses a model that cannot be run here."""

import math
from pathlib import PurePosixPath
from typing import Any, NamedTuple

import fmpy

from adapters.links.fmu.archive import DESCRIPTION_NAME, Archive
from twin.errors import InputError


class Variable(NamedTuple):
    """One variable of a model."""

    name: str
    reference: int  # The number by which the model's functions know it.
    type: str  # As FMI spells it, such as "Real" or "UInt16".
    causality: str  # Such as "input", "output" or "parameter".
    unit: str  # Empty if the model gives none.
    is_array: bool


class Description(NamedTuple):
    """What the link needs to know of a model."""

    version: int  # FMI's major version.
    identifier: str  # The name of the binary, without its suffix.
    token: str  # The text by which the binary recognises its description.
    variables: dict[str, Variable]  # By name. In FMI 3, a variable may have several names.


def read_description(archive: Archive, cycle_ms: int) -> Description:
    """Return the model's description. Raises `InputError` unless this machine can step it by such a cycle."""
    try:
        # Exporters often break the schema in ways that do no harm.
        model = fmpy.read_model_description(archive.path, validate=False)
    except (
        Exception
    ) as error:  # FMPy has no class for its errors, and lets those of a malformed file through.
        raise InputError(f"its {DESCRIPTION_NAME} cannot be read: {error}") from None
    if model.fmiVersion == "1.0":
        raise InputError("it is for FMI 1.0; export the model for FMI 2 or FMI 3")
    if model.coSimulation is None:
        kind = "is for model exchange only" if model.modelExchange else "has no co-simulation interface"
        raise InputError(f"it {kind}; export the model for co-simulation, so that it brings its own solver")
    version = int(model.fmiVersion[0])
    identifier = model.coSimulation.modelIdentifier
    if not identifier or model.guid is None:
        raise InputError(f"its {DESCRIPTION_NAME} lacks the model's identifier or its token (guid)")
    _check_binary(archive, version, identifier)
    _check_step(model, cycle_ms)
    variables = {}
    for found in model.modelVariables:
        unit = found.unit or getattr(found.declaredType, "unit", None) or ""
        variable = Variable(
            found.name, found.valueReference, found.type, found.causality, unit, bool(found.dimensions)
        )
        for name in (found.name, *(alias.name for alias in found.aliases)):
            variables[name] = variable
    return Description(version, identifier, model.guid, variables)


def _check_binary(archive: Archive, version: int, identifier: str) -> None:
    platform = fmpy.platform if version == 2 else fmpy.platform_tuple
    binary = f"binaries/{platform}/{identifier}{fmpy.sharedLibraryExtension}"
    if binary in archive.names:
        return
    paths = [PurePosixPath(name).parts for name in archive.names]
    others = sorted({parts[1] for parts in paths if len(parts) > 2 and parts[0] == "binaries"} - {platform})
    has = f", only for {', '.join(others)}" if others else ""
    raise InputError(f"it has no binary for this platform ({binary}){has}; export the model for {platform}")


def _check_step(model: Any, cycle_ms: int) -> None:
    """Refuse a model with a fixed step if a cycle is not a whole number of those steps, as its clock would go wrong."""
    interface = model.coSimulation
    given = interface.fixedInternalStepSize
    if given is None and model.defaultExperiment and not interface.canHandleVariableCommunicationStepSize:
        given = model.defaultExperiment.stepSize
    try:
        step_ms = 1000 * float(given or 0)
    except ValueError:
        raise InputError(
            f"its {DESCRIPTION_NAME} gives the step size {given!r}, which is no number"
        ) from None
    if step_ms > 0 and abs(math.remainder(cycle_ms, step_ms)) > 1e-6 * cycle_ms:
        raise InputError(
            f"the model has a fixed step of {step_ms:g} ms, and the twin's cycle is {cycle_ms} ms; "
            "set the scenario's cycle_ms to that step, or to a multiple of it"
        )
