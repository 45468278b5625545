"""This module draws the train as it truly is: how each cut rolls, how its wheels grip, and how it is reported.

Every draw belongs to a cut, a wagon or an axle, and none depends on what a controller does. The distributions are
assumed, except for that of the basic resistance.
"""

import math

import numpy as np

from twin.core.bodies import BODY, Bodies, expected_bodies
from twin.core.compiled import Floats, Records, extended
from twin.core.forces import RATED_AXLE_LOAD_T
from twin.core.job import Job
from twin.core.noise import Stream, keyed_normals, keyed_uniforms, mean_one_factors
from twin.core.signals import MASS_STEP_T, WRAP
from twin.inputs.layout import LEVELS, MAX_POSITIONS
from twin.inputs.train import MAX_AXLES_IN_CUT, Wagon, shape_of

# A cut's body with its true w0, and with the other random draws for that cut.
#   curve_loss_factor: its true curve loss over the nominal one.
#   w0_error, free_length_error_m: the errors of the measured w0 and the measured free length, by which it is aimed.
#   aim_error_mps: an error that a study may add to its park target.
#   grip_z: by rank, how far the retarders' force in that passage is from its mean, in sigmas.
#   cap_grip_z: the same for the force of the speed caps.
#   resistance_sigma: the sigma of its w0 along the route, as a share of it.
#   slosh_share: the share of its mass that sloshes.
#   slack_mps: the amplitude with which the wagon that a radar sees swings about the cut's speed.
#   mass_error_t, axle_load_error_t: what its orders give as its mass and its lightest axle load, less the truth.
#   misreported: a wagon's load is reported wrongly, and that makes the mass in its orders far off.
TRUE_BODY = extended(
    BODY,
    floats="curve_loss_factor w0_error free_length_error_m aim_error_mps resistance_sigma slosh_share slack_mps "
    "mass_error_t axle_load_error_t cap_grip_z",
    flags="misreported",
    grip_z=(np.float64, MAX_POSITIONS),
)
MISREPORTED_RATIO = 1.25  # A reported mass that is this many times too high or too low is far off.

_MILD_C = 15.0  # A wagon's w0 is given for this temperature.
_HARD_FROST_C = -20.0
_EMPTY_AXLE_T = 5.75
_LOADED_AXLE_T = 21.0
_PART_FILLED_AXLE_T = (8.0, 19.0)  # A tank wagon with an axle load in this range may be part filled.
_MOST_SLACK = 3.0  # In a very long cut, the swing is this many times that of two wagons.


def exactly_as_expected(expected: Bodies) -> Bodies:
    """Return true bodies that differ in nothing from the expected ones."""
    cuts = np.zeros(len(expected.cuts), TRUE_BODY)
    cuts[list(BODY.names or ())] = expected.cuts
    cuts["curve_loss_factor"] = 1.0
    return expected._replace(cuts=cuts)


def true_bodies(job: Job, expected: Bodies | None = None) -> Bodies:
    """Return the train as it really rolls with this job's seed. Passing the `expected` bodies saves building them.

    Each wagon's w0 is drawn from its category's gamma distribution, unless the cut list gives it.
    """
    conditions = job.conditions
    random = conditions.randomness.enabled
    # With no draw to replace it, w0 must be the cut list's, which the bodies that were passed may lack.
    bodies = exactly_as_expected(expected if expected and random else expected_bodies(job, listed_w0=True))
    if random:
        _draw_rolling(job, bodies.cuts)
    if random and not conditions.plant.is_ideal:
        _draw_roughness(job, bodies.cuts)
    colder_c = max(_MILD_C - conditions.weather.temperature_c, 0.0)
    own_w0 = bodies.cuts["w0"] - conditions.weather.snow_resistance
    bodies.cuts["w0"] += own_w0 * (conditions.plant.wagons.cold_resistance_per_c * colder_c)
    return bodies


def _draw_rolling(job: Job, cuts: Records) -> None:
    """Draw what every plant has: w0, the curve loss, the grip in each passage, and the gauges' errors."""
    conditions = job.conditions
    count = len(job.cuts)
    resistances = conditions.resistances

    def draws(stream: Stream, *key: int) -> np.random.Generator:
        return np.random.default_rng([conditions.seed, stream, *key])

    def w0(wagon: Wagon, *key: int) -> float:
        resistance = resistances[wagon.category]
        if wagon.w0 is not None or resistance.sigma == 0:
            return resistance.mean if wagon.w0 is None else wagon.w0
        return draws(Stream.W0, *key).gamma(
            (resistance.mean / resistance.sigma) ** 2, resistance.sigma**2 / resistance.mean
        )

    cuts["w0"] = conditions.weather.snow_resistance + np.array(
        [
            sum(w0(wagon, index, n) * wagon.mass_t for n, wagon in enumerate(cut.wagons)) / cut.mass_t
            for index, cut in enumerate(job.cuts)
        ]
    )
    spread = conditions.randomness.plan_resistance_sigma
    cuts["curve_loss_factor"] = np.maximum(1 + spread * draws(Stream.CURVE_LOSS).standard_normal(count), 0.0)
    # A fourth position has a stream of its own, so that it leaves the draws of the first three alone.
    fourth = draws(Stream.GRIP, MAX_POSITIONS).standard_normal((count, 1))
    cuts["grip_z"] = np.hstack([draws(Stream.GRIP).standard_normal((count, len(LEVELS))), fourth])
    if job.layout.caps:
        cuts["cap_grip_z"] = draws(Stream.GRIP, MAX_POSITIONS + 1).standard_normal(count)
    errors = draws(Stream.GAUGES).standard_normal((count, 2))
    gauges = job.layout.yard.gauges
    cuts["w0_error"] = gauges.w0_sigma * errors[:, 0]
    cuts["free_length_error_m"] = gauges.free_length_sigma_m * errors[:, 1]


class _Wagons:
    """The train's wagons as arrays, with a key for each wagon's draws."""

    def __init__(self, job: Job) -> None:
        wagons = [wagon for cut in job.cuts for wagon in cut.wagons]
        kinds = job.conditions.kinds
        self.counts = np.array([len(cut.wagons) for cut in job.cuts])
        self.firsts = np.cumsum(self.counts) - self.counts
        self.masses_t = np.array([wagon.mass_t for wagon in wagons])
        self.axles = np.array([shape_of(wagon, kinds).axles for wagon in wagons])
        self.tanks = np.array(["tank" in wagon.kind.casefold() for wagon in wagons])
        self.keys = _keys(np.array([cut.number for cut in job.cuts]), self.counts)

    def by_cut(self, values: Floats) -> Floats:
        """Return the sum of the wagons' values in each cut."""
        return np.add.reduceat(values, self.firsts)


def _keys(numbers: Records, counts: Records) -> Records:
    """Return a key for each wagon or axle, made of its cut's number and its own place in that cut."""
    places = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    return np.repeat(numbers, counts) * MAX_AXLES_IN_CUT + places


def _draw_roughness(job: Job, cuts: Records) -> None:
    plant = job.conditions.plant
    seed = job.conditions.seed
    wagons = _Wagons(job)
    cuts["resistance_sigma"] = plant.wagons.resistance_sigma / np.sqrt(wagons.counts)
    cuts["slack_mps"] = plant.wagons.slack_mps * np.minimum(np.sqrt(wagons.counts - 1), _MOST_SLACK)

    loads_t = wagons.masses_t / wagons.axles
    part_filled = (
        wagons.tanks
        & (loads_t > _PART_FILLED_AXLE_T[0])
        & (loads_t < _PART_FILLED_AXLE_T[1])
        & (keyed_uniforms(seed, Stream.PART_FILLED, wagons.keys) < plant.wagons.part_filled_share)
    )
    cuts["slosh_share"] = (
        plant.wagons.slosh_mass_share * wagons.by_cut(part_filled * wagons.masses_t) / cuts["mass_t"]
    )

    wrong = keyed_uniforms(seed, Stream.WRONG_LOAD, wagons.keys) < plant.orders.wrong_load_share
    wrong &= job.conditions.wrong_loads
    opposite_t = np.where(loads_t > (_EMPTY_AXLE_T + _LOADED_AXLE_T) / 2, _EMPTY_AXLE_T, _LOADED_AXLE_T)
    weighing = np.exp(plant.orders.weighing_sigma * keyed_normals(seed, Stream.WEIGHING, wagons.keys))
    told_t = np.where(wrong, opposite_t, loads_t) * weighing
    error_t = wagons.by_cut((told_t - loads_t) * wagons.axles)
    cuts["mass_error_t"] = np.minimum(error_t, np.maximum((WRAP - 1) * MASS_STEP_T - cuts["mass_t"], 0.0))
    cuts["axle_load_error_t"] = np.minimum.reduceat(told_t, wagons.firsts) - cuts["lightest_t"]
    far_off = np.abs(np.log1p(cuts["mass_error_t"] / cuts["mass_t"])) > math.log(MISREPORTED_RATIO)
    cuts["misreported"] = far_off & np.logical_or.reduceat(wrong, wagons.firsts)


def true_frictions(job: Job, bodies: Bodies) -> Floats:
    """Return the factor on the retarders' force for each axle at each position, as [axle, the position's rank]."""
    conditions = job.conditions
    plant = conditions.plant
    frictions = np.ones((len(bodies.loads_t), MAX_POSITIONS))
    if plant.is_ideal:
        return frictions
    wheels = plant.wheels
    frost = min(max(conditions.weather.temperature_c / _HARD_FROST_C, 0.0), 1.0)
    lasting = (1 - frost * (1 - wheels.frost_factor)) * (
        bodies.loads_t / RATED_AXLE_LOAD_T
    ) ** plant.retarders.load_exponent
    if conditions.randomness.enabled:
        seed = conditions.seed
        wagons = _Wagons(job)
        counts = bodies.cuts["end_axle"] - bodies.cuts["first_axle"]
        keys = _keys(bodies.cuts["number"], counts)
        wet = keyed_uniforms(seed, Stream.WET, bodies.cuts["number"]) < wheels.wet_share
        greasy = keyed_uniforms(seed, Stream.GREASY, wagons.keys) < wheels.greasy_share
        lasting *= np.repeat(np.where(wet, wheels.wet_factor, 1.0), counts)
        lasting *= np.repeat(np.where(greasy, wheels.greasy_factor, 1.0), wagons.axles)
        lasting *= mean_one_factors(wheels.wheel_sigma, keyed_normals(seed, Stream.WHEEL, keys))
        empty_sigmas = np.interp(
            bodies.loads_t, (_EMPTY_AXLE_T, _LOADED_AXLE_T), (plant.retarders.empty_sigma, 0.0)
        )
        for rank in range(MAX_POSITIONS):
            draws = keyed_normals(seed, Stream.AXLE_FRICTION, keys, rank)
            frictions[:, rank] = mean_one_factors(plant.retarders.axle_sigma, draws)
            draws = np.repeat(keyed_normals(seed, Stream.EMPTY_GRIP, wagons.keys, rank), wagons.axles)
            frictions[:, rank] *= mean_one_factors(empty_sigmas, draws)
    frictions *= lasting[:, np.newaxis]
    return frictions
