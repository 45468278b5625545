"""This module sums up one position's errors in the few figures, or *moments*, that the fit tries to match.

They are the mean, the sigma and the shape of the errors, and how the mean and the sigma vary with the weight, the cut's
length and the braking that was asked for. A row cannot be matched by itself, since the twin does not know that wagon's
grip. One position has too few passages for the finer moments, so the fit matches their mean over each level.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy import linalg

from bench.calibration.passages import WEIGHT_CLASSES, Mask
from bench.calibration.positions import LoggedPosition
from twin.core.compiled import Floats, Ints

_FEWEST_IN_GROUP = 10
_FEWEST_FOR_SHAPE = 40
_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
# The hardest requests have a small group, since only they show the force.
_DEMAND_QUANTILES = (0.3, 0.6, 0.85)
_OVERALL = ("mean", "sigma")
_OF_EACH_POSITION = (*_OVERALL, "wild share", f"mean, demand {len(_DEMAND_QUANTILES)}")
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
        single = np.array([passage.wagons == 1 for passage in position.passages])
        groups = {f"demand {n}": by_demand == n for n in range(len(_DEMAND_QUANTILES) + 1)}
        groups |= {name: by_weight == n for n, name in enumerate(WEIGHT_CLASSES)}
        groups |= {"one wagon": single, "several wagons": ~single}
        self._groups = {
            name: group
            for name, group in groups.items()
            if _FEWEST_IN_GROUP <= group[among].sum() < self.count
        }
        self.level = position.place.level

        self.of_log = self.of(position.errors_mps[indices], indices)
        resamples = np.random.default_rng(seed).choice(indices, (_RESAMPLES, self.count))
        resampled = [self.of(position.errors_mps[chosen], chosen) for chosen in resamples]
        # This is the covariance of the log's moments, by the bootstrap.
        self.covariance: Floats = np.cov(resampled, rowvar=False)
        # This gives each moment's name, in order, with the misfit that is to be expected of it.
        self.misfits = {"mean": 0.003, "sigma": 0.02, "wild share": _MISFIT_OF_SHARE}
        self.misfits |= {f"quantile {share}": _MISFIT_MPS for share in _QUANTILES if self._has_shape}
        for name in self._groups:
            self.misfits |= {f"mean, {name}": _MISFIT_MPS, f"sigma, {name}": _MISFIT_OF_SIGMA}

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
        for group in self._groups.values():
            in_group = errors_mps[group[indices]]
            moments.append(_mean_and_log_sigma(in_group) - overall if len(in_group) > 1 else np.zeros(2))
        return np.concatenate(moments)  # type: ignore[arg-type]


class MatchedMoments:
    """The moments that the fit matches: a few of each position, and the means of the others over each level."""

    def __init__(self, positions: Sequence[Moments]) -> None:
        self._positions = positions
        columns = [(number, name) for number, moments in enumerate(positions) for name in moments.misfits]
        members: defaultdict[tuple[int | str, str], list[int]] = defaultdict(list)
        for column, (number, name) in enumerate(columns):
            members[number if name in _OF_EACH_POSITION else positions[number].level, name].append(column)
        counts = np.array([positions[number].count for number, _ in columns])
        # This matrix turns the moments of all the positions, one after another, into the matched ones.
        self.averaging: Floats = np.zeros((len(members), len(columns)))
        for row, its_columns in enumerate(members.values()):
            self.averaging[row, its_columns] = counts[its_columns] / counts[its_columns].sum()
        self.of_log = self.averaging @ np.concatenate([moments.of_log for moments in positions])
        self._misfits = self.averaging @ [positions[number].misfits[name] for number, name in columns]
        self.weights: Floats = 1 / np.sqrt(np.diag(self.noise([1.0] * len(positions))))
        self.weights[[name in _OVERALL for _, name in members]] *= _OVERALL_WEIGHT

    def noise(self, twin_shares: Sequence[float]) -> Floats:
        """Return the covariance of the differences between the twin's moments and the log's.

        `twin_shares` give, for each position, the variance of the twin's moments over that of the log's.
        """
        pairs = zip(self._positions, twin_shares, strict=True)
        sampling = linalg.block_diag(*(moments.covariance * (1 + share) for moments, share in pairs))
        return np.array(self.averaging @ sampling @ self.averaging.T + np.diag(self._misfits**2))


def _mean_and_log_sigma(errors_mps: Floats) -> Floats:
    return np.array([errors_mps.mean(), np.log(np.hypot(errors_mps.std(ddof=1), _LEAST_SIGMA_MPS))])
