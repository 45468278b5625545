"""This module reads from a record how the train was pushed: its phases, its fuel and its stops."""

from itertools import pairwise

from adapters.store.record import Event, RunRecord
from bench.verdict.result import Humping, PhaseTotal, ShuntDone
from twin.core.events import Phase
from twin.planning.schedule import pace_mps

_TOO_FAST_MPS = 0.1
_STILL_ROLLING_S = 120.0


def read_humping(run: RunRecord) -> Humping:
    """Return the time and the fuel of each phase of the train's work, and the cuts that were shunted."""
    locomotive = run.job.conditions.locomotive
    end_s = run.simulated_s
    changes = [event for event in run.events if event.kind in ("phase", "train")]
    durations_s = dict[Phase, float]()
    fuels_kg = dict[Phase, float]()
    phase = Phase.DONE
    notch = 0
    for event, (from_s, to_s) in zip(changes, pairwise([*(e.time_s for e in changes), end_s]), strict=False):
        if event.kind == "phase":
            phase = Phase(int(event.value))
        else:
            notch = int(event.value)
        if phase != Phase.DONE and to_s > from_s:
            durations_s[phase] = durations_s.get(phase, 0.0) + to_s - from_s
            burnt_kg = 0.0 if locomotive is None else locomotive.fuel_kg_h(notch) * (to_s - from_s) / 3600
            fuels_kg[phase] = fuels_kg.get(phase, 0.0) + burnt_kg
    done = any(event.kind == "phase" and event.value == Phase.DONE for event in changes)
    planned = {shunt.cut: shunt for shunt in run.plan.shunts}
    return Humping(
        humping_s=sum(durations_s.get(p, 0.0) for p in (Phase.HUMPING, Phase.SHUNTING)) if done else None,
        planned_s=run.plan.humping_s,
        fuel_kg=None if locomotive is None else sum(fuels_kg.values()),
        phases={
            phase.name.lower(): PhaseTotal(
                durations_s[phase], None if locomotive is None else fuels_kg[phase]
            )
            for phase in sorted(durations_s)
        },
        shunts=[
            ShuntDone(e.cut, shunt.track, shunt.found, shunt.completes, shunt.distance_m, e.time_s, e.value)
            for e in run.events
            if e.kind == "shunt" and e.cut is not None and (shunt := planned[e.cut])
        ],
    )


def why_unfinished(run: RunRecord) -> str | None:
    """Say why a complete run's train stood still before its last cut reached the crest, or return None."""
    moves = [event for event in run.events if event.kind in ("phase", "train")]
    if not moves or moves[-1].speed_mps or any(e.kind == "phase" and e.value == Phase.DONE for e in moves):
        return None
    since_s = next((event.time_s for event in reversed(moves) if event.speed_mps), 0.0)
    if run.job.conditions.locomotive is not None and moves[-1].value > 0:
        return f"the train stood still from {since_s:.0f} s: the locomotive could not move it"
    return f"the train stood still from {since_s:.0f} s, with cuts still to hump"


def commanded_too_fast(run: RunRecord, before_s: float) -> Event | None:
    """Return the controller's command that took the train above the planned pace, or None.

    Only the time up to `before_s` counts, and only as far back as a cut that was humped then could still be rolling.
    """
    command = None
    for event in run.events:
        if event.time_s > before_s:
            break
        if event.kind == "command" and event.device == "hump":
            command = event
        if event.kind == "train" and command is not None and before_s - event.time_s < _STILL_ROLLING_S:
            planned_mps = pace_mps(run.plan.pace, event.s_m or 0.0)
            if min(command.value, event.speed_mps or 0.0) > planned_mps + _TOO_FAST_MPS:
                return command
    return None
