"""This module proposes candidates near those in which the controller did worst, with Optuna's TPE sampler.

The sampler sees the conditions of the run and of one cut, which is the worst of its train. That keeps the number of
factors small. A proposed train then has that cut, and others that differ from it a little.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution

from bench.hunt.space import CUT_SHARES, RUN_SHARES, Candidate, Point, Space, draw_point

_SPREAD = 0.15  # The sigma by which the other cuts' factors differ, as a share of their ranges.
_OTHER_CHOICE = 0.25  # How often one of their choices differs.


@contextmanager
def _quiet() -> Iterator[None]:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore", category=optuna.exceptions.ExperimentalWarning):
            yield
    finally:
        optuna.logging.set_verbosity(verbosity)


class Optimiser:
    """Learns from each run where the controller's score is high."""

    def __init__(self, space: Space, draws: np.random.Generator) -> None:
        self._space = space
        self._draws = draws
        self._distributions: dict[str, BaseDistribution] = {
            name: FloatDistribution(0.0, 1.0) for name in (*RUN_SHARES, *CUT_SHARES)
        }
        for name, count in (space.run_choices | space.cut_choices).items():
            self._distributions[name] = CategoricalDistribution(range(count))
        with _quiet():
            sampler = optuna.samplers.TPESampler(
                seed=int(draws.integers(2**31)), multivariate=True, n_startup_trials=0
            )
            self._study = optuna.create_study(direction="maximize", sampler=sampler)

    def propose(self, number: int) -> Candidate:
        """Return the next candidate."""
        space = self._space
        with _quiet():
            trial = self._study.ask(self._distributions)
            # The run may show that another cut is the worst, so `tell` adds a trial of its own.
            self._study.tell(trial, state=optuna.trial.TrialState.FAIL)
        cut = {name: trial.params[name] for name in (*CUT_SHARES, *space.cut_choices)}
        cuts: list[Point] = [cut]
        for _ in range(space.bounds.cuts - 1):
            if space.has_room_for(cuts, other := self._near(cut)):
                cuts.append(other)
        return Candidate(
            number, {name: trial.params[name] for name in (*RUN_SHARES, *space.run_choices)}, cuts
        )

    def _near(self, cut: Point) -> Point:
        drawn = draw_point((), self._space.cut_choices, self._draws)
        choices = {
            name: value if self._draws.random() < _OTHER_CHOICE else cut[name]
            for name, value in drawn.items()
        }
        shares = {name: float(np.clip(self._draws.normal(cut[name], _SPREAD), 0, 1)) for name in CUT_SHARES}
        return choices | shares

    def tell(self, candidate: Candidate, worst: int, score: float) -> None:
        """Take the score of a candidate, whose worst cut has this index."""
        given = {**candidate.run, **candidate.cuts[worst]}
        params = {
            name: float(given[name]) if isinstance(kind, FloatDistribution) else int(given[name])
            for name, kind in self._distributions.items()
        }
        with _quiet():
            self._study.add_trial(
                optuna.trial.create_trial(params=params, distributions=self._distributions, value=score)
            )
