"""This module shares the signals of a test out among the links that one wiring file names.

Each device is commanded on exactly one link. Its inputs may be on any of them.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from adapters.links.address import Address, parse_url
from adapters.links.protocols import protocols
from adapters.links.wirings import all_notations, default_wiring
from adapters.wiring.checks import first_few, missing_orders
from adapters.wiring.files import Listing, build_wiring, read_listing
from adapters.wiring.link_tables import LinkTable, read_link_tables
from adapters.wiring.wiring import Wiring
from twin.core.job import Job
from twin.core.signals import BENCH, SignalTable
from twin.errors import InputError
from twin.field.signal_table import owner_of, select_devices, signal_table

_MOST_NAMED = 6


class Share(NamedTuple):
    """One link, and what it carries. It commands the devices of `wiring.table`."""

    table: LinkTable
    address: Address
    wiring: Wiring
    inputs_for: tuple[
        str, ...
    ]  # The devices that are commanded on another link, and need inputs from this one.


def read_shares(path: Path, table: SignalTable, job: Job) -> tuple[list[Share], tuple[str, ...]]:
    """Return the links that the file names for the signals in `table`, and the warnings.

    A link that serves no device under test is left out. Raises `InputError` if the file or one of its wirings is wrong,
    or unless each device is commanded on exactly one link.
    """
    shares: list[Share] = []
    warnings: list[str] = []
    for link in read_link_tables(path, all_notations()):
        address = _address(link)
        if link.controls is None:
            wiring, its_warnings = _wiring_of(link, table, job)
        else:
            wiring, its_warnings = _default_map(link, address, table, job), ()
        if wiring is None:
            warnings.append(f"{path}: the link {link.name} is skipped, as its devices are outside --controls")
            continue
        warnings += its_warnings
        shares.append(Share(link, address, wiring, ()))
    _check_commands(path, shares, table)
    _check_addresses(shares)
    wires = [wire for share in shares for wire in share.wiring.wires]
    warnings += missing_orders(path, wires, table)
    shares = [share._replace(inputs_for=_inputs_for(share, shares, table, job)) for share in shares]
    return shares, tuple(warnings)


def _address(link: LinkTable) -> Address:
    try:
        address = parse_url(link.url, link.listens)
    except InputError as error:
        raise link.error(str(error), "listen" if link.listens else "connect") from None
    if protocols()[address.protocol].steps_controller:  # Its path names a file, as `wiring` does.
        return replace(address, path=str(link.path.parent / address.path))
    return address


def _default_map(link: LinkTable, address: Address, table: SignalTable, job: Job) -> Wiring | None:
    try:
        named = select_devices(job.layout, link.controls)
    except InputError as error:
        raise link.error(str(error).replace("--controls", "controls"), "controls") from None
    devices = [name for name in named if name in table.devices]
    return (
        default_wiring(signal_table(job.layout, devices, table.targets), address.protocol)
        if devices
        else None
    )


def _wiring_of(link: LinkTable, table: SignalTable, job: Job) -> tuple[Wiring | None, tuple[str, ...]]:
    """Return the link's wiring and its warnings. The wiring is None if the link is for other devices."""
    notations = all_notations()
    if link.wiring is None:
        listing = Listing(link.path, link.entries, link.defaults)
    else:
        listing = read_listing(link.wiring, table, job, notations)
    wiring, warnings = build_wiring(listing, table, job, notations, shared=True)
    some_skipped = len(wiring.wires) < len(listing.entries)
    of_no_device = all(wire.signal.common for wire in wiring.wires)
    return None if some_skipped and of_no_device else wiring, warnings


def _check_commands(path: Path, shares: Sequence[Share], table: SignalTable) -> None:
    links: dict[str, str] = {}
    for share in shares:
        # Every default map has the common commands, and the first link's count.
        common = [
            wire.signal.name
            for wire in share.wiring.commands.wires
            if wire.signal.common and wire.signal.device != BENCH
        ]
        for name in (*share.wiring.table.devices, *common):
            first = links.setdefault(name, share.table.name)
            if first != share.table.name and not (name in common and share.wiring.source is None):
                raise share.table.error(
                    f"{name} is commanded on the link {first} too; all the commands of a device go on one link"
                )
    if missing := [name for name in table.devices if name not in links]:
        raise InputError(
            f"{path}: no link commands {first_few(missing, _MOST_NAMED)}. "
            "Add the wires, or name only the tested devices in --controls"
        )


def _check_addresses(shares: Sequence[Share]) -> None:
    """Raise `InputError` if two links would open the same port or serial line, or mix their topics."""
    links: dict[object, str] = {}
    for share in shares:
        address = share.address
        if address.host and not address.port:
            continue
        if address.host and not address.listens:
            place: object = address.url  # Links may share a server, each with its own unit or prefix.
        else:
            place = (address.host, address.port) if address.host else address.path
        first = links.setdefault(place, share.table.name)
        if first != share.table.name and not protocols()[address.protocol].steps_controller:
            raise share.table.error(
                f"the link {first} has this address too", "listen" if address.listens else "connect"
            )


def _inputs_for(share: Share, shares: Sequence[Share], table: SignalTable, job: Job) -> tuple[str, ...]:
    """Return the other links' devices that depend on this link for an input that their own link lacks.

    Each controller has its own copy of a common input, such as the weather. So that counts only on a link with no
    commands, and then for every device.
    """
    served = []
    for other in shares:
        on_own_link = {wire.signal.name for wire in other.wiring.inputs.wires}
        owners = {
            owner_of(job.layout, wire.signal)
            for wire in share.wiring.inputs.wires
            if wire.signal.device != BENCH and wire.signal.name not in on_own_link
        }
        for_all = not share.wiring.table.devices and not owners <= set(table.devices)
        served += [name for name in other.wiring.table.devices if for_all or name in owners]
    return tuple(name for name in table.devices if name in served)
