"""What the report says of the adviser, besides the result's own figures."""

from collections import defaultdict
from collections.abc import Mapping
from statistics import fmean
from typing import Any, NamedTuple

from adapters.store.record import RunRecord, StoredEstimate, StoredHint


class PointError(NamedTuple):
    """Of the estimates of w0 made at one control point. The last three are root mean squares, in N/kN."""

    point: int
    cuts: int
    error: float
    sigma: float
    error_of_mean: float


class FinalHint(NamedTuple):
    hint: StoredHint
    lead_s: float | None  # these two are None if the cut never finished that pass
    exit_mps: float | None


def errors_by_point(run: RunRecord, result: Mapping[str, Any]) -> list[PointError]:
    cuts = {cut["cut"]: cut for cut in result["cuts"]}
    made: defaultdict[int, list[StoredEstimate]] = defaultdict(list)
    for row in run.estimates:
        made[row.point].append(row)
    return [
        PointError(
            point,
            len(rows),
            _rms([row.w0 - cuts[row.cut]["w0_true"] for row in rows]),
            _rms([row.sigma for row in rows]),
            _rms([cuts[row.cut]["w0_mean"] - cuts[row.cut]["w0_true"] for row in rows]),
        )
        for point, rows in sorted(made.items())
    ]


def final_hints(run: RunRecord) -> list[FinalHint]:
    passes = {(this.cut, this.position): this for this in run.passages}
    found = []
    for hint in sorted((hint for hint in run.hints if hint.final), key=lambda hint: (hint.cut, hint.time_s)):
        if this := passes.get((hint.cut, hint.position)):
            found.append(FinalHint(hint, this.entry_s - hint.time_s, this.exit_mps))
        else:
            found.append(FinalHint(hint, None, None))
    return found


def _rms(values: list[float]) -> float:
    return float(fmean(value**2 for value in values) ** 0.5)
