"""This module estimates how long a case keeps a linked controller busy, which in real time is how long it takes."""

from collections.abc import Collection

import numpy as np

from bench.running.continuity import SETTLE_S
from twin.core.job import Job
from twin.planning.plan import plan

_BETWEEN_S = 1.0  # The time to judge one case, and to prepare the next.


def expected_s(job: Job, devices: Collection[str]) -> float:
    """Return the time in which, by the plan, every cut leaves the positions and switches under test."""
    layout = job.layout
    routes = {route.track: route for route in layout.routes}
    planned = plan(job)
    last_s = 0.0
    for cut, its_plan in zip(job.cuts, planned.cuts, strict=True):
        route = routes[cut.track]
        ends_m = [layout.positions[p].end_m for p in route.positions if layout.positions[p].name in devices]
        ends_m += [layout.switches[s].start_m for s, _ in route.turns if layout.switches[s].name in devices]
        if ends_m and its_plan.times_s:
            rolling_s = np.interp(
                max(ends_m) + job.length_m(cut), range(len(its_plan.times_s)), its_plan.times_s
            )
            last_s = max(last_s, its_plan.crest_s + float(rolling_s))
    return last_s + SETTLE_S + _BETWEEN_S


def in_words(duration_s: float) -> str:
    """Return a rough duration, such as "25 min" or "2 h 10 min"."""
    hours, minutes = divmod(max(round(duration_s / 60), 1), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"
