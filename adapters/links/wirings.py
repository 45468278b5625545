"""This module gives a link its wiring: a protocol's default map, or the wires of a file.

`adapters.wiring` knows no protocol, so the functions here hand it the notations of those in the table.
"""

from dataclasses import replace
from pathlib import Path

from adapters.links.protocols import PACKAGES, protocol_module, protocols
from adapters.wiring.files import read_wiring_file
from adapters.wiring.notation import Notation
from adapters.wiring.spellings import choose
from adapters.wiring.wires import Wire
from adapters.wiring.wiring import Wiring
from twin.core.job import Job
from twin.core.signals import SignalTable


def protocol_name(text: str) -> str:
    """Return the name of the protocol that `--protocol` spells. Raises `InputError` if there is none."""
    return choose("protocol", text, {name: protocol.other_names for name, protocol in protocols().items()})


def notation_of(protocol: str) -> Notation:
    """Return the notation of the protocol with this name."""
    notation: Notation = protocol_module(protocol, "notation").NOTATION
    return notation


def all_notations() -> list[Notation]:
    """Return every protocol's notation, in the order of the table."""
    return [notation_of(protocol) for protocol in PACKAGES]


def default_wiring(table: SignalTable, protocol: str) -> Wiring:
    """Return a protocol's default map. It carries every signal of the table, in order and at full resolution."""
    notation = notation_of(protocol)
    return Wiring(notation, table, tuple(notation.default_wires(table)))


def read_wiring(path: Path, table: SignalTable, job: Job) -> tuple[Wiring, tuple[str, ...]]:
    """Return the wiring that a file gives for the signals in `table`, in any protocol, and the warnings.

    Raises `InputError` if the file is wrong, or if its wires cannot carry the values of this job.
    """
    return read_wiring_file(path, table, job, all_notations())


def with_handshake(wiring: Wiring) -> Wiring:
    """Return the wiring with wires for `bench.tick` and `bench.ack`, if its link acknowledges for the controller.

    A wire that is added has no place, since it ends in the link.
    """
    if not protocols()[wiring.protocol].steps_controller:
        return wiring
    lacking = {"bench.tick", "bench.ack"} - {wire.signal.name for wire in wiring.wires}
    added = [Wire(signal) for signal in wiring.table if signal.name in lacking]
    return replace(wiring, wires=(*wiring.wires, *added))
