"""Run the example firmware inside the bench's process, where a suite takes a fraction of its time over Modbus.

The firmware's own code reads and writes the registers of its own wiring file. Only the bus is left out.
"""

import contextlib
import ctypes
import subprocess
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from numpy.typing import NDArray

from adapters.links.modbus.places import ADDRESSES, place_of
from adapters.links.wirings import read_wiring
from adapters.wiring.wires import Bundle
from bench.controllers.memory import ControllerUnderTest, Memory
from bench.running.loop import CommandPath, advance
from bench.running.rig import Rig
from bench.scenario.loading import Scenario
from benchmarks.verdicts.trying import ROOT
from twin.core.compiled import Records, compiled, record
from twin.core.model import Model
from twin.core.plant import Plant
from twin.core.signals import RUNNING, WRAP, Image
from twin.core.state import State
from twin.field.signal_table import signal_table

FIRMWARE = ROOT / "examples" / "firmware"
WIRING = FIRMWARE / "wiring.toml"
STAND_IN = "lead"  # The firmware takes the place of the built-in controller with this name.
_WIRE = record(floats="unit_factor scale", ints="slot address bit", flags="invert")


def build(folder: Path, *flags: str) -> Path:
    """Compile the firmware as a shared library in the folder, and return the library's path."""
    library = folder / "retarder.so"
    sources = [
        *(FIRMWARE / f"{name}.c" for name in ("control", "filter", "scan")),
        Path(__file__).with_suffix(".c"),
    ]
    options = ["-O2", "-ffp-contract=off", "-shared", "-fPIC", f"-I{FIRMWARE}", *flags]
    subprocess.run(["cc", *options, *sources, "-o", library], check=True)
    return library


@compiled
def _advance(
    plant: Plant,
    model: Model,
    state: State,
    image: Image,
    reference: Memory,
    tested: ControllerUnderTest,
    path: CommandPath,
    exchange: Callable[[int], None],
    wires: tuple[Records, Records],
    holding: NDArray[np.uint16],
    cycles: int,
) -> bool:
    """Do what `bench.running.loop.advance` does, with a scan of the firmware before each cycle."""
    needed = True
    for _ in range(cycles):
        if needed and not state.world[0].link_down:
            image.inputs.bench[0].state = RUNNING
            image.inputs.bench[0].tick = image.inputs.bench[0].tick % (WRAP - 1) + 1
            for wire in wires[0]:
                holding[wire.address] = 0
            for wire in wires[0]:
                value = image.inputs.values[wire.slot]
                raw = np.rint((1.0 - value if wire.invert else value) * wire.unit_factor / wire.scale)
                holding[wire.address] |= int(min(raw, WRAP - 1)) << wire.bit
            exchange(holding.ctypes.data)
            for wire in wires[1]:
                tested.answer.values[wire.slot] = holding[wire.address]
        needed = advance(plant, model, state, image, reference, tested, path, 1)
        fill = state.log_counts[0]
        if state.world[0].over or max(fill.events, fill.traces) > len(state.events) // 2:
            break
    return needed


def _wires(bundle: Bundle) -> Records:
    rows = [
        (w.unit_factor, w.scale, w.signal.slot, place_of(w).address, place_of(w).bit or 0, w.invert)
        for w in bundle.wires
    ]
    return np.array(rows, _WIRE)


@contextlib.contextmanager
def linked_in(library: Path, base: Scenario) -> Iterator[None]:
    """Within this block, a run that asks for the built-in controller `STAND_IN` gets the firmware in its place.

    The wiring is read for the yard of `base`.
    """
    exchange = ctypes.CDLL(str(library)).exchange
    exchange.argtypes = [ctypes.c_size_t]
    exchange.restype = None
    wiring, _ = read_wiring(WIRING, signal_table(base.job.layout, ["U1"]), base.job)
    wires = (_wires(wiring.inputs), _wires(wiring.commands))

    class FirmwareRig(Rig):
        def __init__(self, scenario: Scenario, *others: Any) -> None:
            super().__init__(scenario, *others)
            if scenario.controller.name == STAND_IN:
                self._status["in_process"] = False
                self._advance = self.bind_loop(_advance, exchange, wires, np.zeros(ADDRESSES, np.uint16))

    with mock.patch("bench.running.control_mode.Rig", FirmwareRig):
        yield
