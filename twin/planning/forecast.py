"""This module forecasts a whole run of a solved problem: every cut's roll, from the crest until it is at rest.

The planner looks at each cut alone, and only as far as its park position. A forecast also aims each cut as the twin
will, at the wagons that the cuts ahead have left, and couples the cuts that meet on a sorting track. Cuts that meet
any sooner pass through each other, so that `twin.planning.hazards` can find them. The method is our own.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from twin.core.aiming import AIM_AHEAD_M, park_exit_mps
from twin.core.compiled import Floats, Ints, compiled
from twin.core.forces import air_factor, air_resistance, drag_area_m2, net_grade, reduced_gravity, split_wind
from twin.core.model import Model
from twin.core.site import mean_ground
from twin.planning.ladders import Window
from twin.planning.prediction import PARK, STALLED_MPS, UNBRAKED, predict_roll
from twin.planning.problem import Problem

_STRIDE_M = 4


@dataclass
class Roll:
    """One cut's forecast, for each metre that its first axle reaches from the crest on."""

    times_s: Floats  # From the start of the run.
    speeds_mps: Floats
    group: list[int]  # The cuts that roll as one with it in the end, from the first to this one.
    held: bool = False  # It ends against the standing wagons, or at the end of the track.
    # The cut that it sends to the end of an empty track: itself, or the first of a group that it pushes.
    runs_off: int | None = None
    park_excess: float = 0.0  # The squared speed by which it would overshoot its park target unbraked.

    @property
    def rest_m(self) -> int:
        """The place of its first axle at rest."""
        return len(self.times_s) - 1

    def time_s(self, s_m: Floats | float) -> Floats:
        """Return the time at which its first axle reaches a place, which is infinite if it never does."""
        return np.asarray(np.interp(s_m, np.arange(len(self.times_s)), self.times_s, right=np.inf))

    def stop_at(self, s_m: float) -> None:
        """End the roll at this place, if it gets that far."""
        end = max(int(s_m), 0) + 1
        self.times_s = self.times_s[:end]
        self.speeds_mps = self.speeds_mps[:end]


def forecast(problem: Problem, windows: Mapping[int, Window], error_mps: float = 0.0) -> dict[int, Roll]:
    """Return the roll of each cut that is humped, if every position lets it out `error_mps` above its target."""
    model = problem.model
    rolls: dict[int, Roll] = {}
    on_track: defaultdict[int, dict[int, Roll]] = defaultdict(dict)
    for cut, (route, shunted) in enumerate(model.bodies[["route", "shunted"]].tolist()):
        ahead = {} if problem.job.conditions.tracks.drawn_off else on_track[route]
        if shunted:
            ahead[cut] = _set_down(problem, cut, ahead)
            continue
        roll = _to_park_exit(problem, cut, ahead, windows.get(cut), error_mps)
        if not problem.job.conditions.tracks.drawn_off:
            _along_track(problem, cut, roll, ahead, error_mps > 0)
        rolls[cut] = ahead[cut] = roll
    return rolls


def tail_m(model: Model, cut: int) -> float:
    """Return how far the cut's rear coupler is behind its first axle."""
    return float(model.bodies["length_m"][cut] - model.bodies["nose_m"][cut])


def _set_down(problem: Problem, cut: int, ahead: Mapping[int, Roll]) -> Roll:
    """Return the roll of a cut that the locomotive sets down on its track, as if it had always stood there."""
    model = problem.model
    wagons_m = _wagons_m(model, cut, ahead, math.inf)
    if not ahead and model.tracks["empty"][model.bodies["route"][cut]]:
        wagons_m = model.stops["distance_m"][model.stops["cut"] == cut][0]
    metres = max(int(wagons_m - model.bodies["nose_m"][cut]), 0) + 1
    return Roll(np.zeros(metres), np.zeros(metres), [cut], held=True)


def _wagons_m(model: Model, cut: int, ahead: Mapping[int, Roll], time_s: float) -> float:
    """Return the place at which the cut is aimed at this time, as `twin.field.track_gauges.nearest_wagon_m` does."""
    place_m = float(model.tracks["standing_m"][model.bodies["route"][cut]])
    for other, roll in ahead.items():
        if roll.times_s[-1] > time_s:
            place_m -= model.bodies["length_m"][other]
        else:
            place_m = min(place_m, roll.rest_m - tail_m(model, other))
    return place_m


def _to_park_exit(
    problem: Problem, cut: int, ahead: Mapping[int, Roll], window: Window | None, error_mps: float
) -> Roll:
    """Aim the cut, and return its roll until it has left its park position, or has stalled."""
    model = problem.model
    predictor = problem.predictor
    route, w0 = model.bodies[["route", "w0"]][cut].tolist()
    entry_m, exit_m = predictor.slots[["entry_m", "exit_m"]][cut, PARK].tolist()
    upper_mps, middle_mps = (problem.modes[cut] + error_mps).tolist()
    start = (0.0, float(predictor.parameters["humping_mps"][cut]), 0.0)
    end = int(exit_m) + 1
    predict_roll(predictor, cut, (upper_mps, middle_mps, UNBRAKED), start, exit_m)
    unbraked_mps = predictor.speeds_mps[end]
    aimed_s = problem.crests_s[cut] + predictor.times_s[max(int(entry_m - AIM_AHEAD_M), 0)]
    free_m = max(_wagons_m(model, cut, ahead, aimed_s) - model.site.routes["park_end_m"][route], 0.0)
    park_mps = park_exit_mps(model, cut, route, w0, free_m, bool(model.tracks["empty"][route]) and not ahead)
    if window is not None:
        low_mps, high_mps = (np.interp(w0, window.w0s, speeds_mps) for speeds_mps in window[1:])
        park_mps = float(min(max(park_mps, low_mps), high_mps))
    predict_roll(predictor, cut, (upper_mps, middle_mps, park_mps + error_mps), start, exit_m)
    roll = Roll(
        problem.crests_s[cut] + predictor.times_s[: end + 1], predictor.speeds_mps[: end + 1].copy(), [cut]
    )
    roll.park_excess = float(unbraked_mps**2 - park_mps**2)
    if error_mps > 0:
        _brake_late(problem, cut, roll)
    if len(stalls := np.flatnonzero(roll.speeds_mps[1:] <= STALLED_MPS)):
        roll.stop_at(stalls[0])
    return roll


def _brake_late(problem: Problem, cut: int, roll: Roll) -> None:
    """Take out of a roll the time that it loses in a position by being slower than both its entry and its exit.

    On a steep position, a slow cut is braked first and gathers speed again. Its time then depends greatly on just when
    the controller begins.
    """
    predictor = problem.predictor
    start = (0.0, float(predictor.parameters["humping_mps"][cut]), 0.0)
    predict_roll(predictor, cut, (UNBRAKED, UNBRAKED, UNBRAKED), start, float(roll.rest_m - 1))
    speeds_mps = roll.speeds_mps.copy()
    for entry_m, exit_m in predictor.slots[["entry_m", "exit_m"]][cut].tolist():
        within = slice(int(entry_m), int(exit_m) + 1)
        least_mps = np.minimum(predictor.speeds_mps[within], speeds_mps[within][[0, -1]].min())
        speeds_mps[within] = np.maximum(speeds_mps[within], least_mps)
    roll.times_s[1:] -= np.cumsum(_steps_s(roll.speeds_mps) - _steps_s(speeds_mps))
    roll.speeds_mps = speeds_mps


def _steps_s(speeds_mps: Floats) -> Floats:
    """Return the time that each metre takes, given the speed at every metre."""
    return np.asarray(2 / (speeds_mps[:-1] + speeds_mps[1:]))


def _along_track(problem: Problem, cut: int, roll: Roll, ahead: Mapping[int, Roll], fast: bool) -> None:
    """Carry the roll on until the cut is at rest, coupling it to each group that it meets past its park position."""
    model = problem.model
    exit_m = int(problem.predictor.slots["exit_m"][cut, PARK]) + 1
    lengths_m = model.bodies["length_m"]
    nose_m = float(model.bodies["nose_m"][cut])
    from_m = roll.rest_m
    if from_m == exit_m:
        _coast_on(model, roll)
    others = list(ahead)
    while others:
        leader = ahead[others[-1]]
        # This is how far the leader's first axle is ahead of this cut's when the two groups touch.
        apart_m = nose_m + lengths_m[roll.group[:-1]].sum() + tail_m(model, others[-1])
        metres = np.arange(from_m, roll.rest_m + 1)
        met_m = metres[leader.time_s(metres + apart_m) > roll.times_s[from_m:]]
        if not len(met_m):
            return
        from_m = int(met_m[0])
        stands = leader.times_s[-1] <= roll.times_s[from_m]
        if from_m < exit_m or (stands and leader.held):
            roll.stop_at(leader.rest_m - apart_m)
            roll.held = leader.held
            return
        roll.stop_at(from_m)
        leader_mps = np.interp(roll.times_s[-1], leader.times_s, leader.speeds_mps, right=0.0)
        masses_t = [model.bodies["mass_t"][group].sum() for group in (leader.group, roll.group)]
        # Two cuts that have met within the position may both be let out at the second one's target.
        if not (fast and from_m == exit_m):
            roll.speeds_mps[-1] = np.average([leader_mps, roll.speeds_mps[-1]], weights=masses_t)
        roll.group = leader.group + roll.group
        others = [other for other in others if other not in leader.group]
        _coast_on(model, roll, True)
        from_m = min(from_m, roll.rest_m)


def _coast_on(model: Model, roll: Roll, just_met: bool = False) -> None:
    """Let the roll's group coast from where the roll ends, until it stops or reaches what stood on the track."""
    members = np.array(roll.group)
    bodies = model.bodies[members]
    route = int(bodies["route"][-1])
    noses_m = np.cumsum(bodies["length_m"][::-1])[::-1] - tail_m(model, roll.group[-1])
    ahead_m = noses_m - bodies["nose_m"]
    track = model.tracks[route]
    end_m = track["standing_m"] - (ahead_m[0] if track["empty"] else noses_m[0])
    from_m = roll.rest_m
    squares = np.zeros(max(math.ceil((end_m - from_m) / _STRIDE_M), 0) + 1)
    squares[0] = roll.speeds_mps[-1] ** 2
    for count in range(1, len(members)) if just_met and track["empty"] else ():
        # A better runner parts from the cuts that have pushed it, and rolls on alone.
        alone = squares.copy()
        _fill_squares(model, members[:count], ahead_m + from_m, route, alone)
        roll.runs_off = roll.group[0] if alone[-1] > 0 else roll.runs_off
    _fill_squares(model, members, ahead_m + from_m, route, squares)
    metres = np.arange(max(end_m - from_m, 0) + 1)
    squares = np.interp(metres, np.arange(len(squares)) * _STRIDE_M, squares)
    speeds_mps = np.sqrt(squares[np.minimum.accumulate(squares) > 0])
    roll.times_s = np.append(roll.times_s, roll.times_s[-1] + np.cumsum(_steps_s(speeds_mps)))
    roll.speeds_mps = np.append(roll.speeds_mps, speeds_mps[1:])
    roll.held = len(speeds_mps) == len(metres)
    if roll.held and track["empty"]:
        roll.runs_off = roll.group[0]
    roll.stop_at(end_m)


@compiled
def _fill_squares(model: Model, members: Ints, places_m: Floats, route: int, squares: Floats) -> None:
    """Fill in a coupled group's squared speed after each stride, until one is not positive.

    `places_m` has the place of each member's first axle when the squared speed is the first of `squares`.
    """
    settings = model.settings[0]
    headwind_mps, crosswind_mps = split_wind(settings.wind_mps, settings.wind_deg)
    for stride in range(len(squares) - 1):
        if squares[stride] <= 0.0:
            return
        speed_mps = math.sqrt(squares[stride])
        mass_t = axles = grade = friction = k = area_m2 = 0.0
        for n in range(len(members)):
            body = model.bodies[members[n]]
            offsets_m = model.offsets_m[body.first_axle : body.end_axle]
            loads_t = model.loads_t[body.first_axle : body.end_axle]
            s_m = places_m[n] + stride * _STRIDE_M
            fall_m, curve_loss = mean_ground(model.site, route, s_m, offsets_m, loads_t)
            next_fall_m, next_curve_loss = mean_ground(model.site, route, s_m + _STRIDE_M, offsets_m, loads_t)
            mass_t += body.mass_t
            axles += len(loads_t)
            grade += body.mass_t * 1000 * (next_fall_m - fall_m) / _STRIDE_M
            k += body.mass_t * (next_curve_loss - curve_loss) / _STRIDE_M
            friction += body.mass_t * body.w0
            by_yaw_m2 = body.drag_m2 if n == 0 else body.drag_behind_m2
            area_m2 += drag_area_m2(by_yaw_m2, speed_mps + headwind_mps, crosswind_mps)
        factor = air_factor(area_m2, settings.temperature_c, 1.0)
        air = air_resistance(factor, speed_mps + headwind_mps, crosswind_mps)
        net = net_grade(speed_mps, grade, friction, k, air) / mass_t
        squares[stride + 1] = squares[stride] + 2 * reduced_gravity(mass_t, axles) * net / 1000 * _STRIDE_M
