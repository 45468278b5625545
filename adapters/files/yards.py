"""Reads and writes a yard file."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ConfigDict

from adapters.files.safe_write import create_files
from adapters.files.toml_file import located, read_spec
from twin.inputs.layout import Layout, lay_out
from twin.inputs.spec import Spec
from twin.inputs.yard import Yard


class _YardOrScenario(Spec):
    model_config = ConfigDict(extra="ignore")

    yard: Any = None
    train: Any = None


def is_scenario(path: Path) -> bool:
    """A scenario names a yard and a train, and a yard file names neither."""
    return bool(read_spec(path, _YardOrScenario).model_fields_set)


def read_yard(path: Path) -> Layout:
    yard = read_spec(path, Yard)
    with located(path):
        return lay_out(yard)


def write_yard(path: Path, yard: Yard, comment: str = "") -> None:
    """Write a new file. Raises `InputError` if there is one already."""
    create_files([(path, yard_text(yard, comment).encode())])


def yard_text(yard: Yard, comment: str = "") -> str:
    """TOML that reads back as the same yard, with one element to a line."""
    lines = [
        f"# {''.join(c if c.isprintable() else ' ' for c in line)}".rstrip() for line in comment.splitlines()
    ]
    lines += [f"format = {yard.format}", f"name = {_value(yard.name)}", ""]
    lines += ["# Grades are in per mille, positive where the track falls. The approach ends at the crest."]
    lines += _pairs({"approach": [slope.model_dump(exclude_defaults=True) for slope in yard.approach]})
    for name in ("switches", "circuits", "radars", "gauges"):
        table = getattr(yard, name)
        if name == "switches" or table != type(table)():
            lines += ["", f"[{name}]", *_pairs(table.model_dump())]
    for name, kind in yard.retarder_types.items():
        key = name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)
        lines += ["", f"[retarder_types.{key}]", *_pairs(kind.model_dump())]
    for section in yard.sections:
        lines += ["", "[[sections]]", *_pairs(section.model_dump(exclude_defaults=True))]
    return "\n".join(lines) + "\n"


def _pairs(table: Mapping[str, Any]) -> list[str]:
    return [f"{key} = {_value(value)}" for key, value in table.items()]


def _value(value: Any) -> str:
    if isinstance(value, str):
        # JSON's escapes are TOML's too, but it leaves DEL bare.
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, list | tuple):
        if value and isinstance(value[0], Mapping):
            return "[\n" + "".join(f"  {_value(item)},\n" for item in value) + "]"
        return f"[{', '.join(map(_value, value))}]"
    return repr(float(value)).removesuffix(".0")
