"""This module describes the hump's locomotive and its driver. `twin.motion.locomotive` simulates them."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from twin.inputs.spec import Name, Spec

MAX_NOTCHES = 16
MAX_SPEEDS = 32  # In the table of tractive effort.
MAX_AXLES = 32
BRAKING = -1  # The notch that stands for the brake. Notch 0 is idle.
_NonNegative = Annotated[float, Field(ge=0, le=5000)]


class Notch(Spec):
    """One setting of the locomotive's throttle."""

    fuel_kg_h: _NonNegative
    effort_kn: tuple[_NonNegative, ...]  # The tractive effort at each of the locomotive's `speeds_kmh`.


class Locomotive(Spec):
    """A locomotive, as its file describes it."""

    format: Literal[1]
    name: Name
    assumed: bool = False  # The figures are not from a data sheet.
    mass_t: float = Field(ge=10, le=1000)
    axles: int = Field(ge=2, le=MAX_AXLES)
    length_m: float = Field(ge=4, le=120)
    resistance: float = Field(ge=0, le=30)  # Its own resistance to rolling, without that of the air, in N/kN.
    drag_m2: float = Field(ge=0, le=50)  # Its drag area, Cx S, behind the wagons.
    brake_kn: float = Field(gt=0, le=5000)  # The brake's greatest force.
    idle_fuel_kg_h: _NonNegative
    speeds_kmh: tuple[_NonNegative, ...] = Field(min_length=2, max_length=MAX_SPEEDS)
    notches: tuple[Notch, ...] = Field(min_length=1, max_length=MAX_NOTCHES)  # From notch 1 up.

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
        """Return the fuel rate at a notch. A locomotive that is braking burns fuel at the idle rate."""
        return self.notches[notch - 1].fuel_kg_h if notch > 0 else self.idle_fuel_kg_h


class Driver(Spec):
    """How the locomotive is driven, if the scenario has one. All defaults but `band_kmh` are assumed."""

    # The train starts from rest, with its first axle this far before the crest.
    start_m: float = Field(default=300.0, ge=0, le=5000)
    approach_mps: float = Field(default=3.0, ge=0.2, le=12)
    # The train slows to the humping speed over this distance before the crest.
    transition_m: float = Field(default=100.0, ge=1, le=2000)
    highest_notch: int = Field(default=MAX_NOTCHES, ge=1)
    # The driver keeps within this much of the wanted speed, on either side.
    band_kmh: float = Field(default=0.5, ge=0.05, le=5)
    # The extra resistance of a train at rest, in N/kN.
    starting_resistance: float = Field(default=1.2, ge=0, le=30)
