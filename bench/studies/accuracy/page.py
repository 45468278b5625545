"""Build the report of `study accuracy`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bench.studies.accuracy.norms import INDICATORS, Norm, Norms, describe_class
from bench.studies.accuracy.surfaces import POWERS
from bench.wording import counted
from dashboards.study import Page, Plot, Section, Series, Table

Row = Mapping[str, Any]
_SIGMA = "Sigma put in, m/s"
_HEADINGS = ("Coupling, m/s", "Gaps, m", "Moves", "Trimming, min", "Damaged per 1000")


def accuracy_page(result: Row, norms: Norms) -> Page:
    """Return the page for a study's result: a section for each traffic mix, the published figures, and the fits."""
    published = Table(
        ("Figure", "Ours from", "to", "Published"), [list(row.values()) for row in result["published"]]
    )
    return Page(
        f"Braking accuracy: {norms.scenario}",
        [
            *(_mix_section(mix, result["points"], norms) for mix in norms.mixes),
            Section(
                "Beside Zhuravel (2013)",
                ["The published figures are for another hump, other trains and other rules of trimming."],
                tables=[published],
            ),
            _fits_section(result["fits"]),
        ],
        figures=[
            ("Points", str(len(result["points"])), ""),
            (
                "Trains at each",
                str(norms.trains_per_point),
                f"in {counted(result['blocks_per_point'], 'block')}",
            ),
            ("Errors at", norms.errors_at, "positions"),
            ("Light engine", f"{norms.engine_kmh:g}", "km/h"),
        ],
        notes=result["notes"],
    )


def with_interval(row: Row, key: str) -> str:
    """Write the figure `key` of a row as "1.23 (1.10-1.36)", or as "-" if it has no value."""
    if row[key] is None:
        return "-"
    digits = 3 if key in ("trims_per_wagon", "trimming_min_per_wagon") else 2
    value = row[key]
    low = row[f"low_{key}"]
    high = row[f"high_{key}"]
    return f"{value:.{digits}f}" + ("" if low is None else f" ({low:.{digits}f}-{high:.{digits}f})")


def _mix_section(mix: tuple[float, float], points: Sequence[Row], norms: Norms) -> Section:
    rows = [row for row in points if (row["heavy_share"], row["one_wagon_share"]) == mix]
    plots = []
    for key, indicator in INDICATORS.items():
        classes = indicator.classes(*mix, norms.engine_kmh)
        norm = next((norm for norm in norms.norms if (norm.indicator, norm.classes) == (key, classes)), None)
        plots.append(
            Plot(_SIGMA, f"{indicator.title}, {indicator.unit}", _series(rows, key, norm), from_zero=True)
        )
    equal = Series(
        "as put in", norms.sigma_mps, norms.sigma_mps, "dashed", colour=len({r["grade"] for r in rows})
    )
    plots.append(
        Plot(
            _SIGMA,
            "Sigma that came out, m/s",
            [*_series(rows, "real_sigma_mps", None), equal],
            from_zero=True,
        )
    )
    table = Table(
        ("Grade, ‰", "Sigma, m/s", "Came out", *_HEADINGS),
        [
            (
                row["grade"],
                row["sigma_mps"],
                row["real_sigma_mps"],
                *(with_interval(row, key) for key in INDICATORS),
            )
            for row in rows
        ],
    )
    return Section(
        f"{100 * mix[0]:.0f} % heavy wagons, {100 * mix[1]:.0f} % one-wagon cuts",
        [
            "Points are simulated, with 95 % intervals. Lines are the polynomials of this traffic's class. "
            "Gaps, moves and minutes are per wagon."
        ],
        plots,
        [table],
    )


def _series(rows: Sequence[Row], key: str, norm: Norm | None) -> list[Series]:
    """Return the simulated points of the figure `key` for each grade, and their fitted line if there is a norm."""
    series = []
    for colour, grade in enumerate(dict.fromkeys(row["grade"] for row in rows)):
        at_grade = [row for row in rows if row["grade"] == grade]
        name = f"{grade:g} ‰"
        sigmas_mps = [row["sigma_mps"] for row in at_grade]
        values, low, high = ([row.get(end + key) for row in at_grade] for end in ("", "low_", "high_"))
        series.append(Series(name, sigmas_mps, values, "points", low, high, colour=colour))
        if norm is not None:
            fine_mps = np.linspace(sigmas_mps[0], sigmas_mps[-1], 25)
            fitted = np.maximum(norm.surface.at(fine_mps, grade), 0).tolist()
            series.append(
                Series(f"{name}, fitted", fine_mps.tolist(), fitted, "line", colour=colour, in_legend=False)
            )
    return series


def _fits_section(fits: Sequence[Row]) -> Section:
    names = [
        (
            INDICATORS[fit["indicator"]].title,
            describe_class(fit["heavy_percent"], fit["one_wagon_percent"], fit["engine_kmh"]),
        )
        for fit in fits
    ]
    tests = Table(
        ("Model", "Class", "F", "Degrees", "p", "Lack of fit, p", "η", "η sigma", "η grade", "Worst miss"),
        [
            (
                *name,
                fit["f"],
                "-" if fit["f"] is None else f"{fit['df1']}, {fit['df2']}",
                *("-" if fit[key] is None else f"{fit[key]:.2g}" for key in ("p", "lack_of_fit_p")),
                *(fit[key] for key in ("eta", "eta_sigma", "eta_grade", "worst_miss")),
            )
            for name, fit in zip(names, fits, strict=True)
        ],
        {"F": 1, "Worst miss": 3},
    )
    terms = [(*name, *(fit[term] for term in POWERS)) for name, fit in zip(names, fits, strict=True)]
    return Section(
        "The models",
        [
            "s is sigma in m/s and g the grade in ‰; for damage, exp(sigma) and exp(grade). A small p says that "
            "the factors matter. A small p for lack of fit says that the polynomial misses the points by more than "
            "chance. η is the correlation ratio over the points. A dash is not determined."
        ],
        tables=[tests, Table(("Model", "Class", *POWERS), terms, 4)],
    )
