"""The default register map: one holding register per signal, inputs in one block and commands in another."""

from dataclasses import dataclass
from typing import Literal

from adapters.links.modbus.places import ADDRESSES
from twin.core.signals import Signal, SignalTable
from twin.errors import InputError

COMMANDS_ADDRESS = 8000  # fixed, so that it stays put in firmware when a device is added
_ROUND_ADDRESSES = 1000


@dataclass(frozen=True)
class Register:
    address: int  # as on the wire, from 0
    format: Literal["uint16", "int16"]
    scale: float  # value = register × scale
    bit: bool  # also a discrete input, or for a command a coil, at the same address


def default_map(table: SignalTable) -> dict[str, Register]:
    """Each signal's register by name, in table order, which makes `bench.ack` the last."""
    above_inputs = (len(table.inputs) // _ROUND_ADDRESSES + 1) * _ROUND_ADDRESSES
    first_command = max(COMMANDS_ADDRESS, above_inputs)
    if first_command + len(table.commands) > ADDRESSES:
        raise InputError(
            f"{len(table.inputs)} inputs and {len(table.commands)} commands do not fit in Modbus's "
            f"{ADDRESSES} registers; name fewer devices in --controls"
        )
    placed = [*enumerate(table.inputs), *enumerate(table.commands, first_command)]
    return {signal.name: _register(address, signal) for address, signal in placed}


def _register(address: int, signal: Signal) -> Register:
    return Register(
        address, "int16" if signal.low < 0 else "uint16", signal.resolution, signal.kind == "bool"
    )
