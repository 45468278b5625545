"""Hump every train under every setting of the lead controller, and find the front and the best setting."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from pydantic import ValidationError

from bench.controllers.built_in import BuiltIn
from bench.controllers.lead import LeadParameters
from bench.scenario.loading import Scenario
from bench.shift.trains import Trains
from bench.studies.factors import undisturbed
from bench.studies.intervals import Figures, block_values, over_trains, paired
from bench.studies.outputs import write_study
from bench.studies.running import StudyOptions, check_size, run_tasks
from bench.studies.tasks import Task
from bench.studies.trials import Trial, try_train, worst_of
from bench.studies.tuning.page import CHANGES, tuning_page, tuning_tables
from bench.verdict.estimates import spread
from bench.wording import counted
from twin.errors import InputError
from twin.inputs.layout import LEVELS

Sweep = Mapping[str, Sequence[float]]  # The values to try, by the name of the lead controller's parameter.
Row = dict[str, Any]
MAX_SETTINGS = 500
USUAL_SWEEP: Sweep = {
    "upper_lead_mps": (0.03, 0.15),
    "middle_lead_mps": (0.1, 0.25),
    "park_lead_mps": (0.15, 0.25),
    "tolerance_mps": (0.1, 0.3),
}


def settings_of(base: LeadParameters, sweep: Sweep) -> list[LeadParameters]:
    """Return a setting for every combination of the values in `sweep`.

    A parameter that is not swept keeps its value in `base`, except `release`, which is tried both ways. If nothing
    but `release` is swept, `USUAL_SWEEP` is added. Raises `InputError` for too many settings or an invalid value.
    """
    axes = {**({} if sweep.keys() - {"release"} else USUAL_SWEEP), "release": (False, True), **sweep}
    if (count := math.prod(map(len, axes.values()))) > MAX_SETTINGS:
        sizes = " x ".join(f"{len(values)} {name}" for name, values in axes.items())
        raise InputError(
            f"the sweep has {count} settings ({sizes}), and a study tries at most {MAX_SETTINGS}; "
            "give fewer values, or sweep one level at a time"
        )
    try:
        return [
            LeadParameters(**base.model_dump() | dict(zip(axes, values, strict=True)))
            for values in itertools.product(*axes.values())
        ]
    except ValidationError as error:
        raise InputError(f"the sweep's {error.errors()[0]['loc'][0]}: {error.errors()[0]['msg']}") from None


def study_tuning(scenario: Scenario, sweep: Sweep, trains: int, options: StudyOptions) -> dict[str, Any]:
    """Run or resume the study, write its folder, and return what `result.json` holds.

    The settings are numbered from 1, and setting 0 is the reference controller.
    """
    scenario, notes = undisturbed(scenario)
    settings = settings_of(scenario.controller.lead, sweep)
    arriving = Trains(scenario, count=trains)
    controllers = [BuiltIn(), *(BuiltIn(name="lead", lead=setting) for setting in settings)]
    check_size(len(controllers), "controller", trains)
    tasks = [
        Task(f"{n} {train.number}", partial(try_train, replace(scenario, controller=controller), train))
        for train in arriving
        for n, controller in enumerate(controllers)
    ]
    question = {"settings": [setting.model_dump() for setting in settings], "trains": trains}
    folder, answers = run_tasks("tuning", question, tasks, scenario, options)
    trials = [[answers[f"{n} {train}"] for train in range(1, trains + 1)] for n in range(len(controllers))]
    reference = {"setting": 0, **_sum_up(trials[0])}
    rows = [
        {"setting": n, "parameters": setting.model_dump(), **_sum_up(trials[n])}
        for n, setting in enumerate(settings, 1)
    ]
    best = rank(rows, reference)
    for row, own in zip((reference, *rows), trials, strict=True):
        row["less_best"] = best and differences(own, trials[best["setting"]])
    notes.append(
        f"Every setting had the same {counted(trains, 'train')} ({arriving.origin}). Errors are against "
        "the reachable speed, over the passages that a verdict would judge. The sigma against the order also takes in "
        "the targets that no braking could reach, as a hump's own log does."
    )
    result = {
        "study": "tuning",
        "scenario": scenario.name,
        "plant": scenario.job.conditions.plant.name,
        "seed": scenario.job.conditions.seed,
        "trains": trains,
        "notes": notes,
        "reference": reference,
        "settings": rows,
        "best": best and best["setting"],
        "release": _release(dict(zip(settings, trials[1:], strict=True))),
    }
    return write_study(folder, result, tuning_tables(result), tuning_page(result))


def rank(rows: Sequence[Row], reference: Row) -> Row | None:
    """Set `safe` and `on_front` in each row, and return the best row, or None if no safe row has a judged passage.

    A row is safe if it has no more safety events than the reference. The best is the safe row with the least RMS
    error, and among equals the one that uses least air.
    """
    scored = [(row["errors"]["all"]["rms_mps"], row["air_m3_per_train"]["value"]) for row in rows]
    known = [score for score in scored if score[0] is not None]
    for row, score in zip(rows, scored, strict=True):
        row["safe"] = row["safety_events"] <= reference["safety_events"]
        row["on_front"] = score in known and not any(
            other != score and other[0] <= score[0] and other[1] <= score[1] for other in known
        )
    eligible = [(score, n) for n, score in enumerate(scored) if score in known and rows[n]["safe"]]
    return rows[min(eligible)[1]] if eligible else None


def differences(first: Sequence[Trial], second: Sequence[Trial]) -> Row:
    """Return the RMS error and the air of one controller minus those of another, on the same trains."""
    by_train = [
        [
            trial["figures"] | {"rms_mps": rms_mps}
            for trial, rms_mps in zip(trials, _rms_by_train(trials), strict=True)
        ]
        for trials in (first, second)
    ]
    return {key: paired(by_train[0], by_train[1], key) for key in ("rms_mps", "air_m3_per_train")}


def _rms_by_train(trials: Sequence[Trial]) -> Sequence[float | None]:
    """Return a value for each train. Their mean is the RMS error of all the passages, and their scatter its error.

    The trains' own RMS errors would not do: their mean is not the figure by which the settings are ranked.
    """
    errors_mps = [_errors_mps([trial]) for trial in trials]
    squares = block_values([math.hypot(*errors) ** 2 for errors in errors_mps], list(map(len, errors_mps)))
    if not (rms_mps := _rms(_errors_mps(trials))):
        return [rms_mps] * len(trials)
    return [(rms_mps + square / rms_mps) / 2 for square in squares]  # This is the root's tangent.


def _rms(errors_mps: Sequence[float]) -> float | None:
    return math.hypot(*errors_mps) / math.sqrt(len(errors_mps)) if errors_mps else None


def _errors_mps(trials: Sequence[Trial]) -> list[float]:
    return [error for trial in trials for level in LEVELS for error in trial["errors_mps"][level]]


def _spreads(trains: Sequence[Mapping[str, list[float]]]) -> Row:
    """Return the statistics of the trains' errors, at each level and at all of them together."""
    groups = {**{level: (level,) for level in LEVELS}, "all": LEVELS}
    errors = {
        name: [error for train in trains for level in levels for error in train.get(level, ())]
        for name, levels in groups.items()
    }
    return {
        name: vars(spread(errors_mps)) | {"rms_mps": _rms(errors_mps)} for name, errors_mps in errors.items()
    }


def _sum_up(trials: Sequence[Trial]) -> Row:
    figures = [trial["figures"] for trial in trials]
    return {
        "errors": _spreads([trial["errors_mps"] for trial in trials]),
        # A study that was stored without these errors shows none.
        "order_errors": _spreads([trial.get("order_errors_mps", {}) for trial in trials]),
        "passes": sum(trial["passes"] for trial in trials),
        "air_m3_per_train": over_trains(train["air_m3_per_train"] for train in figures),
        **worst_of(trials),
    }


def _release(trials: Mapping[LeadParameters, Sequence[Trial]]) -> Row | None:
    """Return each figure with `release` off and on, and its change. Return None unless both were tried.

    A train's figure is first averaged over the settings, because the trials of one train are not independent.
    """
    sides = [
        [setting_trials for setting, setting_trials in trials.items() if setting.release == flag]
        for flag in (False, True)
    ]
    if not all(sides):
        return None
    off, on = ([_averaged(train) for train in zip(*side, strict=True)] for side in sides)
    return {
        key: {
            "off": over_trains(train[key] for train in off)["value"],
            "on": over_trains(train[key] for train in on)["value"],
            "change": paired(on, off, key),
        }
        for key in CHANGES
    }


def _averaged(trials: Sequence[Trial]) -> Figures:
    figures = [trial["figures"] | {"rms_mps": _rms(_errors_mps([trial]))} for trial in trials]
    return {key: over_trains(trial_figures[key] for trial_figures in figures)["value"] for key in CHANGES}
