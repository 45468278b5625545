"""This module decides whether a failing scenario is the controller's failure, and writes it down if it is.

A hunt makes so many runs that even a sound controller meets bad luck in some. So a failure is put down to chance if
the criteria allow for chance, the controller's own scatter explains it, and it seldom comes again with other seeds.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from bench.controllers.built_in import BuiltIn
from bench.hunt.evaluating import Evaluator
from bench.hunt.result import Find
from bench.hunt.shrinking import Failing
from bench.hunt.trials import Trial
from bench.running.runner import write_report
from bench.scenario.loading import Scenario, load_scenario
from bench.scenario.writing import write_scenario
from bench.verdict.criteria import MEASURES, Criteria
from bench.verdict.evidence import Observation
from bench.verdict.outliers import Scatter
from bench.wording import counted
from twin.inputs.conditions import Conditions

OTHER_SEEDS = 8
# A controller at the very limits of the default criteria fails so often in about one of 500 such tests.
_RECURS_FROM = 3
_MOST_CUTS_DESCRIBED = 4


def count_recurrences(failing: Failing, evaluator: Evaluator) -> int:
    """Return with how many other seeds the controller fails in the same way."""
    job = failing.scenario.job
    seeds = ((job.conditions.seed + step) % 2**63 for step in range(1, OTHER_SEEDS + 1))
    trials = evaluator.scenarios(
        [replace(failing.scenario, job=job.with_conditions(seed=seed)) for seed in seeds]
    )
    return sum(bool(trial["failures"].keys() & failing.trial["failures"].keys()) for trial in trials)


def _errors_of(trials: Iterable[Trial]) -> list[Observation]:
    return [
        Observation("error", value, "", (("", level),), counted=counts, demanding=demanding)
        for trial in trials
        for value, level, counts, demanding in trial["errors"]
    ]


def may_be_chance(failing: Failing, recurred: int, searched: Sequence[Trial], criteria: Criteria) -> bool:
    """Return whether chance explains every failure of a scenario. `searched` are all the search's runs so far."""
    if recurred >= _RECURS_FROM:
        return False
    measures = {one.id: one.measure for one in criteria.requirements}
    for name in failing.trial["failures"]:
        if name == "max_error" and not any(
            one.measure == name and one.id is None for one in criteria.requirements
        ):
            usual = _errors_of(searched)
            own = _errors_of([failing.trial])
            scatter = Scatter(usual, [*usual, *own], criteria)
            # The outliers of the whole hunt must be few enough too, or each could be excused alone.
            if scatter.classify_outliers(own) is None or scatter.classify_outliers([*usual, *own]) is None:
                return False
        elif (measure := MEASURES.get(measures.get(name, name))) is None or not measure.is_estimate:
            return False
    return True


def describe_conditions(scenario: Scenario, usual: Conditions) -> Iterator[str]:
    """Yield a scenario's train, its faults, and each condition in which it differs from the user's own."""
    job = scenario.job
    conditions = job.conditions
    weather = conditions.weather
    for cut in job.cuts[:_MOST_CUTS_DESCRIBED]:
        wagons = counted(len(cut.wagons), f"{cut.wagons[0].kind} wagon")
        masses = " and ".join(f"{mass_t:g} t" for mass_t in sorted({wagon.mass_t for wagon in cut.wagons}))
        yield f"cut {cut.number}: {wagons} of {masses}, for track {job.layout.track_names[cut.track]}"
    if len(job.cuts) > _MOST_CUTS_DESCRIBED:
        yield counted(len(job.cuts) - _MOST_CUTS_DESCRIBED, "more cut")
    if weather.temperature_c != usual.weather.temperature_c:
        yield f"a temperature of {weather.temperature_c:g} °C"
    if (weather.wind_speed_mps, weather.wind_angle_deg) != (
        usual.weather.wind_speed_mps,
        usual.weather.wind_angle_deg,
    ):
        yield f"a wind of {weather.wind_speed_mps:g} m/s at {weather.wind_angle_deg:g}° from head-on"
    if conditions.humping_speed_mps != usual.humping_speed_mps:
        yield f"a humping speed of {conditions.humping_speed_mps:g} m/s"
    if conditions.counters_from:
        yield "axle counters that are about to wrap"
    if conditions.plant != usual.plant:
        yield f"the plant {conditions.plant.name}" + (
            f", drawn with the seed {conditions.plant.seed}" if conditions.plant.seed is not None else ""
        )
    for fault in conditions.faults[:_MOST_CUTS_DESCRIBED]:
        place = "" if fault.after_m is None else f", from {fault.after_m:g} m"
        yield f"the fault {fault.describe()}{place}" + (
            "" if fault.for_s is None else f", for {fault.for_s:g} s"
        )
    if len(conditions.faults) > _MOST_CUTS_DESCRIBED:
        yield counted(len(conditions.faults) - _MOST_CUTS_DESCRIBED, "more fault")


def write_case(folder: Path, scenario: Scenario, built_in: BuiltIn, comment: str) -> Path:
    """Write a scenario under its folder's name, which `accept --case` then gives the case. Return its path."""
    stored = replace(scenario, name=folder.name, controller=built_in, python=None)
    return write_scenario(folder, stored, comment, f"{folder.name}.toml")


def write_find(
    folder: Path,
    failing: Failing,
    built_in: BuiltIn,
    usual: Conditions,
    evaluator: Evaluator,
    found_at: int,
    recurred: int,
) -> tuple[Find, bool]:
    """Write a find, and run it again from its files. Return it, and whether the controller failed again."""
    scenario = failing.scenario
    failure, reason = next(iter(failing.trial["failures"].items()))
    path = write_case(folder, scenario, built_in, f"A find of `humpbench hunt`: {reason}")
    again = replace(load_scenario(path), controller=scenario.controller, python=scenario.python)
    run = evaluator.record(again, folder / "run")
    write_report(run)
    repeated = evaluator.controller.trial_of(again, run)["failures"].keys() & failing.trial["failures"].keys()
    find = Find(
        scenario=str(path),
        reason=reason,
        failure=failure,
        run=str(folder / "run"),
        found_at=found_at,
        cuts=len(scenario.job.cuts),
        conditions=list(describe_conditions(scenario, usual)),
        other_seeds=OTHER_SEEDS,
        recurred=recurred,
        reference_breaks_it=failure in failing.trial["reference_breaks"],
        own_plant=scenario.job.conditions.plant != usual.plant,
    )
    return find, bool(repeated)
