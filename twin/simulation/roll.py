"""Each cut rolled alone: no randomness, no controller, empty tracks. It moves exactly as in a run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from twin.core.compiled import compiled
from twin.core.events import Kind
from twin.core.job import Job, find_retarder
from twin.core.plant import Plant
from twin.core.state import State
from twin.errors import InputError
from twin.inputs.layout import Layout
from twin.motion.axles import place
from twin.motion.rolling import move
from twin.motion.wind import update_wind
from twin.simulation.building import build_bare_plant, new_state

_LONGEST_S = 36_000.0  # a cut can creep for ever where the wind just balances the grade


@dataclass(frozen=True)
class Mark:
    s_m: float
    t_s: float
    speed_mps: float


@dataclass(frozen=True)
class Roll:
    cut: int
    detach_m: float | None  # None if it was still on the train at the last mark
    marks: tuple[Mark, ...]  # those that it reached
    stop_m: float | None  # where it first stopped, if before the last mark
    ran_off: bool  # it reached the end of its track before the last mark
    no_hump: bool = False  # it may not roll, so it did not


def roll(job: Job, at_m: Sequence[float], hold: Mapping[str, int] | None = None) -> list[Roll]:
    """Roll every cut from the crest past the marks `at_m`, with the retarders in `hold` at those stages."""
    if not at_m or not all(0 <= mark_m < np.inf for mark_m in at_m):
        raise InputError("marks are distances past the crest, in metres, and at least one is needed")
    held = {find_retarder(job.layout, name, stage): stage for name, stage in (hold or {}).items()}
    plant = build_bare_plant(job, sorted(set(at_m)))
    return [roll_cut(plant, job.layout, index, held) for index in range(len(job.cuts))]


def roll_cut(plant: Plant, layout: Layout, index: int, held: Mapping[int, int]) -> Roll:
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
    events = state.events[: state.fill["events"][0]]
    marks, detach_m, stop_m = (events[events["kind"] == kind] for kind in (Kind.MARK, Kind.DETACH, Kind.STOP))
    unfinished = len(marks) < len(plant.marks_m)
    return Roll(
        cut=int(body["number"]),
        detach_m=float(detach_m["s_m"][0]) if len(detach_m) else None,
        marks=tuple(map(Mark, plant.marks_m.tolist(), marks["time_s"].tolist(), marks["speed_mps"].tolist())),
        stop_m=float(stop_m["s_m"][0]) if len(stop_m) and unfinished else None,
        ran_off=unfinished and bool(state.cuts["s_m"][0] > plant.tracks["standing_m"][body["route"]]),
    )


@compiled
def _roll_out(plant: Plant, state: State) -> None:
    motion = state.cuts[0]
    step_s = plant.settings[0].step_s
    end_m = plant.tracks[motion.route].standing_m
    update_wind(plant, state, 0)
    place(plant, state, 0)
    for step in range(int(_LONGEST_S / step_s)):
        move(plant, state, 0, step * step_s, step_s)
        if motion.speed_mps <= 0.0 or motion.next_mark == len(plant.marks_m) or motion.s_m > end_m:
            return
