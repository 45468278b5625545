"""Render the page of a braking plan, for `humpbench plan`.

- `conclusion` finds the tightest pair, with which the page opens.
- `region` prepares the plot and the table of one cut's admissible region.
- `train` prepares the time-distance diagram and the plot of the humping speed.

The tables of pairs, with their risks, and of modes come straight from the plan's appraisal.
"""

from collections.abc import Sequence

from dashboards.page import render_page
from dashboards.plan.conclusion import conclusion_view
from dashboards.plan.region import region_view
from dashboards.plan.train import train_view
from twin.errors import InputError
from twin.planning.appraisal import Appraisal
from twin.planning.chart import tightest_cut

__all__ = ["render_plan"]


def render_plan(name: str, appraisal: Appraisal, warnings: Sequence[str] = (), cut: int | None = None) -> str:
    """Return a plan as one self-contained HTML page, with `name` in its title.

    `cut` is the number of the cut whose admissible region is drawn. The default is the cut that its neighbours
    squeeze most. Raises `InputError` if the train has no such cut, or if that cut may not be humped.
    """
    problem = appraisal.problem
    job = appraisal.problem.job
    humped = {listed.number: index for index, listed in enumerate(job.cuts) if not listed.no_hump}
    if cut is not None and cut not in humped:
        raise InputError(f"the train has no cut {cut} that is humped, so there is no region to draw")
    index = tightest_cut(problem) if cut is None else humped[cut]
    region = region_view(problem, index) if humped else None
    return render_page(
        "plan/plan.html",
        name=name,
        plan=appraisal.document(),
        conclusion=conclusion_view(appraisal),
        warnings=warnings,
        cuts=job.cuts,
        chosen=job.cuts[index],
        squeezed=cut is None,
        region=region,
        data={"region": region, "train": train_view(appraisal)},
    )
