"""This module gives the verdict on a requirement over time. One that was never triggered does not pass."""

from collections.abc import Sequence
from dataclasses import replace

from bench.verdict.criteria import Requirement
from bench.verdict.evidence import Observation
from bench.verdict.result import Check
from bench.verdict.sampling import blank_check
from bench.wording import counted, listed

_MOST_EXAMPLES = 3


def check_over_time(requirement: Requirement, observations: Sequence[Observation]) -> Check:
    """Return the check of a requirement over time. Its value is the smallest margin."""
    result = replace(blank_check(requirement), holds=requirement.holds)
    triggered = [(one, one.triggered) for one in observations if one.triggered is not None]
    decided = [(one, facts) for one, facts in triggered if one.counted]
    unwatched = next((one.text for one in observations if one.category is None), None)
    if not decided:
        if triggered:
            cause = "each time that it was triggered, it demanded nothing or was left undecided"
        else:
            cause = unwatched or "it was never triggered"
        return replace(result, text=f"{cause}, so it is not proven")
    unit = decided[0][1].unit
    broken = [(one, facts) for one, facts in decided if facts.broken]
    certain = [(one, facts) for one, facts in broken if one.doubt is None]
    worst = min((one for one, _ in certain or broken or decided), key=lambda one: one.value)
    result = replace(result, value=worst.value, unit=unit)
    margin = f"{worst.value:.3g} {unit}".strip()
    times = counted(len(decided), "time")
    if broken:
        # The observations come device by device, so the first in time is looked for within the first run.
        first_run = (certain or broken)[0][0].key
        first, facts = min(
            (pair for pair in certain or broken if pair[0].key == first_run), key=lambda pair: pair[1].at_s
        )
        others = sorted((one for one, _ in certain or broken if one is not first), key=lambda one: one.value)
        result = replace(
            result, violation=facts.violation, examples=tuple(one.text for one in others[:_MOST_EXAMPLES])
        )
        if not certain:
            return replace(
                result, text=f"it was broken ({first.text}), and the blame is unclear: {first.doubt}"
            )
        text = f"it was broken {len(certain)} of {times}, with a worst margin of {margin}; the first: {first.text}"
        return replace(result, verdict="fail", text=text)
    if unwatched is not None:
        return replace(result, text=f"it held where it could be watched, but {unwatched}")
    text = f"it held {times}, with a smallest margin of {margin} ({worst.text})"
    if undecided := len(triggered) - len(decided):
        text += f"; {counted(undecided, 'more time')} it demanded nothing or was left undecided"
    proven = {one.category for one, _ in decided}
    if idle := [
        name for name in dict.fromkeys(one.category for one in observations) if name and name not in proven
    ]:
        text += f"; it is NOT PROVEN at {listed(idle)}"
    return replace(result, verdict="pass", text=text)
