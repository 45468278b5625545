"""This module compares the adviser's estimates of each cut's resistance with the true values."""

from adapters.store.record import RunRecord
from bench.verdict.result import Advice, CutEstimate
from twin.core.bodies import expected_bodies
from twin.core.true_train import true_bodies
from twin.design.control_points import FINAL_HINT_POINTS


def read_estimates(run: RunRecord) -> list[CutEstimate]:
    """Return the adviser's last estimate for each cut, or an empty list if the run had no adviser.

    A cut that no sensor saw, such as one that may not be humped, keeps the mean of its weight category.
    """
    if not run.advised:
        return []
    snow = run.job.conditions.weather.snow_resistance
    last = {row.cut: row for row in run.estimates}
    estimates = []
    for listed, true in zip(expected_bodies(run.job, False).cuts, true_bodies(run.job).cuts, strict=True):
        number = int(listed["number"])
        mean = float(listed["w0"] - snow)
        row = last.get(int(listed["number"]))
        w0, sigma = (mean, float(listed["w0_sigma"])) if row is None else (row.w0, row.sigma)
        point, stamps = (None, 0) if row is None else (row.point, row.stamps)
        estimates.append(CutEstimate(number, w0, sigma, point, stamps, mean, float(true["w0"] - snow)))
    return estimates


def read_advice(run: RunRecord) -> Advice | None:
    """Return how accurate and how timely the adviser was, or None if the run had no adviser."""
    if not run.advised:
        return None
    estimates = read_estimates(run)
    entries_s = {(p.cut, p.position): p.entry_s for p in run.passages}
    leads_s = [
        entries_s[h.cut, h.position] - h.time_s
        for h in run.hints
        if h.final and (h.cut, h.position) in entries_s
    ]
    observed = [estimate for estimate in estimates if estimate.point is not None]

    def rms(errors: list[float]) -> float | None:
        return (sum(error**2 for error in errors) / len(errors)) ** 0.5 if errors else None

    return Advice(
        correction=run.meta.advice or "",
        w0_error=rms([estimate.w0_estimate - estimate.w0_true for estimate in observed]),
        w0_error_of_mean=rms([estimate.w0_mean - estimate.w0_true for estimate in observed]),
        shortest_lead_s=min(leads_s, default=None),
        longest_replan_ms=max(
            (row.spent_ms for row in run.estimates if row.point in FINAL_HINT_POINTS), default=None
        ),
    )
