"""What the evidence suggests about the controller. It works from the record, and never asks who the controller is.

After a failure it looks for the cause. After any other verdict it measures the small defects that break no limit.
"""

from dataclasses import replace

from bench.verdict.criteria import Criteria
from bench.verdict.diagnosis import groups, laws, outputs, small_errors, stalls
from bench.verdict.diagnosis.facts import MOST_CUTS, Facts, Runs, case_of, gather, worst
from bench.verdict.estimates import Verdict
from bench.verdict.result import Finding

MOST_FINDINGS = 3
_HABIT = 10  # so many stages too high are a cause, whatever else went wrong
_GROSS = 0.25  # the share of passages that are far off


def diagnose(runs: Runs, criteria: Criteria, verdict: Verdict = "fail") -> list[Finding]:
    """The most telling findings first."""
    if not runs:
        return []
    facts = gather(runs, criteria)
    if verdict == "fail":
        return _explain_failure(facts)
    if found := list(stalls.stalls(facts)):
        return found  # they make late releases and outliers of their own
    found = [*outputs.wasted_air(facts), *small_errors.systematic(facts), *small_errors.outliers(facts)]
    return found[:MOST_FINDINGS]


def _explain_failure(facts: Facts) -> list[Finding]:
    """Where no pattern fits, the worst cuts alone."""
    found = [
        *outputs.slow_outputs(facts),
        *outputs.wasted_air(facts),
        *outputs.slow_humping(facts),
        *outputs.unused_retarders(facts),
        *(list(outputs.hang(facts)) or outputs.latched(facts)),
    ]
    # A cause spoils the exit speeds in ways that mimic other causes, so only the first account of them is given.
    for explain in (stalls.stalls, laws.stale_target, _systematic, groups.confined):
        found = found or list(explain(facts))
    squeezed = list(outputs.stage_too_high(facts))
    if not any((finding.size or 0) >= _HABIT for finding in squeezed):
        found = found or list(groups.faults(facts))
        found = found or list(groups.confined(replace(facts, bad_mps=facts.criteria.mean_error_mps)))
        found = found or list(small_errors.outliers(facts))
        gross = any(map(facts.is_bad, facts.healthy))
        found = found or list(small_errors.late_outputs(facts) if gross else small_errors.systematic(facts))
    if not found and sum(map(facts.is_bad, facts.judged)) > _GROSS * len(facts.judged):
        # With so much unexplained, a stage too high is more likely a symptom than the cause.
        found = _worst_cuts(facts)
    found += squeezed
    return found[:MOST_FINDINGS] or _worst_cuts(facts)


def _systematic(facts: Facts) -> list[Finding]:
    """Large errors need the robust fit. The finer one is better at telling a wrong scale from an offset."""
    found = list(laws.systematic(facts))
    if [finding.kind for finding in found] == ["bias"]:
        return [finding for finding in small_errors.systematic(facts) if finding.kind == "scale"] or found
    return found


def _worst_cuts(facts: Facts) -> list[Finding]:
    if bad := [fact for fact in facts.judged if facts.is_bad(fact)]:
        size_mps = max((fact.error_mps for fact in bad), key=abs)
        fast = sum(f.error_mps > 0 for f in bad)
        stalled = sum(f.this.stalled for f in bad)
        text = (
            f"No single pattern fits. Of {len(facts.judged)} judged passages, {fast} left too fast and "
            f"{len(bad) - fast} too slow ({stalled} stalled); the worst is {size_mps:+.2f} m/s off."
        )
        return [Finding("worst_cuts", text, worst(bad), round(size_mps, 2), "m/s")]
    blamed = [(run, e) for run, _, events in facts.runs for e in events if e.blame == "controller"]
    if blamed:
        cuts = list(dict.fromkeys(f"{case_of(run, facts.runs)}cut {e.cut}" for run, e in blamed))
        text = f"No single pattern fits. Start from the first safety violation: {blamed[0][1].text}."
        return [Finding("worst_cuts", text, cuts[:MOST_CUTS])]
    text = "No single pattern fits, and no passage is far off. These have the largest errors."
    return [Finding("worst_cuts", text, worst(facts.judged))] if facts.judged else []
