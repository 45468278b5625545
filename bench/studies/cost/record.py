"""A stored run's braking errors at the park position, beside the reference controller's on the same passes."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from adapters.store.reader import read_run
from bench.suite.manifest import recorded_runs
from bench.verdict.estimates import Estimate
from bench.verdict.verdict import COMPLETE, controller_name, examine
from bench.wording import counted
from twin.errors import InputError

FEWEST_PASSES = 10  # with fewer, the upper bound of a sigma is about twice its estimate
_ONE_SIDED = 0.975


@dataclass(frozen=True)
class Accuracy:
    """The bounds are those of 95 % intervals."""

    mean_mps: float
    low_mean_mps: float
    high_mean_mps: float
    sigma_mps: float
    low_sigma_mps: float
    high_sigma_mps: float


@dataclass(frozen=True)
class Measured:
    folder: str
    controller: str
    passes: int
    ours: Accuracy
    reference: Accuracy
    notes: list[str]


def accuracy_of(errors_mps: Sequence[float]) -> Accuracy:
    mean, sigma = (Estimate.of(errors_mps, of_sigma, _ONE_SIDED) for of_sigma in (False, True))
    return Accuracy(mean.value, *mean.bounds(), sigma.value, *sigma.bounds())


def measure(folder: Path, yard: str) -> Measured:
    """Of a run, a suite or a shift. As in a verdict, runs that are void or have faults give no mean or sigma."""
    pairs: list[tuple[float, float]] = []
    controller = ""
    yards = set()
    left_out = 0
    incomplete = 0
    tested = 0
    if not (paths := recorded_runs(folder)):
        raise InputError(f"{folder}: it holds no records, so it has no braking errors to price")
    for path in paths:
        run = read_run(path)
        found = examine(run)
        controller = controller_name(run)
        if found.voiding or found.faults or run.reference is None:
            left_out += 1
            continue
        yards.add(run.job.layout.yard.name)
        incomplete += found.status != COMPLETE
        theirs_mps = {(p.cut, p.position): p.error_mps for p in found.passages.theirs if p.judged}
        own = [p for p in found.passes if p.level == "park" and p.under_test]
        tested += len(own)
        pairs += [
            (p.error_mps, theirs_mps[key])
            for p in own
            if p.judged and (key := (p.cut, p.position)) in theirs_mps
        ]
    unused = f"records left out for faults, as void, or for lack of the reference's run: {left_out} of {len(paths)}"
    if len(pairs) < FEWEST_PASSES:
        raise InputError(
            f"{folder}: it has {counted(len(pairs), 'judged passage')} at a park position, "
            f"and pricing takes {FEWEST_PASSES}. "
            + f"{unused.capitalize()}. " * bool(left_out)
            + "Record a run with `--controls park`, and with more cuts: `humpbench shift` gives many"
        )
    notes = {
        unused: left_out,
        f"records that are not complete: {incomplete} of {len(paths)}": incomplete,
        f"park passages not judged under both controllers, and so not priced: {tested - len(pairs)} of {tested}": (
            tested - len(pairs)
        ),
        f"the errors were measured on {', '.join(sorted(yards))}, and are priced on {yard}": yards != {yard},
    }
    ours, reference = map(accuracy_of, zip(*pairs, strict=True))
    return Measured(
        str(folder), controller, len(pairs), ours, reference, [n for n, due in notes.items() if due]
    )
