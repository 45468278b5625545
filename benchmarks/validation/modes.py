"""This module measures the two methods of planning, for the comparison with Dorosh (2016)."""

from typing import Any

from benchmarks.validation.commands import result_of

COMMAND = "humpbench plan cases/day.toml --compare-methods --trains 100"


def measure() -> dict[str, Any]:
    """Return the command's result, with its groups and its sensitivities arranged for the template."""
    result = result_of(COMMAND, writes_folder=False)
    groups = result["groups"]
    least_gain = result["published_ranges"]["gain"][0]
    found = result["sensitivities"]
    by_upper = [found[n : n + 2] for n in range(0, len(found), 2)]
    positive = [pair for pair in by_upper if all(one["upper_gain"] for one in pair)]

    def within(key: str) -> list[dict[str, Any]]:
        low, high = result["published_ranges"][key]
        return [one for one in found if one[key] and low <= one[key] <= high]

    return {
        "command": COMMAND,
        "trains": result["trains"],
        "columns": [result[name][method] for name in ("ours", "changeable") for method in result[name]],
        "groups": groups,
        "gaining": [group for group in groups if group["changeable_gain"] >= least_gain],
        "others": [group for group in groups if group["changeable_gain"] < least_gain],
        "rows": positive,
        "found": [one for one in found if one["upper_gain"]],
        "upper_agrees": within("upper_gain"),
        "middle_agrees": within("middle_gain"),
    }
