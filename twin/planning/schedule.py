"""This module works out the train's own motion, as a plan expects it.

A *pace* gives the speed to hold at a list of knots, which are distances that the train has been pushed. The
acceleration between two knots is constant. A *schedule* adds what the pace leaves out: the start from rest, and a
stop for each cut that may not be humped.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from twin.core.compiled import Floats
from twin.core.model import Model
from twin.inputs.conditions import Conditions

Pace = tuple[tuple[float, float], ...]  # Each knot is a distance pushed in metres, and a speed in m/s.
_GRID_M = 0.5


def steady_pace(conditions: Conditions) -> Pace:
    """Return the pace for the scenario's constant humping speed."""
    return with_approach(conditions, ((conditions.first_axle_m, conditions.humping_speed_mps),))


def with_approach(conditions: Conditions, humping: Sequence[tuple[float, float]]) -> Pace:
    """Return a whole pace, given its knots from the crest on.

    A locomotive slows from its approach speed over the transition. Without one, the train arrives at the first
    knot's speed.
    """
    if conditions.locomotive is None:
        return tuple(humping)
    driver = conditions.driver
    crest_m, crest_mps = humping[0]
    share = min(crest_m / driver.transition_m, 1.0)  # A train may start within the transition.
    approach_mps = (crest_mps**2 + share * (driver.approach_mps**2 - crest_mps**2)) ** 0.5
    return ((crest_m - share * driver.transition_m, approach_mps), *humping) if crest_m else tuple(humping)


def pace_mps(pace: Pace, pushed_m: ArrayLike) -> Floats:
    """Return the speed that the pace asks for when the train has been pushed this far."""
    knots_m, knots_mps = np.transpose(pace)
    return np.asarray(np.sqrt(np.interp(np.asarray(pushed_m), knots_m, knots_mps**2)))


class Schedule:
    """The train's speed and time over the distance pushed, as near to a pace as its acceleration allows."""

    def __init__(self, model: Model, pace: Pace) -> None:
        settings = model.settings[0]
        stops = model.stops
        last = model.bodies[-1]
        knots_m = [at_m for at_m, _ in pace]
        end_m = last["length_m"] - last["start_m"] + 2.0
        # Halfway points keep two stops from ever being neighbours.
        between_m = (np.append(0.0, stops["at_m"])[:-1] + stops["at_m"]) / 2
        at_m = np.unique(np.concatenate((np.arange(0.0, end_m, _GRID_M), knots_m, stops["at_m"], between_m)))
        squares = pace_mps(pace, at_m) ** 2
        next_stop_m = np.append(stops["at_m"], np.inf)[stops["at_m"].searchsorted(at_m)]
        squares = np.minimum(squares, 2 * settings["slowing_mps2"] * (next_stop_m - at_m))
        if settings["driven"]:  # A locomotive starts from rest.
            squares[0] = 0.0
        gained = 2 * settings["gaining_mps2"] * at_m
        self._at_m = at_m
        self._speeds_mps = np.sqrt(np.maximum(np.minimum.accumulate(squares - gained) + gained, 0))
        steps_s = 2 * np.diff(at_m) / np.maximum(self._speeds_mps[:-1] + self._speeds_mps[1:], 1e-9)
        steps_s[at_m.searchsorted(stops["at_m"])] += stops["out_s"] + stops["back_s"]
        self._times_s = np.append(0.0, np.cumsum(steps_s))

    def time_s(self, pushed_m: ArrayLike) -> Floats:
        """Return the time at which the train has first been pushed this far."""
        return np.asarray(np.interp(np.asarray(pushed_m), self._at_m, self._times_s))

    def speed_mps(self, pushed_m: ArrayLike) -> Floats:
        """Return the train's speed when it has been pushed this far."""
        return np.asarray(np.interp(np.asarray(pushed_m), self._at_m, self._speeds_mps))
