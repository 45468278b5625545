"""This module finds the proven devices: those that met a cut for which doing nothing would have failed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from adapters.store.record import RunRecord
from bench.verdict.criteria import Criteria
from bench.verdict.estimates import Estimate
from bench.verdict.evidence import Observation
from bench.verdict.own_targets import would_fail
from bench.verdict.passages import Passages
from bench.verdict.result import Passage
from bench.wording import listed
from twin.core.signals import HUMP


def unbraked_error_mps(passage: Passage) -> float:
    """Return the error that would have been held against a controller that did not brake the cut."""
    return _beyond_reference(passage, passage.unbraked_mps)


def _beyond_reference(passage: Passage, exit_mps: float) -> float:
    return exit_mps - passage.reachable_mps - max(passage.reference_error_mps or 0.0, 0.0)


@dataclass
class Proof:
    """What one run, or several together, demanded of each device under test."""

    # For each position under test: its retarders, and the errors that no braking would have given where braking was
    # needed.
    retarders: dict[str, list[str]] = field(default_factory=dict)
    unbraked_errors_mps: dict[str, list[float]] = field(default_factory=dict)
    others: list[str] = field(default_factory=list)  # The switches and the humping speed, if under test.
    # The retarders and other devices without which the test would have failed.
    needed: set[str] = field(default_factory=set)
    # With own targets, for each position: the outcome that its cuts would have had if its level had never braked.
    unbraked_outcomes: dict[str, list[Observation]] = field(default_factory=dict)

    def add(self, other: "Proof") -> None:
        """Add the proof from another run of the same test."""
        self.retarders |= other.retarders
        self.others = self.others or other.others
        self.needed |= other.needed
        for position, errors_mps in other.unbraked_errors_mps.items():
            self.unbraked_errors_mps.setdefault(position, []).extend(errors_mps)
        for position, observations in other.unbraked_outcomes.items():
            self.unbraked_outcomes.setdefault(position, []).extend(observations)

    def proven_positions(self, criteria: Criteria) -> list[str]:
        """Return the positions at which a controller that never braked would have failed.

        With own targets, it may have failed either against the targets that were declared, or by its outcome.
        """
        return [
            name
            for name in self.retarders
            if _would_fail(self.unbraked_errors_mps[name], criteria)
            or (name in self.unbraked_outcomes and would_fail(self.unbraked_outcomes[name], criteria))
        ]

    def proven(self, criteria: Criteria) -> list[str]:
        """Return all the proven devices: the positions, then the retarders, then the others."""
        retarders = [name for names in self.retarders.values() for name in names]
        return [
            *self.proven_positions(criteria),
            *(n for n in (*retarders, *self.others) if n in self.needed),
        ]

    def unproven(self, criteria: Criteria) -> list[str]:
        """Return the devices under test that are not proven."""
        retarders = [name for names in self.retarders.values() for name in names]
        proven = set(self.proven(criteria))
        return [name for name in (*self.retarders, *retarders, *self.others) if name not in proven]

    def nothing_proven(self, criteria: Criteria) -> Iterator[str]:
        """Yield a reason why the test cannot pass, if it proved no position or, with none under test, nothing else."""
        if self.retarders and not self.proven_positions(criteria):
            yield (
                "nothing is proven: no judged passage needed so much braking that a controller that did nothing "
                "would have failed"
            )
        elif not self.proven(criteria):
            yield "nothing is proven: no position is under test, and no switch under test had to be thrown"

    def unproven_devices(self, criteria: Criteria) -> Iterator[str]:
        """Yield the reasons that name the unproven positions and other devices, apart from retarders.

        These keep a whole suite from passing. In any other test they are only notes.
        """
        proven = self.proven(criteria)
        if positions := [name for name in self.retarders if name not in proven]:
            text = f"unproven: {listed(positions)}; no judged passage there would have failed without braking"
            yield f"{text}, and the outcome is as good without it" if self.unbraked_outcomes else text
        if others := [name for name in self.others if name not in proven]:
            yield f"unproven: {listed(others)}; no cut needed a command there"

    def unproven_retarders(self, criteria: Criteria) -> Iterator[str]:
        """Yield a note on the unproven retarders. It is only a note, since a position may have more than it needs."""
        positions = self.proven_positions(criteria)
        if spare := [name for p in positions for name in self.retarders[p] if name not in self.needed]:
            because = "the position's other retarders could have done all the braking"
            yield f"unproven: {listed(spare)}; {because}{' that was declared' if self.unbraked_outcomes else ''}"


def _would_fail(errors_mps: Sequence[float], criteria: Criteria) -> bool:
    """Return whether these errors would break the limit on the worst error, or surely break that on the mean."""
    if any(error_mps > criteria.max_error_mps for error_mps in errors_mps):
        return True
    if len(errors_mps) < criteria.min_passes:
        return False
    return (
        Estimate.of(errors_mps, False, criteria.confidence).against(criteria.mean_error_mps, True) == "fail"
    )


def read_proof(run: RunRecord, passages: Passages, criteria: Criteria) -> Proof:
    """Return what a run demanded of each device under test."""
    layout = run.job.layout
    controls = run.meta.test.controls
    proof = Proof(others=[name for name in (*(s.name for s in layout.switches), HUMP) if name in controls])
    for position in layout.positions:
        if position.name in controls:
            proof.retarders[position.name] = [layout.retarders[index].name for index in position.retarders]
            proof.unbraked_errors_mps[position.name] = []
    for passage in passages.of_controller:
        if passage.counted and passage.needed_braking:
            proof.unbraked_errors_mps[passage.position].append(unbraked_error_mps(passage))
            for name, exit_mps in passages.reach[passage.cut, passage.position].without_mps.items():
                if _beyond_reference(passage, exit_mps) > criteria.max_error_mps:
                    proof.needed.add(name)
    for name in proof.proven_positions(criteria):
        if len(proof.retarders[name]) == 1:
            proof.needed.update(proof.retarders[name])
    # The reference's throws count too, so a switch that the controller failed to throw was still put to the test.
    for event in (*run.events, *(run.reference.events if run.reference else ())):
        if event.device in proof.others and (
            event.kind == "throw" or (event.kind, event.device) == ("command", HUMP)
        ):
            proof.needed.add(event.device)
    return proof
