"""A run's result, which `result.json` holds key for key. All of it is derived from the record."""

import json
import math
from dataclasses import asdict, dataclass, fields
from typing import Any, Literal

from bench.verdict.criteria import MEASURES
from bench.verdict.estimates import Spread, Verdict

FORMAT = 2
EXIT_CODES = {"pass": 0, "fail": 1, "inconclusive": 3}
Blame = Literal["controller", "plant", "unclear"]


@dataclass(frozen=True)
class Check:
    criterion: str  # the measure
    scope: str
    verdict: Verdict
    text: str
    unit: str
    limit: float
    id: str | None = None  # the requirement's
    value: float | None = None
    low: float | None = None  # confidence bounds
    high: float | None = None
    more_needed: int | None = None  # observations, when there are too few to tell
    excused: bool = False  # the limit is missed, but the miss is not held against the controller
    allowance: float | None = None  # of the worst error

    @property
    def margin(self) -> float | None:
        """How far the value is inside its limit, as a share of that limit. It is negative beyond the limit.

        It is None if nothing was measured, if the miss is excused, and for a count that keeps its limit, since a
        count does not show how near it came.
        """
        statistic = MEASURES[self.criterion].statistic
        if self.value is None or (self.excused and self.allowance is None):
            return None
        if statistic == "count":
            return (self.limit - self.value) / max(self.limit, 1.0) if self.value > self.limit else None
        if statistic in ("smallest", "share"):
            room = self.value - self.limit
        else:
            room = self.limit - max(abs(self.value) - (self.allowance or 0.0), 0.0)
        return room / (abs(self.limit) or 1.0)


@dataclass(frozen=True)
class Issued:
    """The verdict that a test was given when it was run."""

    rules: int
    verdict: Verdict
    reasons: list[str]


@dataclass(frozen=True)
class Finding:
    """One thing that the evidence suggests about the controller. It plays no part in the verdict."""

    kind: str
    text: str
    cuts: list[str]  # the passages that show it best
    size: float | None = None
    unit: str = ""


@dataclass(frozen=True)
class InjectedFault:
    number: int
    kind: str
    device: str | None
    cut: int | None
    text: str
    took_effect: bool
    from_s: float | None
    to_s: float | None


@dataclass(frozen=True)
class Passage:
    cut: int
    position: str
    level: str
    category: str
    entry_s: float
    exit_s: float
    entry_mps: float
    target_mps: float  # as ordered
    reachable_mps: float  # the nearest speed to the target that braking could give
    exit_mps: float
    error_mps: float  # exit_mps + added_back_mps - reachable_mps
    unbraked_mps: float
    stages: dict[str, list[int]]  # by retarder: the stages that it had while the cut was in it
    applications: int
    air_m3: float
    stalled: bool
    under_test: bool
    judged: bool
    not_judged_because: str | None
    faulted: bool = False  # an injected fault may have touched it
    allowance_mps: float = 0.0  # how far off the reference controller is, where that was unavoidable
    reference_error_mps: float | None = None
    added_back_mps: float = 0.0  # for what the next position took from the cut meanwhile
    helped_mps: float = 0.0  # what the next position took besides, which is not held against this one
    needed_braking: bool = True
    counted: bool = True  # in the mean, the sigma and the share
    # It is not judged, but the controller may have caused that, so it can prevent a pass.
    doubtful: bool = False

    @property
    def blamed_mps(self) -> float:
        """The part of the error that is held against the controller."""
        return math.copysign(max(abs(self.error_mps) - self.allowance_mps, 0.0), self.error_mps)


@dataclass(frozen=True)
class Interval:
    leader: int
    follower: int
    device: str
    kind: str
    neighbours: bool
    interval_s: float
    minimum_s: float
    planned_s: float | None


@dataclass(frozen=True)
class Coupling:
    cut: int
    to_cut: int | None  # None is the wagons that stood there at the start
    time_s: float
    s_m: float
    speed_mps: float  # closing speed
    too_fast: bool


@dataclass(frozen=True)
class Gap:
    cut: int
    track: int
    gap_m: float


@dataclass(frozen=True)
class SafetyEvent:
    kind: str
    time_s: float
    cut: int
    other: int | None
    device: str | None
    text: str
    blame: Blame
    because: str


@dataclass(frozen=True)
class PhaseTotal:
    duration_s: float
    fuel_kg: float | None


@dataclass(frozen=True)
class ShuntDone:
    cut: int
    track: int
    found: str  # the track: empty, occupied or protected
    completes: bool
    distance_m: float
    from_s: float
    duration_s: float


@dataclass(frozen=True)
class Humping:
    humping_s: float | None  # from the first axle on the crest to the last, with any shunting
    planned_s: float
    fuel_kg: float | None  # with a locomotive
    phases: dict[str, PhaseTotal]
    shunts: list[ShuntDone]


@dataclass(frozen=True)
class CutEstimate:
    cut: int
    w0_estimate: float  # the adviser's last, without snow
    w0_sigma: float
    point: int | None  # the control point at which it was made
    stamps: int  # of axles rolling free. With none, it is the category's mean
    w0_mean: float
    w0_true: float


@dataclass(frozen=True)
class Advice:
    correction: str  # the one that served
    w0_error: float | None  # root mean square, of the last estimates
    w0_error_of_mean: float | None
    shortest_lead_s: float | None  # from a final hint to its cut's entry
    longest_replan_ms: float | None


@dataclass(frozen=True, kw_only=True)
class Document:
    """What `--json` prints and `result.json` holds."""

    format: int = FORMAT

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)

    def as_json(self) -> str:
        return json.dumps(self.as_dict(), indent=1, allow_nan=False)


@dataclass(frozen=True, kw_only=True)
class Outcome(Document):
    verdict: Verdict

    @property
    def exit_code(self) -> int:
        return EXIT_CODES[self.verdict]


@dataclass(frozen=True, kw_only=True)
class Judgement(Document):
    """The keys that a run, a suite and a shift share."""

    reasons: list[str]
    notes: list[str]  # what the verdict does not cover
    diagnosis: list[Finding]
    run_id: str
    folder: str
    started: str
    scenario: str
    yard: str
    seed: int
    controller: str  # its label, if it has one
    ran: str  # what really commanded the devices under test
    controls: list[str]
    link: str | None
    clock: str
    exit_error: Spread  # pooled; in a suite, only the worst error includes the cases with faults
    levels: dict[str, Spread]
    checks: list[Check]
    proven: list[str]  # the devices that met a cut for which doing nothing would have failed
    unproven: list[str]
    rules: int  # the version of the rules that gave this verdict
    issued: Issued | None

    @property
    def margin(self) -> float | None:
        """The smallest margin of any check, or None if none has one. A search for the worst case makes it small."""
        return min((check.margin for check in self.checks if check.margin is not None), default=None)

    def shared(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(Judgement)}


@dataclass(frozen=True, kw_only=True)
class Result(Judgement, Outcome):
    warnings: list[str]  # about the input and the plan
    status: str  # "complete", or why the run ended early
    simulated_s: float
    wall_s: float | None  # the loop's
    timing: dict[str, Any] | None
    refused_commands: int
    passes: list[Passage]
    min_interval_s: float | None
    intervals: list[Interval]
    couplings: list[Coupling]
    gaps: list[Gap]
    safety_events: list[SafetyEvent]
    faults: list[InjectedFault]
    air_m3: float
    humping: Humping
    advice: Advice | None
    cuts: list[CutEstimate]  # with the adviser
