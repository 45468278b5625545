"""What is kept of each train, and what a shift's trains add up to."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from bench.scenario.shift_settings import ShiftSettings


@dataclass(frozen=True)
class Work:
    """A locomotive's move on the tracks."""

    kind: str  # trim, pull_out, or fetch: a stray cut is taken to its own track
    track: int
    cause: str  # room, foul or complete; for a fetch, misrouted or stuck
    wagons: int
    time_s: float  # when it began, from the start of the shift
    closed_m: float
    blocking_s: float  # how long the hump stood for it


@dataclass
class TrainOutcome:
    number: int
    source: str
    seed: int
    wagons: int
    cuts: int
    start_s: float
    end_s: float = 0.0
    runs: list[str] = field(default_factory=list)  # more than one if it was split; also their folders
    humping_s: float = 0.0  # with any shunting
    couplings_mps: list[float] = field(default_factory=list)  # with wagons, and not with the skates
    too_fast: int = 0
    gap_m: float = 0.0
    violations: int = 0  # of safety, whoever is to blame
    stalled: int = 0  # cuts that came to rest in or before their park position
    work: list[Work] = field(default_factory=list)
    wagons_by_track: dict[int, int] = field(default_factory=dict)  # at its end
    free_m_by_track: dict[int, float] = field(default_factory=dict)

    def count(self, kind: str) -> int:
        return sum(work.kind == kind for work in self.work)


@dataclass(frozen=True)
class Totals:
    """A figure with nothing to measure it by is None."""

    trains: int
    wagons: int
    duration_s: float
    humping_s: float
    blocked_s: float  # by trimming and fetching
    waiting_s: float  # between trains, and where one was split
    trains_per_h: float | None
    wagons_per_h: float | None
    trains_per_day: float | None
    wagons_per_day: float | None
    couplings: int
    too_fast: int
    mean_coupling_mps: float | None
    gap_m_per_wagon: float | None  # l
    trims_per_wagon: float | None  # P
    trimming_min_per_wagon: float | None
    trims: int
    pull_outs: int
    pulled_out_wagons: int
    fetches: int
    splits: int
    stalled: int
    violations: int


def add_up(outcomes: Iterable[TrainOutcome], settings: ShiftSettings) -> Totals:
    """It takes one outcome at a time, and keeps none."""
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


def _per(amount: float, whole: float) -> float | None:
    return amount / whole if whole else None
