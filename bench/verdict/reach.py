"""The exit speeds that were within reach in each passage, from the record alone (see `twin.motion.reroll`)."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from adapters.store.record import RunRecord
from bench.verdict.faults import read_spells
from twin.core.compiled import Ints, Records
from twin.core.site import NONE
from twin.field.retarders import RETARDER_STATE
from twin.inputs.faults import Fault
from twin.inputs.layout import Layout
from twin.motion.reroll import IMPAIRMENT, REROLLED, fill_ramps, roll_again
from twin.motion.wind import PERIOD_MS, fill_wind_history
from twin.simulation.building import build_plant

_LATER_S = 600.0  # a new roll can take longer than the recorded one


class Reach(NamedTuple):
    """The fields are those of `twin.motion.reroll.REROLLED`."""

    rolled_mps: float
    released_mps: float
    in_full_mps: float
    added_back: float
    taken: float
    release_mps2: float
    without_mps: dict[str, float]  # by retarder: the exit speed if only the others brake, in full


def read_reach(run: RunRecord) -> list[Reach]:
    """One for each of the record's passages, in their order."""
    if not run.passages:
        return []
    job = run.job
    layout = run.job.layout
    plant = build_plant(job)
    last_s = max(stored.exit_s for stored in run.passages) + _LATER_S
    winds_mps = np.empty((math.ceil(last_s * 1000 / PERIOD_MS), 2))
    fill_wind_history(plant.settings, winds_mps)
    passages = _passages(run)
    without_mps = np.zeros((len(passages), max(len(p.retarders) for p in layout.positions)))
    impairments = np.array(list(_impairments(run)), IMPAIRMENT)
    roll_again(plant, winds_mps, *_ramps(run), impairments, passages, without_mps)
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
    return passages


def _ramps(run: RunRecord) -> tuple[Records, Ints]:
    """Every movement of every retarder's beams, and where each retarder's movements begin in that list."""
    layout = run.job.layout
    moves: dict[str | None, list[tuple[float, float]]] = {r.name: [(-math.inf, 0)] for r in layout.retarders}
    for event in run.events:
        if event.kind == "stage":
            moves[event.device].append((event.time_s, event.value))
    first_ramps = np.cumsum([0, *map(len, moves.values())], dtype=np.int64)
    ramps = np.zeros(first_ramps[-1], RETARDER_STATE)
    ramps["start_s"], ramps["stage"] = np.transpose([move for own in moves.values() for move in own])
    for fault, from_s, to_s in _acting(run, "retarder_slow"):
        for index in _retarders_of(layout, fault.device):
            own = ramps[first_ramps[index] : first_ramps[index + 1]]
            own["slowness"][(own["start_s"] >= from_s) & (own["start_s"] < to_s)] = _factor(fault) - 1
    fill_ramps(run.job.site, ramps, first_ramps)
    return ramps, first_ramps


def _impairments(run: RunRecord) -> Iterator[tuple[float, float, float, int, int, bool]]:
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
    """The twin notices that a fault has acted at the end of the cycle, so each spell began a cycle earlier."""
    cycle_s = run.job.conditions.cycle_ms / 1000
    for fault, spells_s in zip(run.job.conditions.faults, read_spells(run), strict=True):
        if fault.kind == kind:
            yield from ((fault, from_s - cycle_s - 1e-6, to_s) for from_s, to_s in spells_s)


def _factor(fault: Fault) -> float:
    factor = fault.setting("factor")
    assert isinstance(factor, float)
    return factor


def _retarders_of(layout: Layout, device: str | None) -> Sequence[int]:
    """The retarder with this name, or those of the position with this name."""
    return [
        index
        for index, retarder in enumerate(layout.retarders)
        if device in (retarder.name, layout.positions[retarder.position].name)
    ]
