"""The neural correction: its file, the yard that it is for, and its answer. It needs only NumPy."""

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
from twin.inputs.layout import LEVELS, Layout, Placed
from twin.inputs.spec import Name, Spec

SHIPPED = Path(__file__).parents[1] / "samples" / "networks"
MAX_NETWORK_BYTES = 4 * 2**20
_FADED_SIGMAS = 2.0  # this far beyond the training's range in any input, nothing of the correction is left

Numbers = tuple[Annotated[float, Field(ge=-1e9, le=1e9)], ...]


class Situation(NamedTuple):
    """What is known when a position's hint is settled."""

    late_s: float  # against the plan, from the crest
    lost_s: float  # the part of that since the last hint
    spare_s: float  # over the minimum interval to the cut ahead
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
    weights: tuple[Numbers, ...]  # a row for each input
    biases: Numbers = Field(min_length=1)


class Perceptron(Spec):
    """One level's network. Every layer but the last is followed by tanh."""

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
        """For each row: bounded, and faded where the training has nothing to say."""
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
    """How a level's network did on trains that had no part in its fitting."""

    passes: int  # that it was fitted to
    held_out: int
    penalty: float | None = None  # on its weights. With none, the level has no network
    plain_rms_mps: float | None = None
    corrected_rms_mps: float | None = None


class Training(Spec):
    seed: int
    trains: int
    scenario: str
    settings: dict[str, float | tuple[float, ...]]
    scores: dict[str, Score]


class Network(Spec):
    format: Literal[1]
    yard: Name
    digest: str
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
        """What to add to a hint's exit speed."""
        for level, own in self.levels.items():
            if level == LEVELS[rank]:
                return float(own.answers_mps(np.array([situation], float), self.bound_mps)[0])
        return 0.0


def yard_digest(layout: Layout) -> str:
    """Of each route's ground, devices and control points, and of no name.

    CP1 is left out: unless the yard file fixes it, it moves with the weather and the humping speed.
    """

    def ground(placed: Placed) -> object:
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


def read_network(path: Path) -> Network:
    return read_json(path, Network, "a network from `humpbench adviser train`", MAX_NETWORK_BYTES)


def choose_network(layout: Layout, path: str | None) -> Network | None:
    """The named one, or else a shipped one that fits. The layout has its control points."""
    digest = yard_digest(layout)
    if path is None:
        shipped = map(read_network, sorted(SHIPPED.glob("*.json")))
        return next((network for network in shipped if network.digest == digest), None)
    network = read_network(Path(path))
    if network.digest != digest:
        raise InputError(
            f"{path}: it was trained for another yard ({network.yard}): the ground, retarders or control points "
            f"of {layout.yard.name} differ. Train one for it with `humpbench adviser train`"
        )
    return network
