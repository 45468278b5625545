"""This module describes a plant: how a hump's equipment, wagons and track differ from their data sheets and drawings.

Every default is the ideal value, at which the effect is absent. `twin.inputs.presets` has the named plants, and the
manual's page on plants gives the source of each of their values.
"""

from pydantic import Field

from twin.inputs.spec import Name, Share, Spec

IDEAL_NAME = "ideal"
MOST_DEAD_S = 2.0


class Retarders(Spec):
    """How the retarders move, and how hard they grip."""

    # The time from a command until the force begins to rise, and until it begins to fall.
    apply_dead_s: float = Field(default=0.0, ge=0, le=MOST_DEAD_S)
    release_dead_s: float = Field(default=0.0, ge=0, le=MOST_DEAD_S)
    # The sigma of a dead time from one move to the next, and from one retarder to the next. Both are shares of it.
    dead_jitter: float = Field(default=0.0, ge=0, le=1)
    dead_spread: float = Field(default=0.0, ge=0, le=1)
    # The force follows an exponential curve. These are the numbers of its time constants within the data sheet's time
    # to apply, and to release. With 0 the force follows a straight line.
    fill_curve: float = Field(default=0.0, ge=0, le=10)
    exhaust_curve: float = Field(default=0.0, ge=0, le=10)
    force_factor: float = Field(default=1.0, ge=0.2, le=2)  # The mean force, as a share of the rated one.
    force_spread: float = Field(default=0.0, ge=0, le=0.5)  # Its lasting sigma between retarders.
    # Its sigma from passage to passage. If this is set, it replaces `force_sigma` of the yard's retarder types.
    passage_sigma: float | None = Field(default=None, ge=0, le=0.5)
    axle_sigma: float = Field(default=0.0, ge=0, le=0.5)  # Its sigma for each axle at each position.
    # The beams lift a light wheel, and grip it erratically. This is the further sigma of the force on an empty wagon,
    # from passage to passage. It falls with the axle load, to 0 on a loaded wagon.
    empty_sigma: float = Field(default=0.0, ge=0, le=1)
    # Friction falls with speed v, as 1 / (1 + speed_fade · v). The unit is s/m.
    speed_fade: float = Field(default=0.0, ge=0, le=0.5)
    # The force on an axle is multiplied by (its load / 23 t) to this power.
    load_exponent: float = Field(default=0.0, ge=-0.5, le=1.5)


class OneRetarder(Spec):
    """What is known of one retarder. A value that is set replaces the common one, and is not spread."""

    force_factor: float | None = Field(default=None, ge=0.2, le=2)
    apply_dead_s: float | None = Field(default=None, ge=0, le=MOST_DEAD_S)
    release_dead_s: float | None = Field(default=None, ge=0, le=MOST_DEAD_S)


class Wheels(Spec):
    """The state of the wheels, which changes every retarder's force on them."""

    wheel_sigma: float = Field(default=0.0, ge=0, le=0.5)  # The lasting sigma of the force from axle to axle.
    wet_share: Share = 0.0  # The share of cuts that have wet wheels.
    wet_factor: float = Field(default=1.0, ge=0.2, le=1)  # The share of the force that is left on those.
    greasy_share: Share = 0.0  # The share of wagons that have greasy or freshly painted wheels.
    greasy_factor: float = Field(default=1.0, ge=0.2, le=1)
    # The share of the force that is left at -20 °C and below. The loss begins at 0 °C.
    frost_factor: float = Field(default=1.0, ge=0.2, le=1)


class Air(Spec):
    """The supply of compressed air, which all the retarders share."""

    # The share of the pressure, and so of the force, that is lost for each m³ that has yet to be made up.
    sag_per_m3: float = Field(default=0.0, ge=0, le=0.2)
    recovery_s: float = Field(default=20.0, ge=1, le=3600)  # The time constant with which the air is made up.


class Radars(Spec):
    """The radars' errors, beyond the white noise and the delay that the yard gives."""

    # A radar counts the pulses of this clock during one Doppler period. With 0 it measures without counting.
    counter_hz: float = Field(default=0.0, ge=0, le=1e9)
    doppler_hz_per_kmh: float = Field(default=70.0, ge=1, le=1000)
    count_sigma: float = Field(default=0.0, ge=0, le=100)  # The sigma of that count, in pulses.
    # The sigma of the correlated noise, and how far the cut rolls before that noise is a new one.
    wander_mps: float = Field(default=0.0, ge=0, le=1)
    wander_m: float = Field(default=2.0, ge=0.1, le=100)
    scale_spread: float = Field(default=0.0, ge=0, le=0.1)  # The lasting sigma of the scale between radars.
    # A radar stands `offset_m` beside the cuts' line and `beyond_exit_m` past its position, which gives a cosine error.
    offset_m: float = Field(default=0.0, ge=0, le=10)
    beyond_exit_m: float = Field(default=20.0, ge=2, le=100)
    # The next three pairs say how often something happens in a kilometre of rolling, and how long or large it is.
    fades_per_km: float = Field(default=0.0, ge=0, le=100)  # The radar has no reading.
    fade_m: float = Field(default=0.5, ge=0.05, le=10)
    spikes_per_km: float = Field(default=0.0, ge=0, le=1000)  # The reading is far off for a moment.
    spike_sigma_mps: float = Field(default=1.0, ge=0, le=10)
    jumps_per_km: float = Field(
        default=0.0, ge=0, le=100
    )  # The radar reads a neighbouring cut, if one is near.
    jump_m: float = Field(default=0.5, ge=0.05, le=10)


class Wagons(Spec):
    """How the wagons depart from rigid bodies with a constant resistance."""

    # The sigma of one wagon's basic resistance along its route, as a share of it. It is drawn anew every
    # `resistance_m`.
    resistance_sigma: float = Field(default=0.0, ge=0, le=2)
    resistance_m: float = Field(default=40.0, ge=2, le=2000)
    # The share by which the basic resistance rises for each degree below 15 °C.
    cold_resistance_per_c: float = Field(default=0.0, ge=0, le=0.05)
    # The share of tank wagons that are part filled, among those that are neither empty nor fully loaded.
    part_filled_share: Share = 0.0
    slosh_mass_share: float = Field(
        default=0.2, ge=0, le=0.6
    )  # The share of such a wagon's mass that sloshes.
    slosh_period_s: float = Field(default=5.0, ge=1, le=30)
    slosh_damping: float = Field(default=0.05, ge=0, le=0.9)  # As a share of the critical damping.
    # The wagon that a radar sees swings about its cut's speed. This is the amplitude in a cut of two wagons.
    slack_mps: float = Field(default=0.0, ge=0, le=0.5)
    slack_m: float = Field(default=6.0, ge=0.5, le=100)  # How far the cut rolls during one swing.


class Orders(Spec):
    """The errors in what a controller is told of a cut."""

    weighing_sigma: float = Field(default=0.0, ge=0, le=0.1)  # As a share of each wagon's mass.
    # The share of wagons that are reported as loaded though they are empty, or the other way round.
    wrong_load_share: float = Field(default=0.0, ge=0, le=0.2)


class Track(Spec):
    """How far the track past the crest has settled away from its drawing."""

    grade_sigma: float = Field(default=0.0, ge=0, le=5)  # The sigma of the grade's error, in per mille.
    length_m: float = Field(default=30.0, ge=10, le=1000)  # The length over which that error is correlated.


class PlantSpec(Spec):
    """A whole plant, with the name by which reports know it."""

    name: Name = IDEAL_NAME
    # This seed draws what lasts: the differences between retarders and between radars, and the settled track. If it is
    # not set, it becomes the seed of the first job that has this plant. A suite or a shift thus stays on one hump.
    seed: int | None = Field(default=None, ge=0, lt=2**63)
    retarders: Retarders = Retarders()
    by_retarder: dict[Name, OneRetarder] = Field(default_factory=dict)
    wheels: Wheels = Wheels()
    air: Air = Air()
    radars: Radars = Radars()
    wagons: Wagons = Wagons()
    orders: Orders = Orders()
    track: Track = Track()

    def same_effects(self, other: "PlantSpec") -> bool:
        """Return whether two plants differ in nothing but their names and their seeds."""
        return all(value == getattr(other, key) for key, value in self if key not in ("name", "seed"))

    @property
    def is_ideal(self) -> bool:
        """Whether the plant has none of the effects, whatever its name."""
        return self is IDEAL or self.same_effects(IDEAL)

    @property
    def longest_dead_s(self) -> float:
        """A time that hardly any dead time exceeds. It allows three sigmas of the spread, and three of the jitter."""
        common = self.retarders
        means_s = [max(common.apply_dead_s, common.release_dead_s) * (1 + 3 * common.dead_spread)]
        means_s += [
            max(one.apply_dead_s or 0.0, one.release_dead_s or 0.0) for one in self.by_retarder.values()
        ]
        return max(means_s) * (1 + 3 * common.dead_jitter)

    def changed(self, **tables: object) -> "PlantSpec":
        """Return the plant with some keys replaced, as in `changed(name="mine", air={"sag_per_m3": 0.01})`.

        The other keys of a table stay as they are. Raises pydantic's `ValidationError` for an impossible value.
        """
        values = self.model_dump()
        for key, change in tables.items():
            is_table = isinstance(change, dict) and isinstance(values.get(key), dict)
            values[key] = values[key] | change if is_table else change
        return PlantSpec(**values)


IDEAL = PlantSpec()
