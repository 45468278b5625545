"""Which devices a test has proven: those that met a cut for which doing nothing would have failed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from adapters.store.record import RunRecord
from bench.verdict.criteria import Criteria
from bench.verdict.estimates import Estimate
from bench.verdict.passages import Passages
from bench.verdict.result import Passage
from bench.wording import listed
from twin.core.signals import HUMP


def unbraked_error_mps(this: Passage) -> float:
    """What would have been held against a controller that left the cut alone."""
    return _beyond_reference(this, this.unbraked_mps)


def _beyond_reference(this: Passage, exit_mps: float) -> float:
    return exit_mps - this.reachable_mps - max(this.reference_error_mps or 0.0, 0.0)


@dataclass
class Proof:
    """Of one run, or of several together."""

    # For each position under test: its retarders, and the errors of doing nothing where braking was needed.
    retarders: dict[str, list[str]] = field(default_factory=dict)
    unbraked_errors_mps: dict[str, list[float]] = field(default_factory=dict)
    others: list[str] = field(default_factory=list)  # the switches under test, and the humping speed
    needed: set[str] = field(default_factory=set)  # the retarders and others that could not be done without

    def add(self, more: "Proof") -> None:
        self.retarders |= more.retarders
        self.others = self.others or more.others
        self.needed |= more.needed
        for position, errors_mps in more.unbraked_errors_mps.items():
            self.unbraked_errors_mps.setdefault(position, []).extend(errors_mps)

    def proven_positions(self, criteria: Criteria) -> list[str]:
        return [name for name in self.retarders if _would_fail(self.unbraked_errors_mps[name], criteria)]

    def proven(self, criteria: Criteria) -> list[str]:
        retarders = [name for own in self.retarders.values() for name in own]
        return [
            *self.proven_positions(criteria),
            *(n for n in (*retarders, *self.others) if n in self.needed),
        ]

    def unproven(self, criteria: Criteria) -> list[str]:
        retarders = [name for own in self.retarders.values() for name in own]
        proven = set(self.proven(criteria))
        return [name for name in (*self.retarders, *retarders, *self.others) if name not in proven]

    def nothing_proven(self, criteria: Criteria) -> Iterator[str]:
        """Why no test can pass with this."""
        if self.retarders and not self.proven_positions(criteria):
            yield (
                "nothing is proven: no judged passage needed so much braking that a controller that did nothing "
                "would have failed"
            )
        elif not self.proven(criteria):
            yield "nothing is proven: no position is under test, and no switch under test had to be thrown"

    def unproven_devices(self, criteria: Criteria) -> Iterator[str]:
        """Why a whole suite cannot pass. A note says the same of any other test."""
        proven = self.proven(criteria)
        if positions := [name for name in self.retarders if name not in proven]:
            yield f"unproven: {listed(positions)}; no judged passage there would have failed without braking"
        if others := [name for name in self.others if name not in proven]:
            yield f"unproven: {listed(others)}; no cut needed a command there"

    def unproven_retarders(self, criteria: Criteria) -> Iterator[str]:
        """For a note only, since a yard may have a retarder more than it needs."""
        positions = self.proven_positions(criteria)
        if spare := [name for p in positions for name in self.retarders[p] if name not in self.needed]:
            yield f"unproven: {listed(spare)}; the position's other retarders could have done all the braking"


def _would_fail(errors_mps: Sequence[float], criteria: Criteria) -> bool:
    if any(error_mps > criteria.max_error_mps for error_mps in errors_mps):
        return True
    if len(errors_mps) < criteria.min_passes:
        return False
    return (
        Estimate.of(errors_mps, False, criteria.confidence).against(criteria.mean_error_mps, True) == "fail"
    )


def read_proof(run: RunRecord, passages: Passages, criteria: Criteria) -> Proof:
    layout = run.job.layout
    controls = run.meta.test.controls
    proof = Proof(others=[name for name in (*(s.name for s in layout.switches), HUMP) if name in controls])
    for position in layout.positions:
        if position.name in controls:
            proof.retarders[position.name] = [layout.retarders[index].name for index in position.retarders]
            proof.unbraked_errors_mps[position.name] = []
    for this in passages.ours:
        if this.counted and this.needed_braking:
            proof.unbraked_errors_mps[this.position].append(unbraked_error_mps(this))
            for name, exit_mps in passages.reach[this.cut, this.position].without_mps.items():
                if _beyond_reference(this, exit_mps) > criteria.max_error_mps:
                    proof.needed.add(name)
    for name in proof.proven_positions(criteria):
        if len(proof.retarders[name]) == 1:
            proof.needed.update(proof.retarders[name])
    # Going by the reference's run too, a switch that the controller never threw was still put to the test.
    for event in (*run.events, *(run.reference.events if run.reference else ())):
        if event.device in proof.others and (
            event.kind == "throw" or (event.kind, event.device) == ("command", HUMP)
        ):
            proof.needed.add(event.device)
    return proof
