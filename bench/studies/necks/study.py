"""Hump every train over every yard, and give each yard's means and their differences from the first yard's."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

from bench.scenario.loading import Scenario
from bench.shift.trains import Trains
from bench.studies.factors import undisturbed
from bench.studies.intervals import over_trains, paired
from bench.studies.necks.page import necks_page, necks_tables
from bench.studies.necks.published import PUBLISHED, conclusions
from bench.studies.necks.yards import (
    Candidate,
    by_place,
    has_retarders,
    move_job,
    move_scenario,
    published_designs,
    read_candidates,
)
from bench.studies.outputs import write_study
from bench.studies.running import StudyOptions, check_size, run_tasks
from bench.studies.tasks import Task
from bench.studies.trials import MEASURES, Trial, try_train, worst_of
from bench.wording import counted
from twin.core.runners import HUMPING_MPS, VERY_POOR, WINTER, HardestCase, Runner
from twin.inputs.conditions import Weather


def study_necks(
    scenario: Scenario,
    yards: Sequence[Path],
    trains: int,
    sigma_mps: float,
    options: StudyOptions,
    runner: Runner | None = None,
    winter: Weather = WINTER,
) -> dict[str, Any]:
    """Run or resume the study, write its folder, and return what `result.json` holds.

    `yards` are yard files. With none, the four published designs are compared, each just high enough for
    `runner` in `winter`. Errors with the sigma `sigma_mps` are added to the orders at every level.
    """
    check_size(len(yards or PUBLISHED), "yard", trains)
    scenario, notes = undisturbed(scenario)
    layout = scenario.job.layout
    case = HardestCase(runner or VERY_POOR, winter)
    candidates = read_candidates(yards, runner, winter) if yards else published_designs(case)
    asked = scenario  # The journal holds the whole plant, even if a part of it is left out below.
    plant = scenario.job.conditions.plant
    # In a designed yard, a retarder of the same name is not the one that the plant describes.
    if plant.by_retarder and not (
        yards and all(has_retarders(yard, plant.by_retarder) for yard in candidates)
    ):
        common = plant.model_copy(update={"by_retarder": {}})
        scenario = replace(scenario, job=scenario.job.with_conditions(plant=common))
        notes.append(
            "The plant's tables under by_retarder describe retarders that not every yard has, so they are left out "
            "in all the yards."
        )
    arriving = Trains(scenario, count=trains)
    mapped = any(yard.layout.tracks.keys() != layout.tracks.keys() for yard in candidates)
    moved = [move_scenario(scenario, yard, mapped) for yard in candidates]
    tasks = [
        Task(
            f"{n} {train.number}",
            partial(
                try_train,
                on_yard,
                replace(train, job=move_job(train.job, on_yard.job.layout, mapped)),
                sigma_mps,
            ),
        )
        for train in arriving
        for n, on_yard in enumerate(moved)
    ]
    question = {
        "yards": [[yard.name, yard.layout.yard.model_dump(mode="json")] for yard in candidates],
        "trains": trains,
        "sigma_mps": sigma_mps,
    }
    folder, answers = run_tasks("necks", question, tasks, asked, options)
    trials: dict[str, list[Trial]] = {
        yard.name: [answers[f"{n} {number}"] for number in range(1, trains + 1)]
        for n, yard in enumerate(candidates)
    }
    figures = {name: [trial["figures"] for trial in yard_trials] for name, yard_trials in trials.items()}
    rows = {
        yard.name: _sum_up(yard, trials[yard.name], trials[candidates[0].name] if n else None)
        | {"track_map": {str(a): b for a, b in by_place(layout, yard.layout).items()} if mapped else None}
        for n, yard in enumerate(candidates)
    }
    notes.append(
        f"Each yard had the same {counted(trains, 'train')} ({arriving.origin}), under the reference controller"
        + (f", with errors of sigma {sigma_mps:g} m/s put into every order." if sigma_mps else ".")
    )
    if not plant.is_ideal:
        notes.append(
            "What lasts on this plant, such as the settled track, is drawn once for each yard. The intervals do not "
            "cover that draw, so check a small difference with another --seed."
        )
        if sigma_mps:
            notes.append(
                "The errors that are put in add to those that the reference controller makes on this plant."
            )
    if mapped:
        notes.append(_mapping_note(len(layout.tracks), {len(yard.layout.tracks) for yard in candidates}))
    if any(row["split_trains"] for row in rows.values()):
        notes.append(
            "Some trains did not fit and were split. After a split, a train's draws may differ by yard."
        )
    if not yards:
        notes.append(
            f"The yards are synthetic, designed for {HUMPING_MPS:g} m/s and humped at "
            f"{scenario.job.conditions.humping_speed_mps:g} m/s. Their heights are those for {case}. The published "
            "runner, plans, trains and weather are not known, so compare in kind."
        )
    result = {
        "study": "necks",
        "scenario": scenario.name,
        "plant": scenario.job.conditions.plant.name,
        "seed": scenario.job.conditions.seed,
        "trains": trains,
        "sigma_mps": sigma_mps,
        "runner": None if yards and runner is None else case.runner.name.replace(" ", "-"),
        "winter": winter.model_dump(),
        "notes": notes,
        "yards": list(rows.values()),
        "published": [] if yards else [{"name": row.name, **row._asdict()} for row in PUBLISHED],
        "conclusions": [] if yards else conclusions(rows, figures),
    }
    return write_study(folder, result, necks_tables(result, figures), necks_page(result, figures))


def _sum_up(yard: Candidate, trials: Sequence[Trial], first: Sequence[Trial] | None) -> dict[str, Any]:
    figures = [trial["figures"] for trial in trials]
    return {
        "name": yard.name,
        "tracks": len(yard.layout.tracks),
        **asdict(yard.figures),
        "means": {key: over_trains(train[key] for train in figures) for key in MEASURES},
        "less_first": first
        and {key: paired(figures, (t["figures"] for t in first), key) for key in MEASURES},
        **worst_of(trials),
        "split_trains": sum(trial["split"] for trial in trials),
    }


def _mapping_note(scenario_tracks: int, yard_tracks: set[int]) -> str:
    note = "The track numbers differ, so the scenario's tracks were mapped by their place across each yard."
    if min(yard_tracks) < scenario_tracks:
        note += " In a yard with fewer, some share a track."
    if max(yard_tracks) > scenario_tracks:
        note += " In a yard with more, some tracks get no cut."
    return note
