"""This module explains large errors that follow one pattern over all the passages.

The fits use medians, so that stalls and catch-ups cannot decide them.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import sqrt
from statistics import fmean, median

from adapters.store.record import Sample, as_trace_table, samples_of
from bench.verdict.diagnosis.facts import Fact, Facts, case_of, name_worst
from bench.verdict.result import Finding, Passage
from twin.core.compiled import Floats

_FEWEST = 5
_MOST_AXLES = 12  # The train or the next position may influence a longer cut's speed.
_FREE_MPS = 0.02  # An exit this near to full braking or to none does not show what was aimed at.
_UNITS = {3.6: "km/h and m/s", 1.609: "mph and km/h"}


def stale_target(facts: Facts) -> Iterator[Finding]:
    """Yield a finding if cuts leave at the target of the cut before."""
    changed_targets = [
        (fact, stale_mps)
        for fact in facts.healthy
        if fact.previous_target_mps is not None
        and abs((stale_mps := fact.within_reach(fact.previous_target_mps)) - fact.passage.reachable_mps) > 0.3
    ]
    follow = [
        f
        for f, stale_mps in changed_targets
        if abs(f.passage.exit_mps - stale_mps) < 0.25 * abs(f.passage.error_mps)
    ]
    # A controller that does not brake also matches a previous target that needed no braking.
    braked = [f for f in follow if f.passage.unbraked_mps - f.passage.exit_mps > 0.3]
    if len(braked) >= 2 and len(follow) >= max(3, 0.75 * len(changed_targets)):
        text = (
            f"In {len(follow)} of {len(changed_targets)} passages where the target changed, the cut left at the "
            "target of the cut before: look at when the order is read."
        )
        yield Finding("stale_target", text, name_worst(follow))


def systematic(facts: Facts) -> Iterator[Finding]:
    """Yield a finding on an offset, a wrong scale or a delay, whichever leaves the least error unexplained."""
    usable = [
        fact
        for fact in facts.healthy
        if not fact.passage.stalled
        and fact.axles <= _MOST_AXLES
        and fact.passage.reachable_mps == fact.passage.target_mps
        and fact.reach.in_full_mps + _FREE_MPS < fact.passage.exit_mps < fact.passage.unbraked_mps - _FREE_MPS
    ]
    if len(usable) < _FEWEST:
        return
    errors_mps = [fact.passage.error_mps for fact in usable]
    typical_mps = median(errors_mps)
    if abs(typical_mps) < facts.criteria.mean_error_mps / 2:
        return
    if sum(error_mps * typical_mps > 0 for error_mps in errors_mps) < 0.85 * len(usable):
        return
    _, bias_left = _fit(errors_mps, [1.0] * len(usable))
    share, scale_left = _fit(errors_mps, [fact.passage.target_mps for fact in usable])
    lag_s, delay_left = _fit(errors_mps, [-rate for rate in _decelerations(facts, usable)])
    # Where the grip varies widely, so do the errors of a delay, and their median then understates their size.
    size_mps = max(abs(typical_mps), _fit(errors_mps, [0.0] * len(usable))[1])
    # An offset is the simplest explanation, so the others have to fit better.
    if lag_s > 0 and delay_left < min(0.95 * bias_left, scale_left, 0.6 * size_mps):
        text = (
            "Cuts are over-braked in step with their deceleration at release, as if the brakes let go about "
            f"{round(lag_s * 1000, -1):.0f} ms late: look for an off-delay, a filter or too short a lead."
        )
        yield Finding("delay", text, name_worst(usable), round(lag_s * 1000, -1), "ms")
    elif scale_left < min(0.8 * bias_left, 0.25 * abs(typical_mps)):
        yield scale_finding(1 + share, name_worst(usable))
    elif bias_left < 0.25 * abs(typical_mps):
        text = (
            f"Cuts leave {abs(typical_mps):.2f} m/s too {'fast' if typical_mps > 0 else 'slow'} throughout: "
            "look for an offset in the target, the measured speed or the lead."
        )
        if scale_left < 1.5 * bias_left:
            text += f" A factor of {1 + share:.2f} on the speed fits these targets about as well."
        yield Finding("bias", text, name_worst(usable), round(typical_mps, 2), "m/s")


def scale_finding(factor: float, cuts: list[str]) -> Finding:
    """Return the finding that cuts leave at `factor` times their target, with any mix-up of units that fits."""
    near = [
        f"{n}, as between {units}"
        for n, units in _UNITS.items()
        if abs(max(factor, 1 / factor) / n - 1) < 0.1
    ]
    hint = (
        f"that is near a factor of {near[0]}" if near else "look at the radar constant and the speed scaling"
    )
    reading = f"{abs(1 / factor - 1):.1%} {'high' if factor < 1 else 'low'}"
    text = f"Cuts leave at {factor:.3f} times their target, as if the speed were read {reading}: {hint}."
    return Finding("scale", text, cuts, round(factor, 3))


def _fit(errors_mps: Sequence[float], causes: Sequence[float]) -> tuple[float, float]:
    """Return the median error per unit of cause, and the root mean square of what remains, without the worst tenth."""
    pairs = list(zip(errors_mps, causes, strict=True))
    slope = median([error_mps / cause for error_mps, cause in pairs if cause] or [0.0])
    squares = sorted((error_mps - slope * cause) ** 2 for error_mps, cause in pairs)
    return slope, sqrt(fmean(squares[: len(squares) - len(squares) // 10]))


def _decelerations(facts: Facts, among: Sequence[Fact]) -> list[float]:
    """Return how hard each cut was slowing as it neared its target, in m/s². A late release costs in step with that."""
    traces: dict[str, Mapping[int, Floats]] = {}
    cases = {fact.case for fact in among}
    for run, _, _ in facts.runs:
        if (case := case_of(run, facts.runs)) in cases:
            traces[case] = run.traces_by_cut()
    found = (traces.get(fact.case, {}).get(fact.passage.cut, as_trace_table(())) for fact in among)
    return [_deceleration(fact.passage, samples_of(trace)) for fact, trace in zip(among, found, strict=True)]


def _deceleration(passage: Passage, trace: Iterable[Sample]) -> float:
    inside = [sample for sample in trace if passage.entry_s <= sample.time_s <= passage.exit_s]
    rates = [
        (before.speed_mps - after.speed_mps) / (after.time_s - before.time_s)
        for before, after in zip(inside, inside[5:], strict=False)
        if after.speed_mps < passage.target_mps + 0.3
    ]
    return max([0.0, *rates])
