"""This module adds the deciding figures to a calibration's conclusion."""

import math
from collections.abc import Sequence

from bench.calibration.comparing import Comparison
from bench.calibration.result import Calibration, Estimate
from bench.wording import counted
from dashboards.formats import fixed
from dashboards.study import Tone

_UNITS = {"s": " s", "mps": " m/s"}  # By the last word of a key. The other keys are plain numbers.
_SURE_ERRORS = 2  # A value has moved if it is this many standard errors from where it started.


def conclusion_texts(result: Calibration) -> list[str]:
    """Return the paragraphs with which the page opens: how like the log the twin is, and what the fit changed."""
    texts = [result.conclusion]
    if result.held_out:
        texts.append(_furthest_apart(result))
    if result.status == "done":
        texts += _what_moved([estimate for estimate in result.estimates if estimate.of == "plant"])
    return texts


def conclusion_tone(result: Calibration) -> Tone:
    """Return the colour of the conclusion. It is that of a pass only if nothing speaks against the plant."""
    if result.status != "done":
        return "inconclusive"
    return "plain" if result.differing or result.too_quick else "pass"


def _furthest_apart(result: Calibration) -> str:
    """Give the means and the sigmas at the position that decides the conclusion."""
    candidates = result.far_off or result.differing or [held.whole for held in result.held_out]
    worst = max(candidates, key=_distance_mps)
    log = worst.log
    twin = worst.twin
    where = f"At {worst.position},"
    if len(candidates) > 1:
        where = f"The twin is furthest from the log at {worst.position}, where"
    return (
        f"{where} the log has a mean of {fixed(log.mean_mps, 3)} m/s and a sigma of {fixed(log.sigma_mps, 3)} m/s, "
        f"and the twin has {fixed(twin.mean_mps, 3)} and {fixed(twin.sigma_mps, 3)} m/s. With "
        f"{counted(log.n, 'value')} held out there, the log's mean has a standard error of "
        f"{fixed(log.sigma_mps / math.sqrt(log.n), 3)} m/s. What is compared: {result.measure}."
    )


def _distance_mps(comparison: Comparison) -> float:
    log = comparison.log
    twin = comparison.twin
    return max(abs(log.mean_mps - twin.mean_mps), abs(log.sigma_mps - twin.sigma_mps))


def _what_moved(estimates: Sequence[Estimate]) -> list[str]:
    moves = [
        (abs(estimate.value - estimate.before) / estimate.standard_error, estimate)
        for estimate in estimates
        if estimate.before is not None and estimate.standard_error
    ]
    if not moves:
        return []
    errors, clearest = max(moves, key=lambda move: move[0])
    if errors <= _SURE_ERRORS:
        return [
            "The fit moved none of the plant's values by more than two standard errors, so the log does not show "
            "that any of them differs from where the fit started."
        ]
    moved = sum(errors > _SURE_ERRORS for errors, _ in moves)
    place = f" at {clearest.position}" if clearest.position else ""
    unit = _UNITS.get(clearest.key.rpartition("_")[2], "")
    return [
        f"The fit moved {moved} of the plant's values by more than two standard errors. The clearest change is in "
        f"{clearest.key}{place}: from {fixed(clearest.before, 3)} to {fixed(clearest.value, 3)}{unit}, with a standard "
        f"error of {fixed(clearest.standard_error, 3)}{unit}."
    ]
