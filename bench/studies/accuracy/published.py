"""Our growth factors and correlation ratios beside those of Zhuravel (2013), whose hump and trains were others."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from bench.scenario.shift_settings import ShiftSettings
from bench.studies.accuracy.norms import INDICATORS, Norms
from bench.studies.experiment.points import Point

_RATIOS = {"coupling_mps": (0.70, 0.48), "gap_m_per_wagon": (0.81, 0.27), "trims_per_wagon": (0.81, 0.27)}


def beside_published(points: Sequence[Point], engine: ShiftSettings, norms: Norms) -> list[dict[str, Any]]:
    """Ours run from `low` to `high` over the other factors' levels, or over the classes."""

    def minutes(point: Point, engine_kmh: float = engine.engine_kmh) -> float:
        return float(np.mean(point.trimming_by_block(engine.model_copy(update={"engine_kmh": engine_kmh}))))

    def ends(alike: Callable[[Point], Hashable]) -> list[tuple[float, float]]:
        lines: dict[Hashable, list[float]] = {}
        for point in points:
            lines.setdefault(alike(point), []).append(minutes(point))
        return [(line[0], line[-1]) for line in lines.values() if len(line) > 1]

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
        _row(
            "A light engine of 40 km/h against 5 saves, %",
            [100 * (1 - minutes(point, 40) / minutes(point, 5)) for point in points if minutes(point)],
            "up to 40, for a fast one",
        ),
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
    return rows


def _row(figure: str, ours: Sequence[float | None], published: str) -> dict[str, Any]:
    known = [value for value in ours if value is not None]
    return {
        "figure": figure,
        "low": min(known, default=None),
        "high": max(known, default=None),
        "published": published,
    }
