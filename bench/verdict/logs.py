"""From a real hump's log to a verdict, by the same checks as a run."""

import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from adapters.files.logs import Log, LogRow, UnusedRow
from bench.verdict.checks import check, decide
from bench.verdict.criteria import MEASURES, Criteria, Requirement
from bench.verdict.estimates import Spread, spread
from bench.verdict.evidence import Evidence, Observation, judged_errors
from bench.verdict.outliers import Scatter, with_outliers_marked
from bench.verdict.result import Check, Outcome

_MOST_UNUSED = 0.25
_MEASURABLE = ("mean_error", "sigma", "share_within", "max_error", "stalls")
_BLIND_SPOTS = (
    "safety cannot be seen in a log, so the verdict does not cover it",
    "unreachable targets cannot be seen in a log, so each error counts in full against the ordered speed",
)


@dataclass(frozen=True)
class LoggedPass:
    row: int
    cut: int | str | None
    position: str
    target_mps: float
    exit_mps: float
    error_mps: float
    stalled: bool
    judged: bool = True


@dataclass(frozen=True)
class LogResult(Outcome):
    reasons: list[str]
    notes: list[str]
    warnings: list[str]
    log: str
    units: dict[str, str]
    simulated_s: float
    wall_s: float
    exit_error: Spread
    positions: dict[str, Spread]
    checks: list[Check]
    passes: list[LoggedPass]
    unused_rows: list[UnusedRow]

    def as_dict(self) -> dict[str, Any]:
        # `asdict` copies deeply, which takes seconds for a long log.
        rest = Outcome.as_dict(replace(self, passes=[]))
        names = [field.name for field in fields(LoggedPass)]
        return rest | {"passes": [{name: getattr(this, name) for name in names} for this in self.passes]}


def judge_log(log: Log, criteria: Criteria, started: float | None = None) -> LogResult:
    """`started` is the `time.monotonic()` from which `wall_s` counts."""
    started = time.monotonic() if started is None else started
    passes = list(map(_as_pass, log.rows))
    grouped: dict[str, list[LoggedPass]] = {}
    for this in passes:
        grouped.setdefault(this.position, []).append(this)
    lost = Counter(one.position for one in log.unused if one.position is not None)
    # A position with no usable row is unmeasured, and must not drop out of the verdict.
    grouped |= {position: [] for position in lost if position not in grouped}

    checks: list[Check] = []
    for position, own in grouped.items():
        evidence = Evidence(tuple(map(_error, own)))
        for wanted in (*criteria.on_spread(), *criteria.on_share()):
            # A log's names need not be valid names of a yard, so they are not validated.
            checks.append(check(wanted.model_copy(update={"position": position}), evidence, criteria))
    evidence = Evidence((*map(_error, passes), *map(_stall, passes)))
    errors = judged_errors(evidence)
    evidence = with_outliers_marked(evidence, Scatter(errors, errors, criteria).weigh(errors), criteria)
    checks += [_check(one, evidence, criteria) for one in (criteria.on_worst_pass, *criteria.requirements)]

    total = len(passes) + len(log.unused)
    doubts = []
    unusable = f"{len(log.unused)} of {total} rows cannot be used"
    if len(log.unused) > _MOST_UNUSED * total:
        doubts.append(f"{unusable}, which is more than a quarter")
    verdict, reasons = decide(checks, doubts)
    return LogResult(
        verdict=verdict,
        reasons=reasons,
        notes=[*_BLIND_SPOTS, *[unusable] * bool(log.unused), *_thin_positions(grouped, lost)],
        warnings=log.warnings,
        log=log.source,
        units=log.units,
        simulated_s=0.0,
        exit_error=spread([this.error_mps for this in passes]),
        positions={name: spread([this.error_mps for this in own]) for name, own in grouped.items()},
        checks=checks,
        passes=passes,
        unused_rows=log.unused,
        wall_s=time.monotonic() - started,
    )


def _as_pass(row: LogRow) -> LoggedPass:
    # Unrounded, 2.1 - 1.5 would break a limit of 0.6.
    return LoggedPass(*row, error_mps=round(row.exit_mps - row.target_mps, 12), stalled=row.exit_mps == 0)


def _named(this: LoggedPass) -> str:
    return f"row {this.row}" if this.cut is None else f"cut {this.cut} (row {this.row})"


def _error(this: LoggedPass) -> Observation:
    how = "stalled in" if this.stalled else "left"
    text = f"{_named(this)}, which {how} {this.position} {this.error_mps:+z.3f} m/s off"
    return Observation("error", this.error_mps, text, ((this.position, ""),))


def _stall(this: LoggedPass) -> Observation:
    return Observation("stalls", this.stalled, f"{_named(this)} in {this.position}", ((this.position, ""),))


def _check(wanted: Requirement, evidence: Evidence, criteria: Criteria) -> Check:
    measure = MEASURES[wanted.measure]
    if wanted.measure not in _MEASURABLE:
        cause = f"a log cannot measure the {measure.title}"
    elif wanted.level or wanted.category:
        cause = (
            f"a log gives no level or category, so it cannot measure the {measure.title} of {wanted.scope}"
        )
    else:
        # Rounded as the errors are, so that one exactly on a limit in km/h is within it.
        return check(wanted.model_copy(update={"limit": round(wanted.limit, 12)}), evidence, criteria)
    text = f"{wanted.id}: {cause}" if wanted.id else cause
    return Check(wanted.measure, wanted.scope, "inconclusive", text, measure.unit, wanted.limit, wanted.id)


def _thin_positions(grouped: Mapping[str, Sequence[LoggedPass]], lost: Mapping[str, int]) -> Iterator[str]:
    for position, count in lost.items():
        if count > _MOST_UNUSED * (total := count + len(grouped[position])):
            yield f"{position}: {count} of its {total} rows cannot be used"
