"""This module cuts a failing scenario down to the fewest cuts, faults and unusual conditions that still fail."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from bench.hunt.evaluating import Evaluator
from bench.hunt.trials import Trial
from bench.scenario.loading import Scenario
from twin.inputs.conditions import Conditions
from twin.inputs.train import Cut

_AT_ONCE = 2  # So many simpler scenarios are tried side by side. It is fixed, so that the result is too.


class Failing(NamedTuple):
    """A scenario in which the controller fails."""

    scenario: Scenario
    trial: Trial


def shrink(failing: Failing, usual: Conditions, evaluator: Evaluator) -> Failing:
    """Return the simplest scenario found that shares a failure with this one. `usual` are the user's own conditions.

    No single cut, fault or condition can be taken from the result. Once the reference copes, it must go on coping.
    """
    wanted = set(failing.trial["failures"])
    steps: list[Callable[[Failing], Iterator[Scenario]]] = [
        _with_one_cut,
        _with_fewer_cuts,
        _with_fewer_faults,
        lambda current: _with_usual_conditions(current.scenario, usual),
        _with_fewer_wagons,
    ]
    tried = {_identity(failing.scenario)}
    while True:
        for step in steps:
            simpler = {key: one for one in step(failing) if (key := _identity(one)) not in tried}
            if (
                found := _first_failing(list(simpler.values()), failing, wanted, evaluator, tried)
            ) is not None:
                failing = found
                break
        else:
            return failing


def _identity(scenario: Scenario) -> str:
    return "".join(spec.model_dump_json() for spec in (scenario.job.conditions, *scenario.job.cuts))


def _first_failing(
    scenarios: Sequence[Scenario], current: Failing, wanted: set[str], evaluator: Evaluator, tried: set[str]
) -> Failing | None:
    """Return the first scenario that fails. One with which the reference copes goes before any other."""
    fallback = None
    for start in range(0, len(scenarios), _AT_ONCE):
        some = scenarios[start : start + _AT_ONCE]
        tried.update(map(_identity, some))
        for scenario, trial in zip(some, evaluator.scenarios(some), strict=True):
            if not wanted & trial["failures"].keys():
                continue
            if trial["reference_trouble"] is None:
                return Failing(scenario, trial)
            if current.trial["reference_trouble"] is not None and fallback is None:
                fallback = Failing(scenario, trial)
    return fallback


def _changed(scenario: Scenario, **conditions: Any) -> Scenario:
    return replace(scenario, job=scenario.job.with_conditions(**conditions))


def _with_cuts(scenario: Scenario, cuts: Sequence[Cut]) -> Scenario:
    numbers = {cut.number for cut in cuts}
    job = replace(scenario.job, cuts=tuple(cuts))
    faults = tuple(fault for fault in job.conditions.faults if fault.cut in numbers)
    return _changed(replace(scenario, job=job), faults=faults)


def _without(scenario: Scenario, cuts: Collection[Cut]) -> Scenario:
    return _with_cuts(scenario, [cut for cut in scenario.job.cuts if cut not in cuts])


def _with_one_cut(current: Failing) -> Iterator[Scenario]:
    cuts = sorted(current.scenario.job.cuts, key=lambda cut: cut.number != current.trial["worst_cut"])
    return (_with_cuts(current.scenario, [cut]) for cut in cuts if len(cuts) > 1)


def _with_fewer_cuts(current: Failing) -> Iterator[Scenario]:
    """Yield the train without each of its halves, then without each quarter, and so on down to single cuts."""
    cuts = current.scenario.job.cuts
    size = len(cuts) // 2
    while size:
        yield from (_without(current.scenario, cuts[at : at + size]) for at in range(0, len(cuts), size))
        size //= 2


def _with_fewer_faults(current: Failing) -> Iterator[Scenario]:
    faults = current.scenario.job.conditions.faults
    if faults:
        yield _changed(current.scenario, faults=())
    yield from (
        _changed(current.scenario, faults=faults[:at] + faults[at + 1 :]) for at in range(len(faults))
    )


def _with_usual_conditions(scenario: Scenario, usual: Conditions) -> Iterator[Scenario]:
    weather = scenario.job.conditions.weather
    wind = {"wind_speed_mps": usual.weather.wind_speed_mps, "wind_angle_deg": usual.weather.wind_angle_deg}
    yield _changed(scenario, plant=usual.plant)
    yield _changed(scenario, counters_from=0)
    yield _changed(scenario, weather=weather.model_copy(update=wind))
    yield _changed(
        scenario, weather=weather.model_copy(update={"temperature_c": usual.weather.temperature_c})
    )
    # A longer train was spaced for its own speed, and might have no room at a higher one.
    if len(scenario.job.cuts) == 1 or usual.humping_speed_mps < scenario.job.conditions.humping_speed_mps:
        yield _changed(scenario, humping_speed_mps=usual.humping_speed_mps)


def _with_fewer_wagons(current: Failing) -> Iterator[Scenario]:
    cuts = current.scenario.job.cuts
    for at, cut in enumerate(cuts):
        count = len(cut.wagons)
        sizes = [size for size in (1, count // 2, count - 1) if 0 < size < count]
        # The wagons of a hunted cut are all alike but the last, so it is enough to shorten it from either end.
        for wagons in (kept for size in sizes for kept in (cut.wagons[:size], cut.wagons[-size:])):
            shorter = Cut(number=cut.number, track=cut.track, wagons=wagons)
            yield _with_cuts(current.scenario, [*cuts[:at], shorter, *cuts[at + 1 :]])
