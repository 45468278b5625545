"""Holding evidence against a requirement, and the verdict that follows from all the checks.

Only certain evidence can fail a controller, and a pass must hold with the doubtful evidence too. A miss is
excused only by the reference controller's miss for the same cut in the same place, and only up to its size.
"""

from collections.abc import Sequence
from dataclasses import replace

from bench.verdict.criteria import MEASURES, Criteria, Requirement
from bench.verdict.estimates import Verdict
from bench.verdict.evidence import Evidence, Observation, select, worst_error
from bench.verdict.result import Check
from bench.verdict.sampling import blank_check, check_sample, too_few

_REFERENCE_MARGIN = 0.1  # where the reference itself breaks a limit, a controller may be this share worse


def check(requirement: Requirement, evidence: Evidence, criteria: Criteria) -> Check:
    measure = MEASURES[requirement.measure]
    seen = select(evidence.ours, requirement)
    theirs = {one.key: one for one in select(evidence.reference, requirement) if one.doubt is None}
    if measure.is_estimate:
        found = _check_mean_or_spread(requirement, seen, theirs, criteria)
    elif not seen:
        found = too_few(requirement, 0, 1)
    else:
        if requirement.measure == "max_error":
            found = _check_worst_error(requirement, seen, criteria)
        elif measure.statistic == "count":
            found = _check_count(requirement, seen, theirs)
        else:
            found = _check_extreme(requirement, seen, theirs)
        if requirement.scope != "all":
            found = replace(found, text=f"{requirement.scope}: {found.text}")
    return replace(found, text=f"{requirement.id}: {found.text}") if requirement.id else found


def _check_mean_or_spread(
    requirement: Requirement,
    seen: Sequence[Observation],
    theirs: dict[object, Observation],
    criteria: Criteria,
) -> Check:
    found = check_sample(requirement, seen, criteria)
    paired = [theirs[one.key].value for one in seen if one.key in theirs and one.doubt is None]
    if found.verdict == "pass" or found.value is None or not paired:
        return found
    their_mean = sum(paired) / len(paired)
    if their_mean <= requirement.limit:
        return found
    # An observation that the reference lacks is allowed only the limit itself.
    allowed = [
        theirs[one.key].value * (1 + _REFERENCE_MARGIN) if one.key in theirs else requirement.limit
        for one in seen
    ]
    eased = requirement.model_copy(update={"limit": sum(allowed) / len(allowed)})
    text = (
        f"{found.text.partition(' over ')[0]} misses {requirement.limit:.3g}; the reference controller has "
    )
    # On one seed the two runs differ only by the controller, so no bounds are needed to see that it is no worse.
    if max(found.value, sum(one.value for one in seen) / len(seen)) <= eased.limit:
        text += f"{their_mean:.3f} for the same cuts, so that is excused"
        return replace(found, verdict="pass", excused=True, more_needed=None, text=text)
    against = check_sample(eased, seen, criteria)
    verdict: Verdict = "fail" if against.verdict == "fail" else "inconclusive"
    text += f"{their_mean:.3f}, which is better"
    return replace(found, verdict=verdict, more_needed=against.more_needed, text=text)


def _check_worst_error(requirement: Requirement, seen: Sequence[Observation], criteria: Criteria) -> Check:
    limit = requirement.limit
    judged = [one for one in seen if one.doubt is None]
    found = blank_check(requirement)
    if (worst := worst_error(judged)) is not None:
        found = replace(found, value=worst.raw, allowance=worst.allowance)
    beyond = [one for one in judged if abs(one.value) > limit]
    # Only the criterion allows for chance. A requirement of the user's means what it says.
    real = [one for one in beyond if one.outlier is None or requirement in criteria.requirements]
    count = f"{len(beyond)} of {len(judged)} passages are" if beyond else "no passage is"
    text = f"{count} off by more than {limit:.3g} m/s; the worst is {worst.text if worst else 'unknown'}"
    if real:
        if len(real) < len(beyond):
            text += f"; chance does not explain {len(real)} of them, such as {real[0].text}"
        return replace(found, verdict="fail", text=text)
    if doubted := worst_error(one for one in seen if one.doubt is not None and abs(one.value) > limit):
        return replace(found, text=f"the blame is unclear for {doubted.text}: {doubted.doubt}")
    if worst is None:
        return replace(found, text="no passage was judged, so the worst error is unknown")
    if any(one.outlier == "suspect" for one in beyond):
        return replace(found, text=f"{text}; that may be chance, and the whole suite tries such a case again")
    if beyond:
        text += "; the controller's scatter explains that, so it is excused as chance"
        return replace(found, verdict="pass", excused=True, text=text)
    if allowed := [one for one in judged if abs(one.raw) > limit]:
        largest = max(allowed, key=lambda one: abs(one.raw))
        text = (
            f"{len(allowed)} of {len(judged)} passages are off by more than {limit:.3g} m/s, and are excused: the "
            f"largest is {largest.text}; the worst beyond its allowance is {worst.text}"
        )
    return replace(found, verdict="pass", excused=bool(allowed), text=text)


def _check_extreme(
    requirement: Requirement, seen: Sequence[Observation], theirs: dict[object, Observation]
) -> Check:
    measure = MEASURES[requirement.measure]
    limit = requirement.limit
    worse = -1 if measure.statistic == "smallest" else 1

    def excused(one: Observation) -> bool:
        like = theirs.get(one.key)
        if like is None or worse * like.value <= worse * limit:
            return False
        return worse * one.value <= worse * like.value + _REFERENCE_MARGIN * abs(like.value)

    def worst_of(among: Sequence[Observation]) -> Observation:
        return max(among, key=lambda one: worse * one.value)

    missed = [one for one in seen if worse * one.value > worse * limit]
    unexcused = [one for one in missed if not excused(one)]
    certain = [one for one in unexcused if one.doubt is None]
    shown = worst_of(certain or unexcused or seen)
    beyond, within = ("over", "within") if worse == 1 else ("under", "at least")
    relation = beyond if missed else within
    amount = f"{shown.value:.2f} {measure.unit}".strip()
    text = f"the {measure.title}, {amount}, is {relation} {limit:.3g} ({shown.text})"
    found = replace(blank_check(requirement), value=worst_of(seen).value)
    if certain:
        if len(unexcused) < len(missed):
            text = (
                f"apart from {len(missed) - len(unexcused)} that the reference controller misses too, {text}"
            )
        return replace(found, verdict="fail", text=text)
    if unexcused:
        return replace(found, text=f"{text}, and the blame is unclear: {shown.doubt}")
    if missed:
        text += f"; the reference controller has {theirs[shown.key].value:.2f} there, so that is excused"
    return replace(found, verdict="pass", excused=bool(missed), text=text)


def _check_count(
    requirement: Requirement, seen: Sequence[Observation], theirs: dict[object, Observation]
) -> Check:
    measure = MEASURES[requirement.measure]
    limit = requirement.limit
    happened = [one for one in seen if one.raw]
    own = [one for one in happened if one.value and not (one.key in theirs and theirs[one.key].value)]
    caused = [one for one in own if one.doubt is None]
    title = measure.title.removesuffix("s") if len(caused) == 1 else measure.title
    text = f"the controller caused {len(caused) or 'no'} {title}"
    found = replace(blank_check(requirement), value=len(caused))
    if len(caused) > limit:
        return replace(found, verdict="fail", text=f"{text}; the first: {caused[0].text}")
    if len(own) > limit:
        doubted = next(one for one in own if one.doubt is not None)
        return replace(found, text=f"{doubted.text}, and the blame is unclear: {doubted.doubt}")
    if len(happened) > limit:
        first = next(one for one in happened if one not in own)
        text += f"; {len(happened) - len(own)} more are excused, as the reference controller has them too"
        text += f"; the first: {first.text}"
    return replace(found, verdict="pass", excused=len(happened) > limit, text=text)


def decide(
    checks: Sequence[Check], doubts: Sequence[str], voiding: Sequence[str] = (), causes: Sequence[str] = ()
) -> tuple[Verdict, list[str]]:
    """`doubts` keep a test from passing, and `voiding` from failing too.

    `causes` are the troubles of the link that set passages aside. They come first when there is no decision.
    """
    failures = [one.text for one in checks if one.verdict == "fail"]
    unsure = [*doubts, *(one.text for one in checks if one.verdict == "inconclusive")]
    if voiding:
        return "inconclusive", [*causes, *voiding, *doubts]
    if failures:
        return "fail", [*failures, *doubts]
    if unsure:
        return "inconclusive", [*causes, *unsure]
    return "pass", [one.text for one in checks]
