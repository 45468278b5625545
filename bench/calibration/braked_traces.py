"""This module finds the retarders' force from traces of cuts that they braked.

The speed lost in the hardest second shows the force, whenever the controller chose to brake. The twin replays each
trace, and its force is scaled until it loses as much. The twin's controller always brakes at the highest permitted
stage, and a real one may not. So only the hardest brakings are matched, and the result is a lower bound.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bench.calibration.comparing import HeldOut, compare_by_weight
from bench.calibration.mapping import Place
from bench.calibration.parameters import FORCE, first_guess
from bench.calibration.passages import Mask, attempts, held_out, sample
from bench.calibration.replay import Replay, StandIn
from bench.calibration.traces import Trace, hardest_second_mps
from bench.scenario.loading import Scenario
from twin.core.compiled import Floats, Ints
from twin.inputs.plant import PlantSpec

_LEAST_LOSS_MPS = 0.8  # With less, the beams may not have reached their full force.
_LONGEST_GAP_S = 0.55
_REPLAYED = 300
_ROUNDS = 3
_STAND_IN = StandIn(lead_mps=0.15, tolerance_mps=0.1)
_HARD = 0.85  # The quantile of the losses that is matched.
_RESAMPLES = 200


class Force(NamedTuple):
    """What the traces of one position show."""

    factor: float
    standard_error: float
    held_out: HeldOut | None


def shows_force(trace: Trace) -> bool:
    """Return whether a trace is at a position, loses enough speed there, and has about two samples a second or more."""
    passage = trace.passage
    is_dense = np.median(np.diff(trace.times_s)) <= _LONGEST_GAP_S
    is_braked = passage.entry_mps - passage.exit_mps >= _LEAST_LOSS_MPS
    return bool(trace.position and is_dense and is_braked and passage.can_be_replayed)


def fit_force(
    traces: Sequence[Trace], place: Place, scenario: Scenario, plant: PlantSpec, seed: int
) -> Force:
    """Fit the force to two thirds of one position's traces, and test it on the rest."""
    passages = [trace.passage for trace in traces]
    losses_mps = np.array([hardest_second_mps(trace) for trace in traces])
    hidden = held_out(passages, seed)

    def prepare(among: Mask, its_seed: int) -> tuple[Ints, Replay]:
        indices = sample(passages, among, _REPLAYED, most_repeats=6)
        chosen = attempts(passages, indices, scenario, its_seed)
        return indices, Replay(scenario, place.layout, plant, chosen, its_seed, place.extra_grade)

    def of_twin(indices: Ints, replay: Replay, factor: float) -> Floats:
        rolled = replay.traces(plant.changed(retarders={FORCE.key: factor}), _STAND_IN)
        twins = (traces[index].of_twin(samples) for index, samples in zip(indices, rolled, strict=True))
        return np.array([np.nan if twin is None else hardest_second_mps(twin) for twin in twins])

    indices, replay = prepare(~hidden, seed)
    factor = first_guess(FORCE, place, plant)
    seen_mps = losses_mps[~hidden]
    for _ in range(_ROUNDS):
        twin_mps = of_twin(indices, replay, factor)
        if len(twin_mps := twin_mps[twin_mps > 0]):
            factor *= float(np.quantile(seen_mps, _HARD) / np.quantile(twin_mps, _HARD))
        factor = min(max(factor, FORCE.low), FORCE.high)
    resampled_mps = np.quantile(
        np.random.default_rng(seed).choice(seen_mps, (_RESAMPLES, len(seen_mps))), _HARD, 1
    )
    error = (
        factor
        * float(resampled_mps.std() / resampled_mps.mean())
        * math.sqrt(1 + len(seen_mps) / len(indices))
    )
    if not hidden.any():
        return Force(factor, error, None)
    indices, replay = prepare(hidden, seed + len(indices))
    twin_mps = of_twin(indices, replay, factor)
    compared = compare_by_weight(traces[0].position, passages, losses_mps, hidden, twin_mps, indices)
    return Force(factor, error, None if compared is None else HeldOut(*compared, place.name))
