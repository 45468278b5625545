"""Estimate the damage to wagons from their coupling speeds.

No such curve is published. The `ILLUSTRATIVE` one is made up, so a station must supply its own.
"""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from adapters.files.toml_file import read_spec
from twin.inputs.spec import Spec


class DamageCurve(Spec):
    """How many of 1000 wagons are damaged when they couple at each speed."""

    format: Literal[1] = 1
    speeds_kmh: tuple[Annotated[float, Field(ge=0, le=100)], ...] = Field(min_length=2)
    damaged_per_1000: tuple[Annotated[float, Field(ge=0, le=1000)], ...]

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if len(self.damaged_per_1000) != len(self.speeds_kmh):
            raise ValueError("damaged_per_1000 needs one value for each of speeds_kmh")
        if any(low >= high for low, high in pairwise(self.speeds_kmh)):
            raise ValueError("speeds_kmh must rise")
        if any(low > high for low, high in pairwise(self.damaged_per_1000)):
            raise ValueError("damaged_per_1000 must not fall as the speed rises")
        return self

    def per_1000(self, speeds_mps: Sequence[float]) -> NDArray[np.float64]:
        """Return the damaged wagons per 1000 at each coupling speed.

        The curve is straight between its points and level below the first. Beyond the last point it keeps its last
        slope, up to 1000.
        """
        at_kmh = 3.6 * np.asarray(speeds_mps, float)
        xs = self.speeds_kmh
        ys = self.damaged_per_1000
        beyond = np.maximum(at_kmh - xs[-1], 0) * (ys[-1] - ys[-2]) / (xs[-1] - xs[-2])
        return np.asarray(np.minimum(np.interp(at_kmh, xs, ys) + beyond, 1000), float)


ILLUSTRATIVE = DamageCurve(speeds_kmh=(5, 7, 9, 12, 15), damaged_per_1000=(0, 0.2, 1, 5, 15))


def read_damage(path: Path | None) -> DamageCurve:
    """Read a damage curve from a TOML file, or return the illustrative one if `path` is None."""
    return ILLUSTRATIVE if path is None else read_spec(path, DamageCurve)
