"""This module makes the bench's end of a link to an FMU. There is no other end, since the model is the controller."""

from pathlib import Path

from adapters.extras import require_extra
from adapters.links.address import Address
from adapters.links.fmu.archive import check_archive
from adapters.links.inbox import Inbox
from adapters.links.link import ControllerPort, Link
from adapters.wiring.wiring import Wiring
from twin.errors import InputError


def bench_end(address: Address, wiring: Wiring, inbox: Inbox, cycle_ms: int) -> Link:
    """Return the bench's end. Raises `InputError` for a bad file, a wiring that does not fit it, or real time."""
    if address.listens:
        raise address.error("the bench runs an FMU itself, so use --connect")
    if not inbox.lockstep:
        raise address.error(
            "an FMU has no clock of its own, so it runs only in lockstep, and not with --clock realtime or `probe`"
        )
    address.check_options(())
    require_extra("fmu", "fmpy", "an FMU")
    from adapters.links.fmu.bench_link import FmuLink
    from adapters.links.fmu.binding import bind
    from adapters.links.fmu.description import read_description

    try:
        archive = check_archive(Path(address.path))
        description = read_description(archive, cycle_ms)
        binding = bind(wiring, description)
    except InputError as error:
        raise address.error(str(error)) from None
    return FmuLink(address, wiring, inbox, cycle_ms, archive, description, binding)


def controller_end(address: Address, wiring: Wiring) -> ControllerPort:
    """Raise `InputError`, because the emulator cannot stand in for a file."""
    raise address.error(
        "an FMU is itself the controller, so give it to `run` or `accept`, and not to `emulate`"
    )
