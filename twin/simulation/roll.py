"""This module rolls each cut alone, with no randomness, no controller and empty tracks.

A cut moves by the same code as in a run. But once it has left the train, the train never pushes it again.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from twin.core.compiled import compiled
from twin.core.events import Kind
from twin.core.job import Job, find_retarder
from twin.core.plant import Plant
from twin.core.site import NONE
from twin.core.state import State
from twin.errors import InputError
from twin.inputs.layout import Layout
from twin.motion.axles import place_cut
from twin.motion.rolling import move_group
from twin.motion.wind import update_wind
from twin.simulation.building import build_bare_plant, new_state

# A roll needs a time limit, because a cut can creep for ever where the wind just balances the grade.
_LONGEST_S = 36_000.0


@dataclass(frozen=True)
class Mark:
    """A cut's time and speed as its first axle passes the place `s_m`."""

    s_m: float
    t_s: float  # Counted from when that axle was on the crest.
    speed_mps: float


@dataclass(frozen=True)
class Roll:
    """How one cut rolled on its own."""

    cut: int  # Its number in the cut list.
    detach_m: float | None  # Where it left the train, or None if it was still on the train at the last mark.
    marks: tuple[Mark, ...]  # The marks that it reached.
    stop_m: float | None  # Where it first stopped, or None if it did not stop before the last mark.
    ran_off: bool  # It reached the end of its track before the last mark.
    no_hump: bool = False  # It may not be humped, so it was not rolled.
    caught: str | None = None  # The catch track that it was sent into for its speed, before the last mark.


def roll(job: Job, at_m: Sequence[float], hold: Mapping[str, int] | None = None) -> list[Roll]:
    """Roll each cut alone from the crest, and return its time and speed at the marks `at_m`, in metres from the crest.

    `hold` gives the stage at which to hold some retarders, by name. The others are released. Raises `InputError` if
    there is no mark, if a mark is negative or not finite, or if `hold` names a retarder or a stage that does not
    exist.
    """
    if not at_m or not all(0 <= mark_m < np.inf for mark_m in at_m):
        raise InputError("marks are distances past the crest, in metres, and at least one is needed")
    held = {find_retarder(job.layout, name, stage): stage for name, stage in (hold or {}).items()}
    plant = build_bare_plant(job, sorted(set(at_m)))
    return [roll_cut(plant, job.layout, index, held) for index in range(len(job.cuts))]


def roll_cut(plant: Plant, layout: Layout, index: int, held: Mapping[int, int]) -> Roll:
    """Roll the cut with this index alone, in a plant from `build_bare_plant`.

    `held` gives the stage at which to hold some retarders, by index.
    """
    plant = plant._replace(bodies=plant.bodies[index : index + 1])
    body = plant.bodies[0]
    if body["shunted"]:
        return Roll(int(body["number"]), None, (), None, ran_off=False, no_hump=True)
    crossings = (body["end_axle"] - body["first_axle"] + 4) * plant.site.paths.shape[1]
    state = new_state(plant, layout, len(plant.marks_m) + 2 * crossings)
    state.switches["leg"] = np.maximum(plant.site.legs[body["route"]], 0)
    for retarder, stage in held.items():
        state.retarders["to_share"][retarder] = plant.site.retarders["shares"][retarder, stage]
    _roll_out(plant, state)
    events = state.events[: state.log_counts["events"][0]]
    marks, detaches, stops = (events[events["kind"] == kind] for kind in (Kind.MARK, Kind.DETACH, Kind.STOP))
    unfinished = len(marks) < len(plant.marks_m)
    catch_track = int(state.cuts["catch_track"][0])
    return Roll(
        cut=int(body["number"]),
        detach_m=float(detaches["s_m"][0]) if len(detaches) else None,
        marks=tuple(map(Mark, plant.marks_m.tolist(), marks["time_s"].tolist(), marks["speed_mps"].tolist())),
        stop_m=float(stops["s_m"][0]) if len(stops) and unfinished else None,
        ran_off=unfinished and bool(state.cuts["s_m"][0] > plant.tracks["standing_m"][body["route"]]),
        caught=layout.catch_tracks[catch_track].name if unfinished and catch_track != NONE else None,
    )


@compiled
def _roll_out(plant: Plant, state: State) -> None:
    """Step the plant's only cut until it stops, passes the last mark, is caught, or runs off its track."""
    motion = state.cuts[0]
    step_s = plant.settings[0].step_s
    end_m = plant.tracks[motion.route].standing_m
    update_wind(plant, state, 0)
    place_cut(plant, state, 0)
    for step in range(int(_LONGEST_S / step_s)):
        move_group(plant, state, 0, step * step_s, step_s)
        if motion.speed_mps <= 0.0 or motion.next_mark == len(plant.marks_m) or motion.s_m > end_m:
            return
        if motion.catch_track != NONE:
            return
