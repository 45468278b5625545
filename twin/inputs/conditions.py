"""This module describes the conditions of a job: all that the twin reads from a scenario besides yard and train."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, model_validator

from twin.inputs.faults import MAX_FAULTS, Fault
from twin.inputs.locomotive import Driver, Locomotive
from twin.inputs.plant import IDEAL, PlantSpec
from twin.inputs.presets import PRESETS
from twin.inputs.spec import Name, Share, Spec, added_key
from twin.inputs.train import RESISTANCES, WAGON_KINDS, CategoryName, Cut, Resistance, WagonKind, shape_of
from twin.inputs.weight_classes import CLASS_LOADS_T, WeightClasses


class Weather(Spec):
    """The mean weather during a run."""

    temperature_c: float = Field(default=15.0, ge=-70, le=70)
    wind_speed_mps: float = Field(default=0.0, ge=0, le=40)
    wind_angle_deg: float = Field(default=0.0, ge=-360, le=360)  # 0 is a head wind.
    snow_resistance: float = Field(default=0.0, ge=0, le=10)  # What snow and frost add to w0, in N/kN.


class Randomness(Spec):
    """How much the true values vary about their means. The default spreads are assumed."""

    enabled: bool = True
    # The spread of the curve loss from cut to cut, as a share of its mean.
    plan_resistance_sigma: float = Field(default=0.20, ge=0, le=0.5)
    gust_sigma: float = Field(default=0.20, ge=0, le=1)  # As a share of the mean wind speed.
    wind_angle_sigma_deg: float = Field(default=10.0, ge=0, le=180)
    # The time constant of the changes in the wind's speed and direction.
    gust_time_s: float = Field(default=10.0, ge=1, le=600)


FreeLength = Annotated[float, Field(ge=0, le=20_000)] | Literal["empty"]


class Tracks(Spec):
    """The free length of each sorting track at the start, in metres past its park position."""

    free_m: FreeLength = 400.0
    free_m_by_track: dict[int, FreeLength] = Field(default_factory=dict)
    # Each cut is taken away once it has left its park position, so the tracks never fill.
    drawn_off: bool = added_key(False)


class Planning(Spec):
    """The settings by which the cuts' modes and the train's pace are planned."""

    max_coupling_mps: float = Field(default=1.39, gt=0, le=5)
    # The coupling speed to aim for. It lies under the limit, to leave room for error.
    aim_mps: float = Field(default=1.1, gt=0, le=5)
    # The lowest park target. A radar loses its reading not far below the default.
    min_exit_mps: float = Field(default=1.0, ge=0.5, le=3)
    # The lowest target at the upper and middle positions.
    min_running_mps: float = Field(default=2.5, ge=0.5, le=10)
    # The probability with which a cut must keep an entry speed limit, and reach its park position.
    probability: float = Field(default=0.99, ge=0.5, le=0.9999)
    exit_sigma_mps: float = Field(default=0.1, ge=0, le=2)  # The braking error to allow for.
    # The share of a position's capacity that a plan may use. The rest allows for a weak grip.
    capacity_share: float = Field(default=0.8, gt=0, le=1)
    # Whether to give up spare interval to speed up the cuts that would otherwise stop short of their aim. By default
    # only shifts and studies do so.
    reach_aim: bool | None = None
    # With `reach_aim`, an interval stays this much longer than its minimum.
    spare_s: float = Field(default=3.0, ge=0, le=60)
    # Planning stops when no cut's intervals ahead and behind differ by more than this.
    tolerance_s: float = Field(default=0.05, gt=0, le=10)
    # How quickly a train with no locomotive can change its speed.
    acceleration_mps2: float = Field(default=0.05, ge=0.002, le=1)
    top_speed_mps: float = Field(default=2.2, ge=0.2, le=5)  # The limit of a humping speed that varies.
    # If this is set, the plan varies the humping speed so that no interval is shorter.
    floor_s: float | None = Field(default=None, gt=0, le=60)
    # "switches" is the older method, which counts only the intervals at switches (Dorosh 2016).
    method: Literal["retarders", "switches"] = "retarders"
    known_w0: bool = False  # Plan from the cut list's w0 where it has one, and not from category means.
    # Plan again if a light cut would enter a park position that is still braking a heavier one.
    keep_apart: bool = added_key(False)
    # For tests: every cut gets the mode at this place in its admissible region, whatever the intervals. [0, 0] is the
    # slowest exit from the upper and the middle position, and [1, 1] the fastest.
    fixed_mode: tuple[Share, Share] | None = added_key(None)

    @model_validator(mode="after")
    def _aim_is_permitted(self) -> Self:
        if self.aim_mps > self.max_coupling_mps:
            raise ValueError("aim_mps must not exceed max_coupling_mps")
        return self


class Shunting(Spec):
    """How many cuts may not be humped, besides those that the cut list marks, and how each is shunted.

    The two probabilities follow Zhuravel (2013). The default speeds, distances and times are assumed.
    """

    # The probability that a train has wagons that may not be humped.
    train_probability: float = Field(default=0.0, ge=0, le=1)
    # The probability that a wagon of such a train is one of them.
    wagon_probability: float = Field(default=0.2, ge=0, le=1)
    push_mps: float = Field(default=3.0, ge=0.2, le=12)
    return_mps: float = Field(default=4.2, ge=0.2, le=12)
    creep_mps: float = Field(default=0.8, ge=0.1, le=5)  # The speed close to standing wagons.
    # How far before them the locomotive slows to that speed.
    creep_m: float = Field(default=30.0, ge=0, le=1000)
    # How far the locomotive pushes to close up a complete train.
    closing_m: float = Field(default=100.0, ge=0, le=2000)
    skates_s: float = Field(default=45.0, ge=0, le=3600)  # The time to lay the skates, or to lift them.
    uncouple_s: float = Field(default=20.0, ge=0, le=3600)
    reverse_s: float = Field(default=10.0, ge=0, le=3600)  # The time for one change of direction.
    notch: int = Field(default=3, ge=0)  # The locomotive's mean notch, from which its fuel is counted.
    train_wagons: int = Field(default=50, ge=1, le=1000)  # This many wagons on a track make a complete train.
    protected_tracks: tuple[int, ...] = ()  # The tracks that have skates at the start.


class Manual(Spec):
    """A period during which an operator holds a retarder at a stage."""

    retarder: Name
    stage: int = Field(default=0, ge=0)
    from_s: float = Field(default=0.0, ge=0)
    to_s: float = Field(default=1e9, gt=0)
    # If this names a position, the operator acts only while a cut is in both that position and the retarder's own.
    while_in: Name | None = added_key(None)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.to_s <= self.from_s:
            raise ValueError("to_s must be later than from_s")
        return self


def _preset_by_name(plant: Any) -> Any:
    if isinstance(plant, str) and plant not in PRESETS:
        raise ValueError(f"there is no preset {plant!r}; the presets are {', '.join(PRESETS)}")
    return PRESETS[plant] if isinstance(plant, str) else plant


def _seeded(plant: PlantSpec, info: ValidationInfo) -> PlantSpec:
    """Give a plant the seed of these conditions, unless it has its own or has nothing to draw."""
    if plant.seed is not None or plant.is_ideal:
        return plant
    return plant.model_copy(update={"seed": (info.data or {}).get("seed", 0)})


class Conditions(Spec):
    """Everything that the twin needs to know about a job, besides the yard and the train."""

    humping_speed_mps: float = Field(default=1.4, ge=0.2, le=5)
    seed: int = Field(default=1, ge=0, lt=2**63)
    # The first axle's distance before the crest at the start, if there is no locomotive.
    start_m: float = Field(default=30.0, ge=0, le=2000)
    counters_from: int = Field(default=0, ge=0, le=65535)  # What the wheel sensors show at the start.
    switches_right: tuple[Name, ...] = added_key(())  # The switches that lie right at the start.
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
    # These add to the built-in kinds, or replace them.
    wagon_kinds: dict[Name, WagonKind] = Field(default_factory=dict)
    # These replace the built-in distributions of w0.
    categories: dict[CategoryName, Resistance] = Field(default_factory=dict)
    weight_classes: WeightClasses | None = added_key(None)
    # A preset may be given by its name.
    plant: Annotated[PlantSpec, BeforeValidator(_preset_by_name), AfterValidator(_seeded)] = added_key(IDEAL)
    wrong_loads: bool = added_key(True)  # If this is false, the plant reports no wagon's load wrongly.
    targets: Literal["plan", "own"] = added_key("plan")  # With "own", the controller chooses its exit speeds.

    @model_validator(mode="after")
    def _cycle_is_whole_steps(self) -> Self:
        if self.cycle_ms % self.step_ms:
            raise ValueError(f"cycle_ms ({self.cycle_ms}) must be a multiple of step_ms ({self.step_ms})")
        return self

    @property
    def hinders_controller(self) -> bool:
        """Whether any fault may mislead or hinder a controller. A fault of a speed cap cannot."""
        return not all(fault.is_of_protection for fault in self.faults)

    @property
    def first_axle_m(self) -> float:
        """How far before the crest the train's first axle is when the run starts."""
        return self.start_m if self.locomotive is None else self.driver.start_m

    @property
    def kinds(self) -> dict[str, WagonKind]:
        """All wagon kinds by name: the built-in ones and the scenario's own."""
        return {**WAGON_KINDS, **self.wagon_kinds}

    @property
    def resistances(self) -> dict[CategoryName, Resistance]:
        """The distribution of w0 in each weight category, with the scenario's changes."""
        return {**RESISTANCES, **self.categories}

    @property
    def class_names(self) -> list[str]:
        """The names of the user's weight classes or else of the built-in categories, lightest first."""
        return list(RESISTANCES) if self.weight_classes is None else self.weight_classes.names

    def _lightest(self, cut: Cut) -> tuple[float, int]:
        """Return the cut's lightest axle load, and the number of axles of the wagon that has it."""
        kinds = self.kinds
        return min((wagon.mass_t / (axles := shape_of(wagon, kinds).axles), axles) for wagon in cut.wagons)

    def class_loads_t(self, cut: Cut) -> Sequence[float]:
        """Return the load on the cut's lightest axle at which each weight class from the second on begins."""
        if self.weight_classes is None:
            return CLASS_LOADS_T
        return self.weight_classes.least_axle_loads_t(self._lightest(cut)[1])

    def class_of(self, cut: Cut) -> str:
        """Return the name of the cut's weight class, or its built-in category if the user has no classes."""
        if self.weight_classes is None:
            return cut.category
        load_t = self._lightest(cut)[0]
        return self.class_names[sum(load_t + 1e-9 >= least_t for least_t in self.class_loads_t(cut))]
