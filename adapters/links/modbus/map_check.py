"""This module checks that a bench has the default map that the emulator expects, by trying reads.

Registers carry no names, so the check sees only the map's shape: where each block ends, and which inputs are bits.
Two sets of devices with the same shape look alike. Nothing is written, so no run starts.
"""

import struct

import numpy as np
from pymodbus.constants import ExcCodes

from adapters.links.modbus.client import Client, ExceptionReply
from adapters.links.modbus.default_map import default_map
from adapters.links.modbus.places import ADDRESSES
from twin.core.signals import SignalTable
from twin.errors import InputError

_ADVICE = "give both ends the same scenario and --controls"


async def check_map(client: Client, table: SignalTable) -> None:
    """Raise `InputError` unless the bench's map has the shape of the default map of `table`."""
    registers = list(default_map(table).values())
    inputs = range(len(table.inputs))
    commands = range(registers[len(inputs)].address, registers[-1].address + 1)
    input_count = await _count(client, inputs, limit=commands.start)
    command_count = await _count(client, commands, limit=ADDRESSES)
    if (input_count, command_count) != (len(inputs), len(commands)):
        raise InputError(
            f"the bench at {client.url} has {input_count} inputs and {command_count} commands, but this "
            f"controller expects {len(inputs)} and {len(commands)}; {_ADVICE}"
        )
    bits = [register.bit for register in registers[: len(inputs)]]
    edges = np.flatnonzero(np.diff(bits, prepend=False, append=False))
    for first, end in edges.reshape(-1, 2).tolist():
        # Try only the two ends of a run of bits, since the whole run may be too long for one request.
        for address in (first, end - 1):
            if not await _mapped(client, 2, address):
                raise InputError(
                    f"the bench at {client.url} has another kind of signal at address {address} than this "
                    f"controller expects; {_ADVICE}"
                )


async def _count(client: Client, block: range, limit: int) -> int:
    """Return the number of registers in the bench's block, by a bisection that first tries the expected end."""
    mapped = block.start - 1
    unmapped = limit
    guesses = [block.stop, block.stop - 1]
    while unmapped - mapped > 1:
        address = guesses.pop() if guesses else (mapped + unmapped) // 2
        if not mapped < address < unmapped:
            continue
        if await _mapped(client, 3, address):
            mapped = address
        else:
            unmapped = address
    return unmapped - block.start


async def _mapped(client: Client, function: int, address: int) -> bool:
    size = 1 if function == 2 else 2
    try:
        await client.ask(struct.pack(">BHH", function, address, 1), bytes([function, size]), 2 + size)
    except ExceptionReply as reply:
        if reply.code != ExcCodes.ILLEGAL_ADDRESS:
            raise
        return False
    return True
