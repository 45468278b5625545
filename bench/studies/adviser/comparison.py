"""The same unseen trains under automatic braking, unadvised operators, and each kind of hint."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from adapters.store.record import Rest
from adapters.store.rows import rest_rows
from bench.adviser.network import Network
from bench.scenario.loading import Scenario
from bench.studies.adviser.trials import MODES, Humped, Purpose, hump_in, outcomes, varied_trains
from twin.core.compiled import Floats
from twin.core.events import VIOLATIONS, Kind
from twin.core.site import NONE

LEAST_TRAINS = 30  # for a choice
_LEAST_FOR_INTERVALS = 10
_RESAMPLES = 4000
# The network is best if it is surely better in one of the aims, and surely worse in no aim or guard.
AIMS = ("too_fast_share", "gap_m_per_wagon")
GUARDS = ("too_short_share", "safety_events_per_train", "air_m3_per_train")


class Tally(NamedTuple):
    """One train's sums."""

    wagons: float
    couplings: float
    coupling_mps: float
    too_fast: float
    gap_m: float
    intervals: float
    too_short: float
    smallest_s: float  # NaN with no interval
    safety_events: float
    air_m3: float
    passes: float
    error_mps: float
    error_squares: float


class Difference(NamedTuple):
    """The network's figure less the estimate's, with its 95 % interval."""

    value: float | None
    low: float | None
    high: float | None


@dataclass(frozen=True)
class Comparison:
    trains: int
    modes: dict[str, dict[str, float | None]]  # a figure with nothing to measure it by is None
    network_less_estimate: dict[str, Difference]
    best: str | None  # of those two. None with no network, or too few trains


def compare_modes(
    scenario: Scenario, trains: int, network: Network | None, progress: Callable[[int], None] = lambda _: None
) -> Comparison:
    tallies: dict[str, list[Tally]] = {mode: [] for mode in MODES if network or mode != "network"}
    for number, train in enumerate(varied_trains(scenario, Purpose.COMPARING, trains), 1):
        for mode, own in tallies.items():
            own.append(tally(hump_in(mode, train, network)))
        progress(number)
    return weigh(tallies)


def tally(humped: Humped) -> Tally:
    rig, plan, events = humped
    job = rig.job
    state = rig.hump.state
    met = events[events["kind"] == Kind.COUPLING]
    with_wagons = (met["other"] != NONE) | ~rig.hump.plant.tracks["empty"][state.cuts["route"][met["cut"]]]
    couplings_mps = met["value"][with_wagons]
    visits_s = {  # the first of each
        (kind, job.cuts[cut].number, job.layout.circuits[device]): time_s
        for time_s, kind, cut, device in events[::-1][["time_s", "kind", "cut", "device"]].tolist()
        if kind in (Kind.ENTER, Kind.LEAVE)
    }
    intervals_s = [
        (visits_s[enter] - visits_s[leave], one.minimum_s)
        for one in plan.intervals
        if (enter := (Kind.ENTER, one.follower, one.device)) in visits_s
        and (leave := (Kind.LEAVE, one.leader, one.device)) in visits_s
    ]
    stages = [0.0] * len(job.layout.retarders)
    air_m3 = 0.0
    for retarder, stage in events[events["kind"] == Kind.STAGE][["device", "value"]].tolist():
        air_m3 += job.layout.retarders[retarder].type.air_m3 * (stage > stages[retarder])
        stages[retarder] = stage
    errors_mps = np.array([outcome.error_mps for outcome in outcomes(rig)])
    return Tally(
        wagons=sum(len(cut.wagons) for cut in job.cuts),
        couplings=len(couplings_mps),
        coupling_mps=couplings_mps.sum(),
        too_fast=(couplings_mps > job.conditions.planning.max_coupling_mps).sum(),
        gap_m=sum(Rest._make(row).gap_m or 0.0 for row in rest_rows(job, rig.hump)),
        intervals=len(intervals_s),
        too_short=sum(interval_s < minimum_s for interval_s, minimum_s in intervals_s),
        smallest_s=min((interval_s for interval_s, _ in intervals_s), default=np.nan),
        safety_events=np.isin(events["kind"], VIOLATIONS).sum(),
        air_m3=air_m3,
        passes=len(errors_mps),
        error_mps=errors_mps.sum(),
        error_squares=(errors_mps**2).sum(),
    )


def weigh(tallies: Mapping[str, Sequence[Tally]]) -> Comparison:
    """The intervals are by the bootstrap: trains are drawn anew, the same ones for both modes."""
    tables = {mode: np.array(own, float) for mode, own in tallies.items()}
    figures = {mode: _figures(table) for mode, table in tables.items()}
    trains = len(tables["estimate"])
    modes = {mode: {name: _known(value) for name, value in own.items()} for mode, own in figures.items()}
    if "network" not in tables:
        return Comparison(trains, modes, {}, None)
    draws = np.random.default_rng(0)
    spreads = []
    for _ in range(_RESAMPLES * (trains >= _LEAST_FOR_INTERVALS)):
        drawn = draws.integers(trains, size=trains)
        ours, theirs = (list(_figures(tables[mode][drawn]).values()) for mode in ("network", "estimate"))
        spreads.append(np.subtract(ours, theirs))
    ends = np.percentile(spreads or np.full((1, len(figures["network"])), np.nan), (2.5, 97.5), axis=0).T
    differences = {
        name: Difference(_known(value - figures["estimate"][name]), _known(low), _known(high))
        for (name, value), (low, high) in zip(figures["network"].items(), ends, strict=True)
    }
    better = any((differences[name].high or 0.0) < 0 for name in AIMS)
    worse = any((differences[name].low or 0.0) > 0 for name in (*AIMS, *GUARDS))
    best = "network" if better and not worse else "estimate"
    return Comparison(trains, modes, differences, best if trains >= LEAST_TRAINS else None)


def _figures(table: Floats) -> dict[str, float]:
    sums = Tally(*table.sum(0))
    smallest_s = table[:, Tally._fields.index("smallest_s")]
    smallest_s = smallest_s[np.isfinite(smallest_s)]
    with np.errstate(invalid="ignore"):
        variance = sums.error_squares / sums.passes - (sums.error_mps / sums.passes) ** 2
        return {
            "coupling_mps": sums.coupling_mps / sums.couplings,
            "too_fast_share": sums.too_fast / sums.couplings,
            "gap_m_per_wagon": sums.gap_m / sums.wagons,
            "train_min_interval_s": float(np.median(smallest_s)) if len(smallest_s) else np.nan,
            "too_short_share": sums.too_short / sums.intervals,
            "safety_events_per_train": sums.safety_events / len(table),
            "air_m3_per_train": sums.air_m3 / len(table),
            "exit_sigma_mps": float(np.sqrt(np.maximum(variance, 0.0))),
        }


def _known(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
