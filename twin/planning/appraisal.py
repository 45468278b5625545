"""This module plans a job, and adds the figures that show how good and how safe the plan is."""

from dataclasses import asdict, dataclass, replace
from typing import Any

from twin.core.job import Job
from twin.inputs.layout import LEVELS
from twin.planning.bound import GRID, Best, grid_bound
from twin.planning.plan import Plan, describe, solve
from twin.planning.problem import Problem
from twin.planning.risk import PairRisk, pair_risks

_LEFT_OUT = ("times_s", "speeds_mps", "aim_window")


@dataclass(frozen=True)
class Appraisal:
    """A plan with its grid bound, and with the risk that each pair of cuts fails to separate."""

    problem: Problem
    plan: Plan
    bound: Best | None  # None if the train has no intervals.
    sigma_mps: float  # The sigma of the braking error that the risks assume.
    under_s: float | None  # The risks are of an interval under this, or with None under the device's minimum.
    risks: list[PairRisk]

    def document(self) -> dict[str, Any]:
        """Return the JSON document that `humpbench plan --json` prints."""
        plan = self.plan
        planning = self.problem.job.conditions.planning
        steady = self.problem.best_steady
        varied = steady and {
            "floor_s": planning.floor_s,
            "best_constant_mps": steady.speed_mps,
            "best_constant_humping_s": steady.humping_s,
            "saving": 1 - plan.humping_s / steady.humping_s,
        }
        smallest_s = {
            f"min_{kind}_interval_s": min(
                (i.interval_s for i in plan.intervals if i.kind == kind), default=None
            )
            for kind in ("switch", "retarder")
        }
        return {
            "method": planning.method,
            "min_interval_s": plan.min_interval_s,
            **smallest_s,
            "bound_s": self.bound and self.bound.interval_s,
            "bound_exact": self.bound and self.bound.exact,
            "bound_grid": GRID,
            "humping_s": plan.humping_s,
            **(varied or {}),
            "sigma_mps": self.sigma_mps,
            "under_s": self.under_s,
            "expected_failures": sum(risk.probability for risk in self.risks),
            "endangered": list(plan.endangered),
            "cuts": self._cuts(),
            "intervals": list(map(asdict, plan.intervals)),
            "pairs": list(map(asdict, self.risks)),
            "pace": [{"pushed_m": at_m, "speed_mps": speed_mps} for at_m, speed_mps in plan.pace],
        }

    def _cuts(self) -> list[dict[str, Any]]:
        """Return each cut's entry in the document, with its targets and its smallest interval ahead."""
        ahead_s: dict[int, float] = {}
        for interval in sorted(self.plan.intervals, key=lambda interval: -interval.interval_s):
            ahead_s[interval.follower] = interval.interval_s
        return [
            {
                key: value
                for key, value in asdict(replace(cut, times_s=(), speeds_mps=())).items()
                if key not in _LEFT_OUT
            }
            | dict.fromkeys(f"{level}_mps" for level in LEVELS)
            | {f"{planned.level}_mps": planned.target_mps for planned in cut.passes}
            | {"crest_mps": cut.crest_mps, "interval_ahead_s": ahead_s.get(cut.cut)}
            for cut in self.plan.cuts
        ]


def appraise(job: Job, sigma_mps: float | None = None, under_s: float | None = None) -> Appraisal:
    """Plan a job and appraise the plan.

    `sigma_mps` is the sigma of the braking error, by default the one that the job's planning settings allow for. An
    interval is too short if it is under `under_s`, or by default under its device's minimum.
    """
    sigma_mps = job.conditions.planning.exit_sigma_mps if sigma_mps is None else sigma_mps
    problem = solve(job)
    risks = pair_risks(problem, sigma_mps, under_s)
    return Appraisal(problem, describe(problem), grid_bound(problem), sigma_mps, under_s, risks)
