"""This module declares the scenario's `[hunt]` table: the bounds within which `humpbench hunt` searches."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from twin.inputs.spec import Spec

HuntedFault = Literal[
    "radar_dropout",
    "radar_frozen",
    "radar_spikes",
    "shunt_lost",
    "circuit_stuck",
    "retarder_weak",
    "retarder_slow",
    "greasy_wheels",
    "link_outage",
    "link_delay",
    "link_jitter",
    "link_loss",
    "axle_missed",
    "axle_doubled",
]
_Temperature = Annotated[float, Field(ge=-70, le=70)]
_Wind = Annotated[float, Field(ge=0, le=40)]
_Speed = Annotated[float, Field(ge=0.3, le=5)]
_Mass = Annotated[float, Field(ge=16, le=94)]
_Wagons = Annotated[int, Field(ge=1, le=100)]
_Room = Annotated[float, Field(ge=10, le=2000)]


class HuntSettings(Spec):
    """Each pair is the lowest value and the highest. The defaults are the extremes of the acceptance suite."""

    temperature_c: tuple[_Temperature, _Temperature] = (-30.0, 40.0)
    wind_speed_mps: tuple[_Wind, _Wind] = (0.0, 15.0)
    humping_speed_mps: tuple[_Speed, _Speed] = (0.6, 2.0)
    wagon_mass_t: tuple[_Mass, _Mass] = (22.0, 92.0)
    wagons: tuple[_Wagons, _Wagons] = (1, 20)  # In one cut. The yard and `[suite]` may allow fewer.
    room_m: tuple[_Room, _Room] = (30.0, 600.0)  # What each track has free, besides room for its longest cut.
    cuts: int = Field(default=8, ge=1, le=100)  # The most in one train.
    faults: tuple[HuntedFault, ...] | None = None  # By default, all of them.
    # The presets to try besides the scenario's own plant. By default, "worn" if that plant is "typical".
    plants: tuple[Literal["ideal", "typical", "worn"], ...] | None = None

    @model_validator(mode="after")
    def _ranges_rise(self) -> Self:
        for name, value in self:
            if name not in ("cuts", "faults", "plants") and value[0] > value[1]:
                raise ValueError(f"{name} is the lowest value and then the highest, not {list(value)}")
        return self
