"""This module builds the model: the hump and the train as the drawing and the cut list give them.

The plan, the orders and the adviser rest on the model. The twin itself rolls the cuts with the true values of the
plant (`twin.core.plant`), which may differ from these.
"""

from typing import NamedTuple, Protocol

import numpy as np

from twin.core.bodies import expected_bodies
from twin.core.by_address import by_address
from twin.core.compiled import Floats, Records, record
from twin.core.job import Job
from twin.core.shunting import plan_shunts
from twin.core.site import Site
from twin.inputs.traction import speed_change_mps2

# The values that hold for a whole job.
#   temperature_c, wind_mps, wind_deg: the mean weather. A wind at 0° is a head wind.
#   aim_mps: the coupling speed to aim for.
#   min_exit_mps: the lowest park target.
#   gaining_mps2, slowing_mps2: how quickly a plan may raise the train's speed, and lower it.
#   driven: the train has a locomotive.
SETTINGS = record(
    floats="temperature_c wind_mps wind_deg aim_mps min_exit_mps gaining_mps2 slowing_mps2",
    flags="driven",
)
# One sorting track at the start.
#   standing_m: the place of the nearest wagon's coupler, or on an empty track that of the far end.
#   empty: no wagon stands on the track.
TRACK = record(floats="standing_m", flags="empty")
# One stop of the train at the crest, while the locomotive shunts a cut that may not be humped.
#   cut: the cut that is shunted.
#   at_m: how far the train has been pushed when it stops.
#   distance_m: the place to which the cut's front is taken.
#   out_s, back_s: the time until the cut stands there, and the time for the locomotive to return.
STOP = record(floats="at_m distance_m out_s back_s", ints="cut")


class TrainOnSite(Protocol):
    """The arrays needed to work out how a cut rolls in the mean weather. Both the model and the plant have them."""

    @property
    def site(self) -> Site: ...
    @property
    def settings(self) -> Records: ...
    @property
    def bodies(self) -> Records: ...
    @property
    def offsets_m(self) -> Floats: ...
    @property
    def loads_t(self) -> Floats: ...


@by_address
class Model(NamedTuple):
    """All that is known of a job before it is humped."""

    site: Site
    settings: Records  # One record.
    bodies: Records  # By cut.
    offsets_m: Floats  # By axle: its distance behind the first axle of its cut.
    loads_t: Floats  # By axle.
    tracks: Records  # By route.
    stops: Records  # In the order in which the train makes them.


def build_model(job: Job, listed_w0: bool) -> Model:
    """Build a job's model.

    With `listed_w0`, a wagon has the basic resistance that the cut list gives it, if any. Otherwise it has the mean
    of its weight category. Raises `InputError` if the train has no cuts, or has a wagon that cannot exist.
    """
    conditions = job.conditions
    bodies = expected_bodies(job, listed_w0)
    settings = np.zeros(1, SETTINGS)
    settings["temperature_c"] = conditions.weather.temperature_c
    settings["wind_mps"] = conditions.weather.wind_speed_mps
    settings["wind_deg"] = conditions.weather.wind_angle_deg
    settings["aim_mps"] = conditions.planning.aim_mps
    settings["min_exit_mps"] = conditions.planning.min_exit_mps
    settings[["gaining_mps2", "slowing_mps2"]] = speed_change_mps2(job.layout, job.cuts, conditions)
    settings["driven"] = conditions.locomotive is not None
    return Model(job.site, settings, *bodies, _tracks(job), _stops(job, bodies.cuts))


def _tracks(job: Job) -> Records:
    tracks = np.zeros(len(job.layout.routes), TRACK)
    for index, route in enumerate(job.layout.routes):
        free_m = job.free_m(route)
        tracks[index] = (route.end_m, True) if free_m is None else (route.park_end_m + free_m, False)
    return tracks


def _stops(job: Job, bodies: Records) -> Records:
    indices = {cut.number: index for index, cut in enumerate(job.cuts)}
    stops = []
    for shunt in plan_shunts(job):
        cut = indices[shunt.cut]
        stops.append((-bodies["start_m"][cut], shunt.distance_m, shunt.out_s, shunt.back_s, cut))
    return np.array(stops, STOP)
