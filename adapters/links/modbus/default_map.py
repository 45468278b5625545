"""This module assigns the default map: a holding register for each signal, with inputs and commands in two blocks."""

from dataclasses import dataclass
from typing import Literal

from adapters.links.modbus.places import ADDRESSES
from twin.core.signals import Signal, SignalTable
from twin.errors import InputError

COMMANDS_ADDRESS = 8000  # It is fixed, so that firmware need not change when a device is added.
_ROUND_ADDRESSES = 1000


@dataclass(frozen=True)
class Register:
    """One signal's holding register in the default map."""

    address: int  # It counts from 0, as in a request.
    format: Literal["uint16", "int16"]
    scale: float  # The value is the register times the scale.
    bit: bool  # The signal is also a discrete input, or for a command a coil, at the same address.


def default_map(table: SignalTable) -> dict[str, Register]:
    """Return each signal's register, by name and in the table's order, so that `bench.ack` is the last.

    Raises `InputError` if the signals do not fit in Modbus's addresses.
    """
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
