"""This module reads and evaluates the neural network that corrects a final hint. It needs NumPy, but not scikit-learn.

Ogar, Kovalyshyn and Kashenets (2015) correct the braking with a neural network at CP2, CP4 and CP7. The shape of
the network, most of its inputs, and the fading of its answer outside the range of its training are our own.
`bench.studies.adviser.training` trains it.
"""

import hashlib
import json
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from adapters.files.json_file import read_json
from twin.core.compiled import Floats
from twin.design.control_points import points_of
from twin.errors import InputError
from twin.inputs.layout import LEVELS, Layout, PlacedElement
from twin.inputs.plant import IDEAL, IDEAL_NAME, PlantSpec
from twin.inputs.presets import PRESETS
from twin.inputs.spec import Name, Spec, added_key

SHIPPED = Path(__file__).parents[1] / "samples" / "networks"
MAX_NETWORK_BYTES = 4 * 2**20
_FADED_SIGMAS = 2.0  # If any input is this far beyond its range in the training, the correction is 0.

Numbers = tuple[Annotated[float, Field(ge=-1e9, le=1e9)], ...]


class Situation(NamedTuple):
    """The network's inputs: what is known of a cut when it gets a final hint."""

    late_s: float  # The time lost against the plan since the crest.
    lost_s: float  # The part of that time which was lost since the last hint.
    spare_s: float  # How far the interval to the cut ahead is over its minimum.
    free_m: float
    w0: float
    axle_load_t: float
    length_m: float
    headwind_mps: float
    crosswind_mps: float
    stage: float
    entry_mps: float
    unbraked_mps: float
    exit_mps: float


class Layer(Spec):
    """One fully connected layer of a perceptron."""

    weights: tuple[Numbers, ...]  # One row for each input.
    biases: Numbers = Field(min_length=1)


class Perceptron(Spec):
    """The network for one level of positions. Every layer but the last is followed by tanh.

    Each input is standardised by its `mean` and `scale`. `lowest` and `highest` give its range in the training.
    """

    mean: Numbers
    scale: tuple[Annotated[float, Field(ge=1e-6, le=1e9)], ...]
    lowest: Numbers
    highest: Numbers
    layers: tuple[Layer, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _shapes_agree(self) -> Self:
        width = len(Situation._fields)
        for name in ("mean", "scale", "lowest", "highest"):
            if len(getattr(self, name)) != width:
                raise ValueError(f"{name} needs {width} numbers, one for each feature")
        for number, layer in enumerate(self.layers, 1):
            if len(layer.weights) != width or any(len(row) != len(layer.biases) for row in layer.weights):
                raise ValueError(f"layer {number} needs {width} rows of {len(layer.biases)} weights")
            width = len(layer.biases)
        if width != 1:
            raise ValueError(f"the last layer needs one output, not {width}")
        return self

    def answers_mps(self, situations: Floats, bound_mps: float) -> Floats:
        """Return the correction for each row of inputs, within `bound_mps` either way.

        The correction fades to 0 as any input moves beyond its range in the training.
        """
        scale = np.array(self.scale)
        beyond = (np.maximum(self.lowest - situations, situations - self.highest) / scale).max(1)
        trust = np.nan_to_num(np.clip(1 - beyond / _FADED_SIGMAS, 0, 1))
        values = np.where(trust[:, None] > 0, (situations - self.mean) / scale, 0.0)
        for layer in self.layers[:-1]:
            values = np.tanh(values @ np.array(layer.weights) + layer.biases)
        values = values @ np.array(self.layers[-1].weights) + self.layers[-1].biases
        answers_mps: Floats = trust * np.clip(values[:, 0], -bound_mps, bound_mps)
        return answers_mps


class Score(Spec):
    """How well one level's network did on trains that had no part in its fitting."""

    passes: int  # The number of passages to which it was fitted.
    held_out: int
    penalty: float | None = None  # The penalty on its weights, or None if the level has no network.
    plain_rms_mps: float | None = None
    corrected_rms_mps: float | None = None


class Training(Spec):
    """How a network was trained, with its score for each level."""

    seed: int
    trains: int
    scenario: str
    settings: dict[str, float | tuple[float, ...]]
    scores: dict[str, Score]


class Network(Spec):
    """The contents of a network file. `digest` is the `yard_digest` of the yard for which it was trained."""

    format: Literal[1]
    yard: Name
    digest: str
    # The plant on which it was trained: its name, its `plant_key`, and the seed that drew what lasts on it.
    plant: Name = added_key(IDEAL_NAME)
    plant_key: str = added_key(IDEAL_NAME)
    plant_seed: int | None = added_key(None)
    features: tuple[str, ...]
    bound_mps: float = Field(gt=0, le=1)
    training: Training
    levels: dict[Literal["upper", "middle", "park"], Perceptron]

    @model_validator(mode="after")
    def _same_features(self) -> Self:
        if self.features != Situation._fields:
            raise ValueError(f"features must be {', '.join(Situation._fields)}")
        return self

    def correction_mps(self, rank: int, situation: Situation) -> float:
        """Return what to add to a hint's exit speed, which is 0 if the level of this rank has no network."""
        for level, perceptron in self.levels.items():
            if level == LEVELS[rank]:
                return float(perceptron.answers_mps(np.array([situation], float), self.bound_mps)[0])
        return 0.0


def yard_digest(layout: Layout) -> str:
    """Return a SHA-256 digest of the approach, and of each route's ground, devices and control points.

    Names play no part. Nor does CP1, which moves with the weather and the humping speed unless the yard file fixes
    it.
    """

    def ground(placed: PlacedElement) -> object:
        element = placed.element
        kind = None if element.type is None else layout.yard.retarder_types[element.type].model_dump()
        slope = element.model_dump(exclude={"switch", "retarder", "type", "position", "control_point"})
        return slope, element.switch is not None, kind

    routes = [
        (
            [ground(placed) for placed in route.elements],
            [(layout.positions[p].start_m, layout.positions[p].end_m) for p in route.positions],
            sorted((n, layout.control_points[i].s_m) for n, i in points_of(layout, route).items() if n != 1),
        )
        for route in layout.routes
    ]
    text = json.dumps(([slope.model_dump() for slope in layout.yard.approach], routes))
    rounded = json.loads(text, parse_int=float, parse_float=lambda number: round(float(number), 4) + 0.0)
    return hashlib.sha256(json.dumps(rounded, sort_keys=True).encode()).hexdigest()


def plant_key(plant: PlantSpec) -> str:
    """Return the name of the preset that has this plant's values, or else a SHA-256 digest of those values."""
    for name, preset in PRESETS.items():
        if plant.same_effects(preset):
            return name
    values = plant.model_dump(mode="json", exclude={"name", "seed"})
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()


def plant_warnings(network: Network, plant: PlantSpec) -> list[str]:
    """Return a warning if the network was trained on another plant, or on another hump of the same kind."""
    if network.plant_key != plant_key(plant):
        now = (
            "whose values were different then" if network.plant == plant.name else f"and not on {plant.name}"
        )
        cause = f"on the plant {network.plant}, {now}"
    elif not plant.is_ideal and network.plant_seed != plant.seed:
        cause = f"on another hump of the plant {plant.name} (seed {network.plant_seed}, and not {plant.seed})"
    else:
        return []
    return [
        f"the network was trained {cause}, so its corrections may not suit this hump; "
        "`humpbench adviser train` trains one that does"
    ]


def read_network(path: Path) -> Network:
    """Read a network file. Raises `InputError` if it is unreadable, too large, damaged, or of a newer format."""
    return read_json(path, Network, "a network from `humpbench adviser train`", MAX_NETWORK_BYTES)


def choose_network(layout: Layout, path: str | None, plant: PlantSpec = IDEAL) -> Network | None:
    """Return the network in the file `path`, or without a path the shipped one for this yard and plant, or None.

    The layout must have its control points placed. Raises `InputError` if the file cannot be read, or was trained
    for another yard. A file that was trained on another plant is accepted: see `plant_warnings`.
    """
    digest = yard_digest(layout)
    if path is None:
        shipped = map(read_network, sorted(SHIPPED.glob("*.json")))
        wanted = (digest, plant_key(plant))
        return next((network for network in shipped if (network.digest, network.plant_key) == wanted), None)
    network = read_network(Path(path))
    if network.digest != digest:
        raise InputError(
            f"{path}: it was trained for another yard ({network.yard}): the ground, retarders or control points "
            f"of {layout.yard.name} differ. Train one for it with `humpbench adviser train`"
        )
    return network
