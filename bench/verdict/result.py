"""This module defines the result of a run, which is derived from the record. `result.json` holds it key for key."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import Any, Literal

from adapters.store.seal import Seal
from bench.verdict.criteria import MEASURES
from bench.verdict.estimates import Spread, Verdict

FORMAT = 2
EXIT_CODES = {"pass": 0, "fail": 1, "inconclusive": 3}
Blame = Literal["controller", "plant", "unclear"]


@dataclass(frozen=True)
class Violation:
    """The signals around a violation of a requirement over time."""

    text: str
    at_s: float  # When the requirement was triggered.
    until_s: float  # When its time ran out.
    # Each signal's "name", its "unit", and its "steps" as pairs of a time and a value. An unknown value is None.
    signals: list[dict[str, Any]]


@dataclass(frozen=True)
class Check:
    """One requirement, held against the evidence."""

    criterion: str  # The name of the measure.
    scope: str
    verdict: Verdict
    text: str
    unit: str
    limit: float
    id: str | None = None  # The id that the user gave the requirement.
    value: float | None = None
    low: float | None = None  # The lower and the upper confidence bound.
    high: float | None = None
    more_needed: int | None = None  # How many more observations it would take, if there are too few to tell.
    excused: bool = False  # The limit is missed, but the miss is not held against the controller.
    allowance: float | None = None  # Only the check of the worst error has one.
    requirement: str | None = None  # The text that the user gave the requirement.
    cases: tuple[str, ...] = ()  # The cases that the requirement names.
    shown_in: str | None = None  # The unit in which the user wrote the limit. The figures here are not in it.
    examples: tuple[
        str, ...
    ] = ()  # For a check that does not pass, the cuts that did most to bring that about.
    holds: str | None = None  # The sentence of a requirement over time.
    violation: Violation | None = None  # Its first violation.

    @property
    def margin(self) -> float | None:
        """How far the value is inside its limit, as a share of that limit. It is negative beyond the limit.

        It is None if nothing was measured or the miss is excused, and for a count that keeps its limit, since a count
        does not show how near it came. The worst error is taken after its allowance.
        """
        statistic = MEASURES[self.criterion].statistic
        if self.value is None:
            return None
        if statistic == "count":
            return (self.limit - self.value) / max(self.limit, 1.0) if self.value > self.limit else None
        if statistic in ("smallest", "share"):
            room = self.value - self.limit
        elif MEASURES[self.criterion].observed != "error":
            room = self.limit - self.value
        else:
            room = self.limit - max(abs(self.value) - (self.allowance or 0.0), 0.0)
        return None if self.excused and room < 0 else room / (abs(self.limit) or 1.0)


def verdict_on_braking(verdict: Verdict, checks: Sequence[Check]) -> Verdict:
    """Return the verdict for the diagnosis, which has nothing to say of a requirement over time."""
    missed = [check for check in checks if check.verdict == verdict != "pass"]
    return "pass" if missed and all(check.holds for check in missed) else verdict


@dataclass(frozen=True)
class Comparison:
    """One mean of a controller's outcome beside that of the optimised plan, with the check of their difference."""

    measure: str  # The name by which a requirement limits the difference.
    quantity: str
    unit: str
    n: int
    controller: float
    plan: float
    difference: float | None  # It is positive if the controller is worse.
    low: float | None
    high: float | None
    limit: float
    difference_unit: str  # For air it is empty, since that difference is a share of the plan's mean.
    verdict: Verdict


@dataclass(frozen=True)
class OutcomeSummary:
    """How a controller that chooses its own targets compares with the optimised plan."""

    passages: int  # Those at the positions under test.
    declared: int  # Those of them for which the controller declared a target.
    comparisons: list[Comparison]


@dataclass(frozen=True)
class LinkSummary:
    """One link of a test: the devices that it served, how promptly it answered, and what went wrong on it."""

    name: str
    link: str  # Its URL.
    commands: list[str]  # The devices that were commanded on it.
    inputs_for: list[str]  # The devices that were commanded on another link, and needed its inputs.
    writes: int
    refused: int
    losses: int
    pauses: int
    freezes: int
    response_ms: dict[str, float] | None
    response_basis: str | None
    # The wired inputs that no client asked for, or None if the link cannot tell.
    never_read: list[str] | None
    unwired: list[str]  # The inputs that had a wire on no link.
    # In real time, how long the bench's own exchanges took, if it was a client. See `ChannelOutcome`.
    exchange_ms: dict[str, float] | None = None


@dataclass(frozen=True)
class Overview:
    """The figures by which tests are ranked over time. They include the passages that were set aside."""

    worst_mps: float | None = None  # The error of the passage that is furthest beyond its allowance.
    worst_allowance_mps: float = 0.0
    set_aside: int = 0  # The passages under test that were not judged.
    violations: int = 0  # The safety violations whose blame is the controller's, or is unclear.


@dataclass(frozen=True)
class Provenance:
    """What a test was made with. Files and settings have the keys of `HashedFile` and `Setting` in the record."""

    versions: dict[str, str] = field(default_factory=dict)  # Those of the bench and of its libraries.
    cycle_ms: int | None = None
    firmware: list[dict[str, Any]] = field(default_factory=list)
    device_versions: list[str] = field(default_factory=list)  # As the controller gave them on its links.
    inputs: list[dict[str, Any]] = field(default_factory=list)
    settings: list[dict[str, Any]] = field(default_factory=list)  # Those that differ from their defaults.
    all_settings_known: bool = False  # A test of release 1.0.0 kept no hashes, and only some of its settings.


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
    cuts: list[str]  # The names of the passages that show it best.
    size: float | None = None
    unit: str = ""


@dataclass(frozen=True)
class InjectedFault:
    """One of the scenario's faults, with the time from its first effect to its last."""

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
    """One cut's way through one position, and how it was judged."""

    cut: int
    position: str
    level: str
    category: str
    entry_s: float
    exit_s: float
    entry_mps: float
    target_mps: float  # The speed that was ordered, or declared. It is 0 if the controller declared none.
    reachable_mps: float  # The nearest speed to the target that braking could have given.
    exit_mps: float
    error_mps: float  # Equal to exit_mps + added_back_mps - reachable_mps.
    unbraked_mps: float
    stages: dict[str, list[int]]  # By retarder, the stages that it had while the cut was in it.
    applications: int
    air_m3: float
    stalled: bool
    under_test: bool
    judged: bool
    not_judged_because: str | None
    faulted: bool = False  # An injected fault may have touched the passage.
    allowance_mps: float = 0.0  # How far off the reference is, where its error was unavoidable.
    reference_error_mps: float | None = None
    added_back_mps: float = 0.0  # Added to the exit speed for the next position's braking.
    helped_mps: float = 0.0  # The rest of that braking, which is not held against this position.
    needed_braking: bool = True
    counted: bool = True  # It counts in the mean, the sigma and the share.
    # The passage is not judged, but the controller may have caused that, so its error can prevent a pass.
    doubtful: bool = False

    @property
    def has_target(self) -> bool:
        """False if the controller was to choose the target, and declared none. The error is then 0."""
        return self.target_mps > 0

    @property
    def blamed_mps(self) -> float:
        """The part of the error that is held against the controller."""
        return math.copysign(max(abs(self.error_mps) - self.allowance_mps, 0.0), self.error_mps)


@dataclass(frozen=True)
class Interval:
    """The time from one cut leaving a device to the next cut entering it."""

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
    """A cut meeting the wagons on its sorting track."""

    cut: int
    to_cut: int | None  # None stands for the wagons that were on the track at the start.
    time_s: float
    s_m: float
    speed_mps: float  # The closing speed.
    too_fast: bool


@dataclass(frozen=True)
class Gap:
    """The empty track that was left where a cut stopped short."""

    cut: int
    track: int
    gap_m: float


@dataclass(frozen=True)
class MissedAim:
    """A cut that its park position could not have brought to the wagons on its track at a permitted speed."""

    cut: int
    track: int
    outcome: str  # Either "short" or "too_fast".
    target_mps: float
    best_exit_mps: (
        float  # The fastest exit that was possible for a cut that is short, and otherwise the slowest.
    )
    coupling_mps: float  # The speed at the wagons after that exit, or 0 if the cut stops before them.


@dataclass(frozen=True)
class SafetyEvent:
    """A safety violation, with who is to blame for it and why."""

    kind: str
    time_s: float
    cut: int
    other: int | None
    device: str | None
    text: str
    blame: Blame
    because: str


@dataclass(frozen=True)
class Capping:
    """One cut's braking by one speed cap."""

    cut: int
    cap: str
    time_s: float  # When the cap began to brake.
    set_mps: float
    entry_mps: float  # The cut's speed at that time.
    exit_mps: float  # Its speed as its last axle left the cap.
    taken_m: float  # The energy height that the cap took.


@dataclass(frozen=True)
class CapFailure:
    """A capping retarder that was found faulty, as it had to brake a cut."""

    retarder: str
    time_s: float
    cut: int
    force_share: float  # What was left of its force.
    spare: str | None  # The spare that took over, if one was left.


@dataclass(frozen=True)
class Protection:
    """What a yard's speed caps did."""

    cappings: list[Capping]
    failures: list[CapFailure]


@dataclass(frozen=True)
class PhaseTotal:
    """The time and the fuel that the train spent in one phase of its work."""

    duration_s: float
    fuel_kg: float | None


@dataclass(frozen=True)
class ShuntDone:
    """The locomotive's trip to a sorting track with a cut that may not be humped."""

    cut: int
    track: int
    found: str  # The state of the track: "empty", "occupied" or "protected".
    completes: bool
    distance_m: float
    from_s: float
    duration_s: float


@dataclass(frozen=True)
class Humping:
    """How long the train took, and how much fuel it burnt."""

    humping_s: float | None  # From the first axle on the crest to the last, including any shunting.
    planned_s: float
    fuel_kg: float | None  # None unless the scenario has a locomotive.
    phases: dict[str, PhaseTotal]
    shunts: list[ShuntDone]


@dataclass(frozen=True)
class CutEstimate:
    """The adviser's estimate of one cut's basic resistance, beside the true value. All are in N/kN."""

    cut: int
    w0_estimate: float  # The adviser's last estimate, without the resistance of snow.
    w0_sigma: float
    point: int | None  # The control point at which that estimate was made.
    stamps: int  # The number of times taken from axles rolling free. With none, the estimate is `w0_mean`.
    w0_mean: float  # The mean of the cut's weight category.
    w0_true: float


@dataclass(frozen=True)
class Advice:
    """How accurate and how timely the adviser was."""

    correction: str  # The method of correction that the adviser used.
    w0_error: float | None  # The root mean square error of the last estimates, in N/kN.
    w0_error_of_mean: float | None  # The same, had the categories' means been used instead.
    shortest_lead_s: float | None  # The shortest time from a final hint to its cut's entry.
    longest_replan_ms: float | None


def _with_lists(items: list[tuple[str, Any]]) -> dict[str, Any]:
    return {key: list(value) if isinstance(value, tuple) else value for key, value in items}


@dataclass(frozen=True, kw_only=True)
class Document:
    """The base of whatever `--json` prints and `result.json` holds."""

    format: int = FORMAT

    def as_dict(self) -> dict[str, Any]:
        """Return the fields as plain dicts and lists."""
        return asdict(self, dict_factory=_with_lists)

    def as_json(self) -> str:
        """Return the document as JSON text. Raises `ValueError` if it holds a NaN or an infinity."""
        return json.dumps(self.as_dict(), indent=1, allow_nan=False)


@dataclass(frozen=True, kw_only=True)
class Outcome(Document):
    """A document that has a verdict."""

    verdict: Verdict

    @property
    def exit_code(self) -> int:
        """The command's exit code: 0 for a pass, 1 for a failure, and 3 if the verdict is inconclusive."""
        return EXIT_CODES[self.verdict]


@dataclass(frozen=True, kw_only=True)
class Judgement(Document):
    """The keys that the results of a run, a suite and a shift share."""

    reasons: list[str]
    notes: list[str]  # What the verdict does not cover.
    diagnosis: list[Finding]
    run_id: str
    folder: str
    started: str
    scenario: str
    yard: str
    plant: str  # The name of the plant on which the verdict was earned.
    reference: str  # The built-in controller that it was judged against.
    seed: int
    controller: str  # The user's label for the controller, if it has one.
    ran: str  # What really commanded the devices under test.
    controls: list[str]
    link: str | None
    clock: str
    exit_error: Spread  # Over all levels. In a suite, only the worst error includes the cases with faults.
    levels: dict[str, Spread]
    checks: list[Check]
    proven: list[str]  # The devices that met a cut for which doing nothing would have failed.
    unproven: list[str]
    rules: int  # The version of the rules that gave this verdict.
    issued: Issued | None
    targets: str = "plan"  # With "own", the controller chose its exit speeds, and there is an `outcome`.
    outcome: OutcomeSummary | None = None
    links: Sequence[LinkSummary] = ()
    commit: str | None = None  # That of the firmware, if it is known.
    overview: Overview = Overview()
    crash_log: Sequence[str] = ()  # If the controller's program ended the test, the last lines of its output.
    provenance: Provenance = field(default_factory=Provenance)
    seal: Seal = field(default_factory=Seal)

    @property
    def margin(self) -> float | None:
        """The smallest margin of any check, or None if none has one. A search for the worst case makes it small."""
        return min((check.margin for check in self.checks if check.margin is not None), default=None)

    def shared(self) -> dict[str, Any]:
        """Return the fields of `Judgement` by name, without those that a subclass adds."""
        return {one.name: getattr(self, one.name) for one in fields(Judgement)}


@dataclass(frozen=True, kw_only=True)
class Result(Judgement, Outcome):
    """The verdict on one run, with everything that was measured in it."""

    warnings: list[str]  # Warnings about the input and the plan.
    status: str  # Either "complete", or the reason why the run ended early.
    simulated_s: float
    wall_s: float | None  # The real time that the simulation loop took.
    timing: dict[str, Any] | None
    refused_commands: int
    passes: list[Passage]  # The passages. The key keeps the name that it was released with.
    min_interval_s: float | None
    intervals: list[Interval]
    couplings: list[Coupling]
    gaps: list[Gap]
    missed_aims: Sequence[MissedAim] = ()
    safety_events: list[SafetyEvent]
    faults: list[InjectedFault]
    air_m3: float
    humping: Humping
    advice: Advice | None
    cuts: list[CutEstimate]  # Empty unless the run had an adviser.
    tried_cut: int | None = None  # If this is set, only this cut of another run was tried again and judged.
    protection: Protection | None = None  # None unless the yard has speed caps.
