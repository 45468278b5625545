"""Everything about a humping job besides the yard and the train: the twin's part of a scenario."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from twin.inputs.faults import MAX_FAULTS, Fault
from twin.inputs.locomotive import Driver, Locomotive
from twin.inputs.spec import Name, Spec, added_key
from twin.inputs.train import RESISTANCES, WAGON_KINDS, CategoryName, Resistance, WagonKind


class Weather(Spec):
    temperature_c: float = Field(default=15.0, ge=-70, le=70)
    wind_speed_mps: float = Field(default=0.0, ge=0, le=40)
    wind_angle_deg: float = Field(default=0.0, ge=-360, le=360)  # 0 is a head wind
    snow_resistance: float = Field(default=0.0, ge=0, le=10)  # snow and frost, N/kN added to w0


class Randomness(Spec):
    enabled: bool = True
    plan_resistance_sigma: float = Field(default=0.20, ge=0, le=0.5)  # a share, drawn per cut
    gust_sigma: float = Field(default=0.20, ge=0, le=1)  # a share of the mean wind speed
    wind_angle_sigma_deg: float = Field(default=10.0, ge=0, le=180)
    gust_time_s: float = Field(default=10.0, ge=1, le=600)


Share = Annotated[float, Field(ge=0, le=1)]
FreeLength = Annotated[float, Field(ge=0, le=20_000)] | Literal["empty"]


class Tracks(Spec):
    """Where wagons stand at the start, in metres past the park position."""

    free_m: FreeLength = 400.0
    free_m_by_track: dict[int, FreeLength] = Field(default_factory=dict)
    drawn_off: bool = added_key(False)  # each cut is taken away once it has left its park position


class Planning(Spec):
    max_coupling_mps: float = Field(default=1.39, gt=0, le=5)
    aim_mps: float = Field(default=1.1, gt=0, le=5)  # under the limit, to leave room for error
    min_exit_mps: float = Field(default=1.0, ge=0.5, le=3)  # a radar goes blind not far below
    min_running_mps: float = Field(default=2.5, ge=0.5, le=10)  # out of the upper and middle positions
    probability: float = Field(default=0.99, ge=0.5, le=0.9999)  # of keeping an entry limit, and of arriving
    exit_sigma_mps: float = Field(default=0.1, ge=0, le=2)  # the braking error to allow for
    capacity_share: float = Field(default=0.8, gt=0, le=1)  # the rest is for a retarder that grips badly
    # Spend spare interval on cuts that would be too slow for their aim. By default only shifts and studies do.
    reach_aim: bool | None = None
    spare_s: float = Field(default=3.0, ge=0, le=60)  # what an interval then keeps over its minimum
    tolerance_s: float = Field(default=0.05, gt=0, le=10)
    acceleration_mps2: float = Field(default=0.05, ge=0.002, le=1)  # of a train with no locomotive
    top_speed_mps: float = Field(default=2.2, ge=0.2, le=5)  # of a varied humping speed
    floor_s: float | None = Field(default=None, gt=0, le=60)  # vary the humping speed, to keep this interval
    method: Literal["retarders", "switches"] = "retarders"  # the older one counts intervals at switches only
    known_w0: bool = False  # plan from the list's w0 where it has one, and not from category means
    # For tests: every cut gets the mode at this place in its admissible region, whatever the intervals.
    # [0, 0] is the slowest exit from the upper and the middle position, and [1, 1] the fastest.
    fixed_mode: tuple[Share, Share] | None = added_key(None)

    @model_validator(mode="after")
    def _aim_is_permitted(self) -> Self:
        if self.aim_mps > self.max_coupling_mps:
            raise ValueError("aim_mps must not exceed max_coupling_mps")
        return self


class Shunting(Spec):
    """Cuts that may not be humped: how many there are besides the list's, and how they are taken to their track."""

    train_probability: float = Field(default=0.0, ge=0, le=1)  # that a train has such wagons
    wagon_probability: float = Field(default=0.2, ge=0, le=1)  # that a wagon of such a train is one
    push_mps: float = Field(default=3.0, ge=0.2, le=12)
    return_mps: float = Field(default=4.2, ge=0.2, le=12)
    creep_mps: float = Field(default=0.8, ge=0.1, le=5)  # up to standing wagons
    creep_m: float = Field(default=30.0, ge=0, le=1000)
    closing_m: float = Field(default=100.0, ge=0, le=2000)  # to push a complete train together
    skates_s: float = Field(default=45.0, ge=0, le=3600)  # to lay or lift them
    uncouple_s: float = Field(default=20.0, ge=0, le=3600)
    reverse_s: float = Field(default=10.0, ge=0, le=3600)
    notch: int = Field(default=3, ge=0)  # the locomotive's mean, for its fuel
    train_wagons: int = Field(default=50, ge=1, le=1000)  # this many on a track are a complete train
    protected_tracks: tuple[int, ...] = ()  # those with skates at the start


class Manual(Spec):
    """A spell in which an operator holds a retarder at a stage."""

    retarder: Name
    stage: int = Field(default=0, ge=0)
    from_s: float = Field(default=0.0, ge=0)
    to_s: float = Field(default=1e9, gt=0)
    while_in: Name | None = added_key(None)  # only while a cut is in both this position and the retarder's

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.to_s <= self.from_s:
            raise ValueError("to_s must be later than from_s")
        return self


class Conditions(Spec):
    humping_speed_mps: float = Field(default=1.4, ge=0.2, le=5)
    seed: int = Field(default=1, ge=0, lt=2**63)
    start_m: float = Field(default=30.0, ge=0, le=2000)  # the first axle's distance before the crest
    counters_from: int = Field(default=0, ge=0, le=65535)  # what the wheel sensors show at the start
    step_ms: int = Field(default=10, ge=1, le=50)
    cycle_ms: int = Field(default=20, ge=1, le=1000)
    weather: Weather = Weather()
    randomness: Randomness = Randomness()
    tracks: Tracks = Tracks()
    planning: Planning = Planning()
    locomotive: Locomotive | None = None
    driver: Driver = Driver()
    shunting: Shunting = Shunting()
    manual: tuple[Manual, ...] = Field(default=(), max_length=MAX_FAULTS)
    faults: tuple[Fault, ...] = Field(default=(), max_length=MAX_FAULTS)
    wagon_kinds: dict[Name, WagonKind] = Field(default_factory=dict)
    categories: dict[CategoryName, Resistance] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _cycle_is_whole_steps(self) -> Self:
        if self.cycle_ms % self.step_ms:
            raise ValueError(f"cycle_ms ({self.cycle_ms}) must be a multiple of step_ms ({self.step_ms})")
        return self

    @property
    def first_axle_m(self) -> float:
        """How far before the crest the run starts."""
        return self.start_m if self.locomotive is None else self.driver.start_m

    @property
    def kinds(self) -> dict[str, WagonKind]:
        return {**WAGON_KINDS, **self.wagon_kinds}

    @property
    def resistances(self) -> dict[CategoryName, Resistance]:
        return {**RESISTANCES, **self.categories}
