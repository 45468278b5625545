"""This module finds the exit speeds that braking could have given in each passage, from the record alone.

It rebuilds the plant, the wind, the air pressure, the retarders' movements and the faults, and has
`twin.motion.reroll` roll each cut through its position again.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from adapters.store.record import RunRecord
from bench.verdict.faults import read_fault_periods
from bench.verdict.train import read_applications
from twin.core.compiled import Floats, Ints, Records
from twin.core.plant import Plant
from twin.core.site import NONE, Site
from twin.field.air import fill_sag_history
from twin.inputs.faults import Fault
from twin.inputs.layout import Layout
from twin.motion.reroll import IMPAIRMENT, RECORDED_RAMP, REROLLED, fill_ramps, roll_again
from twin.motion.wind import PERIOD_MS, fill_wind_history

_LATER_S = 600.0  # The wind is needed for this much longer, since a new roll can outlast the recorded one.


class Reach(NamedTuple):
    """The results of rolling one passage again. All but the last are fields of `twin.motion.reroll.REROLLED`."""

    rolled_mps: float  # The exit speed with the recorded braking, which checks the method.
    released_mps: float  # The exit speed with no braking.
    in_full_mps: float  # The exit speed at the highest permitted stage.
    added_back: float  # The squared speed to add back for the next position's braking, in m²/s².
    taken: float  # The squared speed that this position took, in m²/s².
    release_mps2: float  # The fall of the exit speed for each second that the last release comes later.
    # By retarder, the exit speed if it stays released and the others brake in full.
    without_mps: dict[str, float]


def read_reach(run: RunRecord) -> list[Reach]:
    """Return the reach of each of the record's passages, in their order."""
    if not run.passages:
        return []
    job = run.job
    layout = job.layout
    plant = run.plant
    last_s = max(stored.exit_s for stored in run.passages) + _LATER_S
    winds_mps = np.empty((math.ceil(last_s * 1000 / PERIOD_MS), 2))
    fill_wind_history(plant.settings, winds_mps)
    passages = _passages(run)
    without_mps = np.zeros((len(passages), max(len(p.retarders) for p in layout.positions)))
    impairments = np.array(list(_impairments(run)), IMPAIRMENT)
    sags = _sags(run, plant, len(winds_mps))
    passages["worst_sag"] = _excusable_sags(run, plant)
    roll_again(plant, winds_mps, sags, *_ramps(run, plant.site), impairments, passages, without_mps)
    names = [[layout.retarders[index].name for index in p.retarders] for p in layout.positions]
    results = passages[list(Reach._fields[:-1])].tolist()
    return [
        Reach._make((*result, dict(zip(names[position], without, strict=False))))
        for result, position, without in zip(results, passages["position"], without_mps.tolist(), strict=True)
    ]


def _passages(run: RunRecord) -> Records:
    layout = run.job.layout
    cuts = {cut.number: index for index, cut in enumerate(run.job.cuts)}
    positions = {position.name: index for index, position in enumerate(layout.positions)}
    train_mps = {event.cut: event.speed_mps for event in reversed(run.events) if event.kind == "detach"}
    routes = layout.tracks
    passages = np.zeros(len(run.passages), REROLLED)
    for name in ("entry_s", "entry_mps", "exit_s"):
        passages[name] = [getattr(stored, name) for stored in run.passages]
    passages["cut"] = [cuts[stored.cut] for stored in run.passages]
    passages["position"] = [positions[stored.position] for stored in run.passages]
    passages["route"] = [routes[run.track_of(stored.cut, stored.exit_s)] for stored in run.passages]
    passages["train_mps"] = [train_mps.get(stored.cut) or 0.0 for stored in run.passages]
    liquids = {(event.cut, event.device): event for event in run.events if event.kind == "slosh"}
    for passage, stored in zip(passages, run.passages, strict=True):
        if (liquid := liquids.get((stored.cut, stored.position))) is not None:
            passage["shift_m"] = liquid.value
            passage["surge_mps"] = (liquid.speed_mps or 0.0) - stored.entry_mps
    return passages


def _period(time_s: float) -> int:
    return max(int(time_s * 1000 / PERIOD_MS), 0)


def _sags(run: RunRecord, plant: Plant, periods: int) -> Floats:
    """Return the sag of the air pressure in each of the run's first periods."""
    sags = np.zeros(periods)
    if plant.settings["sag_per_m3"][0] > 0:
        used_m3 = np.zeros(periods)
        for time_s, _, air_m3 in read_applications(run):
            if _period(time_s) < periods:
                used_m3[_period(time_s)] += air_m3
        fill_sag_history(plant.settings, used_m3, PERIOD_MS / 1000, sags)
    return sags


def _excusable_sags(run: RunRecord, plant: Plant) -> list[float] | float:
    """Return for each passage how much sag of the air pressure is not the controller's doing.

    That is the worst sag in the same passage under the reference, or in the reference's whole run if it has no such
    passage. With no reference to compare, all of the sag is excused.
    """
    reference = run.reference
    if reference is None or run.meta.reference == "itself" or plant.settings["sag_per_m3"][0] == 0:
        return 1.0
    sags = _sags(reference, plant, _period(max((p.exit_s for p in reference.passages), default=0.0)) + 1)
    worst = {
        (p.cut, p.position): sags[_period(p.entry_s) : _period(p.exit_s) + 1].max(initial=0.0)
        for p in reference.passages
    }
    return [worst.get((stored.cut, stored.position), sags.max()) for stored in run.passages]


def _ramps(run: RunRecord, site: Site) -> tuple[Records, Ints]:
    """Return every movement of every retarder's beams, and the index at which each retarder's movements begin."""
    layout = run.job.layout
    moves: dict[str | None, list[tuple[float, float]]] = {r.name: [(-math.inf, 0)] for r in layout.retarders}
    valved: set[str | None] = set()  # Once its valves have worked a retarder, its stages are not its moves.
    for event in run.events:
        if event.kind == "move":
            valved.add(event.device)
        if event.kind == ("move" if event.device in valved else "stage"):
            moves[event.device].append((event.time_s, event.value))
    first_ramps = np.cumsum([0, *map(len, moves.values())], dtype=np.int64)
    ramps = np.zeros(first_ramps[-1], RECORDED_RAMP)
    ramps["start_s"], ramps["stage"] = np.transpose(
        [move for of_retarder in moves.values() for move in of_retarder]
    )
    for fault, from_s, to_s in _acting(run, "retarder_slow"):
        for index in _retarders_of(layout, fault.device):
            its_ramps = ramps[first_ramps[index] : first_ramps[index + 1]]
            its_ramps["slowness"][(its_ramps["start_s"] >= from_s) & (its_ramps["start_s"] < to_s)] = (
                _factor(fault) - 1
            )
    fill_ramps(site, ramps, first_ramps)
    return ramps, first_ramps


def _impairments(run: RunRecord) -> Iterator[tuple[float, float, float, int, int, bool]]:
    """Yield a row of `IMPAIRMENT` for each period in which a fault changed the braking force."""
    layout = run.job.layout
    cuts = {cut.number: index for index, cut in enumerate(run.job.cuts)}
    for fault, from_s, to_s in _acting(run, "retarder_weak"):
        for index in _retarders_of(layout, fault.device):
            yield from_s, to_s, _factor(fault), index, NONE, False
    for fault, from_s, to_s in _acting(run, "greasy_wheels"):
        yield from_s, to_s, _factor(fault), NONE, cuts[fault.cut or 0], False
    for fault, from_s, to_s in _acting(run, "retarder_stuck"):
        for index in _retarders_of(layout, fault.device):
            yield from_s, to_s, 1.0, index, NONE, True


def _acting(run: RunRecord, kind: str) -> Iterator[tuple[Fault, float, float]]:
    """Yield each fault of this kind, with the start and the end of each period in which it acted.

    The twin notices at the end of a cycle that a fault has acted, so each start is moved back by one cycle.
    """
    cycle_s = run.job.conditions.cycle_ms / 1000
    for fault, periods_s in zip(run.job.conditions.faults, read_fault_periods(run), strict=True):
        if fault.kind == kind:
            yield from ((fault, from_s - cycle_s - 1e-6, to_s) for from_s, to_s in periods_s)


def _factor(fault: Fault) -> float:
    factor = fault.setting("factor")
    assert isinstance(factor, float)
    return factor


def _retarders_of(layout: Layout, device: str | None) -> Sequence[int]:
    """Return the index of the retarder with this name, or the indices of the retarders in that position."""
    return [
        index
        for index, retarder in enumerate(layout.retarders)
        if device in (retarder.name, layout.positions[retarder.position].name)
    ]
