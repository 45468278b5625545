"""What an older record would have said in today's format. The file itself is never changed."""

from typing import Any


def complete_meta(meta: dict[str, Any], version: int) -> dict[str, Any]:
    """The record's `meta`, with the keys that its format lacks, and with `format` itself."""
    test = meta["test"]
    channels = (
        [] if test["link"] is None else [{"name": "main", "link": test["link"], "devices": test["controls"]}]
    )
    added_in_2 = {
        "rules": 1,
        "reference_version": 1,
        "plant": {"name": "ideal"},
        "channels": channels,
        "ran": _what_ran(meta),
    }
    return added_in_2 | meta | {"format": version, "test": {"targets": "plan"} | test}


def _what_ran(meta: dict[str, Any]) -> str:
    """Format 1 has only the label, if the user gave one."""
    name, defect = meta["built_in"].get("name"), meta["built_in"].get("defect")
    if meta["operated"]:
        return "modelled operators"
    if meta["test"]["link"] is not None:
        return f"outside controller at {meta['test']['link']}"
    return f"built-in {name}" if defect is None else f"built-in {name} with the defect {defect}"
