"""Hump the same unseen trains under automatic braking, with unadvised operators, and with each kind of hint.

Here a *mode* is one of those ways of humping (see `MODES`), and not a cut's pair of targets.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from adapters.store.record import Rest
from adapters.store.rows import rest_rows
from bench.adviser.network import Network
from bench.scenario.loading import Scenario
from bench.studies.adviser.trials import MODES, Humped, Purpose, hump_in_mode, passage_outcomes, varied_trains
from twin.core.compiled import Floats
from twin.core.events import VIOLATIONS, Kind
from twin.core.site import NONE
from twin.inputs.plant import IDEAL_NAME

MIN_TRAINS_FOR_CHOICE = 30  # With fewer trains, no choice is made between the network and the estimate.
_MIN_TRAINS_FOR_INTERVALS = 10
_RESAMPLES = 4000
# The network is chosen if it is significantly better in one of the aims, and significantly worse in none of the
# aims and guards.
AIMS = ("too_fast_share", "gap_m_per_wagon")
GUARDS = ("too_short_share", "safety_events_per_train", "air_m3_per_train")


class Tally(NamedTuple):
    """The counts and sums of one train. `coupling_mps` and `error_mps` are sums too, and not means."""

    wagons: float
    couplings: float
    coupling_mps: float
    too_fast: float
    gap_m: float
    intervals: float
    too_short: float
    smallest_s: float  # The train's smallest interval, or NaN if it had none.
    safety_events: float
    air_m3: float
    passages: float
    error_mps: float
    error_squares: float


class Difference(NamedTuple):
    """A figure with the network minus the same figure with the estimate alone, and its 95 % interval."""

    value: float | None
    low: float | None
    high: float | None


@dataclass(frozen=True)
class Comparison:
    """The result of `adviser compare`."""

    trains: int
    # The figures of each mode. A figure is None if there was nothing to measure.
    modes: dict[str, dict[str, float | None]]
    network_less_estimate: dict[str, Difference]
    best: str | None  # "network" or "estimate". It is None with no network, or with too few trains.
    plant: str = IDEAL_NAME


def compare_modes(
    scenario: Scenario, trains: int, network: Network | None, progress: Callable[[int], None] = lambda _: None
) -> Comparison:
    """Hump `trains` synthetic trains in every mode, and compare the modes.

    The mode "network" is left out if `network` is None. `progress` is called with the number of trains done.
    """
    tallies: dict[str, list[Tally]] = {mode: [] for mode in MODES if network or mode != "network"}
    for number, train in enumerate(varied_trains(scenario, Purpose.COMPARING, trains), 1):
        for mode, mode_tallies in tallies.items():
            mode_tallies.append(tally(hump_in_mode(mode, train, network)))
        progress(number)
    return replace(compare_tallies(tallies), plant=scenario.job.conditions.plant.name)


def tally(humped: Humped) -> Tally:
    """Count the couplings, gaps, intervals, safety events, air and braking errors of a humped train."""
    rig, plan, events = humped
    job = rig.job
    state = rig.hump.state
    couplings = events[events["kind"] == Kind.COUPLING]
    with_wagons = (couplings["other"] != NONE) | ~rig.hump.plant.tracks["empty"][
        state.cuts["route"][couplings["cut"]]
    ]
    couplings_mps = couplings["value"][with_wagons]
    times_s = {  # The events are read backwards, so that the first of each is kept.
        (kind, job.cuts[cut].number, job.layout.circuits[device]): time_s
        for time_s, kind, cut, device in events[::-1][["time_s", "kind", "cut", "device"]].tolist()
        if kind in (Kind.ENTER, Kind.LEAVE)
    }
    intervals_s = [
        (times_s[enter] - times_s[leave], interval.minimum_s)
        for interval in plan.intervals
        if (enter := (Kind.ENTER, interval.follower, interval.device)) in times_s
        and (leave := (Kind.LEAVE, interval.leader, interval.device)) in times_s
    ]
    stages = [0.0] * len(job.layout.retarders)
    air_m3 = 0.0
    for retarder, stage in events[events["kind"] == Kind.STAGE][["device", "value"]].tolist():
        if stage > stages[retarder]:
            air_m3 += job.layout.retarders[retarder].type.air_m3
        stages[retarder] = stage
    errors_mps = np.array([outcome.error_mps for outcome in passage_outcomes(rig)])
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
        passages=len(errors_mps),
        error_mps=errors_mps.sum(),
        error_squares=(errors_mps**2).sum(),
    )


def compare_tallies(tallies: Mapping[str, Sequence[Tally]]) -> Comparison:
    """Work out each mode's figures from its trains' tallies, and choose between the network and the estimate.

    The intervals come from a paired bootstrap, which resamples the same trains for both modes.
    """
    tables = {mode: np.array(rows, float) for mode, rows in tallies.items()}
    figures = {mode: _figures(table) for mode, table in tables.items()}
    trains = len(tables["estimate"])
    modes = {
        mode: {name: _finite_or_none(value) for name, value in by_name.items()}
        for mode, by_name in figures.items()
    }
    if "network" not in tables:
        return Comparison(trains, modes, {}, None)
    draws = np.random.default_rng(0)
    resampled = []
    for _ in range(_RESAMPLES if trains >= _MIN_TRAINS_FOR_INTERVALS else 0):
        drawn = draws.integers(trains, size=trains)
        with_network, with_estimate = (
            list(_figures(tables[mode][drawn]).values()) for mode in ("network", "estimate")
        )
        resampled.append(np.subtract(with_network, with_estimate))
    ends = np.percentile(resampled or np.full((1, len(figures["network"])), np.nan), (2.5, 97.5), axis=0).T
    differences = {
        name: Difference(
            _finite_or_none(value - figures["estimate"][name]), _finite_or_none(low), _finite_or_none(high)
        )
        for (name, value), (low, high) in zip(figures["network"].items(), ends, strict=True)
    }
    better = any((differences[name].high or 0.0) < 0 for name in AIMS)
    worse = any((differences[name].low or 0.0) > 0 for name in (*AIMS, *GUARDS))
    best = "network" if better and not worse else "estimate"
    return Comparison(trains, modes, differences, best if trains >= MIN_TRAINS_FOR_CHOICE else None)


def _figures(table: Floats) -> dict[str, float]:
    """Return the figures of a table that has one `Tally` in each row. A figure with nothing to measure is NaN."""
    sums = Tally(*table.sum(0))
    smallest_s = table[:, Tally._fields.index("smallest_s")]
    smallest_s = smallest_s[np.isfinite(smallest_s)]
    with np.errstate(invalid="ignore"):
        variance = sums.error_squares / sums.passages - (sums.error_mps / sums.passages) ** 2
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


def _finite_or_none(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
