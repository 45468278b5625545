"""Holding a mean, a sigma or a share against its limit.

The counted observations give the estimate. A controller could improve that by braking cuts that need none, or by
getting its bad passages set aside. So a pass must also hold among the passages that needed braking, and again
with the doubtful ones included.
"""

from collections.abc import Sequence
from dataclasses import replace

from bench.verdict.criteria import MEASURES, Criteria, Requirement
from bench.verdict.estimates import Estimate, Share
from bench.verdict.evidence import Observation
from bench.verdict.result import Check


def blank_check(requirement: Requirement) -> Check:
    unit = MEASURES[requirement.measure].unit
    return Check(
        requirement.measure, requirement.scope, "inconclusive", "", unit, requirement.limit, requirement.id
    )


def too_few(requirement: Requirement, count: int, least: int) -> Check:
    measure = MEASURES[requirement.measure]
    sample = "passages that needed braking" if measure.observed == "error" and least > 1 else measure.sample
    text = f"{requirement.scope}: too few {sample} ({count}) to measure the {measure.title}"
    if measure.sample == "runs":
        return replace(blank_check(requirement), text=text)
    more = least - count
    return replace(blank_check(requirement), text=f"{text}; at least {_needed(more)}", more_needed=more)


def check_sample(requirement: Requirement, seen: Sequence[Observation], criteria: Criteria) -> Check:
    counted = [one for one in seen if one.counted and one.doubt is None]
    if len(counted) < criteria.min_passes:
        return too_few(requirement, len(counted), criteria.min_passes)
    found = check_values(requirement, [one.value for one in counted], criteria)
    telling = [one.value for one in counted if one.telling]
    if found.verdict != "fail" and len(telling) < len(counted):
        if len(telling) >= criteria.min_passes:
            strict = check_values(requirement, telling, criteria)
            if strict.verdict == "fail" or (strict.verdict, found.verdict) == ("inconclusive", "pass"):
                return replace(strict, text=f"{strict.text} (of those that needed braking)")
        elif found.verdict == "pass" and not within_mean_limit(telling, criteria):
            return too_few(requirement, len(telling), criteria.min_passes)
    doubtful = [one for one in seen if one.counted and one.doubt is not None]
    if found.verdict == "pass" and doubtful:
        wider = check_values(requirement, [one.value for one in (*counted, *doubtful)], criteria)
        if wider.verdict != "pass":
            text = f"{wider.text}, if {len(doubtful)} that were set aside are included ({doubtful[0].doubt})"
            return replace(wider, verdict="inconclusive", text=text)
    return found


def within_mean_limit(errors_mps: Sequence[float], criteria: Criteria) -> bool:
    """For errors too few for bounds: whether they give no cause for doubt."""
    return abs(sum(errors_mps)) <= criteria.mean_error_mps * len(errors_mps)


def check_values(requirement: Requirement, values: Sequence[float], criteria: Criteria) -> Check:
    measure = MEASURES[requirement.measure]
    limit = requirement.limit
    if requirement.tolerance is not None:
        within = sum(abs(value) <= requirement.tolerance for value in values)
        share = Share(len(values), within / len(values), criteria.confidence)
        value, (low, high), verdict = share.value, share.bounds(), share.against(limit)
        more = share.more_needed(limit) if verdict == "inconclusive" else None
        said = f"{value:.1%} of {len(values)} passages within ±{requirement.tolerance:.3g} m/s"
        met = "is at least"
        missed = "is less than"
        shown = f"{limit:.1%}"
        bounds = f"{low:.1%} to {high:.1%}"
    else:
        either_sign = requirement.measure == "mean_error"
        estimate = Estimate.of(values, measure.statistic == "sigma", criteria.confidence)
        value, (low, high), verdict = estimate.value, estimate.bounds(), estimate.against(limit, either_sign)
        more = estimate.more_needed(limit, either_sign) if verdict == "inconclusive" else None
        amount = f"{value:{'+z.3f' if either_sign else '.3f'}} {measure.unit}".strip()
        said = f"{measure.title} {amount} over {len(values)} {measure.sample}"
        met = "is within"
        missed = "is beyond"
        shown = f"±{limit:.3g}" if either_sign else f"{limit:.3g}"
        bounds = f"{low:z.3f} to {high:z.3f}"
    outlook = f"about {_needed(more)}" if more else "it is too near the limit for any sample"
    text = {
        "pass": f"{said} {met} {shown}",
        "fail": f"{said} {missed} {shown}",
        "inconclusive": f"{said} could truly be {bounds}: too few to tell against {shown}; {outlook}",
    }[verdict]
    if requirement.scope != "all":
        text = f"{requirement.scope}: {text}"
    return replace(
        blank_check(requirement),
        verdict=verdict,
        text=text,
        value=value,
        low=low,
        high=high,
        more_needed=more,
    )


def _needed(more: int) -> str:
    return f"{more} more {'is' if more == 1 else 'are'} needed"
