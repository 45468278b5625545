"""This module describes the equipment that protects a neck: speed caps and catch tracks.

Both work by themselves, and have no signals. The study of the gravity-aimed hump (see `twin.design.gravity`) only
asks for room for them, so the way in which they work and every default here are assumed.
"""

from string import ascii_lowercase
from typing import Literal, Self

from pydantic import Field, model_validator

from twin.inputs.spec import Name, Spec

MAX_CAPS = 4  # On one route.
MAX_CATCH_TRACKS = 8  # In one section.
MAX_IN_YARD = 256  # Of capping retarders, and of catch tracks.
CAP_BAND_MPS = 0.1  # A cap's force rises from nothing at its set speed to the full force this far above it.
CLEARANCE_M = 15.0  # A cut is clear of the line once all of it is this far into a catch track.
_MOST_HEIGHT_PER_M = 0.3  # No retarder takes more energy height for each metre of its length.


class SpeedCap(Spec):
    """A row of small retarders that brake any cut which is faster than a set speed. The spares come last."""

    name: Name
    at_m: float = Field(ge=0, le=100_000)  # From the crest to the start of its first retarder.
    speed_mps: float = Field(ge=1, le=30)  # The set speed.
    # What one retarder's full force takes from any wagon, since the force is in proportion to the axle load.
    energy_height_m: float = Field(gt=0, le=10)
    length_m: float = Field(default=6.0, ge=0.5, le=100)  # Of one retarder.
    working: int = Field(default=1, ge=1, le=8)
    spares: int = Field(default=1, ge=0, le=8)
    force_sigma: float = Field(default=0.10, ge=0, le=0.5)  # From cut to cut, as a share of the force.
    changeover_s: float = Field(default=0.5, ge=0, le=3600)  # From finding a fault until the spare works.

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        if self.energy_height_m > _MOST_HEIGHT_PER_M * self.length_m:
            raise ValueError(
                f"no retarder takes {self.energy_height_m:g} m of energy height in {self.length_m:g} m; "
                "energy_height_m and length_m are both for one retarder"
            )
        return self

    @property
    def retarders(self) -> list[str]:
        """The names of its retarders, from the crest down."""
        return [self.name + letter for letter in ascii_lowercase[: self.working + self.spares]]

    @property
    def edges_m(self) -> list[float]:
        """The place at which each of its retarders begins, and then the place at which the last one ends."""
        return [self.at_m + n * self.length_m for n in range(self.working + self.spares + 1)]

    @property
    def end_m(self) -> float:
        """The place at which its last retarder ends."""
        return self.edges_m[-1]


class CatchTrack(Spec):
    """A dead-end track that ends in a sand drag and a buffer stop.

    One that takes cuts that are too fast has facing points, which a speed trap throws. One that takes cuts that roll
    back has spring points, which every cut trails through on its way down.
    """

    name: Name
    at_m: float = Field(ge=0, le=100_000)  # From the crest to its points.
    takes: Literal["too_fast", "rolling_back"]
    above_mps: float | None = Field(default=None, ge=1, le=30)  # The speed above which the trap acts.
    trap_m: float = Field(default=10.0, ge=1, le=200)  # From the trap to the points.
    length_m: float = Field(gt=CLEARANCE_M, le=2000)  # From the points to the buffer stop.
    drag_m: float = Field(ge=0, le=2000)  # The length of the sand drag, which ends at the buffer stop.
    resistance: float = Field(default=150.0, gt=0, le=1000)  # Of the sand drag, in N/kN.
    grade: float = Field(default=0.0, ge=-200, le=200)  # It is positive if the track falls from the points.

    @model_validator(mode="after")
    def _fits_its_purpose(self) -> Self:
        if self.faces and self.above_mps is None:
            raise ValueError("a catch track that takes 'too_fast' needs 'above_mps'")
        if not self.faces and (self.above_mps is not None or self.trap_m != 10.0):
            raise ValueError("only a catch track that takes 'too_fast' has 'above_mps' and 'trap_m'")
        if self.drag_m > self.length_m:
            raise ValueError("the sand drag (drag_m) is longer than the catch track (length_m)")
        return self

    @property
    def faces(self) -> bool:
        """Whether its points face the cuts that come from the crest."""
        return self.takes == "too_fast"

    @property
    def trigger_m(self) -> float:
        """The place at which it is decided that a cut goes in: the speed trap, or else the points."""
        return self.at_m - self.trap_m if self.faces else self.at_m
