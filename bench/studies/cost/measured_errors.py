"""Read a tested controller's braking errors at the park position, and the reference's on the same passages."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from adapters.store.reader import read_run
from bench.suite.manifest import recorded_runs
from bench.verdict.estimates import Estimate
from bench.verdict.verdict import COMPLETE, controller_name, examine
from bench.wording import counted
from twin.errors import InputError
from twin.inputs.plant import IDEAL, PlantSpec

MIN_PASSAGES = 10  # With fewer, the upper bound of a sigma is about twice its estimate.
_ONE_SIDED = 0.975  # The confidence of each bound of a 95 % interval.


@dataclass(frozen=True)
class Accuracy:
    """The mean and the sigma of a controller's errors, each with the bounds of its 95 % interval."""

    mean_mps: float
    low_mean_mps: float
    high_mean_mps: float
    sigma_mps: float
    low_sigma_mps: float
    high_sigma_mps: float


@dataclass(frozen=True)
class Difference:
    """The mean of a paired difference, with the bounds of its 95 % interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Measured:
    """The accuracy of the tested controller and of the reference. `result.json` holds these fields by name."""

    folder: str
    controller: str
    passes: int  # The number of passages that were judged under both controllers.
    ours: Accuracy  # That of the tested controller.
    reference: Accuracy
    notes: list[str]
    # The tested controller's error minus the reference's, passage by passage.
    mean_difference_mps: Difference | None = None


def accuracy_of(errors_mps: Sequence[float]) -> Accuracy:
    """Return the mean and the sigma of at least two errors, with their bounds."""
    mean, sigma = (Estimate.of(errors_mps, of_sigma, _ONE_SIDED) for of_sigma in (False, True))
    return Accuracy(mean.value, *mean.bounds(), sigma.value, *sigma.bounds())


def mean_difference(pairs: Sequence[tuple[float, float]]) -> Difference:
    """Return the mean of the first error minus the second, from at least two pairs."""
    mean = Estimate.of([ours - reference for ours, reference in pairs], False, _ONE_SIDED)
    return Difference(mean.value, *mean.bounds())


def measure(folder: Path, yard: str, plant: PlantSpec = IDEAL) -> Measured:
    """Measure the errors at the park position in the run, the suite or the shift that `folder` holds.

    As in a verdict, a run that is void or has faults is left out. The errors will be priced on the yard named `yard`
    and on `plant`, and a note says so if they were measured on another. Raises `InputError` if there are too few
    passages.
    """
    pairs: list[tuple[float, float]] = []
    controller = ""
    yards = set()
    other_plants = set()
    left_out = 0
    incomplete = 0
    tested = 0
    if not (paths := recorded_runs(folder)):
        raise InputError(f"{folder}: it holds no records, so it has no braking errors to price")
    for path in paths:
        run = read_run(path)
        findings = examine(run)
        controller = controller_name(run)
        if findings.void_reasons or findings.faults or run.reference is None:
            left_out += 1
            continue
        yards.add(run.job.layout.yard.name)
        if not run.job.conditions.plant.same_effects(plant):
            other_plants.add(run.job.conditions.plant.name)
        if findings.status != COMPLETE:
            incomplete += 1
        reference_mps = {(p.cut, p.position): p.error_mps for p in findings.passages.of_reference if p.judged}
        at_park = [p for p in findings.passages.of_controller if p.level == "park" and p.under_test]
        tested += len(at_park)
        pairs += [
            (p.error_mps, reference_mps[key])
            for p in at_park
            if p.judged and (key := (p.cut, p.position)) in reference_mps
        ]
    unused = f"records left out for faults, as void, or for lack of the reference's run: {left_out} of {len(paths)}"
    if len(pairs) < MIN_PASSAGES:
        raise InputError(
            f"{folder}: it has {counted(len(pairs), 'judged passage')} at a park position, "
            f"and pricing takes {MIN_PASSAGES}. "
            + (f"{unused.capitalize()}. " if left_out else "")
            + "Record a run with `--controls park`, and with more cuts: `humpbench shift` gives many"
        )
    notes = [unused] if left_out else []
    if incomplete:
        notes.append(f"records that are not complete: {incomplete} of {len(paths)}")
    if unpriced := tested - len(pairs):
        notes.append(
            f"park passages not judged under both controllers, and so not priced: {unpriced} of {tested}"
        )
    if yards != {yard}:
        notes.append(f"the errors were measured on {', '.join(sorted(yards))}, and are priced on {yard}")
    if other_plants:
        notes.append(
            f"the errors were measured on the plant {', '.join(sorted(other_plants))}, and are priced on the plant "
            f"{plant.name}, which has other values"
        )
    ours, reference = map(accuracy_of, zip(*pairs, strict=True))
    difference = mean_difference(pairs)
    return Measured(str(folder), controller, len(pairs), ours, reference, notes, difference)
