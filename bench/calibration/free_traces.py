"""This module finds how much the wagons' resistance varies along the way, from traces of cuts that roll free.

Each trace is compared with the constant net resistance that fits it best, so neither the grade nor the wagon's own
resistance needs to be known. The twin rolls the same cuts on an even track, and `resistance_sigma` is chosen so that
its mean departure is the log's. Uneven track, curves and gusts count as resistance, so the result is an upper bound.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bench.calibration.comparing import HeldOut, compare_by_weight
from bench.calibration.passages import Mask, attempts, held_out, sample
from bench.calibration.replay import RELEASED, Replay, one_track
from bench.calibration.traces import Rolling, Trace, rolling
from bench.calibration.wild import robust_sigma
from bench.scenario.loading import Scenario
from twin.core.compiled import Floats, Ints
from twin.inputs.plant import PlantSpec
from twin.inputs.yard import Element

FREE = "rolling free"  # The name under which these traces are shown.

_LONGEST_M = 200.0
_TRIED = (0.0, 0.3, 0.6, 1.0, 1.5, 2.0)  # The values of `resistance_sigma` at which the twin is measured.
_REPLAYED = 250
_WILD_MEDIANS = 5.0  # A departure counts as at most this many times the median one.
_MPS2_PER_MILLE = 0.0094  # The acceleration that a net grade of 1 per mille gives.
_USUAL_RESISTANCE = 2.0  # That of wagon and air together, in N/kN.


class Resistance(NamedTuple):
    """What the free traces show."""

    sigma: float  # The plant's `resistance_sigma`.
    standard_error: float
    is_at_limit: bool  # Even the largest value gives the twin smaller departures than the log has.
    between_cuts: float  # The sigma of the net resistance from one cut to the next, in N/kN.
    held_out: HeldOut | None


def rolls_free(trace: Trace) -> bool:
    """Return whether a trace names no position, and is long enough to show a change of resistance."""
    return (
        not trace.position and trace.passage.can_be_replayed and rolling(trace.up_to(_LONGEST_M)) is not None
    )


def fit_resistance(traces: Sequence[Trace], scenario: Scenario, plant: PlantSpec, seed: int) -> Resistance:
    """Fit `resistance_sigma` to two thirds of the traces that `rolls_free` accepts, and test it on the rest."""
    traces = [trace.up_to(_LONGEST_M) for trace in traces]
    fits = [rolling(trace) or Rolling(0.0, 0.0, 0.0) for trace in traces]
    passages = [
        t.passage._replace(entry_mps=max(fit.start_mps, 1.0)) for t, fit in zip(traces, fits, strict=True)
    ]
    departures_mps = np.array([fit.departure_mps for fit in fits])
    net_grades = np.array([fit.acceleration_mps2 for fit in fits]) / _MPS2_PER_MILLE
    hidden = held_out(passages, seed)
    # A radar follows a cut only through a position, so the whole track is one retarder, which never brakes.
    yard = scenario.job.layout
    length_m = max(trace.distances_m[-1] for trace in traces)
    watched = Element(
        length_m=length_m, grade=0.0, retarder="R", type=next(iter(yard.yard.retarder_types)), position="P"
    )
    layout = one_track(yard, [Element(length_m=50.0, grade=_USUAL_RESISTANCE), watched])

    def prepare(among: Mask, its_seed: int) -> tuple[Ints, Replay]:
        indices = sample(passages, among, _REPLAYED, most_repeats=3)
        chosen = attempts(passages, indices, scenario, its_seed)
        return indices, Replay(
            scenario, layout, plant, chosen, its_seed, net_grades[indices] + _USUAL_RESISTANCE
        )

    def of_twin(indices: Ints, replay: Replay, sigma: float) -> Floats:
        rolled = replay.traces(plant.changed(wagons={"resistance_sigma": sigma}), RELEASED)
        departures = np.full(len(indices), np.nan)
        for number, (index, samples) in enumerate(zip(indices, rolled, strict=True)):
            twin = traces[index].of_twin(samples)
            if twin is not None and (fit := rolling(twin.up_to(traces[index].distances_m[-1]))) is not None:
                departures[number] = fit.departure_mps
        return departures

    indices, replay = prepare(~hidden, seed)
    # A median would hardly grow with a large sigma, which makes a few stretches very hard and the rest easy.
    cap_mps = _WILD_MEDIANS * np.median(departures_mps[~hidden])
    seen_mps = np.minimum(departures_mps[~hidden], cap_mps)
    wanted_mps = seen_mps.mean()
    doubt_mps = seen_mps.std() * np.sqrt(1 / len(seen_mps) + 1 / len(indices))
    means_mps: list[float] = []
    for tried in _TRIED:
        twin_mps = np.minimum(of_twin(indices, replay, tried), cap_mps)
        means_mps.append(0.0 if np.isnan(twin_mps).all() else float(np.nanmean(twin_mps)))
        if means_mps[-1] >= wanted_mps + doubt_mps:
            break
    low, sigma, high = np.interp(
        wanted_mps + doubt_mps * np.arange(-1, 2), np.maximum.accumulate(means_mps), _TRIED[: len(means_mps)]
    ).tolist()
    compared = None
    if hidden.any():
        indices, replay = prepare(hidden, seed + len(indices))
        compared = compare_by_weight(
            FREE, passages, departures_mps, hidden, of_twin(indices, replay, sigma), indices
        )
    is_at_limit = bool(max(means_mps) < wanted_mps)
    return Resistance(
        sigma,
        (high - low) / 2,
        is_at_limit,
        robust_sigma(net_grades),
        None if compared is None else HeldOut(*compared),
    )
