"""Build the report of `study accuracy`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bench.studies.accuracy.conclusion import accuracy_conclusion, rise_text
from bench.studies.accuracy.norms import INDICATORS, Norm, Norms, describe_class
from bench.studies.accuracy.surfaces import POWERS
from bench.studies.changes import PLUS_MINUS, change_plot
from bench.wording import counted
from dashboards.study import Page, Plot, Section, Series, Table

Row = Mapping[str, Any]
_SIGMA = "Sigma put in, m/s"
_HEADINGS = ("Coupling, m/s", "Gaps, m", "Moves", "Trimming, min", "Damaged per 1000")
# The name, the unit and the axis of each factor.
_FACTORS = {"sigma_mps": ("sigma", "m/s", _SIGMA), "grade": ("grade", "‰", "Grade of the sorting tracks, ‰")}


def accuracy_page(result: Row, norms: Norms) -> Page:
    """Return the page for a study's result: the effects, each traffic mix, the published figures and the fits."""
    published = Table(
        ("Figure", "Ours from", "to", "Published"), [list(row.values()) for row in result["published"]]
    )
    return Page(
        f"Braking accuracy: {norms.scenario}",
        [
            *(_effect_section(factor, rows) for factor, rows in result["effects"].items() if rows),
            *([_ranking_section(result["ranking"])] if result["ranking"] else []),
            *(_mix_section(mix, result, norms) for mix in norms.mixes),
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
            ("Set-up", result["setup"], ""),
            ("Errors at", norms.errors_at, "positions"),
            ("Error in w0", f"{result['w0_sigma']:g}", "N/kN"),
            ("Light engine", f"{norms.engine_kmh:g}", "km/h"),
        ],
        notes=result["notes"],
        conclusion=accuracy_conclusion(result, norms.illustrative_damage),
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


def effect_table(factor: str, rows: Sequence[Row]) -> Table:
    """Return the paired differences from the lowest value of `factor`, given that factor's rows of `effects`."""
    name, unit, _ = _FACTORS[factor]
    return Table(
        (f"Change of {name}, {unit}", *_HEADINGS),
        [
            (f"{row[f'from_{factor}']:g} to {row[factor]:g}", *(rise_text(row, key) for key in INDICATORS))
            for row in rows
        ],
    )


def ranking_table(rows: Sequence[Row]) -> Table:
    """Return the two correlation ratios of each indicator, and the lead of sigma, given the rows of `ranking`."""
    return Table(
        ("Indicator", "η sigma", "η grade", "Lead of sigma", "95 % from", "to", "Matters more"),
        [
            (
                INDICATORS[row["indicator"]].title,
                *(row[key] for key in ("eta_sigma", "eta_grade", "lead", "low_lead", "high_lead")),
                row["leader"] or "not shown",
            )
            for row in rows
        ],
    )


def _ranking_section(rows: Sequence[Row]) -> Section:
    text = (
        "The correlation ratio η, from 0 to 1, says how strongly an indicator follows one factor over all the "
        "points. The lead is the η of sigma less that of the grade. A factor is shown to matter more if the lead's "
        "confidence interval excludes zero. A wider range of a factor raises its η."
    )
    return Section("Which matters more", [text], tables=[ranking_table(rows)])


def _effect_section(factor: str, rows: Sequence[Row]) -> Section:
    name, unit, axis = _FACTORS[factor]
    lowest = rows[0][f"from_{factor}"]
    title = "sigma" if factor == "sigma_mps" else "the grade"
    levels = [lowest, *(row[factor] for row in rows)]
    plots = []
    for key, indicator in INDICATORS.items():
        rises, low, high = ([row[f"{end}rise_{key}"] for row in rows] for end in ("", "low_", "high_"))
        series = Series("change", levels, [0.0, *rises], "both", [None, *low], [None, *high])
        plots.append(change_plot(axis, f"Change in {indicator.title.lower()}, {indicator.unit}", series))
    text = (
        f"Each figure is the change from the {name} {lowest:g} {unit}, on the same trains, averaged over all else "
        "that the study varies. An effect is shown where its bar, the 95 % confidence interval, stays clear of zero. "
        f"Gaps, moves and minutes are per wagon. {PLUS_MINUS}"
    )
    return Section(f"The effect of {title}", [text], plots, [effect_table(factor, rows)])


def _rises_tables(rows: Sequence[Row]) -> list[Table]:
    """Return each point's own paired differences, from the finest sigma and from the lowest grade."""
    tables = []
    for factor, other, prefix in (("sigma_mps", "grade", "rise_"), ("grade", "sigma_mps", "grade_rise_")):
        name, unit, _ = _FACTORS[factor]
        other_name, other_unit, _ = _FACTORS[other]
        lowest = min(row[factor] for row in rows)
        cells = [
            (
                f"{lowest:g} to {row[factor]:g}",
                row[other],
                *(rise_text(row, key, prefix) for key in INDICATORS),
            )
            for row in rows
            if row[factor] != lowest
        ]
        if cells:
            tables.append(
                Table((f"Change of {name}, {unit}", f"At {other_name}, {other_unit}", *_HEADINGS), cells)
            )
    return tables


def _reach_tables(rows: Sequence[Row]) -> list[Table]:
    """Return the table of the orders that were out of reach, unless the study is too old to know them."""
    cells = [
        (row["grade"], row["sigma_mps"], 100 * row["out_of_reach_share"], row["reachable_sigma_mps"])
        for row in rows
        if row["out_of_reach_share"] is not None
    ]
    share = "Orders out of reach, %"
    headings = ("Grade, ‰", "Sigma, m/s", share, "Sigma of the rest, m/s")
    return [Table(headings, cells, {share: 1})] if cells else []


def _mix_section(mix: tuple[float, float], result: Row, norms: Norms) -> Section:
    rows, ranked = (
        [row for row in result[key] if (row["heavy_share"], row["one_wagon_share"]) == mix]
        for key in ("points", "ranking_by_mix")
    )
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
            "Points are simulated means, and lines are the polynomials of this traffic's class. Gaps, moves and "
            "minutes are per wagon. An order is out of reach if no braking could have met it. The sigma that came "
            "out includes those orders, and the sigma of the rest does not.",
            "In brackets is each mean's own 95 % confidence interval. Two of these can overlap although the points "
            "surely differ, because all the points have the same trains. So compare points only by their changes.",
        ],
        plots,
        [
            table,
            *_reach_tables(rows),
            *_rises_tables(rows),
            *([ranking_table(ranked)] if ranked and len(norms.mixes) > 1 else []),
        ],
    )


def _series(rows: Sequence[Row], key: str, norm: Norm | None) -> list[Series]:
    """Return the simulated points of the figure `key` for each grade, and their fitted line if there is a norm."""
    series = []
    for colour, grade in enumerate(dict.fromkeys(row["grade"] for row in rows)):
        at_grade = [row for row in rows if row["grade"] == grade]
        name = f"{grade:g} ‰"
        sigmas_mps = [row["sigma_mps"] for row in at_grade]
        series.append(Series(name, sigmas_mps, [row[key] for row in at_grade], "points", colour=colour))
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
