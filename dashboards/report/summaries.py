"""The few figures that the report shows and the result does not hold ready."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from adapters.store.record import Event, RunRecord
from twin.inputs.layout import LEVELS

Row = Mapping[str, Any]
_TIGHTEST = 10


@dataclass
class Air:
    passes: int = 0
    applications: int = 0
    air_m3: float = 0.0


def worst_cut(result: Row) -> int | None:
    """The cut with the worst error, as the verdict has it; or if none was judged, with the largest."""

    def badness(this: Row) -> tuple[bool, float, float]:
        size_mps = abs(this["error_mps"])
        return this["judged"], max(size_mps - this["allowance_mps"], 0.0), size_mps

    worst = max(result["passes"], key=badness, default=None)
    return None if worst is None else int(worst["cut"])


def tightest_intervals(result: Row) -> list[Row]:
    """Those with the least to spare, and every one that was too short."""
    ordered = sorted(result["intervals"], key=lambda this: this["interval_s"] - this["minimum_s"])
    too_short = sum(this["interval_s"] < this["minimum_s"] for this in ordered)
    return ordered[: max(_TIGHTEST, too_short)]


def air_by_level(result: Row) -> dict[str, Air]:
    totals: dict[str, Air] = {}
    for this in sorted(result["passes"], key=lambda this: LEVELS.index(this["level"])):
        total = totals.setdefault(this["level"], Air())
        total.passes += 1
        total.applications += this["applications"]
        total.air_m3 += this["air_m3"]
    return totals


def bench_stalls(run: RunRecord) -> list[Event]:
    """The longest first."""
    return sorted((event for event in run.events if event.kind == "late"), key=lambda event: -event.value)
