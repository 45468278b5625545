"""What the plot of the train's own speed needs."""

from typing import Any

import numpy as np

from adapters.store.record import RunRecord
from dashboards.report.thinning import thin
from twin.planning.schedule import pace_mps

_TOLERANCE_MPS = 0.004


def train_view(run: RunRecord) -> dict[str, Any] | None:
    """None for a train whose speed never changed."""
    rows = [(e.time_s, e.s_m, e.speed_mps, e.value) for e in run.events if e.kind == "train"]
    if not rows:
        return None
    times_s, pushed_m, speeds_mps, notches = np.array(rows, float).T
    planned_mps = pace_mps(run.plan.pace, pushed_m)

    def curve(values: Any, tolerance: float) -> dict[str, list[float]]:
        kept = thin(times_s, values, tolerance)
        return {"x": times_s[kept].round(2).tolist(), "y": values[kept].round(3).tolist()}

    changed = np.append(True, np.diff(notches) != 0) | (times_s == times_s[-1])
    return {
        "actual": curve(speeds_mps, _TOLERANCE_MPS),
        "planned": curve(planned_mps, _TOLERANCE_MPS),
        "notches": run.job.conditions.locomotive
        and {"x": times_s[changed].tolist(), "y": notches[changed].tolist()},
    }
