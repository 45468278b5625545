"""This module describes a yard as its file does, in format 1.

A yard is a binary tree. Its switches are the nodes, and its sections of elements are the edges. `twin.inputs.layout`
checks that tree and gives it coordinates.
"""

import re
from collections.abc import Sequence
from itertools import count, pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from twin.inputs.protection import MAX_CAPS, MAX_CATCH_TRACKS, CatchTrack, SpeedCap
from twin.inputs.spec import Name, Spec, added_key

MAX_STAGES = 8
MAX_TRACKS = 256
MAX_ELEMENTS = 200  # In a section or in the approach. The same limit applies to a section's control points.
NEEDS_POSITION = "a retarder needs all three of 'retarder', 'type' and 'position'"
_SHORTEST_RETARDER_M = 0.5
# This is a radius of 6 m. It allows a whole curve to be lumped into one short element.
_SHARPEST_DEG_PER_M = 10.0


class Slope(Spec):
    """A stretch of track with one grade."""

    length_m: float = Field(ge=0.01, le=20_000)
    grade: float = Field(ge=-200, le=200)  # In per mille. It is positive where the track falls.
    # The angle through which the track turns, to either side.
    turn_deg: float = Field(default=0.0, ge=0, le=360)

    @model_validator(mode="after")
    def _can_be_laid(self) -> Self:
        if self.turn_deg > _SHARPEST_DEG_PER_M * self.length_m:
            raise ValueError(f"no track turns {self.turn_deg:g} degrees in {self.length_m:g} m")
        return self


class Element(Slope):
    """A stretch of track with one grade and at most one device."""

    switch: Name | None = None
    retarder: Name | None = None
    type: Name | None = None  # The retarder's type, which is a key of `Yard.retarder_types`.
    position: Name | None = None  # The position that the retarder belongs to.
    control_point: Name | None = None  # A wheel sensor at the element's start.
    # For a switch, these replace the values of the same names in `SwitchType`.
    circuit_m: float | None = added_key(None, ge=0.5, le=200)
    points_m: float | None = added_key(None, ge=0)

    @model_validator(mode="after")
    def _one_whole_device(self) -> Self:
        if sum(name is not None for name in (self.switch, self.retarder, self.control_point)) > 1:
            raise ValueError("an element has at most one device")
        if (self.retarder is None) != (self.type is None) or (
            self.position is not None and self.retarder is None
        ):
            raise ValueError(NEEDS_POSITION)
        if self.switch is None and (self.circuit_m, self.points_m) != (None, None):
            raise ValueError("only a switch has 'circuit_m' and 'points_m'")
        if self.retarder is not None and self.length_m < _SHORTEST_RETARDER_M:
            raise ValueError(f"a retarder is at least {_SHORTEST_RETARDER_M:g} m long")
        return self


class Sensor(Spec):
    """A control point anywhere in a section, even within a switch."""

    name: Name
    at_m: float = Field(ge=0, le=100_000)  # From the crest.


class Section(Spec):
    """A row of elements. It ends in a switch, or else it is a sorting track and has a `track` number."""

    start: str = Field(alias="from")  # "crest", or a switch's leg, such as "S1.left".
    track: int | None = Field(default=None, ge=1, le=9999)
    track_name: Name | None = added_key(None)  # The railway's name for the track, such as C01.
    elements: tuple[Element, ...] = Field(min_length=1, max_length=MAX_ELEMENTS)
    control_points: tuple[Sensor, ...] = Field(default=(), max_length=MAX_ELEMENTS)
    speed_caps: tuple[SpeedCap, ...] = added_key((), max_length=MAX_CAPS)
    catch_tracks: tuple[CatchTrack, ...] = added_key((), max_length=MAX_CATCH_TRACKS)


class SwitchType(Spec):
    """The dimensions and the throwing time that all the yard's switches share."""

    # The length of the track circuit, from the start of the switch's element.
    circuit_m: float = Field(default=11.38, ge=0.5, le=200)
    # From that start to the points, where an axle takes one leg or the other.
    points_m: float = Field(default=6.0, ge=0)
    throw_s: float = Field(default=0.6, gt=0, le=30)
    # An axle that takes the points faster than this is a safety violation.
    max_speed_mps: float | None = added_key(None, ge=1, le=30)

    @model_validator(mode="after")
    def _points_in_circuit(self) -> Self:
        if self.points_m > self.circuit_m:
            raise ValueError("points_m must lie within circuit_m")
        return self


class RetarderType(Spec):
    """The data sheet of one type of retarder. The two lists begin with stage 1."""

    # What the retarder's full force takes from a 92 t wagon with four axles.
    energy_height_m: float = Field(gt=0, le=10)
    # Each stage's force, as a share of the full force.
    stage_shares: tuple[Annotated[float, Field(gt=0, le=1)], ...] = Field(min_length=1, max_length=MAX_STAGES)
    # The lightest axle that each stage may brake. A lighter one could be squeezed out.
    stage_min_axle_load_t: tuple[Annotated[float, Field(ge=0, le=50)], ...]
    apply_s: float = Field(ge=0, le=10)  # The time of any ramp up.
    release_s: float = Field(ge=0, le=10)  # The time of any ramp down.
    max_entry_speed_mps: float = Field(gt=0, le=30)
    # The spread of the force from passage to passage, as a share of its mean.
    force_sigma: float = Field(default=0.10, ge=0, le=0.5)
    air_m3: float = Field(default=0.0, ge=0, le=100)  # The air that one application uses.
    # The force is in proportion to the axle's load. Otherwise it is the same on every axle.
    weight_responsive: bool = added_key(False)
    skate: bool = added_key(
        False
    )  # It is always applied and has no signals, to stop cuts at the end of a track.

    @model_validator(mode="after")
    def _stages_agree(self) -> Self:
        if len(self.stage_min_axle_load_t) != len(self.stage_shares):
            raise ValueError("stage_min_axle_load_t needs one value for each of stage_shares")
        if any(low >= high for low, high in pairwise(self.stage_shares)):
            raise ValueError("stage_shares must rise from stage to stage")
        if any(low > high for low, high in pairwise(self.stage_min_axle_load_t)):
            raise ValueError("stage_min_axle_load_t must not fall from stage to stage")
        return self


class CircuitType(Spec):
    """How long a track circuit takes to show occupied, and to show clear. The defaults are assumed."""

    shunt_s: float = Field(default=0.15, ge=0, le=5)
    clear_s: float = Field(default=0.35, ge=0, le=5)


class RadarType(Spec):
    """The properties that all the yard's radars share. The defaults are assumed."""

    range_m: float = Field(default=15.0, ge=0, le=100)  # It sees a cut from this far before its position.
    noise_mps: float = Field(default=0.05, ge=0, le=2)  # The sigma of a reading.
    delay_s: float = Field(default=0.05, ge=0, le=0.5)
    min_speed_mps: float = Field(default=0.4, ge=0, le=3)  # Below this speed it has no reading.


class Gauges(Spec):
    """The sigmas of the two measurements by which a cut is aimed. The defaults are assumed."""

    free_length_sigma_m: float = Field(default=5.0, ge=0, le=100)
    w0_sigma: float = Field(default=0.1, ge=0, le=5)  # In N/kN.


class Yard(Spec):
    """A whole yard, as its file describes it."""

    format: Literal[1]
    name: Name = "yard"
    # In the direction of travel, so the last slope ends at the crest.
    approach: tuple[Slope, ...] = Field(min_length=1, max_length=MAX_ELEMENTS)
    switches: SwitchType = SwitchType()
    circuits: CircuitType = CircuitType()
    radars: RadarType = RadarType()
    gauges: Gauges = Gauges()
    retarder_types: dict[Name, RetarderType] = Field(default_factory=dict)
    sections: tuple[Section, ...] = Field(min_length=1)

    @field_validator("sections", mode="before")
    @classmethod
    def _not_too_many(cls, sections: Any) -> Any:
        if isinstance(sections, list | tuple) and len(sections) >= 2 * MAX_TRACKS:
            raise ValueError(f"a yard has at most {MAX_TRACKS} tracks, and so {2 * MAX_TRACKS - 1} sections")
        return _with_track_numbers(sections) if isinstance(sections, list | tuple) else sections


def _with_track_numbers(sections: Sequence[Any]) -> list[Any]:
    """Give a number to each track that has a name in its place, since signals carry numbers.

    That is the number at the end of its name, if those all differ. Otherwise it is the first that is free.
    """
    tracks = {n: section.get("track") for n, section in enumerate(sections) if isinstance(section, dict)}
    # A number in quotes is a mistake, and is left for the field's own check.
    names = {
        n: track for n, track in tracks.items() if isinstance(track, str) and not track.strip().isdigit()
    }
    taken = {track for track in tracks.values() if isinstance(track, int)}
    endings = [
        int(match[1]) if (match := re.search(r"(?<!\d)([0-9]{1,4})$", name)) else 0 for name in names.values()
    ]
    usable = len({*endings} - taken - {0}) == len(endings)
    numbers = dict(zip(names, endings if usable else (n for n in count(1) if n not in taken), strict=False))
    return [
        section | {"track": numbers[n], "track_name": names[n]} if n in names else section
        for n, section in enumerate(sections)
    ]
