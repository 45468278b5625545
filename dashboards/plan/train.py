"""Prepare the train's time-distance diagram and its humping speed for the plan's page."""

from typing import Any

import numpy as np

from twin.planning.appraisal import Appraisal

_STRIDE_M = 4  # The distance between two points of a cut's curve.
# Cuts that are not neighbours may be minutes apart, so only their intervals under this are marked.
_MARKED_S = 10.0


def train_view(appraisal: Appraisal) -> dict[str, Any]:
    """Return the data for `plan-plots.js`. Times count from the moment that the first axle is on the crest."""
    problem = appraisal.problem
    plan = appraisal.plan
    bodies = problem.model.bodies
    meetings = problem.intervals.all
    zero_s = plan.cuts[0].crest_s
    rides = [
        {
            "cut": cut.cut,
            "wheelbase_m": round(wheelbase_m, 2),
            "times_s": (np.array(cut.times_s[::_STRIDE_M]) + cut.crest_s - zero_s).round(2).tolist(),
            "crest_mps": cut.crest_mps,
        }
        for cut, wheelbase_m in zip(plan.cuts, bodies["wheelbase_m"].tolist(), strict=True)
        if cut.times_s
    ]
    intervals = [
        {
            "cuts": [interval.leader, interval.follower],
            "device": interval.device,
            "kind": interval.kind if interval.interval_s >= interval.minimum_s else "short",
            "times_s": [round(float(meeting[key] - zero_s), 2) for key in ("leave_s", "enter_s")],
            "at_m": round(float(meeting["enter_m"]), 1),
            "end_m": round(float(meeting["leave_m"] - bodies["wheelbase_m"][meeting["leader"]]), 1),
            "interval_s": interval.interval_s,
        }
        for interval, meeting in zip(plan.intervals, meetings, strict=True)
        if interval.neighbours or interval.interval_s < _MARKED_S
    ]
    pushed_m = np.arange(-bodies["start_m"][0], problem.end_m, 1.0)
    steady = problem.best_steady
    return {
        "stride_m": _STRIDE_M,
        "rides": rides,
        "intervals": intervals,
        "speed": {
            "x": (problem.schedule.time_s(pushed_m) - zero_s).round(2).tolist(),
            "y": problem.schedule.speed_mps(pushed_m).round(3).tolist(),
        },
        "steady": steady and steady._asdict(),
    }
