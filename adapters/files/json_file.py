"""Read a JSON file that one of humpbench's commands wrote."""

import json
from pathlib import Path
from typing import TypeVar

from adapters.files.decoding import read_bytes
from adapters.files.validation import validate
from twin.errors import InputError
from twin.inputs.spec import Spec

T = TypeVar("T", bound=Spec)


def read_json(path: Path, model: type[T], what: str, max_bytes: int) -> T:
    """Read a file into `model`. Raises `InputError` if it is too large, too new, damaged, or of another kind.

    `what` names the kind of file for that message, such as "a network from `humpbench adviser train`".
    """
    text = read_bytes(path, max_bytes)
    refusal = f"{path}: it is damaged, or is not {what}"
    try:
        data = json.loads(text)
    except (ValueError, RecursionError):
        data = None
    if not isinstance(data, dict):
        raise InputError(refusal)
    try:
        return validate(data, model)
    except InputError as error:
        if error.place == ("format",) and type(data["format"]) is int and data["format"] > 0:
            raise InputError(f"{path}: {error}") from None  # The file is sound, but of a newer format.
        place = ".".join(map(str, error.place))
        raise InputError(": ".join(filter(None, (refusal, place, str(error))))) from None
