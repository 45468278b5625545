"""Run the suite against the built-in defects. Each must fail and be explained, and each small one must be measured.

python -m benchmarks.verdicts.defects [SEEDS [NAME ...]]
"""

import sys
from typing import NamedTuple

from bench.controllers.built_in import DEFECTS
from bench.verdict.result import Finding
from benchmarks.verdicts.expected_findings import SMALL, is_diagnosed, is_measured
from benchmarks.verdicts.trying import FIRST_SEED, ONE_ROUTE, in_parallel, tally, try_defect


class Outcome(NamedTuple):
    """The part of a suite's result that this benchmark scores."""

    verdict: str
    diagnosis: list[Finding]


def controls_for(defect: str) -> tuple[str, ...]:
    """Return the devices that must be under test for a defect to show."""
    return (*ONE_ROUTE, "hump") if defect == "slow_humping" else ONE_ROUTE


def _try(task: tuple[str, int]) -> Outcome:
    result = try_defect(*task, controls_for(task[0]))
    return Outcome(result.verdict, result.diagnosis)


def main(seeds: int, names: list[str]) -> None:
    """Print the verdicts and the number of right diagnoses for each named defect, over so many seeds."""
    outcomes = in_parallel(_try, [(name, FIRST_SEED + n) for name in names for n in range(seeds)])
    for name in names:
        of_defect = [next(outcomes) for _ in range(seeds)]
        right = sum(
            (is_measured if name in SMALL else is_diagnosed)(name, outcome.diagnosis) for outcome in of_defect
        )
        first = [(finding.kind, finding.size) for finding in of_defect[0].diagnosis[:1]]
        print(
            f"{name:28} {tally(outcome.verdict for outcome in of_defect)}; diagnosed {right} of {seeds} {first}",
            flush=True,
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 2, sys.argv[2:] or [*DEFECTS, *SMALL])
