"""Defects that are too small to break a limit: a delay, a wrong scale, an offset, and single cuts that stand out.

Each leaves its own mark on the errors. A late release costs each cut in step with how hard it was being braked
as it was let go, a wrong scale in step with its speed, and an offset costs all the same. One least-squares fit
tells the three apart.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import fmean, pstdev

import numpy as np

from bench.verdict.criteria import Criteria
from bench.verdict.diagnosis.facts import Fact, Facts, worst
from bench.verdict.diagnosis.latency import application_latency_s
from bench.verdict.diagnosis.laws import scale_finding
from bench.verdict.result import Finding
from twin.core.compiled import Floats, Ints

_FEWEST = 15
_FREE_MPS = 0.15  # nearer than this to full braking or to none, an exit tells little about the aim
# Long cuts and strong winds have errors of their own, which would pass for one of these defects.
_MOST_AXLES = 12
_STRONG_WIND_MPS = 8.0
_SURE = 4.0  # standard errors
_LEAST_DELAY_S = 0.06  # less is the cycle itself
_LEAST_OFFSET_MPS = 0.04
_TRIMMED_SIGMAS = 5.0
_OUTLIER_SIGMAS = 8.0
_LEAST_OUTLIER_MPS = 0.25
_MOST_OUTLIERS_NAMED = 12
_SIGMAS_PER_DEVIATION = 1.4826  # for normal errors, from the median absolute deviation
_EVERY_OUTPUT = "Every output"


def _robust_sigma(values: Floats) -> float:
    return _SIGMAS_PER_DEVIATION * float(np.median(np.abs(values - np.median(values))))


def _fit(causes: Floats, errors_mps: Floats) -> tuple[Floats, Floats, Ints]:
    """The coefficient of each column of `causes`, its standard error, and the rows that are not outliers."""
    kept = np.ones(len(errors_mps), bool)
    for _ in range(3):
        sizes = np.linalg.lstsq(causes[kept], errors_mps[kept])[0]
        left_mps = errors_mps - causes @ sizes
        kept = np.abs(left_mps - np.median(left_mps)) <= _TRIMMED_SIGMAS * _robust_sigma(left_mps) + 1e-9
    # A cause that never varies cannot be told from an offset. The small term gives it a huge standard error.
    inverse = np.linalg.inv(causes[kept].T @ causes[kept] + 1e-9 * np.eye(causes.shape[1]))
    return np.asarray(sizes, float), np.sqrt(np.diag(inverse)) * left_mps[kept].std(), np.flatnonzero(kept)


def systematic(facts: Facts) -> Iterator[Finding]:
    free = [
        fact
        for fact in facts.healthy
        if fact.this.counted
        and fact.axles <= _MOST_AXLES
        and fact.weather.wind_speed_mps < _STRONG_WIND_MPS
        and not fact.this.stalled
        and abs(fact.this.added_back_mps) < 0.01
        and fact.reach.in_full_mps + _FREE_MPS < min(fact.this.target_mps, fact.this.exit_mps)
        and max(fact.this.target_mps, fact.this.exit_mps) < fact.this.unbraked_mps - _FREE_MPS
    ]
    if len(free) < _FEWEST:
        return
    errors_mps = np.array([fact.this.error_mps for fact in free])
    targets_mps = np.array([fact.this.target_mps for fact in free])
    losses_mps2 = np.array([-fact.reach.release_mps2 for fact in free])
    causes = np.column_stack([np.ones(len(free)), targets_mps, losses_mps2])
    (_, slope, delay_s), doubts, kept = _fit(causes, errors_mps)
    errors_mps = errors_mps[kept]
    targets_mps = targets_mps[kept]
    losses_mps2 = losses_mps2[kept]
    late = delay_s > max(_LEAST_DELAY_S / 2, _SURE * doubts[2])
    rest_mps = errors_mps - delay_s * losses_mps2 if late else errors_mps
    if abs(rest_mps.mean()) <= max(_LEAST_OFFSET_MPS, _SURE * rest_mps.std() / len(kept) ** 0.5):
        # With no offset to share them with, the errors tell the delay far better than the slope does.
        alone_s = float(errors_mps @ losses_mps2 / (losses_mps2 @ losses_mps2)) if late else 0.0
        if alone_s > _LEAST_DELAY_S:
            yield _delay(facts, alone_s, worst(free))
        return
    if late and delay_s > 2 * _LEAST_DELAY_S:
        yield _delay(facts, float(delay_s), worst(free))
        errors_mps = rest_mps
    if abs(offset_mps := float(errors_mps.mean())) <= _LEAST_OFFSET_MPS:
        return  # a slight delay and a slight offset cancel each other
    share = float(errors_mps @ targets_mps / (targets_mps @ targets_mps))
    told_apart = abs(share) > 2 * doubts[1]
    if told_apart and abs(slope - share) < abs(slope):
        yield scale_finding(1 + share, worst(free))
        return
    text = (
        f"Cuts leave {abs(offset_mps):.2f} m/s too {'fast' if offset_mps > 0 else 'slow'} throughout: "
        "look for an offset in the target, the measured speed or the lead."
    )
    if not told_apart:
        text += f" A factor of {1 + share:.3f} on the speed fits these targets about as well."
    yield Finding("bias", text, worst(free), round(offset_mps, 3), "m/s")


def _delay(facts: Facts, delay_s: float, cuts: list[str]) -> Finding:
    delay_ms = round(delay_s * 1000, -1)
    latency_s = application_latency_s(facts)
    if latency_s is None or latency_s > 2 * delay_s:  # a controller may wait after its cue on purpose
        text = f"Each release comes about {delay_ms:.0f} ms late; the records do not show whether other outputs do."
    elif latency_s < delay_s / 3:
        text = (
            f"Each release comes about {delay_ms:.0f} ms late, though the brakes are applied promptly: "
            "look for an off-delay, or too short a lead."
        )
    else:
        delay_ms = round(latency_s * 1000, -1)  # that is measured, and not fitted
        text = (
            f"{_EVERY_OUTPUT} comes about {delay_ms:.0f} ms late: look for a buffer, a filter or a slow task."
        )
    return Finding("delay", text, cuts, delay_ms, "ms")


def late_outputs(facts: Facts) -> list[Finding]:
    """Gross errors can mislead the fit, so among them it counts only where the times of the commands agree."""
    return [finding for finding in systematic(facts) if finding.text.startswith(_EVERY_OUTPUT)]


def outliers(facts: Facts) -> Iterator[Finding]:
    """Single passages that are far off among many like them. A whole case that is hard has no outliers."""
    alike: defaultdict[tuple[str, str], list[Fact]] = defaultdict(list)
    for fact in facts.healthy:
        if fact.this.counted:
            alike[fact.case, fact.this.level].append(fact)
    crowds = [own for own in alike.values() if len(own) >= _FEWEST]
    found = [fact for own in crowds for fact in _standing_out(own)]
    named = {fact.name for fact in found}
    rest_mps = [fact.error_mps for own in crowds for fact in own if fact.name not in named]
    if len(found) < 2 or not _braked_well(rest_mps, facts.criteria):
        return
    size_mps = sorted((fact.error_mps for fact in found), key=abs)[len(found) // 2]
    cuts = len({(fact.case, fact.this.cut) for fact in found})
    text = (
        f"{len(found)} of {sum(map(len, crowds))} passages, of {cuts} cuts, are outliers by up to "
        f"{max((fact.error_mps for fact in found), key=abs):+.2f} m/s, while the rest are braked well: "
        "look at what these cuts have in common."
    )
    yield Finding("outliers", text, worst(found, _MOST_OUTLIERS_NAMED), round(size_mps, 2), "m/s")


def _braked_well(errors_mps: Sequence[float], criteria: Criteria) -> bool:
    return abs(fmean(errors_mps)) <= criteria.mean_error_mps and pstdev(errors_mps) <= criteria.sigma_mps


def _standing_out(alike: Sequence[Fact]) -> list[Fact]:
    errors_mps = np.array([fact.error_mps for fact in alike])
    centre_mps = float(np.median(errors_mps))
    least_mps = max(_LEAST_OUTLIER_MPS, _OUTLIER_SIGMAS * _robust_sigma(errors_mps))
    return [fact for fact in alike if abs(fact.error_mps - centre_mps) > least_mps]
