"""What a joint verdict needs of many records, so that each can be dropped once it has been read."""

from dataclasses import dataclass
from typing import Any

from bench.suite.coverage import Tally, pairs_among, read_conditions
from bench.suite.manifest import Manifest, ShiftManifest, SuiteManifest
from bench.verdict.criteria import MEASURES
from bench.verdict.diagnosis.facts import Examined
from bench.verdict.evidence import Evidence
from bench.verdict.groups import CASE, Sample, samples_of
from bench.verdict.proof import Proof
from bench.verdict.result import InjectedFault
from bench.verdict.verdict import Findings, controller_name, levels_due

_ALWAYS_MEASURED = ("max_error", "applications", "empty_applications", "humping_time", "freezes", "safety")
_MOST_DIAGNOSED = 8  # of a shift's records: those with the worst errors


@dataclass(frozen=True)
class Part:
    """What is kept of one record."""

    evidence: Evidence
    pooled: bool  # its errors count in the means, the sigmas and the shares
    voiding: list[str]
    doubts: list[str]
    causes: list[str]
    notes: list[str]
    faults: list[InjectedFault]
    simulated_s: float
    wall_s: float | None


class Pool:
    """A suite's cases with faults are left out of the statistics. In a shift, the faults are part of the day."""

    def __init__(self, manifest: Manifest) -> None:
        self._manifest = manifest
        self._shift = isinstance(manifest, ShiftManifest)
        wanted = (*_ALWAYS_MEASURED, *(one.measure for one in manifest.criteria.requirements))
        self._measures = {MEASURES[name].observed or name for name in wanted}
        self._kept: list[tuple[tuple[bool, float], Examined]] = []
        self.parts: dict[str, Part] = {}
        self.names: dict[str, Any] = {"controller": "none", "ran": "nothing", "link": None}
        self.levels: set[str] = set()  # those that are due
        self.proof = Proof()
        self.tally = Tally()
        self.samples: list[Sample] = []

    def add(self, name: str, found: Findings) -> None:
        run = found.run
        if not self.parts:
            self.names = {
                "controller": controller_name(run),
                "ran": run.meta.ran,
                "link": run.meta.test.link,
            }
        # A controller may well hump slowly during a fault, and the suite has other cases to time it.
        measures = self._measures - {"humping_time"} if found.faults and not self._shift else self._measures
        ours, theirs = (
            [seen for seen in observations if seen.measure in measures]
            for observations in (found.evidence.ours, found.evidence.reference)
        )
        self.parts[name] = Part(
            evidence=Evidence(ours, theirs),
            pooled=is_pooled(found, self._shift),
            voiding=found.voiding,
            doubts=self._doubts(found),
            causes=found.causes,
            notes=found.notes,
            faults=found.faults,
            simulated_s=run.simulated_s,
            wall_s=run.meta.ending.wall_s if run.meta.ending else None,
        )
        if not found.voiding:
            self._add_evidence(name, found)

    def _doubts(self, found: Findings) -> list[str]:
        """A whole suite has cases in which no later position can help a long cut, so it may let the others be."""
        whole = isinstance(self._manifest, SuiteManifest) and self._manifest.is_whole
        idle_faults = [] if self._shift else found.idle_faults
        return [*idle_faults, *found.doubts, *([] if whole else found.helped)]

    def _add_evidence(self, name: str, found: Findings) -> None:
        self.proof.add(found.proof)
        conditions = read_conditions(found)
        self.tally.add(found, conditions)
        judged = [this for this in found.passes if this.judged]
        unsafe = any(event.blame == "controller" for event in found.safety_events)
        self._kept.append(
            ((unsafe, max((abs(this.blamed_mps) for this in judged), default=0.0)), found.examined)
        )
        if self._shift and len(self._kept) > _MOST_DIAGNOSED:
            del self._kept[min(range(len(self._kept)), key=lambda index: self._kept[index][0])]
        if not self.parts[name].pooled:
            return
        self.levels |= levels_due(found.run)
        # A shift's trains are alike, so they are not watched one by one.
        case = self._manifest.original_of(name)
        if not self._shift:
            conditions = {key: [*own, *pairs_among(own), (CASE, case)] for key, own in conditions.items()}
        self.samples += samples_of(found.passes, case, conditions)

    @property
    def examined(self) -> list[Examined]:
        return [examined for _, examined in self._kept]


def is_pooled(found: Findings, of_shift: bool) -> bool:
    return not found.voiding and (of_shift or not found.faults)
