"""The built-in defects against the suite: each must fail and be explained, and each small one must be measured.

python -m benchmarks.verdicts.defects [SEEDS [NAME ...]]
"""

import sys
from typing import NamedTuple

from bench.controllers.built_in import DEFECTS
from bench.verdict.result import Finding
from benchmarks.verdicts.expected_findings import SMALL, hit, measures
from benchmarks.verdicts.trying import FIRST_SEED, ONE_ROUTE, in_parallel, tally, try_defect


class Outcome(NamedTuple):
    verdict: str
    diagnosis: list[Finding]


def controls_for(defect: str) -> tuple[str, ...]:
    return (*ONE_ROUTE, "hump") if defect == "slow_humping" else ONE_ROUTE


def _try(task: tuple[str, int]) -> Outcome:
    result = try_defect(*task, controls_for(task[0]))
    return Outcome(result.verdict, result.diagnosis)


def main(seeds: int, names: list[str]) -> None:
    outcomes = in_parallel(_try, [(name, FIRST_SEED + n) for name in names for n in range(seeds)])
    for name in names:
        own = [next(outcomes) for _ in range(seeds)]
        right = sum((measures if name in SMALL else hit)(name, one.diagnosis) for one in own)
        first = [(finding.kind, finding.size) for finding in own[0].diagnosis[:1]]
        print(
            f"{name:28} {tally(one.verdict for one in own)}; diagnosed {right} of {seeds} {first}", flush=True
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 2, sys.argv[2:] or [*DEFECTS, *SMALL])
