"""This module measures defects that are too small to break a limit: a delay, a wrong scale, an offset, and outliers.

Each of the first three leaves its own mark on the errors. A late release slows each cut in proportion to how hard it
was being braked at the release. A wrong scale acts in proportion to the cut's speed, and an offset is the same for
all cuts. One least-squares fit tells the three apart.

A rough plant leaves such marks too: a strong grip, for one, over-brakes a cut as a late release does. So there, only
what exceeds the reference's error in the same passage is put down to the controller.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import fmean, pstdev

import numpy as np

from bench.verdict.criteria import Criteria
from bench.verdict.diagnosis.facts import Fact, Facts, name_worst
from bench.verdict.diagnosis.large_errors import scale_finding
from bench.verdict.diagnosis.latency import application_latency_s
from bench.verdict.result import Finding
from twin.core.compiled import Floats, Ints

_FEWEST = 15
_FREE_MPS = 0.15  # An exit nearer than this to full braking or to none hardly shows what was aimed at.
# Long cuts and strong winds have errors of their own, which could be mistaken for one of these defects.
_MOST_AXLES = 12
_STRONG_WIND_MPS = 8.0
_SURE = 4.0  # An effect must be this many standard errors to be reported.
_LEAST_DELAY_S = 0.06  # The cycle itself explains a shorter delay.
_LEAST_OFFSET_MPS = 0.04
_TRIMMED_SIGMAS = 5.0
_OUTLIER_SIGMAS = 8.0
_LEAST_OUTLIER_MPS = 0.25
_MOST_OUTLIERS_NAMED = 12
_SIGMAS_PER_DEVIATION = 1.4826  # The sigma of normal errors over their median absolute deviation.
_EVERY_OUTPUT = "Every output"


def _robust_sigma(values: Floats) -> float:
    return _SIGMAS_PER_DEVIATION * float(np.median(np.abs(values - np.median(values))))


def _fit(causes: Floats, errors_mps: Floats) -> tuple[Floats, Floats, Ints]:
    """Fit the errors to the columns of `causes` by least squares, leaving out the outliers.

    Return each column's coefficient, the coefficients' standard errors, and the indices of the rows that were kept.
    """
    kept = np.ones(len(errors_mps), bool)
    for _ in range(3):
        sizes = np.linalg.lstsq(causes[kept], errors_mps[kept])[0]
        left_mps = errors_mps - causes @ sizes
        kept = np.abs(left_mps - np.median(left_mps)) <= _TRIMMED_SIGMAS * _robust_sigma(left_mps) + 1e-9
    # A cause that never varies cannot be told from an offset. The small term gives it a huge standard error.
    inverse = np.linalg.inv(causes[kept].T @ causes[kept] + 1e-9 * np.eye(causes.shape[1]))
    return np.asarray(sizes, float), np.sqrt(np.diag(inverse)) * left_mps[kept].std(), np.flatnonzero(kept)


def systematic(facts: Facts) -> Iterator[Finding]:
    """Yield a finding on a delay, and one on a wrong scale or an offset, where the fit shows them clearly."""
    usable = [
        fact
        for fact in facts.healthy
        if fact.passage.counted
        and fact.axles <= _MOST_AXLES
        and fact.weather.wind_speed_mps < _STRONG_WIND_MPS
        and not fact.passage.stalled
        and abs(fact.passage.added_back_mps) < 0.01
        and fact.reach.in_full_mps + _FREE_MPS < min(fact.passage.target_mps, fact.passage.exit_mps)
        and max(fact.passage.target_mps, fact.passage.exit_mps) < fact.passage.unbraked_mps - _FREE_MPS
    ]
    if len(usable) < _FEWEST:
        return
    errors_mps = np.array([fact.passage.error_mps - fact.shared_mps for fact in usable])
    targets_mps = np.array([fact.passage.target_mps for fact in usable])
    losses_mps2 = np.array([-fact.reach.release_mps2 for fact in usable])
    causes = np.column_stack([np.ones(len(usable)), targets_mps, losses_mps2])
    (_, slope, delay_s), standard_errors, kept = _fit(causes, errors_mps)
    errors_mps = errors_mps[kept]
    targets_mps = targets_mps[kept]
    losses_mps2 = losses_mps2[kept]
    late = delay_s > max(_LEAST_DELAY_S / 2, _SURE * standard_errors[2])
    rest_mps = errors_mps - delay_s * losses_mps2 if late else errors_mps
    if abs(rest_mps.mean()) <= max(_LEAST_OFFSET_MPS, _SURE * rest_mps.std() / len(kept) ** 0.5):
        # With no offset, a fit through the origin gives the delay far better than the full fit does.
        alone_s = float(errors_mps @ losses_mps2 / (losses_mps2 @ losses_mps2)) if late else 0.0
        if alone_s > _LEAST_DELAY_S:
            yield _delay(facts, alone_s, name_worst(usable))
        return
    subject = "Cuts"
    if late and delay_s > 2 * _LEAST_DELAY_S:
        subject = "Without that delay, cuts would"  # The two may cancel, so the mean error shows neither.
        yield _delay(facts, float(delay_s), name_worst(usable))
        errors_mps = rest_mps
    if abs(offset_mps := float(errors_mps.mean())) <= _LEAST_OFFSET_MPS:
        return  # A slight delay and a slight offset cancel each other.
    share = float(errors_mps @ targets_mps / (targets_mps @ targets_mps))
    told_apart = abs(share) > 2 * standard_errors[1]
    if told_apart and abs(slope - share) < abs(slope):
        yield scale_finding(1 + share, name_worst(usable))
        return
    text = (
        f"{subject} leave {abs(offset_mps):.2f} m/s too {'fast' if offset_mps > 0 else 'slow'} throughout: "
        "look for an offset in the target, the measured speed or the lead."
    )
    if not told_apart:
        text += f" A factor of {1 + share:.3f} on the speed fits these targets about as well."
    yield Finding("bias", text, name_worst(usable), round(offset_mps, 3), "m/s")


def _delay(facts: Facts, delay_s: float, cuts: list[str]) -> Finding:
    """Return the finding on a delay, which says whether only the releases are late or every output is."""
    delay_ms = round(delay_s * 1000, -1)
    latency_s = application_latency_s(facts)
    if latency_s is None or latency_s > 2 * delay_s:  # A controller may wait after its cue on purpose.
        text = f"Each release comes about {delay_ms:.0f} ms late; the records do not show whether other outputs do."
    elif latency_s < delay_s / 3:
        text = (
            f"Each release comes about {delay_ms:.0f} ms late, though the brakes are applied promptly: "
            "look for an off-delay, or too short a lead."
        )
    else:
        delay_ms = round(latency_s * 1000, -1)  # The latency is measured, so it is better than the fit.
        text = (
            f"{_EVERY_OUTPUT} comes about {delay_ms:.0f} ms late: look for a buffer, a filter or a slow task."
        )
    return Finding("delay", text, cuts, delay_ms, "ms")


def late_outputs(facts: Facts) -> list[Finding]:
    """Return the finding that every output is late, if there is one.

    Gross errors can mislead the fit. This finding alone can still be trusted, because the commands' times confirm it.
    """
    return [finding for finding in systematic(facts) if finding.text.startswith(_EVERY_OUTPUT)]


def outliers(facts: Facts) -> Iterator[Finding]:
    """Yield a finding if single passages are far off, while the others of their case and level are braked well.

    A case that is hard as a whole therefore has no outliers.
    """
    alike: defaultdict[tuple[str, str], list[Fact]] = defaultdict(list)
    for fact in facts.healthy:
        if fact.passage.counted:
            alike[fact.case, fact.passage.level].append(fact)
    large_groups = [group for group in alike.values() if len(group) >= _FEWEST]
    far_off = [fact for group in large_groups for fact in _standing_out(group)]
    named = {fact.name for fact in far_off}
    rest_mps = [fact.error_mps for group in large_groups for fact in group if fact.name not in named]
    if len(far_off) < 2 or not _braked_well(rest_mps, facts.criteria):
        return
    size_mps = sorted((fact.error_mps for fact in far_off), key=abs)[len(far_off) // 2]
    cuts = len({(fact.case, fact.passage.cut) for fact in far_off})
    text = (
        f"{len(far_off)} of {sum(map(len, large_groups))} passages, of {cuts} cuts, are outliers by up to "
        f"{max((fact.error_mps for fact in far_off), key=abs):+.2f} m/s, while the rest are braked well: "
        "look at what these cuts have in common."
    )
    yield Finding("outliers", text, name_worst(far_off, _MOST_OUTLIERS_NAMED), round(size_mps, 2), "m/s")


def _braked_well(errors_mps: Sequence[float], criteria: Criteria) -> bool:
    return abs(fmean(errors_mps)) <= criteria.mean_error_mps and pstdev(errors_mps) <= criteria.sigma_mps


def _standing_out(alike: Sequence[Fact]) -> list[Fact]:
    errors_mps = np.array([fact.error_mps for fact in alike])
    centre_mps = float(np.median(errors_mps))
    least_mps = max(_LEAST_OUTLIER_MPS, _OUTLIER_SIGMAS * _robust_sigma(errors_mps))
    return [
        fact
        for fact in alike
        if abs(fact.error_mps - centre_mps) > least_mps
        and abs(fact.passage.error_mps - fact.shared_mps - centre_mps) > least_mps
    ]
