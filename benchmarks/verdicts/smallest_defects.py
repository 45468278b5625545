"""Measure how small a defect the diagnosis still names, in a whole suite that passes.

python -m benchmarks.verdicts.smallest_defects [SEEDS]
"""

import sys

from benchmarks.verdicts.trying import FIRST_SEED, in_parallel, try_defect

# For each defect: the finding that names it, and sizes below the one that `benchmarks.verdicts.defects` tries.
_SIZES = {
    "output_delay": ("delay", (0.05,)),
    "late_release": ("delay", (0.15, 0.1)),
    "radar_scale": ("scale", (1.5, 1)),
    "target_offset": ("bias", (0.05, 0.03)),
    "speed_truncated": ("bias", (0.4, 0.2)),
    "scan_stalls": ("stall", (0.5, 0.25)),
    "occasional_fast_cut": ("outliers", (0.3, 0.2)),
}


def _kinds_found(task: tuple[str, int]) -> list[str]:
    return [finding.kind for finding in try_defect(*task).diagnosis]


def main(seeds: int = 3) -> None:
    """Print, for each defect and size, on how many of the seeds the diagnosis named it."""
    trials = [(f"{name}={size}", kind) for name, (kind, sizes) in _SIZES.items() for size in sizes]
    kinds = in_parallel(
        _kinds_found, [(defect, FIRST_SEED + n) for defect, _ in trials for n in range(seeds)]
    )
    for defect, kind in trials:
        print(f"{defect:28} named on {sum(kind in next(kinds) for _ in range(seeds))} of {seeds}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
