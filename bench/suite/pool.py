"""This module keeps what a joint verdict needs from many records, so that each can be dropped once it is read."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from adapters.store.schema import NO_CONTROLLER, RESET_COMMAND
from bench.suite.coverage import Tally, pairs_among, read_conditions
from bench.suite.manifest import Manifest, ShiftManifest, SuiteManifest
from bench.verdict.criteria import MEASURES
from bench.verdict.diagnosis.facts import RunToDiagnose
from bench.verdict.evidence import Evidence
from bench.verdict.groups import CASE, GroupedError
from bench.verdict.links import read_links
from bench.verdict.overview import joined_overview, read_overview
from bench.verdict.own_targets import OUTCOME_MEASURES
from bench.verdict.proof import Proof
from bench.verdict.provenance import provenance_of, read_device_versions
from bench.verdict.result import InjectedFault, LinkSummary, Overview, Provenance
from bench.verdict.verdict import ENDED_BY_THE_BENCH, Examination, controller_name, levels_due

_ALWAYS_MEASURED = ("max_error", "applications", "empty_applications", "humping_time", "freezes", "safety")
# A shift keeps only this many records for the diagnosis: those with safety violations, and then those with the worst
# errors.
_MOST_DIAGNOSED = 8
_NOT_BEGUN = (NO_CONTROLLER, RESET_COMMAND)
_NO_REFERENCE = "the run was interrupted before the reference could be compared"


@dataclass(frozen=True)
class Part:
    """What is kept of one record. The fields that `Examination` also has mean the same here."""

    evidence: Evidence
    pooled: bool  # Its errors count in the means, the sigmas and the shares.
    void_reasons: list[str]
    blockers: list[str]
    link_troubles: list[str]
    notes: list[str]
    faults: list[InjectedFault]
    simulated_s: float
    wall_s: float | None
    declared: tuple[int, int] = (0, 0)
    links: Sequence[LinkSummary] = ()
    reset_by: str | None = None
    crashes: Sequence[str] = ()
    crash_log: Sequence[str] = ()


class Pool:
    """The evidence from the runs of a suite or a shift, gathered one record at a time.

    A suite's cases with faults are left out of the statistics. A shift's runs with faults count, since its faults are
    part of an ordinary day.
    """

    def __init__(self, manifest: Manifest) -> None:
        self._manifest = manifest
        self._shift = isinstance(manifest, ShiftManifest)
        self._measures = {MEASURES[name].observed or name for name in (*_ALWAYS_MEASURED, *OUTCOME_MEASURES)}
        self._measures |= {requirement.observed for requirement in manifest.criteria.requirements}
        self._kept: list[tuple[tuple[bool, float], RunToDiagnose]] = []
        self.parts: dict[str, Part] = {}
        # The result's keys that name the controller, as the first record gives them.
        self.names: dict[str, Any] = {"controller": "none", "ran": "nothing", "link": None}
        # A manifest of format 1 lacks these two, so they are taken from the first record.
        self._versions = manifest.versions
        self._cycle_ms = manifest.cycle_ms
        self.device_versions: defaultdict[str, list[str]] = defaultdict(
            list
        )  # By link, in the order first seen.
        self.levels: set[str] = set()  # The levels that must be measured.
        self.proof = Proof()
        self.tally = Tally()
        self.overview = Overview()
        self.grouped_errors: list[GroupedError] = []

    def add(self, name: str, examination: Examination) -> None:
        """Add the run whose folder has this name. A void run is listed in `parts`, but its evidence is unused."""
        run = examination.run
        for link, version in read_device_versions(run).items():
            if version not in self.device_versions[link]:
                self.device_versions[link].append(version)
        if not self.parts:
            self._versions = run.meta.versions
            self._cycle_ms = run.job.conditions.cycle_ms
            self.names = {
                "controller": controller_name(run),
                "ran": run.meta.ran,
                "link": run.meta.test.link,
                "commit": run.meta.test.commit,
            }
        overview = read_overview(examination.passages.of_controller, examination.safety_events)
        self.overview = joined_overview((self.overview, overview))
        # A controller may well hump slowly during a fault, and the suite has other cases to time it.
        measures = (
            self._measures - {"humping_time"}
            if examination.is_faulted and not self._shift
            else self._measures
        )
        of_controller, of_reference = (
            [observation for observation in observations if observation.measure in measures]
            for observations in (examination.evidence.of_controller, examination.evidence.of_reference)
        )
        self.parts[name] = Part(
            evidence=Evidence(of_controller, of_reference),
            pooled=is_pooled(examination, self._shift),
            void_reasons=examination.void_reasons,
            blockers=self._blockers(examination),
            link_troubles=examination.link_troubles,
            notes=examination.notes,
            faults=examination.faults,
            simulated_s=run.simulated_s,
            wall_s=run.meta.ending.wall_s if run.meta.ending else None,
            declared=examination.declared,
            links=read_links(run),
            reset_by=run.meta.ending.reset_by if run.meta.ending else None,
            crashes=examination.crashes,
            crash_log=examination.crash_log or (),
        )
        if isinstance(self._manifest, SuiteManifest) and name in self._manifest.interrupted:
            self.parts[name] = _as_interrupted(self.parts[name], examination)
            self._kept.append(((False, 0.0), examination.for_diagnosis))
        elif not examination.void_reasons:
            self._add_evidence(name, examination)

    def _blockers(self, examination: Examination) -> list[str]:
        """Return the reasons why a run keeps the whole test from passing.

        Help from the next position is no such reason in a whole suite, which has other cases that rule that help out.
        """
        whole = isinstance(self._manifest, SuiteManifest) and self._manifest.is_whole
        idle_faults = [] if self._shift else examination.idle_faults
        return [*idle_faults, *examination.blockers, *([] if whole else examination.helped_by_next_position)]

    def _add_evidence(self, name: str, examination: Examination) -> None:
        self.proof.add(examination.proof)
        conditions = read_conditions(examination)
        self.tally.add(examination, conditions)
        judged = [passage for passage in examination.passages.of_controller if passage.judged]
        unsafe = any(event.blame == "controller" for event in examination.safety_events)
        worst_mps = max((abs(passage.blamed_mps) for passage in judged), default=0.0)
        self._kept.append(((unsafe, worst_mps), examination.for_diagnosis))
        if self._shift and len(self._kept) > _MOST_DIAGNOSED:
            del self._kept[min(range(len(self._kept)), key=lambda index: self._kept[index][0])]
        if not self.parts[name].pooled:
            return
        own_targets = examination.run.meta.test.targets == "own"
        self.levels |= examination.levels_with_targets if own_targets else levels_due(examination.run)
        # A shift's trains are alike, so they are not checked as groups of their own.
        case = self._manifest.original_of(name)
        if not self._shift:
            conditions = {
                key: [*known, *pairs_among(known), (CASE, case)] for key, known in conditions.items()
            }
        self.grouped_errors += examination.grouped_errors(case, conditions)

    @property
    def provenance(self) -> Provenance:
        """What the suite or the shift was made with."""
        manifest = self._manifest
        versions = [version for of_link in self.device_versions.values() for version in of_link]
        return provenance_of(manifest.made_from, manifest.criteria, self._versions, self._cycle_ms, versions)

    @property
    def for_diagnosis(self) -> list[RunToDiagnose]:
        """The runs that are kept for the diagnosis: all of a suite's, or the worst few of a shift's."""
        return [run for _, run in self._kept]


def _as_interrupted(part: Part, examination: Examination) -> Part:
    """Return what counts of an unfinished case that was run again: only what it holds against the controller.

    The record has no run of the reference, so its large errors are doubtful: they can keep the suite from passing, and
    cannot fail it. If the controller's silence or its exit ended the case, the suite cannot pass either.
    """
    limit_mps = examination.criteria.max_error_mps
    observations = [
        one._replace(doubt=one.doubt or _NO_REFERENCE)
        if one.measure == "error" and abs(one.value) > limit_mps
        else one
        for one in part.evidence.of_controller
    ]
    if examination.status not in ENDED_BY_THE_BENCH and not examination.status.startswith(_NOT_BEGUN):
        blockers = [f"the run is not complete: {examination.status}"]
    else:
        blockers = (
            ["the controller was silent when the run was interrupted"]
            if _ends_in_silence(examination)
            else []
        )
    return replace(
        part,
        evidence=Evidence([], [])
        if part.void_reasons
        else Evidence(observations, part.evidence.of_reference),
        pooled=False,
        void_reasons=[],
        blockers=blockers,
        notes=[],
    )


def _ends_in_silence(examination: Examination) -> bool:
    """Return whether a controller that gives commands had stopped answering as the record ends."""
    run = examination.run
    for channel in run.meta.channels:
        events = [event for event in run.events if event.channel == channel.name]
        fallbacks = [event.kind for event in events if event.kind in ("fallback", "resumed")]
        hung = run.meta.test.clock == "lockstep" and any(event.kind == "pause" for event in events)
        if hung or fallbacks[-1:] == ["fallback"]:
            return True
    return False


def is_pooled(examination: Examination, of_shift: bool) -> bool:
    """Return whether a run's errors count in the statistics of its suite or shift."""
    return not examination.void_reasons and (of_shift or not examination.is_faulted)
