"""A plan's page: a cut's admissible region, the train's time-distance diagram, its speed, and its risks."""

from collections.abc import Sequence

from dashboards.page import render_page
from dashboards.plan.region import region_view
from dashboards.plan.train import train_view
from twin.errors import InputError
from twin.planning.appraisal import Appraisal
from twin.planning.chart import tightest_cut

__all__ = ["render_plan"]


def render_plan(name: str, appraisal: Appraisal, warnings: Sequence[str] = (), cut: int | None = None) -> str:
    """One self-contained HTML page. `cut` is the number of the cut whose region is drawn."""
    problem = appraisal.problem
    job = appraisal.problem.job
    humped = {each.number: index for index, each in enumerate(job.cuts) if not each.no_hump}
    if cut is not None and cut not in humped:
        raise InputError(f"the train has no cut {cut} that is humped, so there is no region to draw")
    index = tightest_cut(problem) if cut is None else humped[cut]
    region = region_view(problem, index) if humped else None
    return render_page(
        "plan/plan.html",
        name=name,
        plan=appraisal.document(),
        warnings=warnings,
        cuts=job.cuts,
        chosen=job.cuts[index],
        region=region,
        data={"region": region, "train": train_view(appraisal)},
    )
