"""This module fits the plant and the stand-in to a log, by the method of simulated moments.

The twin replays the log's passages, and the Gauss-Newton method moves the parameters until the twin's moments match
the log's. Each slope is measured by a replay with one parameter changed and every draw the same. The positions do not
affect each other, so one such replay gives a parameter's slope at all of them.

The slopes also tell how far the log pins each parameter down, when all the others are free to make up for it. A
parameter of the plant that is not pinned down is *undetermined*. It goes back to its first guess, and the rest are
fitted again.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from bench.calibration.moments import MatchedMoments, Moments
from bench.calibration.parameters import (
    LEAD,
    PARAMETERS,
    SCATTER,
    Parameter,
    Values,
    first_guess,
    loadings,
    plant_with,
    stand_in_with,
)
from bench.calibration.passages import Mask, sample
from bench.calibration.positions import LoggedPosition
from bench.scenario.loading import Scenario
from twin.core.compiled import Floats
from twin.inputs.plant import PlantSpec

Progress = Callable[[str, int, int], None]

# How many passages are replayed in all to measure slopes, and how many for the last steps, which need no new slopes.
_FOR_SLOPES = 900
_FOR_LAST_STEPS = 2700
_LEAST_AT_A_POSITION = 40
_SHORT_LOG = 450  # A log with fewer passages is too uncertain to be worth so many replays.
_ROUNDS = 3  # Each measures the slopes anew.
_LAST_STEPS = 3
_MOST_NEWTON_STEPS = 100
_TRUSTED_STEPS = 3.0  # In one round, a parameter moves by at most this many of its steps.
_WALL = 100.0  # The cost of going one step beyond a limit, in standard errors.
# A parameter is determined if the log leaves at most this share of its prior sigma, or if it is this many standard
# errors from its first guess.
_PINNED = 0.5
_SURELY_MOVED = 2.5


@dataclass(frozen=True)
class Fit:
    """What a fit found. The lists are by position."""

    values: list[dict[Parameter, float]]
    # These are the standard errors, given that the stand-in is like the real controller.
    sigmas: list[dict[Parameter, float]]
    undetermined: list[Parameter]  # Those of the plant that stay at their first guesses.


@dataclass(frozen=True)
class _Setting:
    scenario: Scenario
    plant: PlantSpec


class _Twin:
    """The twin at one position: it turns the parameters' values into moments."""

    def __init__(
        self,
        position: LoggedPosition,
        among: Mask,
        moments: Moments,
        setting: _Setting,
        effort: float,
        seed: int,
    ) -> None:
        about = max(round(effort * moments.count), _LEAST_AT_A_POSITION)
        self._indices = sample(position.passages, among, about, most_repeats=8)
        self._replay = position.replay(self._indices, setting.scenario, setting.plant, seed)
        self._plant = setting.plant
        self._moments = moments
        self._scatter = np.random.default_rng(seed).standard_normal(len(self._indices))
        self._latest: tuple[Values, Floats] | None = None
        # This is the variance of its moments over that of the log's.
        self.noise_share = moments.count / len(self._indices)

    def moments(self, values: Values) -> Floats:
        """Return the moments of the twin's errors. A change of the scatter alone needs no new replay."""
        rolled = {**values, SCATTER: 0.0}
        if self._latest is None or self._latest[0] != rolled:
            passages = self._replay.passages(plant_with(self._plant, values), stand_in_with(values))
            self._latest = rolled, passages["exit_mps"] - passages["target_mps"]
        return self._moments.of(self._latest[1] + values[SCATTER] * self._scatter, self._indices)


class _Problem:
    """The least-squares problem. Values are arrays of [parameter, position]."""

    def __init__(
        self, positions: Sequence[LoggedPosition], seen: Sequence[Mask], setting: _Setting, seed: int
    ) -> None:
        self._positions = positions
        self._seen = seen
        self._setting = setting
        weighed = any(passage.wagon_t is not None for p in positions for passage in p.passages)
        self.parameters = [parameter for parameter in PARAMETERS if weighed or not parameter.needs_weights]
        places = [position.place for position in positions]
        self.first = np.array(
            [[first_guess(p, place, setting.plant) for place in places] for p in self.parameters]
        )
        self._loadings = [loadings(parameter, places) for parameter in self.parameters]
        self._moments = [
            Moments(position, among, seed) for position, among in zip(positions, seen, strict=True)
        ]
        self._matched = MatchedMoments(self._moments)
        self._weights = self._matched.weights
        self._steps, self._lows, self._highs = (
            np.repeat([getattr(parameter, key) for parameter in self.parameters], len(positions))
            for key in ("step", "low", "high")
        )
        self._twins: list[_Twin] = []

    def draw(self, passages: int, seed: int) -> None:
        """Draw the wagons and the noise anew, for about this many passages in all."""
        effort = passages / max(sum(moments.count for moments in self._moments), _SHORT_LOG)
        self._twins = [
            _Twin(position, among, moments, self._setting, effort, seed + 100_000 * number)
            for number, (position, among, moments) in enumerate(
                zip(self._positions, self._seen, self._moments, strict=True)
            )
        ]

    def by_position(self, values: Floats) -> list[dict[Parameter, float]]:
        """Return an array of values as a table for each position."""
        return [dict(zip(self.parameters, column, strict=True)) for column in values.T.tolist()]

    def simulate(self, values: Floats) -> list[Floats]:
        """Return the twin's moments at each position."""
        return [twin.moments(own) for twin, own in zip(self._twins, self.by_position(values), strict=True)]

    def matched(self, by_position: Sequence[Floats]) -> Floats:
        """Return the moments that the fit matches, given those at each position."""
        return self._matched.averaging @ np.concatenate(by_position)

    def centred(self, values: Floats) -> Floats:
        """Return the values with each lead moved by the difference between the log's mean error and the twin's."""
        moved = values.copy()
        moved[self.parameters.index(LEAD)] += [
            moments.of_log[0] - of_twin[0]
            for moments, of_twin in zip(self._moments, self.simulate(values), strict=True)
        ]
        return np.clip(moved.ravel(), self._lows, self._highs).reshape(values.shape)

    def slopes(self, values: Floats, free: Sequence[Parameter], sign: int) -> tuple[Floats, Floats]:
        """Return the twin's moments, and their slope by each value. Steps go in the direction `sign` if they can."""
        here = self.simulate(values)
        blocks = {}
        for parameter in sorted(free, key=lambda parameter: parameter is not SCATTER):
            row = self.parameters.index(parameter)
            ahead = values[row] + sign * parameter.step
            steps = (
                np.where((parameter.low <= ahead) & (ahead <= parameter.high), sign, -sign) * parameter.step
            )
            moved = values.copy()
            moved[row] += steps
            changes = zip(self.simulate(moved), here, steps, strict=True)
            blocks[parameter] = linalg.block_diag(
                *(((new - old) / step)[:, None] for new, old, step in changes)
            )
        nothing = np.zeros((sum(map(len, here)), len(self._positions)))
        slopes = np.hstack([blocks.get(parameter, nothing) for parameter in self.parameters])
        return self.matched(here), self._matched.averaging @ slopes

    def _loading(self, free: Sequence[Parameter]) -> Floats:
        pairs = zip(self._loadings, self.parameters, strict=True)
        return np.array(linalg.block_diag(*(loading * (parameter in free) for loading, parameter in pairs)))

    def stepped(self, values: Floats, moments: Floats, slopes: Floats, free: Sequence[Parameter]) -> Floats:
        """Return the best values near these, if the moments follow their slopes. The fixed get their first guess."""
        loading = self._loading(free)
        first = self.first.ravel()
        now = values.ravel()
        is_free = loading.any(axis=1)
        lows = np.where(is_free, np.maximum(self._lows, now - _TRUSTED_STEPS * self._steps), first)
        highs = np.where(is_free, np.minimum(self._highs, now + _TRUSTED_STEPS * self._steps), first)
        walls = _WALL / self._steps
        by_unknown = self._weights[:, None] * slopes @ loading
        at_first = self._weights * (moments - self._matched.of_log + slopes @ (first - now))

        best = _least_squares(
            by_unknown, at_first, walls[:, None] * loading, walls * (lows - first), walls * (highs - first)
        )
        return np.array(np.clip(first + loading @ best, lows, highs).reshape(values.shape))

    def covariance(self, slopes: Floats) -> Floats:
        """Return the covariance of all the values, with every parameter free.

        It is the sandwich estimate, because the moments are correlated and are not weighted by their true errors.
        """
        loading = self._loading(self.parameters)
        noise = self._matched.noise([twin.noise_share for twin in self._twins])
        by_unknown = slopes @ loading
        weighted = self._weights[:, None] ** 2 * by_unknown
        prior = np.eye(loading.shape[1])
        bread = loading @ np.linalg.inv(by_unknown.T @ weighted + prior)
        return np.array(bread @ (weighted.T @ noise @ weighted + prior) @ bread.T)

    def is_determined(self, parameter: Parameter, values: Floats, covariance: Floats) -> bool:
        """Return whether the log pins down the parameter's mean over the positions, or surely moves it somewhere."""
        row = self.parameters.index(parameter)
        part = slice(row * len(self._positions), (row + 1) * len(self._positions))
        prior = self._loadings[row] @ self._loadings[row].T
        moved = np.abs(values[row] - self.first[row]) > _SURELY_MOVED * np.sqrt(np.diag(covariance)[part])
        return bool(covariance[part, part].mean() <= _PINNED**2 * prior.mean() or moved.any())


def _least_squares(matrix: Floats, offsets: Floats, walled: Floats, lows: Floats, highs: Floats) -> Floats:
    """Return the x that minimises |matrix x + offsets|² + |x|² + |how far walled x is outside lows to highs|².

    The sum is convex, and quadratic in pieces, so Newton's method ends as soon as it is in the right piece.
    """
    curvature = matrix.T @ matrix + np.eye(matrix.shape[1])
    pull = matrix.T @ offsets

    def outside(x: Floats) -> Floats:
        return np.array(walled @ x - np.clip(walled @ x, lows, highs))

    def cost(x: Floats) -> float:
        return float(x @ curvature @ x + 2 * pull @ x + outside(x) @ outside(x))

    x = np.zeros(matrix.shape[1])
    for _ in range(_MOST_NEWTON_STEPS):
        active = walled[outside(x) != 0]
        step = np.linalg.solve(curvature + active.T @ active, curvature @ x + pull + walled.T @ outside(x))
        best = min((x - step / 1.5**shortened for shortened in range(24)), key=cost)
        if cost(best) > cost(x) - 1e-6:
            break
        x = best
    return x


def fit(
    positions: Sequence[LoggedPosition],
    seen: Sequence[Mask],
    scenario: Scenario,
    plant: PlantSpec,
    seed: int,
    progress: Progress,
) -> Fit:
    """Fit the passages that are `seen` at each position, starting from `plant`."""
    problem = _Problem(positions, seen, _Setting(scenario, plant), seed)
    free = problem.parameters
    rounds = _ROUNDS + 1
    problem.draw(_FOR_SLOPES, seed)
    values = problem.centred(problem.first)
    measured = []
    for number in range(_ROUNDS):
        progress(f"Fitting, round {number + 1} of {rounds}", number, rounds)
        if number > 0:
            problem.draw(_FOR_SLOPES, seed + 10_000 * number)
        moments, new_slopes = problem.slopes(values, free, sign=(-1) ** number)
        measured.append(new_slopes)
        # The mean of a step up and a step down has less noise and less bias than either.
        slopes = np.mean(measured[-2:], axis=0)
        values = problem.stepped(values, moments, slopes, free)
    covariance = problem.covariance(slopes)
    free = [p for p in free if p.owner != "plant" or problem.is_determined(p, values, covariance)]

    progress(f"Fitting, round {rounds} of {rounds}", rounds - 1, rounds)
    problem.draw(_FOR_LAST_STEPS, seed + 50_000)
    for _ in range(_LAST_STEPS):
        values = problem.stepped(values, problem.matched(problem.simulate(values)), slopes, free)
    sigmas = np.sqrt(np.diag(covariance)).reshape(values.shape)
    undetermined = [parameter for parameter in PARAMETERS if parameter not in free]
    return Fit(problem.by_position(values), problem.by_position(sigmas), undetermined)
