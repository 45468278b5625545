"""Errors that follow one law over all the passages. Medians keep stalls and catch-ups from deciding it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import sqrt
from statistics import fmean, median

from adapters.store.record import Sample
from bench.verdict.diagnosis.facts import Fact, Facts, case_of, worst
from bench.verdict.result import Finding, Passage

_FEWEST = 5
_MOST_AXLES = 12  # the train or the next position may have a hand in a longer cut's speed
_FREE_MPS = 0.02  # an exit this near to full braking or to none tells nothing about the aim
_UNITS = {3.6: "km/h and m/s", 1.609: "mph and km/h"}


def stale_target(facts: Facts) -> Iterator[Finding]:
    telling = [
        (fact, stale_mps)
        for fact in facts.healthy
        if fact.previous_target_mps is not None
        and abs((stale_mps := fact.within_reach(fact.previous_target_mps)) - fact.this.reachable_mps) > 0.3
    ]
    follow = [
        f for f, stale_mps in telling if abs(f.this.exit_mps - stale_mps) < 0.25 * abs(f.this.error_mps)
    ]
    # A controller that does not brake also matches a previous target that needed no braking.
    braked = [f for f in follow if f.this.unbraked_mps - f.this.exit_mps > 0.3]
    if len(braked) >= 2 and len(follow) >= max(3, 0.75 * len(telling)):
        text = (
            f"In {len(follow)} of {len(telling)} passages where the target changed, the cut left at the target of "
            "the cut before: look at when the order is read."
        )
        yield Finding("stale_target", text, worst(follow))


def systematic(facts: Facts) -> Iterator[Finding]:
    """An offset, a factor or a delay: whichever leaves the least unexplained."""
    free = [
        fact
        for fact in facts.healthy
        if not fact.this.stalled
        and fact.axles <= _MOST_AXLES
        and fact.this.reachable_mps == fact.this.target_mps
        and fact.reach.in_full_mps + _FREE_MPS < fact.this.exit_mps < fact.this.unbraked_mps - _FREE_MPS
    ]
    if len(free) < _FEWEST:
        return
    errors_mps = [fact.this.error_mps for fact in free]
    typical_mps = median(errors_mps)
    if abs(typical_mps) < facts.criteria.mean_error_mps / 2:
        return
    if sum(error_mps * typical_mps > 0 for error_mps in errors_mps) < 0.85 * len(free):
        return
    _, bias_left = _fit(errors_mps, [1.0] * len(free))
    share, scale_left = _fit(errors_mps, [fact.this.target_mps for fact in free])
    lag_s, delay_left = _fit(errors_mps, [-rate for rate in _decelerations(facts, free)])
    # An offset is the simplest account, so the others have to fit better.
    if lag_s > 0 and delay_left < min(0.95 * bias_left, scale_left, 0.6 * abs(typical_mps)):
        text = (
            "Cuts are over-braked in step with their deceleration at release, as if the brakes let go about "
            f"{round(lag_s * 1000, -1):.0f} ms late: look for an off-delay, a filter or too short a lead."
        )
        yield Finding("delay", text, worst(free), round(lag_s * 1000, -1), "ms")
    elif scale_left < min(0.8 * bias_left, 0.25 * abs(typical_mps)):
        yield scale_finding(1 + share, worst(free))
    elif bias_left < 0.25 * abs(typical_mps):
        text = (
            f"Cuts leave {abs(typical_mps):.2f} m/s too {'fast' if typical_mps > 0 else 'slow'} throughout: "
            "look for an offset in the target, the measured speed or the lead."
        )
        if scale_left < 1.5 * bias_left:
            text += f" A factor of {1 + share:.2f} on the speed fits these targets about as well."
        yield Finding("bias", text, worst(free), round(typical_mps, 2), "m/s")


def scale_finding(factor: float, cuts: list[str]) -> Finding:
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
    """The error per unit of cause, and the typical error that it leaves, bar the worst tenth."""
    pairs = list(zip(errors_mps, causes, strict=True))
    slope = median([error_mps / cause for error_mps, cause in pairs if cause] or [0.0])
    squares = sorted((error_mps - slope * cause) ** 2 for error_mps, cause in pairs)
    return slope, sqrt(fmean(squares[: len(squares) - len(squares) // 10]))


def _decelerations(facts: Facts, among: Sequence[Fact]) -> list[float]:
    """How hard each cut was slowing as it came down to its target, which is when a late release tells."""
    traces: defaultdict[tuple[str, int], list[Sample]] = defaultdict(list)
    cases = {fact.case for fact in among}
    for run, _, _ in facts.runs:
        if (case := case_of(run, facts.runs)) in cases:
            for sample in run.traces():
                traces[case, sample.cut].append(sample)
    return [_deceleration(fact.this, traces[fact.case, fact.this.cut]) for fact in among]


def _deceleration(this: Passage, trace: Sequence[Sample]) -> float:
    inside = [sample for sample in trace if this.entry_s <= sample.time_s <= this.exit_s]
    rates = [
        (before.speed_mps - after.speed_mps) / (after.time_s - before.time_s)
        for before, after in zip(inside, inside[5:], strict=False)
        if after.speed_mps < this.target_mps + 0.3
    ]
    return max([0.0, *rates])
