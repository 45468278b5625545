"""Prepare the plot of the speed at which the train was pushed, and of the locomotive's notch."""

from typing import Any

import numpy as np

from adapters.store.record import RunRecord
from dashboards.report.thinning import Floats, thin
from twin.planning.schedule import pace_mps

_TOLERANCE_MPS = 0.004


def train_view(run: RunRecord) -> dict[str, Any] | None:
    """Return the data for `pushing-plot.js`, or None if the train's speed never changed."""
    rows = [(e.time_s, e.s_m, e.speed_mps, e.value) for e in run.events if e.kind == "train"]
    if not rows:
        return None
    times_s, pushed_m, speeds_mps, notches = np.array(rows, float).T
    planned_mps = pace_mps(run.plan.pace, pushed_m)

    def curve(values: Floats) -> dict[str, list[float]]:
        kept = thin(times_s, values, _TOLERANCE_MPS)
        return {"x": times_s[kept].round(2).tolist(), "y": values[kept].round(3).tolist()}

    changed = np.append(True, np.diff(notches) != 0) | (times_s == times_s[-1])
    return {
        "actual": curve(speeds_mps),
        "planned": curve(planned_mps),
        "notches": run.job.conditions.locomotive
        and {"x": times_s[changed].tolist(), "y": notches[changed].tolist()},
    }
