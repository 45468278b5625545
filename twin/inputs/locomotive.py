"""The hump's locomotive and its driver, as the user describes them."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from twin.inputs.spec import Name, Spec

MAX_NOTCHES = 16
MAX_SPEEDS = 32
MAX_AXLES = 32
BRAKING = -1  # as a notch; 0 is idle
_Positive = Annotated[float, Field(ge=0, le=5000)]


class Notch(Spec):
    fuel_kg_h: _Positive
    effort_kn: tuple[_Positive, ...]  # at each of the locomotive's speeds


class Locomotive(Spec):
    format: Literal[1]
    name: Name
    assumed: bool = False  # the figures are not from a data sheet
    mass_t: float = Field(ge=10, le=1000)
    axles: int = Field(ge=2, le=MAX_AXLES)
    length_m: float = Field(ge=4, le=120)
    resistance: float = Field(ge=0, le=30)  # its own, without the air's, N/kN
    drag_m2: float = Field(ge=0, le=50)  # Cx S behind the wagons
    brake_kn: float = Field(gt=0, le=5000)
    idle_fuel_kg_h: _Positive
    speeds_kmh: tuple[_Positive, ...] = Field(min_length=2, max_length=MAX_SPEEDS)
    notches: tuple[Notch, ...] = Field(min_length=1, max_length=MAX_NOTCHES)

    @model_validator(mode="after")
    def _is_a_table(self) -> Self:
        if self.speeds_kmh[0] != 0 or any(low >= high for low, high in pairwise(self.speeds_kmh)):
            raise ValueError("speeds_kmh must rise from 0")
        for number, notch in enumerate(self.notches, 1):
            if len(notch.effort_kn) != len(self.speeds_kmh):
                raise ValueError(f"notch {number} needs one effort_kn for each of speeds_kmh")
        for number, (lower, notch) in enumerate(pairwise(self.notches), 2):
            if any(low > high for low, high in zip(lower.effort_kn, notch.effort_kn, strict=True)):
                raise ValueError(f"notch {number} pulls less than the one before it")
        return self

    def fuel_kg_h(self, notch: int) -> float:
        return self.notches[notch - 1].fuel_kg_h if notch > 0 else self.idle_fuel_kg_h


class Driver(Spec):
    """How a locomotive is driven, when the scenario has one."""

    start_m: float = Field(default=300.0, ge=0, le=5000)  # of the first axle before the crest, at rest
    approach_mps: float = Field(default=3.0, ge=0.2, le=12)
    transition_m: float = Field(default=100.0, ge=1, le=2000)
    highest_notch: int = Field(default=MAX_NOTCHES, ge=1)
    band_kmh: float = Field(default=0.5, ge=0.05, le=5)  # either side of the speed to hold
    starting_resistance: float = Field(default=1.2, ge=0, le=30)  # N/kN more, for a train at rest
