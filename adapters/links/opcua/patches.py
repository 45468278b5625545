"""Importing this module silences asyncua's log, and closes a way for a peer to exhaust the memory."""

import logging
from typing import Any

from asyncua import ua
from asyncua.ua import ua_binary

# asyncua logs every cut connection with a traceback, and at lower levels whole requests, passwords included.
logging.getLogger("asyncua").setLevel(logging.CRITICAL + 1)

_unpack_array = ua_binary.unpack_uatype_array


def _unpack_array_of_values(vtype: ua.VariantType, data: Any) -> Any:
    """Unpack an array, but treat an array of Nulls as empty.

    A Null takes no bytes, so five bytes from a peer could make asyncua build an array of 16 GiB.
    """
    if vtype is not ua.VariantType.Null:
        return _unpack_array(vtype, data)
    data.read(4)
    return []


ua_binary.unpack_uatype_array = _unpack_array_of_values
