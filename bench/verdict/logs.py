"""This module judges the log of a real hump, by the same checks as a run."""

import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from adapters.files.logs import Log, LogRow, UnusedRow
from bench.verdict.checks import check_requirement, decide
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
class LoggedPassage:
    """One usable row of a log, with its braking error."""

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
    """The verdict on a log. Its fields are the keys of the JSON document."""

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
    passes: list[LoggedPassage]
    unused_rows: list[UnusedRow]

    def as_dict(self) -> dict[str, Any]:
        # `asdict` copies deeply, which takes seconds for a long log.
        rest = Outcome.as_dict(replace(self, passes=[]))
        names = [field.name for field in fields(LoggedPassage)]
        return rest | {
            "passes": [{name: getattr(passage, name) for name in names} for passage in self.passes]
        }


def judge_log(log: Log, criteria: Criteria, started: float | None = None) -> LogResult:
    """Judge the passages in a log against the criteria.

    `started` is the value of `time.monotonic()` from which the result's `wall_s` counts. By default it is the
    present.
    """
    started = time.monotonic() if started is None else started
    passages = list(map(_as_passage, log.rows))
    grouped: dict[str, list[LoggedPassage]] = {}
    for passage in passages:
        grouped.setdefault(passage.position, []).append(passage)
    lost = Counter(row.position for row in log.unused if row.position is not None)
    # A position with no usable row is unmeasured, and must not drop out of the verdict.
    grouped |= {position: [] for position in lost if position not in grouped}

    checks: list[Check] = []
    for position, at_position in grouped.items():
        evidence = Evidence(tuple(map(_error, at_position)))
        for requirement in (*criteria.spread_requirements(), *criteria.share_requirements()):
            # A log's names need not be valid names of a yard, so they are not validated.
            checks.append(
                check_requirement(requirement.model_copy(update={"position": position}), evidence, criteria)
            )
    evidence = Evidence((*map(_error, passages), *map(_stall, passages)))
    errors = judged_errors(evidence)
    evidence = with_outliers_marked(
        evidence, Scatter(errors, errors, criteria).classify_outliers(errors), criteria
    )
    checks += [
        _check(requirement, evidence, criteria)
        for requirement in (criteria.max_error_requirement, *criteria.requirements)
    ]

    total = len(passages) + len(log.unused)
    blockers = []
    unusable = f"{len(log.unused)} of {total} rows cannot be used"
    if len(log.unused) > _MOST_UNUSED * total:
        blockers.append(f"{unusable}, which is more than a quarter")
    verdict, reasons = decide(checks, blockers)
    notes = list(_BLIND_SPOTS)
    if log.unused:
        notes.append(unusable)
    return LogResult(
        verdict=verdict,
        reasons=reasons,
        notes=[*notes, *_notes_on_unusable_rows(grouped, lost)],
        warnings=log.warnings,
        log=log.source,
        units=log.units,
        simulated_s=0.0,
        exit_error=spread([passage.error_mps for passage in passages]),
        positions={
            name: spread([passage.error_mps for passage in at_position])
            for name, at_position in grouped.items()
        },
        checks=checks,
        passes=passages,
        unused_rows=log.unused,
        wall_s=time.monotonic() - started,
    )


def _as_passage(row: LogRow) -> LoggedPassage:
    # Without rounding, 2.1 - 1.5 would break a limit of 0.6.
    error_mps = round(row.exit_mps - row.target_mps, 12)
    return LoggedPassage(
        row.row, row.cut, row.position, row.target_mps, row.exit_mps, error_mps, stalled=row.exit_mps == 0
    )


def _named(passage: LoggedPassage) -> str:
    return f"row {passage.row}" if passage.cut is None else f"cut {passage.cut} (row {passage.row})"


def _error(passage: LoggedPassage) -> Observation:
    how = "stalled in" if passage.stalled else "left"
    text = f"{_named(passage)}, which {how} {passage.position} {passage.error_mps:+z.3f} m/s off"
    return Observation("error", passage.error_mps, text, ((passage.position, ""),))


def _stall(passage: LoggedPassage) -> Observation:
    return Observation(
        "stalls", passage.stalled, f"{_named(passage)} in {passage.position}", ((passage.position, ""),)
    )


def _check(requirement: Requirement, evidence: Evidence, criteria: Criteria) -> Check:
    """Check a requirement. It is inconclusive if a log cannot measure it."""
    measure = MEASURES[requirement.measure]
    if requirement.measure not in _MEASURABLE:
        cause = f"a log cannot measure the {measure.title}"
    elif requirement.level or requirement.category:
        cause = f"a log gives no level or category, so it cannot measure the {measure.title} of {requirement.scope}"
    else:
        # The limit is rounded as the errors are, so that an error exactly on a limit in km/h is within it.
        return check_requirement(
            requirement.model_copy(update={"limit": round(requirement.limit, 12)}), evidence, criteria
        )
    text = f"{requirement.id}: {cause}" if requirement.id else cause
    return Check(
        requirement.measure,
        requirement.scope,
        "inconclusive",
        text,
        measure.unit,
        requirement.limit,
        requirement.id,
    )


def _notes_on_unusable_rows(
    grouped: Mapping[str, Sequence[LoggedPassage]], lost: Mapping[str, int]
) -> Iterator[str]:
    """Yield a note for each position at which more than a quarter of the rows cannot be used."""
    for position, count in lost.items():
        if count > _MOST_UNUSED * (total := count + len(grouped[position])):
            yield f"{position}: {count} of its {total} rows cannot be used"
