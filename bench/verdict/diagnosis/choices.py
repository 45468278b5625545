"""This module explains a bad outcome by the exit speeds that the controller chose."""

from collections import defaultdict
from collections.abc import Iterator
from statistics import fmean, median

from bench.verdict.diagnosis.facts import MOST_CUTS, Fact, Facts, case_of
from bench.verdict.result import Finding

_FEWEST = 5


def chosen_speeds(facts: Facts) -> Iterator[Finding]:
    """Yield a finding if cuts leave the last level under test much faster or slower than under the plan.

    At an earlier level, many speeds are equally good.
    """
    planned_mps = {
        (case_of(run, facts.runs), passage.cut, passage.position): passage.exit_mps
        for run, passages, _ in facts.runs
        if run.meta.test.targets == "own"
        for passage in passages.of_reference
    }
    by_level: defaultdict[str, list[tuple[float, Fact]]] = defaultdict(list)
    for fact in facts.tested:
        if (exit_mps := planned_mps.get((fact.case, fact.passage.cut, fact.passage.position))) is not None:
            by_level[fact.passage.level].append((fact.passage.exit_mps - exit_mps, fact))
    level = next((level for level in ("park", "middle", "upper") if len(by_level[level]) >= _FEWEST), None)
    if level is None or abs(size_mps := median(pair[0] for pair in by_level[level])) <= facts.bad_mps:
        return
    errors_mps = [fact.error_mps for _, fact in by_level[level] if fact.passage.judged]
    if errors_mps and abs(fmean(errors_mps)) > facts.criteria.mean_error_mps:
        return  # The controller misses its own targets, which other findings explain.
    text = (
        f"Cuts leave the {level} level {abs(size_mps):.2f} m/s {'faster' if size_mps > 0 else 'slower'} than under the "
        + ("plan, as the controller intends: look at how it chooses its targets." if errors_mps else "plan.")
    )
    worst = sorted(by_level[level], key=lambda pair: -pair[0] * size_mps)[:MOST_CUTS]
    yield Finding("chosen_speeds", text, [fact.name for _, fact in worst], round(size_mps, 2), "m/s")
