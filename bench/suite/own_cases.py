"""This module turns the user's own scenarios into cases of the suite.

Such a case keeps its train, its weather, its faults and its seed. It is humped on the suite's hump by the suite's
controller, so the yard, the plant, the cycle and the link are the suite's. Its criteria can add limits to the suite's,
and can ease none.
"""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from bench.scenario.loading import OwnCase, Scenario, load_scenario
from bench.suite.building import Case
from bench.verdict.criteria import Criteria, Requirement
from bench.wording import listed
from twin.errors import InputError
from twin.inputs.layout import LEVELS, Layout

# The suite gives such names to the runs that it adds, and tells some of its own cases by how their names begin.
_RESERVED = re.compile(r"(added-|endurance|packed|longest-cut).*|.*-(try|interrupted)-\d+")
_MOST_NAME_CHARS = 50
_MEASURES_BY_KEY = {
    "mean_error_mps": "mean_error",
    "sigma_mps": "sigma",
    "max_error_mps": "max_error",
    "safety_violations": "safety",
}


class OwnCases(NamedTuple):
    """The user's cases, the suite's criteria with their requirements added, and what the result must say of them."""

    cases: list[Case]
    criteria: Criteria
    notes: list[str]


def read_own_cases(base: Scenario, standard_names: Collection[str], levels: Collection[str]) -> OwnCases:
    """Read the scenarios in `base.cases`. `levels` are those of the positions under test.

    Raises `InputError` if one cannot be read, is for another yard, or has a name that is taken.
    """
    taken = {name.casefold() for name in standard_names}
    cases = []
    notes: list[str] = []
    requirements = list(base.criteria.requirements)
    for own in base.cases:
        name = _name_of(own, taken)
        taken.add(name.casefold())
        given = load_scenario(own.scenario, own.train)
        if _as_drawn(given.job.layout) != _as_drawn(base.job.layout):
            raise InputError(
                f"{own.scenario}: its yard differs from that of {base.name}, and a suite has one yard"
            )
        source = (own.train or own.scenario).name
        cases.append(
            Case(
                name,
                own.purpose or f"Your own case, from {source}",
                _on_the_suites_hump(given, base, name),
                0,
            )
        )
        job = cases[-1].scenario.job
        for other in cases[:-1]:
            if (other.scenario.job.cuts, other.scenario.job.conditions) == (job.cuts, job.conditions):
                raise InputError(
                    f"{own.scenario}: {name} is the same test as {other.name}, and would count its passages twice; "
                    "give it another seed"
                )
        requirements += _added_requirements(given, base.criteria, name, levels)
        notes += [f"{name}: {note}" for note in _differences(given, base)]
    return OwnCases(cases, base.criteria.model_copy(update={"requirements": tuple(requirements)}), notes)


def _name_of(own: OwnCase, taken: Collection[str]) -> str:
    """Return the name that the user gave, or else one from the file's name that is free and can name a folder."""

    def is_free(name: str) -> bool:
        return name.casefold() not in taken and not _RESERVED.fullmatch(name.casefold())

    if own.name is not None:
        if not is_free(own.name):
            raise InputError(
                f"{own.where}: the suite already uses the name {own.name!r}; give the case another"
            )
        return own.name
    stem = re.sub(r"[^\w-]+", "-", (own.train or own.scenario).stem).strip("-")[:_MOST_NAME_CHARS] or "case"
    numbered = (f"own-{stem}_{number}" for number in range(2, len(taken) + 3))
    return next(filter(is_free, (stem, f"own-{stem}", *numbered)))


def _as_drawn(layout: Layout) -> dict[str, Any]:
    """Return a yard without its name and its control points, which the bench may have added."""
    return layout.yard.model_dump(exclude={"name": True, "sections": {"__all__": {"control_points"}}})


def _on_the_suites_hump(given: Scenario, base: Scenario, name: str) -> Scenario:
    shared = {
        key: getattr(base.job.conditions, key)
        for key in ("plant", "cycle_ms", "step_ms", "targets", "weight_classes")
    }
    job = replace(given.job.with_conditions(**shared), layout=base.job.layout)
    return replace(base, name=name, job=job, warnings=given.warnings, inputs=given.inputs)


def _added_requirements(
    given: Scenario, suite: Criteria, name: str, levels: Collection[str]
) -> Iterator[Requirement]:
    """Yield the case's own requirements, and one for each of its limits that is stricter than the suite's."""
    own = given.criteria
    for requirement in own.requirements:
        if requirement not in suite.requirements and requirement.applies_to(given.name):
            yield requirement.model_copy(update={"cases": (name,)})
    for key, measure in _MEASURES_BY_KEY.items():
        if key in own.model_fields_set and getattr(own, key) < getattr(suite, key):
            at_each_level = measure in ("mean_error", "sigma")
            for level in [level for level in LEVELS if level in levels] if at_each_level else [None]:
                yield Requirement(measure=measure, limit=getattr(own, key), level=level, cases=(name,))
    if own.share_within is not None and (own.share_within, own.tolerance_mps) != (
        suite.share_within,
        suite.tolerance_mps,
    ):
        yield from own.share_requirements(cases=(name,))


def _differences(given: Scenario, base: Scenario) -> Iterator[str]:
    """Yield a note on each thing in the case's own file that the suite does not follow."""
    own = given.job.conditions
    suite = base.job.conditions
    if not own.plant.is_ideal and not own.plant.same_effects(suite.plant):
        yield f"it ran on the suite's plant, {suite.plant.name}, and not on {own.plant.name}"
    if own.cycle_ms != suite.cycle_ms:
        yield f"it ran at the suite's cycle of {suite.cycle_ms} ms, and not at {own.cycle_ms} ms"
    given_keys = given.criteria.model_fields_set
    eased = [
        key
        for key in _MEASURES_BY_KEY
        if key in given_keys and getattr(given.criteria, key) > getattr(base.criteria, key)
    ]
    if eased:
        yield f"the suite's stricter criteria hold in place of its own {listed(eased)}"
    if not set(given.cases) <= set(base.cases):
        yield "the cases that it lists itself were not run"
