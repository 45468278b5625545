"""Read and write a yard file."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ConfigDict

from adapters.files.safe_write import create_files
from adapters.files.toml_file import locating_errors, read_spec
from twin.inputs.layout import Layout, lay_out
from twin.inputs.spec import Spec
from twin.inputs.yard import Yard


class _YardOrScenario(Spec):
    model_config = ConfigDict(extra="ignore")

    yard: Any = None
    train: Any = None


def is_scenario(path: Path) -> bool:
    """Tell whether a TOML file is a scenario, which names a yard or a train. A yard file names neither."""
    return bool(read_spec(path, _YardOrScenario).model_fields_set)


def read_yard(path: Path) -> Layout:
    """Read a yard file and lay the yard out. Raises `InputError`, with the file and line, if it is not valid."""
    yard = read_spec(path, Yard)
    with locating_errors(path):
        return lay_out(yard)


def write_yard(path: Path, yard: Yard, comment: str = "") -> None:
    """Write a yard to a new file. Raises `InputError` if the file exists already or cannot be written."""
    create_files([(path, yard_text(yard, comment).encode())])


def yard_text(yard: Yard, comment: str = "") -> str:
    """Return TOML that reads back as the same yard, with `comment` at the top and one element to a line."""
    lines = [
        f"# {''.join(c if c.isprintable() else ' ' for c in line)}".rstrip() for line in comment.splitlines()
    ]
    lines += [f"format = {yard.format}", f"name = {_toml_value(yard.name)}", ""]
    lines += ["# Grades are in per mille, positive where the track falls. The approach ends at the crest."]
    lines += _toml_pairs({"approach": [slope.model_dump(exclude_defaults=True) for slope in yard.approach]})
    for name in ("switches", "circuits", "radars", "gauges"):
        table = getattr(yard, name)
        if name == "switches" or table != type(table)():
            lines += ["", f"[{name}]", *_toml_pairs(table.model_dump())]
    for name, kind in yard.retarder_types.items():
        key = name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _toml_value(name)
        lines += ["", f"[retarder_types.{key}]", *_toml_pairs(kind.model_dump())]
    for section in yard.sections:
        lines += ["", "[[sections]]", *_toml_pairs(section.model_dump(exclude_defaults=True))]
    return "\n".join(lines) + "\n"


def _toml_pairs(table: Mapping[str, Any]) -> list[str]:
    return [f"{key} = {_toml_value(value)}" for key, value in table.items()]


def _toml_value(value: Any) -> str:
    if isinstance(value, str):
        # TOML has the same escapes as JSON, but it also needs one for DEL.
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_toml_pairs(value))} }}"
    if isinstance(value, list | tuple):
        if value and isinstance(value[0], Mapping):
            return "[\n" + "".join(f"  {_toml_value(item)},\n" for item in value) + "]"
        return f"[{', '.join(map(_toml_value, value))}]"
    return repr(float(value)).removesuffix(".0")
