"""Work out the few figures that the report shows and that the result does not hold."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from adapters.store.record import Event, RunRecord
from twin.inputs.layout import LEVELS

Row = Mapping[str, Any]
_MIN_INTERVALS_LISTED = 10


@dataclass
class Air:
    """The air that the passages at one level used."""

    passages: int = 0
    applications: int = 0
    air_m3: float = 0.0


def worst_cut(result: Row) -> int | None:
    """Return the number of the cut whose judged error is furthest beyond its allowance.

    If no passage was judged, all passages are considered. If there were no passages, return None.
    """

    def badness(passage: Row) -> tuple[bool, float, float]:
        size_mps = abs(passage["error_mps"])
        return passage["judged"], max(size_mps - passage["allowance_mps"], 0.0), size_mps

    worst = max(result["passes"], key=badness, default=None)
    return None if worst is None else int(worst["cut"])


def tightest_intervals(result: Row) -> list[Row]:
    """Return the intervals with the least to spare, tightest first. Every one that was too short is among them."""
    ordered = sorted(result["intervals"], key=lambda interval: interval["interval_s"] - interval["minimum_s"])
    too_short = sum(interval["interval_s"] < interval["minimum_s"] for interval in ordered)
    return ordered[: max(_MIN_INTERVALS_LISTED, too_short)]


def air_by_level(result: Row) -> dict[str, Air]:
    """Return the air used at each level, from upper to park."""
    totals: dict[str, Air] = {}
    for passage in sorted(result["passes"], key=lambda passage: LEVELS.index(passage["level"])):
        total = totals.setdefault(passage["level"], Air())
        total.passages += 1
        total.applications += passage["applications"]
        total.air_m3 += passage["air_m3"]
    return totals


def bench_stalls(run: RunRecord) -> list[Event]:
    """Return the events at which the bench fell behind real time, the longest delay first."""
    return sorted((event for event in run.events if event.kind == "late"), key=lambda event: -event.value)
