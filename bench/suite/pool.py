"""What a joint verdict needs of many records, so that each can be dropped once it has been read."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from bench.verdict.criteria import Criteria, Requirement
from bench.verdict.diagnosis.facts import Runs
from bench.verdict.evidence import Evidence, Observation, select
from bench.verdict.verdict import Findings, levels_due


@dataclass(frozen=True)
class _Growing(Evidence):
    ours: list[Observation] = field(default_factory=list)
    reference: list[Observation] = field(default_factory=list)

    def extend(self, more: Evidence) -> None:
        self.ours.extend(more.ours)
        self.reference.extend(more.reference)


class Pool:
    def __init__(self, criteria: Criteria, most_kept: int | None) -> None:
        """`most_kept` records stay whole for the diagnosis: those that failed, then those with the worst errors."""
        measures = {"max_error", "applications", "safety", *(one.measure for one in criteria.requirements)}
        self._wanted = [Requirement(measure=measure, limit=0) for measure in sorted(measures)]
        self._most_kept = most_kept
        self._kept: list[tuple[tuple[bool, float], Findings]] = []
        self._proven, self._why_unproven = False, ""
        self.test: dict[str, Any] = {}  # the first record's
        self.covered: set[str] = set()
        self.everything = _Growing()
        self.any_judged = False
        # The rest are of the records with no faults.
        self.healthy = _Growing()
        self.errors_mps: dict[str, list[float]] = {}  # for each level that is due
        self.categories: set[str] = set()
        self.positions: set[str] = set()

    def add(self, found: Findings, failed: bool) -> None:
        self.test = self.test or found.run.meta["test"]
        if found.voiding:
            return
        judged = [this for this in found.passes if this.judged]
        evidence = Evidence(self._needed(found.evidence.ours), self._needed(found.evidence.reference))
        self.everything.extend(evidence)
        self.covered |= found.covered
        self.any_judged |= bool(judged)
        self._proven |= not found.unproven
        self._why_unproven = self._why_unproven or next(iter(found.unproven), "")
        self._kept.append(((failed, max((abs(this.blamed_mps) for this in judged), default=0.0)), found))
        if self._most_kept is not None and len(self._kept) > self._most_kept:
            del self._kept[min(range(len(self._kept)), key=lambda index: self._kept[index][0])]
        if found.faults:
            return
        self.healthy.extend(evidence)
        for level in levels_due(found.run):
            self.errors_mps.setdefault(level, [])
        for this in judged:
            self.errors_mps.setdefault(this.level, []).append(this.error_mps)
            self.categories.add(this.category)
            self.positions.add(this.position)

    def _needed(self, observations: Sequence[Observation]) -> list[Observation]:
        measures = {seen.measure for wanted in self._wanted for seen in select(observations, wanted)}
        return [seen for seen in observations if seen.measure in measures]

    @property
    def runs(self) -> Runs:
        return [(found.run, found.passes, found.safety_events) for _, found in self._kept]

    @property
    def unproven(self) -> Iterable[str]:
        """One record need not prove anything alone, but together they must."""
        return [] if self._proven else [self._why_unproven or "there is no usable record"]
