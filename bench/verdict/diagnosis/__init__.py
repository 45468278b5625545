"""This package suggests what is wrong with a controller, from its records alone and whichever controller it is.

After a failure, it looks for the cause. After any other verdict, it measures the small defects that break no limit.
Its thresholds are our own, and its findings play no part in the verdict.

- `facts` gathers each passage with the circumstances that might explain its error.
- `outputs` finds patterns in the commands, and `stalls` finds a scan that stops now and then.
- `large_errors` and `small_errors` fit an offset, a scale or a delay to the errors of all the passages.
- `latency` tells late releases from outputs that are all late.
- `groups` finds errors that are confined to one kind of cut, weather, position or fault.
- `contacts` finds contacts that contradict each other, and `choices` finds own targets that are too fast or too slow.
"""

from dataclasses import replace

from bench.verdict.criteria import Criteria
from bench.verdict.diagnosis import choices, contacts, groups, large_errors, outputs, small_errors, stalls
from bench.verdict.diagnosis.facts import MOST_CUTS, Facts, Runs, case_of, gather_facts, name_worst
from bench.verdict.estimates import Verdict
from bench.verdict.result import Finding

MOST_FINDINGS = 3
_HABIT = 10  # With so many stages too high, that is a cause, whatever else went wrong.
_GROSS = 0.25  # A larger share of passages that are far off is a gross failure.


def diagnose(runs: Runs, criteria: Criteria, verdict: Verdict = "fail") -> list[Finding]:
    """Return up to `MOST_FINDINGS` findings about the controller in these runs, the most important first."""
    if not runs:
        return []
    facts = gather_facts(runs, criteria)
    findings = _explain_failure(facts) if verdict == "fail" else _small_defects(facts)
    clashes = list(contacts.clashes(facts))  # These are facts and not guesses, so they are never crowded out.
    return [*findings[: MOST_FINDINGS - len(clashes)], *clashes]


def _small_defects(facts: Facts) -> list[Finding]:
    if findings := list(stalls.stalls(facts)):
        return findings  # Stalls of the scan cause late releases and outliers of their own.
    return [*outputs.wasted_air(facts), *small_errors.systematic(facts), *small_errors.outliers(facts)]


def _explain_failure(facts: Facts) -> list[Finding]:
    """Return the likeliest causes of a failure. If no pattern fits, name the worst cuts."""
    findings = [
        *outputs.slow_outputs(facts),
        *outputs.wasted_air(facts),
        *outputs.slow_humping(facts),
        *outputs.unused_retarders(facts),
        *(list(outputs.hang(facts)) or outputs.latched(facts)),
    ]
    # One cause spoils the exit speeds in ways that mimic other causes, so only the first explanation that fits is
    # given.
    for explain in (
        stalls.stalls,
        choices.chosen_speeds,
        large_errors.stale_target,
        _systematic,
        groups.confined,
    ):
        findings = findings or list(explain(facts))
    squeezed = list(outputs.stage_too_high(facts))
    if not any((finding.size or 0) >= _HABIT for finding in squeezed):
        findings = findings or list(groups.faults(facts))
        findings = findings or list(groups.confined(replace(facts, bad_mps=facts.criteria.mean_error_mps)))
        findings = findings or list(small_errors.outliers(facts))
        gross = any(map(facts.is_bad, facts.healthy))
        findings = findings or list(
            small_errors.late_outputs(facts) if gross else small_errors.systematic(facts)
        )
    if not findings and sum(map(facts.is_bad, facts.judged)) > _GROSS * len(facts.judged):
        # With so much unexplained, a stage too high is more likely a symptom than the cause.
        findings = _worst_cuts(facts)
    findings += squeezed
    return findings[:MOST_FINDINGS] or _worst_cuts(facts)


def _systematic(facts: Facts) -> list[Finding]:
    """Fit large errors robustly, and then let the finer fit tell a wrong scale from an offset."""
    findings = list(large_errors.systematic(facts))
    if [finding.kind for finding in findings] == ["bias"]:
        return [finding for finding in small_errors.systematic(facts) if finding.kind == "scale"] or findings
    return findings


def _worst_cuts(facts: Facts) -> list[Finding]:
    if bad := [fact for fact in facts.judged if facts.is_bad(fact)]:
        size_mps = max((fact.error_mps for fact in bad), key=abs)
        fast = sum(f.error_mps > 0 for f in bad)
        stalled = sum(f.passage.stalled for f in bad)
        text = (
            f"No single pattern fits. Of {len(facts.judged)} judged passages, {fast} left too fast and "
            f"{len(bad) - fast} too slow ({stalled} stalled); the worst is {size_mps:+.2f} m/s off."
        )
        return [Finding("worst_cuts", text, name_worst(bad), round(size_mps, 2), "m/s")]
    blamed = [(run, e) for run, _, events in facts.runs for e in events if e.blame == "controller"]
    if blamed:
        cuts = list(dict.fromkeys(f"{case_of(run, facts.runs)}cut {e.cut}" for run, e in blamed))
        text = f"No single pattern fits. Start from the first safety violation: {blamed[0][1].text}."
        return [Finding("worst_cuts", text, cuts[:MOST_CUTS])]
    text = "No single pattern fits, and no passage is far off. These have the largest errors."
    return [Finding("worst_cuts", text, name_worst(facts.judged))] if facts.judged else []
