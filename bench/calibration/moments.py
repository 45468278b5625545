"""This module sums up one position's errors in the few figures, or *moments*, that the fit tries to match.

They are the mean, the sigma and the shape of the errors, and how the mean and the sigma vary with the weight and with
the braking that was asked for. A row cannot be matched by itself, since the twin does not know that wagon's grip.
"""

import numpy as np

from bench.calibration.passages import WEIGHT_CLASSES, Mask
from bench.calibration.positions import LoggedPosition
from twin.core.compiled import Floats, Ints

_FEWEST_IN_GROUP = 15
_FEWEST_FOR_SHAPE = 40
_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_DEMAND_QUANTILES = (
    0.3,
    0.6,
    0.85,
)  # The hardest requests have a small group, since only they show the force.
_RESAMPLES = 150
_LEAST_SIGMA_MPS = 0.01
# No twin matches a real hump in detail, however long the log. These are the misfits that are to be expected of a mean,
# of the logarithm of a sigma, and of the share of wild errors. They are assumed.
_MISFIT_MPS = 0.02
_MISFIT_OF_SIGMA = 0.15
_MISFIT_OF_SHARE = 0.03
_OVERALL_WEIGHT = 2.0  # The position's mean and sigma matter most, so their misfits count this many times.


class Moments:
    """The moments of the passages `among` at one position, and a way to take the same moments of the twin's errors."""

    def __init__(self, position: LoggedPosition, among: Mask, seed: int) -> None:
        self._fences = position.fences
        indices = np.flatnonzero(among)
        self.count = len(indices)
        self._has_shape = self.count >= _FEWEST_FOR_SHAPE
        demands = np.array([p.entry_mps**2 - p.target_mps**2 for p in position.passages])
        by_demand = np.searchsorted(np.quantile(demands[among], _DEMAND_QUANTILES), demands)
        by_weight = np.array([passage.weight_class for passage in position.passages])
        groups = [by_demand == n for n in range(len(_DEMAND_QUANTILES) + 1)]
        groups += [by_weight == n for n in range(len(WEIGHT_CLASSES))]
        self._groups = [group for group in groups if _FEWEST_IN_GROUP <= group[among].sum() < self.count]

        self.of_log = self.of(position.errors_mps[indices], indices)
        resamples = np.random.default_rng(seed).choice(indices, (_RESAMPLES, self.count))
        resampled = [self.of(position.errors_mps[chosen], chosen) for chosen in resamples]
        self.covariance: Floats = np.cov(
            resampled, rowvar=False
        )  # That of the log's moments, by the bootstrap.
        shape = [_MISFIT_MPS] * (len(_QUANTILES) if self._has_shape else 0)
        by_group = [_MISFIT_MPS, _MISFIT_OF_SIGMA] * len(self._groups)
        self.misfits: Floats = np.array([0.003, 0.02, _MISFIT_OF_SHARE, *shape, *by_group])
        self.weights: Floats = 1 / np.sqrt(2 * np.diag(self.covariance) + self.misfits**2)
        self.weights[:2] *= _OVERALL_WEIGHT

    def of(self, errors_mps: Floats, indices: Ints) -> Floats:
        """Return the moments of errors that belong to the passages with these indices. The mean comes first."""
        tame = self._fences.hold(errors_mps, indices)
        wild_share = 1.0 - float(tame.mean())
        # If nearly all are wild, the twin is far off, and the fit needs to see in which direction.
        if wild_share < 0.5:
            errors_mps = errors_mps[tame]
            indices = indices[tame]
        overall = _mean_and_log_sigma(errors_mps)
        moments = [overall, [wild_share]]
        if self._has_shape:
            moments.append(np.quantile(errors_mps, _QUANTILES) - overall[0])
        for group in self._groups:
            in_group = errors_mps[group[indices]]
            moments.append(_mean_and_log_sigma(in_group) - overall if len(in_group) > 1 else np.zeros(2))
        return np.concatenate(moments)  # type: ignore[arg-type]


def _mean_and_log_sigma(errors_mps: Floats) -> Floats:
    return np.array([errors_mps.mean(), np.log(np.hypot(errors_mps.std(ddof=1), _LEAST_SIGMA_MPS))])
