"""Define what a shift keeps of each train, and add the trains up to the shift's totals."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from bench.scenario.shift_settings import ShiftSettings


@dataclass(frozen=True)
class Work:
    """One move of a locomotive on the sorting tracks."""

    kind: str  # "trim", "pull_out" or "fetch". A fetch takes a stray cut to its own track.
    track: int
    cause: str  # "room", "foul" or "complete" (see `twin.core.tracks`). A fetch: "misrouted", "caught" or "stuck".
    wagons: int
    time_s: float  # When the move began, from the start of the shift.
    closed_m: float  # How far a trimming move pushed the last wagon.
    blocking_s: float  # How long humping had to wait for the move.


@dataclass
class TrainOutcome:
    """What became of one train. `start_s` and `end_s` count from the start of the shift."""

    number: int
    source: str  # The name of its cut list, or "synthetic".
    seed: int
    wagons: int
    cuts: int
    start_s: float
    end_s: float = 0.0
    # The names of its runs, which are also their folders. A train that was split has several.
    runs: list[str] = field(default_factory=list)
    humping_s: float = 0.0  # Any shunting is included.
    # The speeds at which cuts met wagons. Meeting the skates is no coupling.
    couplings_mps: list[float] = field(default_factory=list)
    too_fast: int = 0  # The couplings above the permitted speed.
    gap_m: float = 0.0
    violations: int = 0  # Safety violations, whoever is to blame.
    stalled: int = 0  # The cuts that came to rest in or before their park position.
    work: list[Work] = field(default_factory=list)
    # This and the next are taken after its last run.
    wagons_by_track: dict[int, int] = field(default_factory=dict)
    free_m_by_track: dict[int, float] = field(default_factory=dict)

    def count(self, kind: str) -> int:
        """Return how many moves of one kind ("trim", "pull_out" or "fetch") were made for this train."""
        return sum(work.kind == kind for work in self.work)


@dataclass(frozen=True)
class Totals:
    """The throughput and the indicators of a shift. A ratio is None if there is nothing to divide by."""

    trains: int
    wagons: int
    duration_s: float
    humping_s: float
    blocked_s: float  # The time for which trimming and fetching stopped the hump.
    waiting_s: float  # The waits between trains, and between the runs of a split train.
    trains_per_h: float | None
    wagons_per_h: float | None
    trains_per_day: float | None
    wagons_per_day: float | None
    couplings: int
    too_fast: int
    mean_coupling_mps: float | None
    gap_m_per_wagon: float | None  # The indicator l of Zhuravel (2013).
    trims_per_wagon: float | None  # The indicator P of Zhuravel (2013).
    trimming_min_per_wagon: float | None
    trims: int
    pull_outs: int
    pulled_out_wagons: int
    fetches: int
    splits: int
    stalled: int
    violations: int


def add_up(outcomes: Iterable[TrainOutcome], settings: ShiftSettings) -> Totals:
    """Return the totals of some trains. Each outcome is read once and not kept, so a generator will do."""
    counts = Counter[str]()
    sums = dict.fromkeys(("duration", "humping", "blocked", "speed", "gap"), 0.0)
    for train in outcomes:
        counts.update(
            trains=1,
            wagons=train.wagons,
            couplings=len(train.couplings_mps),
            too_fast=train.too_fast,
            trims=train.count("trim"),
            pull_outs=train.count("pull_out"),
            pulled_out_wagons=sum(work.wagons for work in train.work if work.kind == "pull_out"),
            fetches=train.count("fetch"),
            splits=len(train.runs) - 1,
            stalled=train.stalled,
            violations=train.violations,
        )
        sums["duration"] += train.end_s - train.start_s
        sums["humping"] += train.humping_s
        sums["blocked"] += sum(work.blocking_s for work in train.work)
        sums["speed"] += sum(train.couplings_mps)
        sums["gap"] += train.gap_m
    trains = counts["trains"]
    wagons = counts["wagons"]
    hours = sums["duration"] / 3600
    days = hours / settings.working_h_per_day
    return Totals(
        **{name: counts[name] for name in _COUNTED},
        duration_s=sums["duration"],
        humping_s=sums["humping"],
        blocked_s=sums["blocked"],
        waiting_s=60 * (trains * settings.between_trains_min + counts["splits"] * settings.split_min),
        trains_per_h=_per(trains, hours),
        wagons_per_h=_per(wagons, hours),
        trains_per_day=_per(trains, days),
        wagons_per_day=_per(wagons, days),
        mean_coupling_mps=_per(sums["speed"], counts["couplings"]),
        gap_m_per_wagon=_per(sums["gap"], wagons),
        trims_per_wagon=_per(counts["trims"], wagons),
        trimming_min_per_wagon=_per(settings.trimming_min(counts["trims"], sums["gap"]), wagons),
    )


_COUNTED = [name for name, kind in Totals.__annotations__.items() if kind is int]


def _per(amount: float, divisor: float) -> float | None:
    return amount / divisor if divisor else None
