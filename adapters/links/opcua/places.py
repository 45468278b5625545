"""This module parses a wire's node id, which may end in the index of an array's element."""

import base64
import re
from typing import NamedTuple
from urllib.parse import unquote
from uuid import UUID

from twin.errors import InputError

Identifier = str | int | bytes | UUID

_NODE = re.compile(
    r"(?:nsu=(?P<uri>[^;\s](?:[^;]*[^;\s])?)|ns=(?P<index>[0-9]{1,5}));"
    r"(?:i=(?P<number>[0-9]{1,10})"
    r"|s=(?P<name>\S(?:.*\S)?)"
    r"|b=(?P<bytes>[A-Za-z0-9+/]+={0,2})"
    r"|g=\{?(?P<guid>[0-9A-Fa-f]{8}(?:-[0-9A-Fa-f]{4}){3}-[0-9A-Fa-f]{12})\}?)"
    r"(?:\[(?P<element>[0-9]{1,9})\])?"
)
_LETTERS = {str: "s", int: "i", UUID: "g"}
_ELEMENT = re.compile(r"(?P<array>.+)\[(?P<element>[0-9]{1,9})\]")


class NodePlace(NamedTuple):
    """A node id as a wiring gives it, before its namespace has been looked up on a server."""

    namespace: str | int  # A URI survives a PLC's next download, but an index may not.
    identifier: Identifier
    element: int | None = None  # An index into the node's array, from 0.

    def __str__(self) -> str:
        """Return the node id in its one standard spelling."""
        namespace = f"nsu={self.namespace}" if isinstance(self.namespace, str) else f"ns={self.namespace}"
        identifier = self.identifier
        if isinstance(identifier, bytes):
            name = f"b={base64.b64encode(identifier).decode()}"
        else:
            name = f"{_LETTERS[type(identifier)]}={identifier}"
        return f"{namespace};{name}" + ("" if self.element is None else f"[{self.element}]")

    @property
    def uris(self) -> list[str]:
        """What the namespace's URI may be. The standard escapes only ; and %, but tools escape a space too."""
        uri = str(self.namespace)
        return [re.sub("%3B|%25", lambda escape: unquote(escape[0]), uri, flags=re.IGNORECASE), unquote(uri)]

    def as_element(self) -> "NodePlace | None":
        """Return the element that a name such as `Speeds[2]` means if the server has no node of that very name."""
        match = _ELEMENT.fullmatch(self.identifier) if isinstance(self.identifier, str) else None
        return match and NodePlace(self.namespace, match["array"], int(match["element"]))


def parse_place(text: str) -> NodePlace:
    """Return the place that a node id names. Raises `InputError` if the text is no node id."""
    match = _NODE.fullmatch(text) if text.isprintable() else None
    try:
        if match is None or int(match["index"] or 0) >= 2**16 or int(match["number"] or 0) >= 2**32:
            raise ValueError(text)
        identifier = _identifier(match)
    except ValueError:
        raise InputError(
            f"{text!r} is no node id; write nsu=URI or ns=INDEX, a semicolon, and s=NAME, i=NUMBER, g=GUID or b=BASE64"
        ) from None
    return NodePlace(
        match["uri"] or int(match["index"]), identifier, int(match["element"]) if match["element"] else None
    )


def _identifier(match: re.Match[str]) -> Identifier:
    if match["bytes"]:
        digits = match["bytes"].rstrip("=")
        return base64.b64decode(digits + "=" * (-len(digits) % 4))
    if match["guid"]:
        return UUID(match["guid"])
    return match["name"] or int(match["number"])
