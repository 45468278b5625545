"""This module checks the evidence against each requirement, and derives the verdict from all the checks.

Only evidence that is not in doubt can fail a controller, but a pass must hold with the doubtful evidence too. If the
controller misses a limit, that is excused only when the reference misses it with the same cut in the same place, and
by about as much or more.
"""

from collections.abc import Sequence
from dataclasses import replace

from bench.verdict.criteria import MEASURES, Criteria, Requirement
from bench.verdict.estimates import Verdict
from bench.verdict.evidence import Evidence, Observation, select, worst_error
from bench.verdict.result import Check
from bench.verdict.sampling import blank_check, check_sample, too_few
from bench.verdict.temporal.checking import check_over_time

# Where the reference itself breaks a limit, the controller may be worse than it by this share.
_REFERENCE_MARGIN = 0.1
_MOST_EXAMPLES = 3


def check_requirement(requirement: Requirement, evidence: Evidence, criteria: Criteria) -> Check:
    """Return the check of one requirement. It is inconclusive if the evidence has nothing to measure."""
    measure = MEASURES[requirement.measure]
    observations = select(evidence.of_controller, requirement)
    reference = {
        observation.key: observation
        for observation in select(evidence.of_reference, requirement)
        if observation.doubt is None
    }
    if requirement.holds is not None:
        result = check_over_time(requirement, observations)
        result = replace(result, text=f'"{requirement.holds}": {result.text}')
    elif measure.is_estimate:
        result = _check_mean_or_spread(requirement, observations, reference, criteria)
        if result.verdict != "pass" and result.value is not None:
            result = replace(result, examples=_examples(requirement, observations, result.value))
    elif not observations:
        result = too_few(requirement, 0, 1)
    else:
        if requirement.measure == "max_error":
            result = _check_worst_error(requirement, observations, criteria)
        elif measure.statistic == "count":
            result = _check_count(requirement, observations, reference)
        else:
            result = _check_extreme(requirement, observations, reference)
        if requirement.scope != "all":
            result = replace(result, text=f"{requirement.scope}: {result.text}")
    return replace(result, text=f"{requirement.id}: {result.text}") if requirement.id else result


def _examples(
    requirement: Requirement, observations: Sequence[Observation], estimate: float
) -> tuple[str, ...]:
    """Return the observations that did most to make a mean, a sigma or a share miss its limit."""
    measure = MEASURES[requirement.measure]
    sign = -1 if estimate < 0 else 1
    worst = sorted(
        (observation for observation in observations if observation.counted),
        key=lambda one: -sign * one.value if measure.statistic == "mean" else -abs(one.value),
    )
    return tuple(
        one.text if measure.observed == "error" else f"{one.text}: {measure.with_unit(f'{one.value:.3g}')}"
        for one in worst[:_MOST_EXAMPLES]
    )


def _check_mean_or_spread(
    requirement: Requirement,
    observations: Sequence[Observation],
    reference: dict[object, Observation],
    criteria: Criteria,
) -> Check:
    """Check a mean, a sigma or a share. The reference's mean for the same cuts may excuse a miss."""
    result = check_sample(requirement, observations, criteria)
    paired = [
        reference[observation.key].value
        for observation in observations
        if observation.key in reference and observation.doubt is None
    ]
    if result.verdict == "pass" or result.value is None or not paired:
        return result
    reference_mean = sum(paired) / len(paired)
    if reference_mean <= requirement.limit:
        return result
    # If the reference has no matching observation, only the limit itself is allowed.
    allowed = [
        reference[observation.key].value * (1 + _REFERENCE_MARGIN)
        if observation.key in reference
        else requirement.limit
        for observation in observations
    ]
    eased = requirement.model_copy(update={"limit": sum(allowed) / len(allowed)})
    with_unit = MEASURES[requirement.measure].with_unit
    text = f"{result.text.partition(' over ')[0]} misses {with_unit(f'{requirement.limit:.3g}')}; "
    text += f"the reference controller has {with_unit(f'{reference_mean:.3f}')}"
    # The two runs share a seed and differ only in the controller, so they can be compared without confidence bounds.
    if (
        max(result.value, sum(observation.value for observation in observations) / len(observations))
        <= eased.limit
    ):
        text += " for the same cuts, so that is excused"
        return replace(result, verdict="pass", excused=True, more_needed=None, text=text)
    eased_result = check_sample(eased, observations, criteria)
    verdict: Verdict = "fail" if eased_result.verdict == "fail" else "inconclusive"
    text += ", which is better"
    return replace(result, verdict=verdict, more_needed=eased_result.more_needed, text=text)


def _check_worst_error(
    requirement: Requirement, observations: Sequence[Observation], criteria: Criteria
) -> Check:
    """Check that no passage is off by more than the limit, after its allowance."""
    limit = requirement.limit
    judged = [observation for observation in observations if observation.doubt is None]
    result = blank_check(requirement)
    if (worst := worst_error(judged)) is not None:
        result = replace(result, value=worst.raw, allowance=worst.allowance)
    beyond = [observation for observation in judged if abs(observation.value) > limit]
    # Only the built-in limit allows for chance. A requirement of the user's excuses no outlier.
    unexcused = [
        observation
        for observation in beyond
        if observation.outlier is None or requirement in criteria.requirements
    ]
    count = f"{len(beyond)} of {len(judged)} passages are" if beyond else "no passage is"
    text = f"{count} off by more than {limit:.3g} m/s; the worst is {worst.text if worst else 'unknown'}"
    if unexcused:
        if len(unexcused) < len(beyond):
            text += f"; chance does not explain {len(unexcused)} of them, such as {unexcused[0].text}"
        return replace(result, verdict="fail", text=text)
    if doubted := worst_error(
        observation
        for observation in observations
        if observation.doubt is not None and abs(observation.value) > limit
    ):
        return replace(result, text=f"the blame is unclear for {doubted.text}: {doubted.doubt}")
    if worst is None:
        return replace(result, text="no passage was judged, so the worst error is unknown")
    if any(observation.outlier == "suspect" for observation in beyond):
        return replace(
            result, text=f"{text}; that may be chance, and the whole suite tries such a case again"
        )
    if beyond:
        text += "; the controller's scatter explains that, so it is excused as chance"
        return replace(result, verdict="pass", excused=True, text=text)
    if allowed := [observation for observation in judged if abs(observation.raw) > limit]:
        largest = max(allowed, key=lambda observation: abs(observation.raw))
        text = (
            f"{len(allowed)} of {len(judged)} passages are off by more than {limit:.3g} m/s, and are excused: the "
            f"largest is {largest.text}; the worst beyond its allowance is {worst.text}"
        )
    return replace(result, verdict="pass", excused=bool(allowed), text=text)


def _check_extreme(
    requirement: Requirement, observations: Sequence[Observation], reference: dict[object, Observation]
) -> Check:
    """Check the largest or the smallest value, such as the fastest coupling or the shortest interval."""
    measure = MEASURES[requirement.measure]
    limit = requirement.limit
    worse = -1 if measure.statistic == "smallest" else 1

    def excused(observation: Observation) -> bool:
        match = reference.get(observation.key)
        if match is None or worse * match.value <= worse * limit:
            return False
        return worse * observation.value <= worse * match.value + _REFERENCE_MARGIN * abs(match.value)

    def worst_of(among: Sequence[Observation]) -> Observation:
        return max(among, key=lambda observation: worse * observation.value)

    missed = [observation for observation in observations if worse * observation.value > worse * limit]
    unexcused = [observation for observation in missed if not excused(observation)]
    certain = [observation for observation in unexcused if observation.doubt is None]
    shown = worst_of(certain or unexcused or observations)
    beyond, within = ("over", "within") if worse == 1 else ("under", "at least")
    relation = beyond if missed else within
    amount = f"{shown.value:.2f} {measure.unit}".strip()
    text = f"the {measure.title}, {amount}, is {relation} {measure.with_unit(f'{limit:.3g}')} ({shown.text})"
    result = replace(blank_check(requirement), value=worst_of(observations).value)
    if certain:
        if len(unexcused) < len(missed):
            text = (
                f"apart from {len(missed) - len(unexcused)} that the reference controller misses too, {text}"
            )
        return replace(result, verdict="fail", text=text)
    if unexcused:
        return replace(result, text=f"{text}, and the blame is unclear: {shown.doubt}")
    if missed:
        theirs = measure.with_unit(f"{reference[shown.key].value:.2f}")
        text += f"; the reference controller has {theirs} there, so that is excused"
    return replace(result, verdict="pass", excused=bool(missed), text=text)


def _check_count(
    requirement: Requirement, observations: Sequence[Observation], reference: dict[object, Observation]
) -> Check:
    """Check the number of events, such as stalls, that the controller caused and the reference did not."""
    measure = MEASURES[requirement.measure]
    limit = requirement.limit
    happened = [observation for observation in observations if observation.raw]
    unexcused = [
        observation
        for observation in happened
        if observation.value and not (observation.key in reference and reference[observation.key].value)
    ]
    caused = [observation for observation in unexcused if observation.doubt is None]
    title = measure.title.removesuffix("s") if len(caused) == 1 else measure.title
    text = f"the controller caused {len(caused) or 'no'} {title}"
    result = replace(blank_check(requirement), value=len(caused))
    if len(caused) > limit:
        return replace(result, verdict="fail", text=f"{text}; the first: {caused[0].text}")
    if len(unexcused) > limit:
        doubted = next(observation for observation in unexcused if observation.doubt is not None)
        return replace(result, text=f"{doubted.text}, and the blame is unclear: {doubted.doubt}")
    if len(happened) > limit:
        first = next(observation for observation in happened if observation not in unexcused)
        excused = len(happened) - len(unexcused)
        text += f"; it is not blamed for {excused} that the reference controller has too"
        text += f"; the first: {first.text}"
    return replace(result, verdict="pass", excused=len(happened) > limit, text=text)


def decide(
    checks: Sequence[Check],
    blockers: Sequence[str],
    void_reasons: Sequence[str] = (),
    link_troubles: Sequence[str] = (),
    crashes: Sequence[str] = (),
) -> tuple[Verdict, list[str]]:
    """Return the verdict that follows from the checks, and the reasons for it.

    Any of `blockers` keeps the test from passing. Any of `void_reasons` keeps it from passing and from failing.
    `link_troubles` are the troubles that set passages aside; an inconclusive verdict names them first.
    `crashes` are those of the blockers that say that the controller's program ended. They go before all else.
    """
    if crashes:
        verdict, reasons = decide(checks, blockers, void_reasons, link_troubles)
        return verdict, [*crashes, *(reason for reason in reasons if reason not in crashes)]
    failures = [check.text for check in checks if check.verdict == "fail"]
    unsure = [*blockers, *(check.text for check in checks if check.verdict == "inconclusive")]
    if void_reasons:
        return "inconclusive", [*link_troubles, *void_reasons, *blockers]
    if failures:
        return "fail", [*failures, *blockers]
    if unsure:
        return "inconclusive", [*link_troubles, *unsure]
    return "pass", [check.text for check in checks]
