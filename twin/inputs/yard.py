"""A yard as its file describes it (format 1). `twin.inputs.layout` checks the tree and gives it coordinates."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from twin.inputs.spec import Name, Spec

MAX_STAGES = 8
MAX_TRACKS = 256
MAX_ELEMENTS = 200  # in a section or in the approach; and as many control points in a section
_SHORTEST_RETARDER_M = 0.5
_SHARPEST_DEG_PER_M = 10.0  # a radius of 6 m: it leaves room for a turn that is lumped into a short element


class Slope(Spec):
    length_m: float = Field(ge=0.01, le=20_000)
    grade: float = Field(ge=-200, le=200)  # per mille, positive falling
    turn_deg: float = Field(default=0.0, ge=0, le=360)

    @model_validator(mode="after")
    def _can_be_laid(self) -> Self:
        if self.turn_deg > _SHARPEST_DEG_PER_M * self.length_m:
            raise ValueError(f"no track turns {self.turn_deg:g} degrees in {self.length_m:g} m")
        return self


class Element(Slope):
    switch: Name | None = None
    retarder: Name | None = None
    type: Name | None = None
    position: Name | None = None
    control_point: Name | None = None  # a wheel sensor at the element's start

    @model_validator(mode="after")
    def _one_whole_device(self) -> Self:
        if sum(name is not None for name in (self.switch, self.retarder, self.control_point)) > 1:
            raise ValueError("an element has at most one device")
        if len({name is None for name in (self.retarder, self.type, self.position)}) > 1:
            raise ValueError("a retarder needs all three of 'retarder', 'type' and 'position'")
        if self.retarder is not None and self.length_m < _SHORTEST_RETARDER_M:
            raise ValueError(f"a retarder is at least {_SHORTEST_RETARDER_M:g} m long")
        return self


class Sensor(Spec):
    """A control point anywhere in a section, even within a switch."""

    name: Name
    at_m: float = Field(ge=0, le=100_000)  # from the crest


class Section(Spec):
    start: str = Field(alias="from")
    track: int | None = Field(default=None, ge=1, le=9999)
    elements: tuple[Element, ...] = Field(min_length=1, max_length=MAX_ELEMENTS)
    control_points: tuple[Sensor, ...] = Field(default=(), max_length=MAX_ELEMENTS)


class SwitchType(Spec):
    circuit_m: float = Field(default=11.38, ge=0.5, le=200)
    points_m: float = Field(default=6.0, ge=0)
    throw_s: float = Field(default=0.6, gt=0, le=30)

    @model_validator(mode="after")
    def _points_in_circuit(self) -> Self:
        if self.points_m > self.circuit_m:
            raise ValueError("points_m must lie within circuit_m")
        return self


class RetarderType(Spec):
    energy_height_m: float = Field(gt=0, le=10)
    stage_shares: tuple[Annotated[float, Field(gt=0, le=1)], ...] = Field(min_length=1, max_length=MAX_STAGES)
    stage_min_axle_load_t: tuple[Annotated[float, Field(ge=0, le=50)], ...]
    apply_s: float = Field(ge=0, le=10)
    release_s: float = Field(ge=0, le=10)
    max_entry_speed_mps: float = Field(gt=0, le=30)
    force_sigma: float = Field(default=0.10, ge=0, le=0.5)
    air_m3: float = Field(default=0.0, ge=0, le=100)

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
    shunt_s: float = Field(default=0.15, ge=0, le=5)
    clear_s: float = Field(default=0.35, ge=0, le=5)


class RadarType(Spec):
    range_m: float = Field(default=15.0, ge=0, le=100)
    noise_mps: float = Field(default=0.05, ge=0, le=2)
    delay_s: float = Field(default=0.05, ge=0, le=0.5)
    min_speed_mps: float = Field(default=0.4, ge=0, le=3)


class Gauges(Spec):
    """Standard errors of the measurements that park aiming rests on."""

    free_length_sigma_m: float = Field(default=5.0, ge=0, le=100)
    w0_sigma: float = Field(default=0.1, ge=0, le=5)


class Yard(Spec):
    format: Literal[1]
    name: Name = "yard"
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
        return sections
