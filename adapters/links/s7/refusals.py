"""This module turns the code with which a PLC refuses a job into its usual cause, and says what to change."""

from snap7.error import get_protocol_error_message
from snap7.s7protocol import get_return_code_description

from adapters.links.address import Address
from adapters.links.link import LinkError
from adapters.links.s7 import messages
from adapters.links.s7.areas import Area
from adapters.links.s7.places import place_of
from adapters.wiring.wiring import Wiring
from twin.errors import InputError

_PERMIT = 'in the CPU\'s properties, tick "Permit access with PUT/GET communication from remote partner"'
_STANDARD_ACCESS = 'clear "Optimized block access" in the block\'s attributes'


class Refusal(Exception):
    """The PLC has refused one area with this code. If `area` is None, it has refused the whole job."""

    def __init__(self, code: int, area: Area | None = None) -> None:
        super().__init__(code, area)
        self.code = code
        self.area = area


def explain(refusal: Refusal, address: Address, wiring: Wiring, has_bytes: bool) -> InputError | LinkError:
    """Return the error for a refusal. It is a `LinkError` if the PLC may only be busy, so that the bench tries again.

    `has_bytes` says that the first byte of the refused block could be read, which an optimised block never allows.
    """
    code = refusal.code
    if refusal.area is None:
        if code == messages.NO_SUCH_SERVICE:
            return address.error(f"the PLC does not permit PUT/GET; {_PERMIT}, and download the hardware")
        if code == messages.PROTECTED:
            return address.error("the CPU's access level forbids this without a password; set full access")
        return LinkError(
            f"{address.url} refused a request with error {code:#06x} ({get_protocol_error_message(code)})"
        )
    block = f"DB{refusal.area.block}"
    wires = [wire for wire in wiring.wires if place_of(wire).block == refusal.area.block]
    last = max(wires, key=lambda wire: place_of(wire).end)
    source = wiring.source or "the default map"
    needs = f"{source} needs {place_of(last).end} bytes of it, up to {last.name} at {last.place}"
    if code == messages.NO_SUCH_BLOCK:
        return address.error(
            f"the PLC has no {block}, and {needs}; download the block, or if it is there, {_STANDARD_ACCESS}"
        )
    if code == messages.OUT_OF_RANGE and has_bytes:
        return address.error(f"{block} is too short: {needs}")
    if code == messages.OUT_OF_RANGE:
        return address.error(
            f"not even the first byte of {block} can be read, so it is an optimised block or an empty one; "
            f"{_STANDARD_ACCESS}, and download it again"
        )
    if code == messages.NOT_ALLOWED:
        return address.error(
            f"the PLC does not allow access to {block}; remove the block's write protection, and {_PERMIT}"
        )
    return LinkError(
        f"{address.url} refused {block} with code {code:#04x} ({get_return_code_description(code)})"
    )
