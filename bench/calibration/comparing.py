"""This module compares the log with the twin, on what the fit did not see.

Both errors are taken against the requested speed, and both lose their wild values by the same fences. The rank-sum test
(Mann and Whitney) looks for a shift between them, and the Kolmogorov-Smirnov test for any difference at all.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import stats

from bench.calibration.parameters import SCATTER, Values, plant_with, stand_in_with
from bench.calibration.passages import WEIGHT_CLASSES, Mask, Passage, sample
from bench.calibration.positions import LoggedPosition
from bench.scenario.loading import Scenario
from twin.core.compiled import Floats, Ints
from twin.inputs.plant import PlantSpec

FEWEST_COMPARED = 3

# The fit saw twice as many passages as are held out, and is as uncertain as they are. So the tests take only twice as
# many of the twin's values. With more, they would take the fit's own uncertainty for a difference.
_TESTED_REPEATS = 2
_REPEATS = 10
_MOST_REPLAYED = 1500  # At one position.
_COARSE_MPS = 0.005


@dataclass(frozen=True)
class Summary:
    """The number, the mean and the sigma of some speeds or errors."""

    n: int
    mean_mps: float
    sigma_mps: float


@dataclass(frozen=True, eq=False)
class Comparison:
    """The log's values beside the twin's, for one position or for one weight class there."""

    position: str
    weight: str | None
    log: Summary
    twin: Summary
    rank_sum_p: float
    ks_p: float
    log_values: Floats = field(repr=False)
    twin_values: Floats = field(repr=False)


@dataclass(frozen=True, eq=False)
class HeldOut:
    """All that the held-out passages of one position show."""

    whole: Comparison
    by_weight: list[Comparison]
    yard_position: str | None = None
    # The twin's errors against the reachable speed, as a verdict takes them. Traces have none.
    twin_against_reachable: Summary | None = None


def summary(values: Floats) -> Summary:
    """Summarise at least two values."""
    return Summary(len(values), float(values.mean()), float(values.std(ddof=1)))


def compare(position: str, weight: str | None, log: Floats, twin: Floats) -> Comparison:
    """Compare two sets of values. The twin's must hold one replay of every passage, then a second, and so on."""
    # Rounding makes values that are equal but for their last bits count as ties.
    samples = log.round(6), twin[: _TESTED_REPEATS * len(log)].round(6)
    all_equal = np.ptp(np.concatenate(samples)) == 0
    rank_sum_p = 1.0 if all_equal else float(stats.mannwhitneyu(*samples).pvalue)
    ks_p = float(stats.ks_2samp(*samples, method="asymp").pvalue)
    return Comparison(position, weight, summary(log), summary(twin), rank_sum_p, ks_p, log, twin)


def compare_by_weight(
    position: str, passages: Sequence[Passage], log: Floats, held: Mask, twin: Floats, indices: Ints
) -> tuple[Comparison, list[Comparison]] | None:
    """Compare all the `held` passages, and each weight class that has enough. Return None if there are too few.

    `log` has a value for each passage. `twin` has one for each of `indices`, which is NaN if it does not count.
    """
    classes = np.array([passage.weight_class for passage in passages])
    groups: dict[str | None, Mask] = {None: held}
    groups |= {name: held & (classes == number) for number, name in enumerate(WEIGHT_CLASSES)}
    comparisons = []
    for name, group in groups.items():
        samples = log[group], twin[group[indices] & ~np.isnan(twin)]
        if min(map(len, samples)) >= FEWEST_COMPARED:
            comparisons.append(compare(position, name, *samples))
    return (comparisons[0], comparisons[1:]) if comparisons else None


def compare_held_out(
    position: LoggedPosition, held: Mask, values: Values, scenario: Scenario, plant: PlantSpec, seed: int
) -> HeldOut | None:
    """Replay the `held` passages with the fitted values, and compare. Return None if there are too few to compare."""
    if held.sum() < FEWEST_COMPARED:
        return None
    indices = sample(position.passages, held, _MOST_REPLAYED, _REPEATS)
    replay = position.replay(indices, scenario, plant, seed)
    rolled = replay.passages(plant_with(plant, values), stand_in_with(values))
    logged_mps = rolled["exit_mps"] + values[SCATTER] * np.random.default_rng(seed).standard_normal(
        len(indices)
    )
    step_mps = _resolution_mps(np.array([passage.exit_mps for passage in position.passages]))
    if step_mps is not None:
        logged_mps = np.rint(logged_mps / step_mps) * step_mps
    errors_mps = logged_mps - rolled["target_mps"]
    tame = position.fences.hold(errors_mps, indices)
    if tame.sum() < len(tame) / 2:
        tame[:] = True  # The twin is far off, and the comparison must show it.
    twin_mps = np.where(tame, errors_mps, np.nan)
    compared = compare_by_weight(
        position.name, position.passages, position.errors_mps, held, twin_mps, indices
    )
    lowest_mps = np.sqrt(np.maximum(rolled["exit_mps"] ** 2 - np.maximum(rolled["spare"], 0.0), 0.0))
    reachable_mps = np.minimum(np.maximum(rolled["target_mps"], lowest_mps), rolled["highest_mps"])
    against_reachable = summary((rolled["exit_mps"] - reachable_mps)[tame])
    return None if compared is None else HeldOut(*compared, position.place.name, against_reachable)


def _resolution_mps(speeds_mps: Floats) -> float | None:
    """Return the step to which a log has rounded its speeds, if that is coarse enough to show in a test."""
    gaps_mps = np.diff(np.unique(speeds_mps))
    if len(gaps_mps) < FEWEST_COMPARED or gaps_mps.min() < _COARSE_MPS:
        return None
    steps = speeds_mps / gaps_mps.min()
    return float(gaps_mps.min()) if np.abs(steps - np.rint(steps)).max() < 1e-3 else None
