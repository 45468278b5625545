"""Holding evidence against a requirement."""

import statistics
from collections.abc import Sequence
from dataclasses import replace

from bench.verdict.criteria import MEASURES, Criteria, Measure, Requirement
from bench.verdict.estimates import Estimate, Verdict
from bench.verdict.evidence import Evidence, Observation, select
from bench.verdict.result import Check

_REFERENCE_MARGIN = 0.1  # where the reference itself breaks a limit, a controller may be this share worse


def check(requirement: Requirement, evidence: Evidence, criteria: Criteria) -> Check:
    """A limit that the reference breaks too, on the same seed, gives way to what the reference achieved."""
    measure, seen = MEASURES[requirement.measure], select(evidence.ours, requirement)
    found = _check(requirement, measure, seen, requirement.limit, criteria)
    theirs = _check(
        requirement, measure, select(evidence.reference, requirement), requirement.limit, criteria
    ).value
    if found.verdict != "pass" and found.value is not None and theirs is not None:
        worse = -1 if measure.statistic == "smallest" else 1
        if worse * theirs > worse * requirement.limit:
            eased = _check(
                requirement, measure, seen, theirs + worse * _REFERENCE_MARGIN * abs(theirs), criteria
            )
            # On one seed the two runs differ only by the controller, so no bounds are needed to see it is no worse.
            verdict = "pass" if worse * found.value <= worse * eased.limit else eased.verdict
            because = "so that is not the controller's doing" if verdict == "pass" else "which is better"
            text = f"{_said(requirement, measure, found.value, len(seen))} misses {requirement.limit:.3g}"
            text += f"; the reference controller has {theirs:.3f}, {because}"
            found = replace(
                found, verdict=verdict, excused=verdict == "pass", more_needed=eased.more_needed, text=text
            )
    return replace(found, text=f"{requirement.id}: {found.text}") if requirement.id else found


def _said(requirement: Requirement, measure: Measure, value: float, n: int) -> str:
    scope = "" if requirement.scope == "all" else f"{requirement.scope}: "
    form = "g" if measure.statistic == "count" else "+z.3f" if requirement.measure == "mean_error" else ".3f"
    return f"{scope}{measure.title} {f'{value:{form}} {measure.unit}'.strip()} over {n} {measure.sample}"


def _needed(more: int | None) -> str:
    return f"{more} more {'is' if more == 1 else 'are'} needed"


def _check(
    requirement: Requirement, measure: Measure, seen: Sequence[Observation], limit: float, criteria: Criteria
) -> Check:
    blank = Check(
        requirement.measure, requirement.scope, "inconclusive", "", measure.unit, limit, requirement.id
    )
    least = criteria.min_passes if measure.statistic in ("mean", "sigma") else 1
    if len(seen) < least:
        more = None if requirement.measure == "response_time" else least - len(seen)
        text = f"{requirement.scope}: too few {measure.sample} ({len(seen)}) to measure the {measure.title}"
        return replace(blank, text=text + f"; at least {_needed(more)}" * bool(more), more_needed=more)
    if measure.statistic in ("mean", "sigma"):
        return _check_estimate(blank, requirement, measure, [one.value for one in seen], criteria)
    verdict, value, text = (_check_count if measure.statistic == "count" else _check_extreme)(
        requirement, measure, seen, limit
    )
    scope = "" if requirement.scope == "all" else f"{requirement.scope}: "
    return replace(blank, verdict=verdict, value=value, text=scope + text)


def _check_estimate(
    blank: Check, requirement: Requirement, measure: Measure, values: Sequence[float], criteria: Criteria
) -> Check:
    of_sigma, either = measure.statistic == "sigma", requirement.measure == "mean_error"
    estimate = Estimate(
        of_sigma, len(values), statistics.fmean(values), statistics.stdev(values), criteria.confidence
    )
    verdict, (low, high) = estimate.against(blank.limit, either), estimate.bounds
    said, limit = _said(requirement, measure, estimate.value, len(values)), f"{'±' * either}{blank.limit:.3g}"
    more = estimate.more_needed(blank.limit, either) if verdict == "inconclusive" else None
    outlook = f"about {_needed(more)}" if more else "it is too near the limit for any sample"
    text = {
        "pass": f"{said} is within {limit}",
        "fail": f"{said} is beyond {limit}",
        "inconclusive": f"{said} could truly be {low:z.3f} to {high:z.3f}: too few to tell against {limit}; {outlook}",
    }[verdict]
    return replace(
        blank, verdict=verdict, text=text, value=estimate.value, low=low, high=high, more_needed=more
    )


def _check_extreme(
    requirement: Requirement, measure: Measure, seen: Sequence[Observation], limit: float
) -> tuple[Verdict, float, str]:
    smallest = measure.statistic == "smallest"
    worst = min(seen, key=lambda one: one.value) if smallest else max(seen, key=lambda one: abs(one.value))
    beyond = sum(one.value < limit if smallest else abs(one.value) > limit for one in seen)
    if requirement.measure == "max_error":
        count = f"{beyond} of {len(seen)} passes are" if beyond else "no pass is"
        text = f"{count} off by more than {limit:.3g} m/s; the worst is {worst.text}"
    else:
        relation = ("under" if beyond else "at least") if smallest else ("over" if beyond else "within")
        text = (
            f"the {measure.title}, {worst.value:.2f} {measure.unit}, is {relation} {limit:.3g} ({worst.text})"
        )
    return "fail" if beyond else "pass", worst.value, text


def _check_count(
    requirement: Requirement, measure: Measure, seen: Sequence[Observation], limit: float
) -> tuple[Verdict, float, str]:
    caused = [one for one in seen if one.value and not one.unclear]
    unclear = [one for one in seen if one.value and one.unclear]
    title = measure.title.removesuffix("s") if len(caused) == 1 else measure.title
    text = f"the controller caused {len(caused) or 'no'} {title}"
    if len(caused) > limit:
        return "fail", len(caused), f"{text}; the first: {caused[0].text}"
    return (
        ("inconclusive", len(caused), unclear[0].text)
        if len(caused) + len(unclear) > limit
        else ("pass", len(caused), text)
    )


def decide(
    checks: Sequence[Check], doubts: Sequence[str], voiding: Sequence[str] = ()
) -> tuple[Verdict, list[str]]:
    """`doubts` keep a run from passing. `voiding` keeps it from failing too."""
    if voiding:
        return "inconclusive", [*voiding, *doubts]
    if failures := [one.text for one in checks if one.verdict == "fail"]:
        return "fail", [*failures, *doubts]
    if unsure := [*doubts, *(one.text for one in checks if one.verdict == "inconclusive")]:
        return "inconclusive", unsure
    return "pass", [one.text for one in checks]
