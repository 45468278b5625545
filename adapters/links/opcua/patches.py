"""OPC UA, with the bench or the emulator as either server or client."""

import logging
from typing import Any

from asyncua import ua
from asyncua.ua import ua_binary

# asyncua logs every cut connection with a traceback, and at lower levels whole requests, passwords included.
logging.getLogger("asyncua").setLevel(logging.CRITICAL + 1)

_unpack_array = ua_binary.unpack_uatype_array


def _unpack_array_of_values(vtype: ua.VariantType, data: Any) -> Any:
    """A Null takes no bytes, so from a length of five bytes asyncua would build an array of 16 GiB."""
    if vtype is not ua.VariantType.Null:
        return _unpack_array(vtype, data)
    data.read(4)
    return []


ua_binary.unpack_uatype_array = _unpack_array_of_values
