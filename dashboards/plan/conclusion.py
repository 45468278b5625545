"""Find the pairs and the cuts that the plan's page names in its conclusion."""

from typing import Any

from dashboards.formats import digits_apart
from twin.planning.appraisal import Appraisal

_SAME_S = 0.005  # Intervals that are nearer than this read the same on the page.


def conclusion_view(appraisal: Appraisal) -> dict[str, Any]:
    """Return the variables of `plan/conclusion.html`.

    The tightest pair is the one with least time to spare. `smallest` and `riskiest` are None unless they add to it.
    """
    plan = appraisal.plan
    tightest = min(appraisal.risks, key=lambda pair: pair.interval_s - pair.needed_s, default=None)
    too_close = {(i.leader, i.follower) for i in plan.intervals if i.interval_s < i.minimum_s}
    broken = [cut.cut for cut in plan.cuts if cut.broken_bounds]
    view: dict[str, Any] = {
        "tightest": tightest,
        "too_close": len(too_close),
        "broken": broken,
        "tone": "fail" if too_close or broken else "plain",
    }
    if tightest is None:
        return view
    smallest = min(plan.intervals, key=lambda interval: interval.interval_s)
    riskiest = max(appraisal.risks, key=lambda pair: pair.probability)
    under_asked = sum(pair.interval_s < pair.needed_s for pair in appraisal.risks)
    if under_asked and view["tone"] == "plain":
        view["tone"] = "inconclusive"
    return view | {
        "digits": digits_apart(tightest.interval_s, tightest.needed_s),
        "under_asked": under_asked,
        "smallest": smallest if smallest.interval_s < tightest.interval_s - _SAME_S else None,
        "riskiest": riskiest if riskiest.probability > tightest.probability else None,
    }
