"""Run the accuracy study: hump the experiment's trains, fit a model for each traffic class, and write the results."""

from collections.abc import Sequence
from itertools import pairwise, product
from typing import Any

import numpy as np

from adapters.files.safe_write import replace_file
from bench.scenario.loading import Scenario
from bench.scenario.shift_settings import ShiftSettings
from bench.studies.accuracy.effects import FACTORS, effects, rise_columns
from bench.studies.accuracy.norms import ENGINES, INDICATORS, NORMS_NAME, Norm, Norms, RealSigma
from bench.studies.accuracy.page import accuracy_page
from bench.studies.accuracy.published import beside_published
from bench.studies.accuracy.ranking import ranking
from bench.studies.accuracy.surfaces import POWERS, fit_surface
from bench.studies.experiment.blocks import FEWEST_BLOCKS, PILOT_TRAINS
from bench.studies.experiment.damage import ILLUSTRATIVE
from bench.studies.experiment.points import Design, Point, run_experiment
from bench.studies.intervals import with_ends
from bench.studies.observations import SAMPLES_NAME, Sample, Samples
from bench.studies.outputs import write_study
from bench.studies.running import StudyOptions

_COUNTS = ("trains", "wagons", "trims", "too_fast", "stalled", "fetches", "safety_events")
_TRIMMING_TIME = "trimming_min_per_wagon"


def study_accuracy(
    scenario: Scenario, design: Design, options: StudyOptions, engines_kmh: Sequence[float] = ()
) -> dict[str, Any]:
    """Run or resume the study, write its folder, and return what `result.json` holds.

    `engines_kmh` are speeds of the light engine, by default the scenario's. The points' trimming time is for the
    first of them. A class of engine speeds that holds none of them is fitted at its middle.
    """
    folder, points, notes = run_experiment("accuracy", scenario, design, options)
    engines_kmh = list(engines_kmh or [scenario.shift.engine_kmh])
    given = {ENGINES.of(kmh) for kmh in engines_kmh}
    engines_kmh += [(a + b) / 2 for a, b in pairwise(ENGINES.edges) if ENGINES.of(a) not in given]
    settings = design.setup.trimming(scenario.shift)
    engines = [settings.model_copy(update={"engine_kmh": kmh}) for kmh in engines_kmh]
    for point in points:
        point.by_block[_TRIMMING_TIME] = point.trimming_by_block(engines[0])
    setup = design.setup.as_json(scenario)
    norms = Norms(
        format=1,
        scenario=scenario.name,
        yard=scenario.job.layout.yard.name,
        plant=scenario.job.conditions.plant.name,
        **setup,
        trains_per_point=design.trains,
        illustrative_damage=design.damage is ILLUSTRATIVE,
        sigma_mps=(min(design.sigmas_mps), max(design.sigmas_mps)),
        grade=(min(design.grades), max(design.grades)),
        mixes=tuple(dict.fromkeys(point.mix for point in points)),
        engine_kmh=engines_kmh[0],
        norms=tuple(norm for key in INDICATORS for norm in _fit_norms(key, points, engines)),
        real_sigmas=tuple(
            RealSigma(sigma_mps=point.sigma_mps, grade=point.grade, mix=point.mix, real_sigma_mps=real_mps)
            for point in points
            if (real_mps := point.real_sigma_mps) is not None
        ),
    )
    rows = [_point_row(point, points) for point in points]
    fits = list(map(_fit_row, norms.norms))
    result = {
        "study": "accuracy",
        **norms.model_dump(include={"scenario", "yard", "plant", "engine_kmh"}),
        **setup,
        "trains": design.trains,
        "seed": scenario.job.conditions.seed,
        "blocks_per_point": len(points[0].blocks),
        "pilot_trains_per_block": PILOT_TRAINS,
        "damage_curve": design.damage.model_dump(mode="json", exclude={"format"}),
        "points": rows,
        "effects": {factor: effects(points, factor) for factor in FACTORS},
        "ranking": ranking(points),
        "ranking_by_mix": [
            mix._asdict() | row
            for mix in dict.fromkeys(point.mix for point in points)
            for row in ranking([point for point in points if point.mix == mix])
        ],
        "fits": fits,
        "published": beside_published(points, engines[0], norms),
        "notes": [*_notes(scenario, points, norms), *notes],
    }
    replace_file(folder / NORMS_NAME, norms.model_dump_json(indent=1) + "\n")
    samples = Samples(format=1, plant=norms.plant, points=tuple(map(_sample, points)))
    replace_file(folder / SAMPLES_NAME, samples.model_dump_json() + "\n")
    return write_study(folder, result, {"points": rows, "fits": fits}, accuracy_page(result, norms))


def _fit_norms(key: str, points: Sequence[Point], engines: Sequence[ShiftSettings]) -> list[Norm]:
    """Fit the indicator `key` in each class that has points.

    A class gets no model of the coupling speed if nothing coupled at one of its points.
    """
    indicator = INDICATORS[key]
    depends_on_engine = key == _TRIMMING_TIME
    members: dict[tuple[str, str, str], list[tuple[Point, ShiftSettings]]] = {}
    for point, engine in product(
        points, sorted(engines, key=lambda e: e.engine_kmh) if depends_on_engine else engines[:1]
    ):
        members.setdefault(indicator.classes(*point.mix, engine.engine_kmh), []).append((point, engine))
    norms = []
    for (heavy, one_wagon, engine_class), pairs in members.items():
        class_points = list({id(point): point for point, _ in pairs}.values())
        speeds = list({engine.engine_kmh: engine for _, engine in pairs}.values())
        # Several speeds in a class are the same simulation again, and must not count as more points.
        values = [
            np.mean([point.trimming_by_block(e) for e in speeds], axis=0).tolist()
            if depends_on_engine
            else point.by_block[key]
            for point in class_points
        ]
        if all(values):
            sigmas_mps = [point.sigma_mps for point in class_points]
            grades = [point.grade for point in class_points]
            norms.append(
                Norm(
                    indicator=key,
                    heavy_percent=heavy,
                    one_wagon_percent=one_wagon,
                    engine_kmh=engine_class,
                    mixes=tuple(dict.fromkeys(point.mix for point in class_points)),
                    engines_kmh=tuple(engine.engine_kmh for engine in speeds if depends_on_engine),
                    surface=fit_surface(sigmas_mps, grades, values, indicator.exponential),
                )
            )
    return norms


def _point_row(point: Point, points: Sequence[Point]) -> dict[str, Any]:
    """Return a point's row of `points.csv`.

    Each `rise_` column is the difference from the finest sigma at the same grade and mix, taken block by block.
    Each `grade_rise_` column is that from the lowest grade at the same sigma and mix.
    """
    row: dict[str, Any] = {"sigma_mps": point.sigma_mps, "grade": point.grade, **point.mix._asdict()}
    for key in point.by_block:
        row |= with_ends(key, *point.estimate(key) or (None, None, None))
        row |= rise_columns(point, points, "sigma_mps", key)
    errors_mps = point.errors_mps
    row |= {
        "real_sigma_mps": point.real_sigma_mps,
        "real_mean_error_mps": float(np.mean(errors_mps)) if errors_mps else None,
        "couplings": sum(len(block.couplings_mps) for block in point.blocks),
        **{name: sum(getattr(block, name) for block in point.blocks) for name in _COUNTS},
    }
    for key in point.by_block:
        row |= rise_columns(point, points, "grade", key)
    return row | {
        "out_of_reach_share": point.out_of_reach_share,
        "reachable_sigma_mps": point.reachable_sigma_mps,
    }


def _fit_row(norm: Norm) -> dict[str, Any]:
    surface = norm.surface
    row: dict[Any, Any] = norm.model_dump(
        include={"indicator", "heavy_percent", "one_wagon_percent", "engine_kmh"}
    )
    row |= dict.fromkeys(POWERS) | dict(zip(surface.terms, surface.coefficients, strict=True))
    for prefix, test in (("", surface.regression), ("lack_of_fit_", surface.lack_of_fit)):
        figures = [None] * 4 if test is None else [test.f, *test.df, test.p]
        row |= {prefix + name: value for name, value in zip(("f", "df1", "df2", "p"), figures, strict=True)}
    return row | surface.model_dump(include={"exponential", "eta", "eta_sigma", "eta_grade", "worst_miss"})


def _sample(point: Point) -> Sample:
    return Sample(
        sigma_mps=point.sigma_mps,
        grade=point.grade,
        **point.mix._asdict(),
        coupling_mps=tuple(round(mps, 4) for block in point.blocks for mps in block.couplings_mps),
        gap_m=tuple(gap_m for block in point.blocks for gap_m in block.gaps_m),
        gap_m_per_wagon=tuple(gap_m for block in point.blocks for gap_m in block.train_gaps_m_per_wagon),
    )


def _notes(scenario: Scenario, points: Sequence[Point], norms: Norms) -> list[str]:
    origin = "from [traffic]" if scenario.traffic else "like the scenario's train"
    notes = [f"The trains are synthetic, {origin}."]
    surfaces = [norm.surface for norm in norms.norms]
    if norms.illustrative_damage:
        notes.append("The damage curve is illustrative; give your own with --damage.")
    if (blocks := len(points[0].blocks)) < FEWEST_BLOCKS:
        notes.append(
            f"Each point has only {blocks} blocks of trains, so the intervals and tests are rough; give more --trains."
            if blocks > 1
            else "Each point has only one train, which gives no interval; give more --trains."
        )
    if dropped := dict.fromkeys(term for surface in surfaces for term in surface.dropped):
        notes.append(
            f"The study has too few values to fit these terms: {', '.join(dropped)} (s is sigma, g the grade)."
        )
    if any(None in (s.regression, s.lack_of_fit, s.eta, s.eta_sigma, s.eta_grade) for s in surfaces):
        notes.append(
            "A test or a correlation ratio is left out where there are too few levels, or nothing varies."
        )
    if poor_fits := sum(s.lack_of_fit is not None and s.lack_of_fit.p < 0.05 for s in surfaces):
        notes.append(
            f"The points are missed by more than chance (p < 0.05) by {poor_fits} of the {len(surfaces)} polynomials."
        )
    if any(point.errors_mps and np.std(point.errors_mps) > point.sigma_mps + 0.1 for point in points):
        notes.append(
            "At some points the measured sigma is well above the one that was asked for. It includes the "
            "controller's own error, and cuts that cannot reach their aim however they are braked."
        )
    if not all(point.by_block["coupling_mps"] for point in points):
        notes.append("At some points nothing coupled, so their class has no model of the coupling speed.")
    return notes
