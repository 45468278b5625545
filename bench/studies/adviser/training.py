"""Train the network that corrects the adviser's hints. This is the only module that needs scikit-learn.

Each level gets a perceptron with one hidden layer. From the situation in which a final hint was given, it learns
how far the true exit speed fell short of the speed that was wanted.
"""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bench.adviser.network import (
    Layer,
    Network,
    Perceptron,
    Score,
    Situation,
    Training,
    plant_key,
    yard_digest,
)
from bench.running.advised_rig import advised
from bench.scenario.loading import Scenario
from bench.studies.adviser.trials import (
    EMPTY_SHARE,
    RANGES,
    Purpose,
    hump_in_mode,
    passage_outcomes,
    varied_trains,
)
from twin.core.compiled import Floats, Ints
from twin.errors import InputError
from twin.inputs.layout import LEVELS

BOUND_MPS = 0.5  # The largest correction, either way.
# The trains are dealt into this many groups. The last is held out, and the others choose the penalty on the weights
# by cross-validation.
FOLDS = 5
_HIDDEN_UNITS = 12
_PENALTIES = (1.0, 3.0, 10.0, 30.0, 100.0)
_HUBER_SIGMAS = 2.0
_HUBER_ROUNDS = 3
_MAX_SOLVER_STEPS = 100
_MIN_PASSAGES = 40
_MIN_SCALE = 0.05  # This keeps an input that hardly varied from being magnified.


class Examples(NamedTuple):
    """The passages that one level learns from, one in each row."""

    situations: Floats
    short_mps: Floats  # How far the exit speed fell short of the speed that was wanted.
    trains: Ints  # The number of the passage's train.

    def only(self, chosen: np.typing.NDArray[np.bool_]) -> "Examples":
        """Return the rows at which the mask `chosen` is true."""
        return Examples(self.situations[chosen], self.short_mps[chosen], self.trains[chosen])


def train_network(
    scenario: Scenario, trains: int, progress: Callable[[int], None] = lambda _: None
) -> Network:
    """Hump `trains` synthetic trains with the estimate alone, and return a network that is fitted to them.

    `progress` is called with the number of trains done. Raises `InputError` if there are too few trains, or if no
    level has enough braked passages.
    """
    if trains < FOLDS:
        raise InputError(f"training needs at least {FOLDS} trains, not {trains}")
    rows: list[list[tuple[float, ...]]] = [[] for _ in LEVELS]
    for number, train in enumerate(varied_trains(scenario, Purpose.TRAINING, trains)):
        for rank, situation, short_mps, _, usable in passage_outcomes(hump_in_mode("estimate", train).rig):
            if usable and situation is not None and situation.stage > 0:
                rows[rank].append((*situation, short_mps, number))
        progress(number + 1)
    seed = scenario.job.conditions.seed
    plant = scenario.job.conditions.plant
    layout = advised(scenario).job.layout
    tables = (np.reshape(level_rows, (-1, len(Situation._fields) + 2)) for level_rows in rows)
    fitted = {
        level: fit_level(Examples(table[:, :-2], table[:, -2], table[:, -1].astype(int)), seed)
        for level, table in zip(LEVELS, tables, strict=True)
    }
    if not any(perceptron for perceptron, _ in fitted.values()):
        raise InputError(
            f"{trains} trains gave too few braked passages to learn from; give more with --trains"
        )
    settings = {
        **RANGES,
        **scenario.controller.operator.model_dump(exclude={"advised"}),
        "humping_speed_mps": scenario.job.conditions.humping_speed_mps,
        "empty_share": EMPTY_SHARE,
        "huber_sigmas": _HUBER_SIGMAS,
    }
    scores = {level: score for level, (_, score) in fitted.items()}
    return Network.model_validate(
        {
            "format": 1,
            "yard": layout.yard.name,
            "digest": yard_digest(layout),
            "plant": plant.name,
            "plant_key": plant_key(plant),
            "plant_seed": None if plant.is_ideal else plant.seed,
            "features": Situation._fields,
            "bound_mps": BOUND_MPS,
            "training": Training(
                seed=seed, trains=trains, scenario=scenario.name, settings=settings, scores=scores
            ),
            "levels": {level: perceptron for level, (perceptron, _) in fitted.items() if perceptron},
        }
    )


def fit_level(examples: Examples, seed: int) -> tuple[Perceptron | None, Score]:
    """Fit one level's perceptron, and score it on the held-out trains. It is None if there are too few examples.

    The examples are divided by whole trains, because the passages of a train share its weather.
    """
    held_out = examples.trains % FOLDS == FOLDS - 1
    training = examples.only(~held_out)
    unseen = examples.only(held_out)
    counts = {"passes": len(training.trains), "held_out": len(unseen.trains)}
    folds = [training.trains % FOLDS == fold for fold in np.unique(training.trains % FOLDS)]
    if len(training.trains) < _MIN_PASSAGES or len(folds) < 2 or not held_out.any():
        return None, Score(**counts)

    def loss_mps(penalty: float) -> float:
        misses = [
            _misses_mps(_fit(training.only(~fold), penalty, seed), training.only(fold)) for fold in folds
        ]
        return float(np.abs(np.concatenate(misses)).mean())

    penalty = min(_PENALTIES, key=loss_mps)
    perceptron = _fit(training, penalty, seed)
    plain_mps, corrected_mps = (
        round(float(np.sqrt(np.mean(misses**2))), 4)
        for misses in (unseen.short_mps, _misses_mps(perceptron, unseen))
    )
    return perceptron, Score(
        **counts, penalty=penalty, plain_rms_mps=plain_mps, corrected_rms_mps=corrected_mps
    )


def _misses_mps(perceptron: Perceptron, examples: Examples) -> Floats:
    return examples.short_mps - perceptron.answers_mps(examples.situations, BOUND_MPS)


def _robust_sigma(values: Floats) -> float:
    """Estimate a sigma from the median absolute deviation, which outliers hardly move."""
    return max(1.4826 * float(np.median(np.abs(values - np.median(values)))), 0.01)


def _fit(examples: Examples, penalty: float, seed: int) -> Perceptron:
    """Fit a perceptron by Huber's method, so that an operator's rare mistake counts for little.

    Each round pulls the outlying labels in towards the last fit, and then fits again.
    """
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPRegressor
    from threadpoolctl import threadpool_limits

    situations = examples.situations
    unit_mps = _robust_sigma(examples.short_mps)
    mean = situations.mean(0)
    scale = np.maximum(situations.std(0), _MIN_SCALE)
    inputs = (situations - mean) / scale
    labels = examples.short_mps / unit_mps
    model = MLPRegressor(
        hidden_layer_sizes=(_HIDDEN_UNITS,),
        activation="tanh",
        solver="lbfgs",
        alpha=penalty,
        max_iter=_MAX_SOLVER_STEPS,
        warm_start=True,
        random_state=seed % 2**32,
    )
    fitted = np.full(len(labels), np.median(labels))
    # With one thread the sums are always taken in the same order, so the weights are repeatable.
    with threadpool_limits(1), warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        for _ in range(_HUBER_ROUNDS):
            limit = _HUBER_SIGMAS * _robust_sigma(labels - fitted)
            fitted = model.fit(inputs, fitted + np.clip(labels - fitted, -limit, limit)).predict(inputs)
    layers = (
        Layer(weights=(weights * unit).round(6).tolist(), biases=(biases * unit).round(6).tolist())
        for weights, biases, unit in zip(model.coefs_, model.intercepts_, (1.0, unit_mps), strict=True)
    )
    ranges = {"mean": mean, "scale": scale, "lowest": situations.min(0), "highest": situations.max(0)}
    return Perceptron(**{name: row.round(6).tolist() for name, row in ranges.items()}, layers=tuple(layers))
