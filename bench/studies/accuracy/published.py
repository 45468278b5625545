"""Set our growth factors and correlation ratios beside those of Zhuravel (2013), whose hump and trains differed."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from bench.scenario.shift_settings import ShiftSettings
from bench.studies.accuracy.norms import INDICATORS, Norms
from bench.studies.experiment.points import Point
from bench.studies.experiment.setups import FIXED_ENTRY_MIN

# The published correlation ratios of each indicator: with sigma, and with the grade.
_RATIOS = {"coupling_mps": (0.70, 0.48), "gap_m_per_wagon": (0.81, 0.27), "trims_per_wagon": (0.81, 0.27)}
_SAVING = "up to 40, for a fast one"


def beside_published(points: Sequence[Point], settings: ShiftSettings, norms: Norms) -> list[dict[str, Any]]:
    """Return a row for each published figure, with the range of ours from `low` to `high`.

    That range is over the values of the other factors, or over the classes for a correlation ratio.
    """

    def minutes(point: Point, **changes: float) -> float:
        return float(np.mean(point.trimming_by_block(settings.model_copy(update=changes))))

    def savings(**changes: float) -> list[float]:
        """Return the percentage of each point's trimming time that the fastest light engine saves."""
        return [
            100 * (1 - minutes(point, engine_kmh=40, **changes) / slow_min)
            for point in points
            if (slow_min := minutes(point, engine_kmh=5, **changes))
        ]

    def ends(group_of: Callable[[Point], Hashable]) -> list[tuple[float, float]]:
        """Return the first and the last trimming time of each group of points that `group_of` gives."""
        groups: dict[Hashable, list[float]] = {}
        for point in points:
            groups.setdefault(group_of(point), []).append(minutes(point))
        return [(group[0], group[-1]) for group in groups.values() if len(group) > 1]

    rows = [
        _row(
            "Trimming time grows, times, over sigma {:g}-{:g}".format(*norms.sigma_mps),
            [last / first for first, last in ends(lambda point: (point.grade, point.mix)) if first],
            "1.7-6.2 over 0.1-1.0",
        ),
        _row(
            "Trimming time falls, times, over grade {:g}-{:g}".format(*norms.grade),
            [first / last for first, last in ends(lambda point: (point.sigma_mps, point.mix)) if last],
            "1.2-4.4 over 0.6-2.0",
        ),
        _row("A light engine of 40 km/h against 5 saves, %", savings(), _SAVING),
    ]
    for key, (of_sigma, of_grade) in _RATIOS.items():
        surfaces = [norm.surface for norm in norms.norms if norm.indicator == key]
        title = INDICATORS[key].title
        rows += [
            _row(
                f"{title}: correlation ratio with sigma", [s.eta_sigma for s in surfaces], f"{of_sigma:.2f}"
            ),
            _row(
                f"{title}: correlation ratio with grade", [s.eta_grade for s in surfaces], f"{of_grade:.2f}"
            ),
        ]
    if settings.entry_min is None:
        # The published saving is out of the formula's range if the time to enter falls with the speed.
        figure = f"40 km/h against 5 saves, %, with {FIXED_ENTRY_MIN:g} min to enter a track"
        rows.append(_row(figure, savings(entry_min=FIXED_ENTRY_MIN), _SAVING))
    return rows


def _row(figure: str, ours: Sequence[float | None], published: str) -> dict[str, Any]:
    known = [value for value in ours if value is not None]
    return {
        "figure": figure,
        "low": min(known, default=None),
        "high": max(known, default=None),
        "published": published,
    }
