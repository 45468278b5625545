"""What the evidence of a failure suggests. It works from the record, and never asks who the controller is."""

from bench.verdict.criteria import Criteria
from bench.verdict.diagnosis import groups, laws, outputs
from bench.verdict.diagnosis.facts import MOST_CUTS, Facts, Runs, case_of, gather, worst
from bench.verdict.result import Finding

MOST_FINDINGS = 3
_GROSS = 0.25  # the share of passes that are far off


def diagnose(runs: Runs, criteria: Criteria, verdict: str) -> list[Finding]:
    """The most telling findings first. Where no pattern fits, the worst cuts alone."""
    if verdict != "fail":
        return []
    facts = gather(runs, criteria)
    found = [
        *outputs.slow_outputs(facts),
        *outputs.chatter(facts),
        *outputs.unused_retarders(facts),
        *outputs.latched(facts),
    ]
    # A cause spoils the exit speeds in ways that mimic other causes, so only the first account of them is given.
    for explain in (laws.stale_target, laws.systematic, groups.confined, groups.faults):
        found = found or list(explain(facts))
    if not found and sum(map(facts.is_bad, facts.judged)) > _GROSS * len(facts.judged):
        # With so much unexplained, a stage too high is more likely a symptom than the cause.
        found = _worst_cuts(facts)
    found += outputs.stage_too_high(facts)
    return found[:MOST_FINDINGS] or _worst_cuts(facts)


def _worst_cuts(facts: Facts) -> list[Finding]:
    if bad := [fact for fact in facts.judged if facts.is_bad(fact)]:
        size_mps = max((fact.error_mps for fact in bad), key=abs)
        fast, stalled = sum(f.error_mps > 0 for f in bad), sum(f.this.stalled for f in bad)
        text = (
            f"No single pattern fits. Of {len(facts.judged)} judged passes, {fast} left too fast and "
            f"{len(bad) - fast} too slow ({stalled} stalled); the worst is {size_mps:+.2f} m/s off."
        )
        return [Finding("worst_cuts", text, worst(bad), round(size_mps, 2), "m/s")]
    blamed = [(run, e) for run, _, events in facts.runs for e in events if e.blame == "controller"]
    if blamed:
        cuts = list(dict.fromkeys(f"{case_of(run, facts.runs)}cut {e.cut}" for run, e in blamed))
        text = f"No single pattern fits. Start from the first safety violation: {blamed[0][1].text}."
        return [Finding("worst_cuts", text, cuts[:MOST_CUTS])]
    text = "No single pattern fits, and no pass is far off. These have the largest errors."
    return [Finding("worst_cuts", text, worst(facts.judged))] if facts.judged else []
