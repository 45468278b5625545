"""This module chooses a hunt's candidates, batch by batch, and tells the two proposers how each fared."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from bench.hunt.covering import Covering
from bench.hunt.evaluating import Evaluator
from bench.hunt.space import Candidate, Space
from bench.hunt.trials import Trial

if TYPE_CHECKING:
    from bench.hunt.optimiser import Optimiser

# The size of a batch depends only on the budget, so that the number of workers changes no result.
_SMALLEST_BATCH = 4
_BATCHES = 50
_COVERING_FIRST = 24  # The optimiser joins in after this many runs, and then proposes every second one.

Batch = list[tuple[Candidate, Trial]]


def search(space: Space, evaluator: Evaluator, budget: int, at_random: bool = False) -> Iterator[Batch]:
    """Yield batch after batch of candidates with their trials, until the budget is spent.

    With `at_random`, every candidate is drawn evenly from the same space. That is the benchmark's baseline.
    """
    draws = np.random.default_rng([space.base.job.conditions.seed, 0x48554E54])
    covering = Covering(space, draws)
    optimiser: Optimiser | None = None
    scored: list[tuple[Candidate, int, float]] = []
    size = max(_SMALLEST_BATCH, budget // _BATCHES)
    for first in range(0, budget, size):
        if first >= _COVERING_FIRST and scored and not at_random:
            optimiser = optimiser or _new_optimiser(space, draws)
            while scored:
                optimiser.tell(*scored.pop(0))
        candidates = [
            space.at_random(number, draws)
            if at_random
            else (optimiser if optimiser is not None and number % 2 else covering).propose(number)
            for number in range(first, min(first + size, budget))
        ]
        batch = list(zip(candidates, evaluator.candidates(candidates), strict=True))
        for candidate, trial in batch:
            order = trial["order"]
            humped = order or range(len(candidate.cuts))
            covering.tell(candidate, humped, [order[number - 1] for number in trial["braked_cuts"]])
            # A failure is dealt with at once. If it is set aside, the optimiser must not be led back to it.
            if trial["margin"] is not None and not trial["failures"]:
                scored.append((candidate, order[(trial["worst_cut"] or 1) - 1], trial["score"]))
        yield batch


def _new_optimiser(space: Space, draws: np.random.Generator) -> "Optimiser":
    from bench.hunt.optimiser import (
        Optimiser,
    )  # Optuna takes a second to load, and many hunts end before they need it.

    return Optimiser(space, draws)
