"""Sum up the adviser's estimates and hints for the report."""

from collections import defaultdict
from collections.abc import Mapping
from statistics import fmean
from typing import Any, NamedTuple

from adapters.store.record import RunRecord, StoredEstimate, StoredHint


class PointError(NamedTuple):
    """How good the estimates of w0 were at one control point. The last three fields are RMS values in N/kN."""

    point: int
    cuts: int
    error: float  # Against the true w0.
    sigma: float  # The standard error that the adviser stated.
    error_of_mean: float  # The error that the category's mean would have had.


class FinalHint(NamedTuple):
    """A final hint and what came of it. The last two fields are None if the cut never finished that passage."""

    hint: StoredHint
    lead_s: float | None  # The time from the hint to the cut's entry.
    exit_mps: float | None


def errors_by_point(run: RunRecord, result: Mapping[str, Any]) -> list[PointError]:
    """Return the errors of the estimates of w0 at each control point, in the order of the points."""
    cuts = {cut["cut"]: cut for cut in result["cuts"]}
    by_point: defaultdict[int, list[StoredEstimate]] = defaultdict(list)
    for row in run.estimates:
        by_point[row.point].append(row)
    return [
        PointError(
            point,
            len(rows),
            _rms([row.w0 - cuts[row.cut]["w0_true"] for row in rows]),
            _rms([row.sigma for row in rows]),
            _rms([cuts[row.cut]["w0_mean"] - cuts[row.cut]["w0_true"] for row in rows]),
        )
        for point, rows in sorted(by_point.items())
    ]


def final_hints(run: RunRecord) -> list[FinalHint]:
    """Return the run's final hints, ordered by cut and then by time."""
    passages = {(passage.cut, passage.position): passage for passage in run.passages}
    hints = []
    for hint in sorted((hint for hint in run.hints if hint.final), key=lambda hint: (hint.cut, hint.time_s)):
        if passage := passages.get((hint.cut, hint.position)):
            hints.append(FinalHint(hint, passage.entry_s - hint.time_s, passage.exit_mps))
        else:
            hints.append(FinalHint(hint, None, None))
    return hints


def _rms(values: list[float]) -> float:
    return float(fmean(value**2 for value in values) ** 0.5)
