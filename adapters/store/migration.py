"""Bring the metadata of an older record to the current format. The file itself is never changed."""

from typing import Any

from adapters.store.metadata import ChannelOutcome

_ONLY_CHANNEL = "main"


def migrate_meta(meta: dict[str, Any], version: int) -> dict[str, Any]:
    """Return the rows of a record's table `meta` as the current format has them. `version` is the record's format.

    Raises `KeyError`, `TypeError` or `AttributeError` if the rows are not as that format had them.
    """
    return _with_channel_outcome(_from_format_1(meta) if version == 1 else meta) | {"format": version}


def _from_format_1(meta: dict[str, Any]) -> dict[str, Any]:
    """Add what format 1 lacks. It had one link at most, and did not give the version of its rules."""
    test = meta["test"]
    channel = {
        "name": _ONLY_CHANNEL,
        "link": test["link"],
        "devices": test["controls"],
        "wiring": meta.get("wiring"),
    }
    added = {
        "rules": 1,
        "reference_version": 1,
        "ran": _what_ran(meta),
        "channels": [channel] if test["link"] else [],
    }
    return meta | added


def _with_channel_outcome(meta: dict[str, Any]) -> dict[str, Any]:
    """Move the facts of a record's only link from its ending to a channel, where the verdict looks for them."""
    if "writes" not in (ending := meta.get("ending", {})):
        return meta
    facts = ending | ending["timing"] | {"name": _ONLY_CHANNEL}
    outcome = {key: value for key, value in facts.items() if key in ChannelOutcome.model_fields}
    return meta | {"ending": ending | {"channels": [outcome]}}


def _what_ran(meta: dict[str, Any]) -> str:
    """Work out which controller ran. Format 1 stores only the user's label for it, if there was one."""
    name = meta["built_in"].get("name")
    defect = meta["built_in"].get("defect")
    if meta["operated"]:
        return "modelled operators"
    if meta["test"]["link"] is not None:
        return f"outside controller at {meta['test']['link']}"
    return f"built-in {name}" if defect is None else f"built-in {name} with the defect {defect}"
