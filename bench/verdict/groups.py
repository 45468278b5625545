"""Groups of passages that are watched on their own: a bias in frost alone must not be averaged away.

A group is the passages at one level that share a condition, a pair of them, a position or a case. It is too small
to prove a mean or a sigma, so it is never waited for. But it fails the test if it is beyond its limit, with all the
groups sharing the risk of a false alarm. One that stands out from its level without yet proving anything is suspect,
and the suite runs its case again.

The criteria are for a level's whole traffic, in which some conditions are always harder than others. So a
condition or a case fails only at a quarter beyond them, and a pair of conditions or a group of very long cuts at twice
them. Short of that, it gets a note. A position has no such margin.
"""

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from bench.verdict.criteria import Criteria, Requirement
from bench.verdict.estimates import Estimate
from bench.verdict.result import Check, Passage
from bench.verdict.sampling import check_values

Condition = tuple[str, str]  # a factor, and one of its classes
Conditions = Mapping[tuple[int, str], Sequence[Condition]]  # by cut and position

CASE = "case"  # as a factor
POSITION = "position"
PAIR = "pair"  # of conditions
VERY_LONG: Condition = ("length", "more than 20 wagons")
_MARGIN = 1.25
_WIDE_MARGIN = 2.0
_STANDS_OUT = 0.99  # the confidence that a suspect group differs from its level


class Sample(NamedTuple):
    error_mps: float
    level: str
    case: str  # a repeat has the name of the case that it repeats
    conditions: Sequence[Condition]
    # Why it may not be the controller's doing. It can then prevent a pass, and no more.
    doubt: str | None = None


@dataclass
class Watch:
    # Of the groups that fail, or are probably beyond a limit.
    checks: list[Check] = field(default_factory=list)
    by_case: defaultdict[str, list[Check]] = field(default_factory=lambda: defaultdict(list))
    # Of those that are beyond the criteria, and within the margin.
    notes: list[str] = field(default_factory=list)
    suspects: list[Counter[str]] = field(default_factory=list)  # each suspect group's passages, by case


def samples_of(passages: Iterable[Passage], case: str, conditions: Conditions) -> Iterator[Sample]:
    """The passages that needed braking, each in the group of its position and in those of its `conditions`."""
    for this in passages:
        if this.needed_braking and (this.counted or this.doubtful):
            groups = [*conditions.get((this.cut, this.position), ()), (POSITION, this.position)]
            doubt = this.not_judged_because or ("a fault touched them" if this.faulted else None)
            yield Sample(this.blamed_mps, this.level, case, groups, doubt)


def watch_groups(samples: Sequence[Sample], criteria: Criteria) -> Watch:
    """Only certain passages can fail a group, but it must hold with the doubtful ones too."""
    watch = _watch([one for one in samples if one.doubt is None], criteria)
    doubt = next((one.doubt for one in samples if one.doubt is not None), None)
    if doubt is not None:
        wider = _watch(samples, criteria)
        watch.suspects += wider.suspects
        watch.checks += _in_doubt(wider.checks, watch.checks, doubt)
        for case, checks in wider.by_case.items():
            watch.by_case[case] += _in_doubt(checks, watch.by_case[case], doubt)
    return watch


def _in_doubt(wider: Sequence[Check], certain: Sequence[Check], doubt: str) -> list[Check]:
    known = {(one.scope, one.criterion) for one in certain}
    return [
        replace(one, verdict="inconclusive", text=f"{one.text}, if doubtful passages are included ({doubt})")
        for one in wider
        if (one.scope, one.criterion) not in known
    ]


def _watch(samples: Sequence[Sample], criteria: Criteria) -> Watch:
    # An error beyond the limit has a check of its own, and one alone must not decide a small group's sigma.
    limit_mps = criteria.max_error_mps
    samples = [one._replace(error_mps=min(max(one.error_mps, -limit_mps), limit_mps)) for one in samples]
    groups: defaultdict[tuple[str, Condition], list[Sample]] = defaultdict(list)
    levels: defaultdict[str, list[float]] = defaultdict(list)
    for sample in samples:
        levels[sample.level].append(sample.error_mps)
        for condition in sample.conditions:
            groups[sample.level, condition].append(sample)
    wholes = {level: Estimate.of(own, False, _STANDS_OUT) for level, own in levels.items() if len(own) > 1}
    watch = Watch()
    surer = criteria.with_risk_shared(2 * max(len(groups), 1))
    for (level, (factor, name)), members in sorted(groups.items(), key=lambda item: -len(item[1])):
        errors_mps = [member.error_mps for member in members]
        scope = f"{name}, {level}" if factor in (CASE, POSITION, PAIR) else f"{factor} {name}, {level}"
        for criterion in criteria.on_spread():
            if level not in wholes or _value(criterion, errors_mps) <= criterion.limit:
                continue
            wanted = criterion.model_copy(update={"limit": _margin(factor, members) * criterion.limit})
            suspect = _value(wanted, errors_mps) > wanted.limit and _stands_out(
                wanted, errors_mps, wholes[level]
            )
            found = _check_group(wanted, errors_mps, criteria, surer, suspect)
            if suspect and (found is None or found.verdict != "fail"):
                watch.suspects.append(Counter(member.case for member in members))
            if found is not None:
                watch.checks.append(replace(found, scope=scope, text=f"{scope}: {found.text}"))
                if factor == CASE:
                    watch.by_case[name].append(replace(found, scope=level, text=f"{level}: {found.text}"))
            elif (noted := _check_group(criterion, errors_mps, criteria, surer, False)) is not None:
                watch.notes.append(
                    f"{scope}: {noted.text}, though it takes {wanted.limit:.3g} to fail such a group"
                )
    return watch


def _margin(factor: str, members: Sequence[Sample]) -> float:
    if factor == POSITION:
        return 1.0
    rare = factor == PAIR or all(VERY_LONG in member.conditions for member in members)
    return _WIDE_MARGIN if rare else _MARGIN


def _value(wanted: Requirement, errors_mps: Sequence[float]) -> float:
    if wanted.measure == "mean_error":
        return abs(statistics.fmean(errors_mps))
    return Estimate.of(errors_mps, True, _STANDS_OUT).sigma if len(errors_mps) > 1 else 0.0


def _stands_out(wanted: Requirement, errors_mps: Sequence[float], whole: Estimate) -> bool:
    if wanted.measure == "sigma":
        return Estimate.of(errors_mps, True, _STANDS_OUT).bounds()[0] > whole.sigma
    spread_mps = statistics.NormalDist().inv_cdf(_STANDS_OUT) * whole.sigma / math.sqrt(len(errors_mps))
    return abs(statistics.fmean(errors_mps) - whole.mean) > spread_mps


def _check_group(
    wanted: Requirement, errors_mps: Sequence[float], criteria: Criteria, surer: Criteria, suspect: bool
) -> Check | None:
    if len(errors_mps) < criteria.min_passes:
        return None
    if (sure := check_values(wanted, errors_mps, surer)).verdict == "fail":
        return sure
    if suspect and (alone := check_values(wanted, errors_mps, criteria)).verdict == "fail":
        text = f"{alone.text}, but among so many groups that could be chance; it takes more such passages to tell"
        return replace(alone, verdict="inconclusive", text=text)
    return None
