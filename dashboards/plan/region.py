"""Prepare a cut's admissible region (Dorosh 2016) for the plan's page.

The region lies in the plane of the cut's modes. The x axis is U′, the exit speed from the upper position, and the y
axis is U″, the exit speed from the middle position.
"""

import math
from typing import Any

import numpy as np

from twin.core.compiled import Floats
from twin.planning.box import POINTS
from twin.planning.chart import Chart, chart
from twin.planning.problem import Problem
from twin.planning.region import MEANINGS, Bound

_BOUNDS_ON_UPPER_SPEED = (Bound.UPPER_UNBRAKED, Bound.ENTRY_SPEED, Bound.UPPER_CAPACITY)
_BOUNDS_FROM_ABOVE = (Bound.UPPER_UNBRAKED, Bound.ENTRY_SPEED, Bound.COUPLING_SPEED, Bound.PARK_CAPACITY)


def region_view(problem: Problem, cut: int) -> dict[str, Any]:
    """Return the data for `region-plot.js` and the table of bounds. `cut` is an index into the train's cuts."""
    drawn = chart(problem, cut)
    planning = problem.job.conditions.planning
    arriving_mps = problem.parks[cut].arriving_mps
    # The last step of planning can only have moved a cut whose region holds modes too slow for its aim.
    hastened = planning.reach_aim and arriving_mps > drawn.outline[:, 1].min()
    return {
        "x": _rounded_list(drawn.uppers_mps),
        "y": _rounded_list(drawn.middles_mps),
        "outline": _rounded_list(drawn.outline.T),
        "smallest": None if drawn.smallest_s is None else _rounded_list(drawn.smallest_s),
        "path": _rounded_list(drawn.path.T),
        "complex": POINTS,
        "mode": _rounded_list(problem.modes[cut]),
        "min_running_mps": planning.min_running_mps,
        "arriving_mps": arriving_mps if hastened else None,
        "bounds": [{"number": b.value, "meaning": MEANINGS[b], **_bound_view(drawn, b)} for b in Bound],
    }


def _rounded_list(values: Floats) -> Any:
    return values.round(3).tolist()


def _bound_view(drawn: Chart, bound: Bound) -> dict[str, Any]:
    """Describe one bound, with its place in words under `where`.

    A bound that is in view also has the place of its `label`. It has either a `line`, or under `spare` a grid of
    the spare interval, whose contour at zero is the bound.
    """
    if bound in drawn.curves:
        line = drawn.curves[bound]
        side = "at most" if bound == Bound.MIDDLE_UNBRAKED else "at least"
        where = f"U″ {side} {line[0, 1]:.2f} to {line[-1, 1]:.2f} m/s, with U′"
        return {"where": where, "line": _rounded_list(line.T), "label": _rounded_list(line[-3])}
    if bound in drawn.straight_mps:
        return _straight_bound_view(drawn, bound)
    if bound not in drawn.spare_s:
        return {"where": "the cut has no such interval"}
    spare_s = drawn.spare_s[bound]
    kept = drawn.spare_s[bound] >= 0
    crossed = (kept[1:, 1:] != kept[:-1, 1:]) | (kept[1:, 1:] != kept[1:, :-1])
    if not crossed.any():
        return {"where": f"{'kept' if kept.all() else 'broken'} by every mode in view"}
    rows, columns = np.nonzero(crossed)
    # Each bound has its label at a different share of its line, so that the labels stay apart.
    n = len(rows) * (bound - 6) // 7
    label = np.array([drawn.uppers_mps[columns[n] + 1], drawn.middles_mps[rows[n] + 1]])
    side = "faster" if bound in (Bound.SWITCH_AHEAD, Bound.RETARDER_AHEAD) else "slower"
    return {
        "where": f"broken on the {side} side of its line",
        "spare": _rounded_list(spare_s),
        "label": _rounded_list(label),
    }


def _straight_bound_view(drawn: Chart, bound: Bound) -> dict[str, Any]:
    value_mps = drawn.straight_mps[bound]
    upright = bound in _BOUNDS_ON_UPPER_SPEED
    if math.isinf(value_mps):
        return {"where": f"{'kept' if value_mps > 0 else 'broken'} by every mode that can be reached"}
    across, along = (drawn.uppers_mps, drawn.middles_mps)[:: 1 if upright else -1]
    side = "at most" if bound in _BOUNDS_FROM_ABOVE else "at least"
    where = f"{'U′' if upright else 'U″'} {side} {value_mps:.2f} m/s"
    if not across[0] <= value_mps <= across[-1]:
        return {"where": f"{where}, out of view"}
    label_mps = along[len(along) * (1 + 2 * (bound % 3)) // 24]
    points = np.array([(value_mps,) * 3, (along[0], along[-1], label_mps)])[:: 1 if upright else -1]
    return {"where": where, "line": _rounded_list(points[:, :2]), "label": _rounded_list(points[:, 2])}
