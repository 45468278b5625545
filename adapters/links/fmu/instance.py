"""This module calls one instance of a model through FMPy. Only the child process uses it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fmpy.fmi2 import FMU2Slave
from fmpy.fmi3 import FMU3Slave

from adapters.links.fmu.archive import unpack

Port = tuple[str, int]  # A variable's type and its value reference.


class Instance:
    """A model that is unpacked in `folder`. The bench calls the methods by name, in the order in which they stand."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._version = 0
        self._model: Any = None
        self._inputs: dict[str, tuple[list[int], list[int]]] = {}
        self._outputs: dict[str, tuple[list[int], list[int]]] = {}

    def load(
        self,
        path: str,
        digest: str,
        version: int,
        identifier: str,
        token: str,
        inputs: Sequence[Port],
        outputs: Sequence[Port],
    ) -> None:
        """Unpack the FMU, and load its binary. Later calls give and return values in the order of these ports."""
        unpack(Path(path), digest, self._folder)
        kind = FMU2Slave if version == 2 else FMU3Slave
        self._model = kind(guid=token, unzipDirectory=str(self._folder), modelIdentifier=identifier)
        self._version = version
        self._inputs = self._by_type(inputs)
        self._outputs = self._by_type(outputs)

    def initialise(self, inputs: Sequence[float]) -> None:
        """Make the instance, and initialise it at time 0 with these inputs."""
        self._model.instantiate()
        if self._version == 2:
            self._model.setupExperiment()
        self._model.enterInitializationMode()
        self._set(inputs)
        self._model.exitInitializationMode()

    def step(self, inputs: Sequence[float], time_s: float, step_s: float) -> list[float]:
        """Set the inputs, take one step from `time_s`, and return the outputs."""
        self._set(inputs)
        result = self._model.doStep(time_s, step_s)
        if self._version == 3 and result[1]:
            raise RuntimeError("it asked to end the simulation")
        outputs = {}
        for kind, (indices, references) in self._outputs.items():
            for index, value in zip(indices, getattr(self._model, f"get{kind}")(references), strict=True):
                outputs[index] = float(bool(value) if kind == "Boolean" else value)
        return [outputs[index] for index in sorted(outputs)]

    def end(self) -> None:
        """Let the model finish, so that it can close its files and give back its licence."""
        self._model.terminate()
        self._model.freeInstance()

    def _set(self, inputs: Sequence[float]) -> None:
        for kind, (indices, references) in self._inputs.items():
            is_float = kind.startswith(("Real", "Float"))
            values = [inputs[index] if is_float else round(inputs[index]) for index in indices]
            getattr(self._model, f"set{kind}")(references, values)

    def _by_type(self, ports: Sequence[Port]) -> dict[str, tuple[list[int], list[int]]]:
        """Return the ports' indices and references, by the type that names FMI's functions for them."""
        groups: dict[str, tuple[list[int], list[int]]] = {}
        for index, (kind, reference) in enumerate(ports):
            if kind == "Enumeration":
                kind = "Integer" if self._version == 2 else "Int64"
            indices, references = groups.setdefault(kind, ([], []))
            indices.append(index)
            references.append(reference)
        return groups
