"""This module reads a run's *outcome*: what became of each cut, whatever its targets were.

The outcome is what the hump is there for: room between the cuts, gentle couplings, few gaps, and little air.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator

from adapters.store.record import OutcomeValue, RunRecord
from bench.verdict.train import read_couplings, read_intervals
from twin.core.aiming import coast
from twin.core.compiled import bind
from twin.core.events import VIOLATIONS

# These are the quantities of an `OutcomeValue`.
# spare: an interval less its minimum, in seconds. `other` is the cut ahead.
# park_exit: the speed at which the cut left its park position.
# park_aim: the speed at which the bench would have had it leave, with the tracks as they stood in this run.
# coupling: the speed at which the cut met the wagons on its track, or 0 if it never did.
# gap: the track that it left empty, in metres for each of its wagons.
# air: what all the positions used on it, in m³.
# stall: 1 if it came to rest before it had left its last position, and otherwise 0.
# violation: the number of safety violations in which it was the cut behind.

_VIOLATIONS = frozenset(kind.name.lower() for kind in VIOLATIONS)
_CRAWL_MPS = 0.3


def read_outcome(run: RunRecord) -> list[OutcomeValue]:
    """Return the outcome of a complete run. It has no values for the cuts that may not be humped."""
    air_m3: defaultdict[int, float] = defaultdict(float)
    for passage in run.passages:
        air_m3[passage.cut] += passage.air_m3
    violations = Counter(event.cut for event in run.events if event.kind in _VIOLATIONS)
    stalled = _stalled(run)
    values = [
        OutcomeValue("spare", i.follower, i.leader, i.device, i.interval_s - i.minimum_s)
        for i in read_intervals(run)
    ]
    values += [
        OutcomeValue("park_exit", passage.cut, None, None, passage.exit_mps)
        for passage in run.passages
        if passage.level == "park"
    ]
    values += [OutcomeValue("park_aim", cut, None, None, aim_mps) for cut, aim_mps in _aims_mps(run).items()]
    ends = dict(_rolled_out(run) if run.job.conditions.tracks.drawn_off else _as_they_ended(run))
    for cut in run.job.cuts:
        if cut.no_hump:
            continue
        own = {"air": air_m3[cut.number], "stall": cut.number in stalled, "violation": violations[cut.number]}
        if cut.number in ends:
            coupling_mps, gap_m = ends[cut.number]
            own |= {"coupling": coupling_mps, "gap": gap_m / len(cut.wagons)}
        values += [OutcomeValue(name, cut.number, None, None, float(value)) for name, value in own.items()]
    return values


def _aims_mps(run: RunRecord) -> dict[int, float]:
    """Return the bench's own park target for each cut that it has aimed, whether or not the controller was told."""
    ordered = {
        passage.cut: passage.target_mps
        for passage in run.passages
        if passage.level == "park" and not run.chose_targets_at(passage.position)
    }
    return ordered | {event.cut: event.value for event in run.events if event.kind == "aim" and event.cut}


def _stalled(run: RunRecord) -> set[int]:
    """Return the cuts that never got out of the last position on their route."""
    layout = run.job.layout
    left = {(passage.cut, passage.position) for passage in run.passages if not passage.stalled}
    routes = {cut.number: layout.routes[layout.tracks[run.track_of(cut.number)]] for cut in run.job.cuts}
    return {
        cut
        for cut, route in routes.items()
        if route.positions and (cut, layout.positions[route.positions[-1]].name) not in left
    }


def _as_they_ended(run: RunRecord) -> Iterator[tuple[int, tuple[float, float]]]:
    """Yield each cut that had wagons ahead on its track, with its fastest coupling and its gap."""
    fastest_mps: defaultdict[int, float] = defaultdict(float)
    for coupling in read_couplings(run):
        fastest_mps[coupling.cut] = max(fastest_mps[coupling.cut], coupling.speed_mps)
    for rest in run.rests:
        if rest.gap_m is not None:
            yield rest.cut, (fastest_mps[rest.cut], rest.gap_m)


def _rolled_out(run: RunRecord) -> Iterator[tuple[int, tuple[float, float]]]:
    """Yield the coupling speed and the gap that each cut would have had, if it had not been drawn off its track.

    The cut is rolled on from its park exit, with its true resistance and in the mean wind.
    """
    job = run.job
    plant = run.plant
    indices = {cut.number: index for index, cut in enumerate(job.cuts)}
    for passage in run.passages:
        route_index = job.layout.tracks[run.track_of(passage.cut)]
        route = job.layout.routes[route_index]
        if passage.level != "park" or (free_m := job.free_m(route)) is None:
            continue
        index = indices[passage.cut]
        w0, wheelbase_m, nose_m = plant.bodies[index][["w0", "wheelbase_m", "nose_m"]].tolist()
        exit_m = route.park_end_m + wheelbase_m
        aim_m = max(route.park_end_m + free_m - nose_m, exit_m)
        arrival_mps = bind(coast, plant, index, route_index, w0, exit_m, aim_m, 0.0)(passage.exit_mps)
        gap_m = 0.0
        if arrival_mps == 0.0:  # The squared speed falls about evenly along a sorting track.
            needed_mps = bind(coast, plant, index, route_index, w0, aim_m, exit_m, 0.0)(_CRAWL_MPS)
            rolled = passage.exit_mps**2 / max(needed_mps**2 - _CRAWL_MPS**2, 1e-9)
            gap_m = (aim_m - exit_m) * max(1.0 - rolled, 0.0)
        yield passage.cut, (arrival_mps, gap_m)
