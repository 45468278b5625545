"""Hump synthetic trains in varied conditions, and work out afterwards how each passage should have ended."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from bench.adviser.network import Network, Situation
from bench.controllers.built_in import BuiltIn
from bench.running.advised_rig import AdvisedRig, advised
from bench.running.rig import Rig
from bench.scenario.loading import Scenario
from bench.shift.trains import Trains
from twin.core.aiming import park_exit_mps
from twin.core.compiled import Records
from twin.core.job import Job, check_fit
from twin.errors import InputError
from twin.field.signal_table import signal_table
from twin.inputs.conditions import Tracks, Weather
from twin.inputs.traffic import Traffic
from twin.inputs.train import Cut
from twin.planning.plan import Plan, plan
from twin.planning.prediction import PARK

# Each train draws these uniformly. All the ranges are assumed.
RANGES = {
    "temperature_c": (-20.0, 30.0),
    "wind_speed_mps": (0.0, 8.0),
    "wind_angle_deg": (-180.0, 180.0),
    "snow_resistance": (0.0, 0.4),  # It applies only in frost.
    "humping_share": (0.8, 1.05),  # A share of the scenario's humping speed.
}
EMPTY_SHARE = 0.1  # The share of tracks that start empty.
_CLEAR_M = 40.0  # The least free length that a track has left once the train is in.
_CYCLES_PER_TURN = 2000

AUTOMATIC = "automatic"
UNADVISED = "unadvised"
# The ways of humping. The last three are the adviser's kinds of correction.
MODES = (AUTOMATIC, UNADVISED, "none", "estimate", "network")


class Purpose(IntEnum):
    """What trains are drawn for. Each purpose has its own stream, so a comparison never sees a training train."""

    TRAINING = 1
    COMPARING = 2


class Humped(NamedTuple):
    """A train that has come to rest, with its rig, its plan and all its events."""

    rig: Rig
    plan: Plan
    events: Records


class Outcome(NamedTuple):
    """How one passage ended."""

    rank: int  # The position's place on the route, from 0.
    situation: Situation | None  # What the adviser knew when it gave the final hint, if it gave one.
    short_mps: float  # How far the exit speed fell short of the speed that was wanted.
    error_mps: float  # The exit speed, less the reachable speed that is nearest to the last order.
    usable: bool  # Whether to learn from it: the cut was braked, and the wanted speed was within reach.


def varied_trains(scenario: Scenario, purpose: Purpose, count: int) -> Iterator[Scenario]:
    """Yield `count` scenarios, each with its own train, weather, humping speed and free lengths.

    None has faults or manual spells, and all have the same control points. Train n depends on the scenario's seed,
    the purpose and n. Raises `InputError` if a train cannot be humped in the yard.
    """
    conditions = scenario.job.conditions
    seed = int(np.random.default_rng([conditions.seed, purpose]).integers(2**62))
    healthy = conditions.model_copy(update={"seed": seed, "faults": (), "manual": ()})
    traffic = scenario.traffic or Traffic(wagons=sum(len(cut.wagons) for cut in scenario.job.cuts))
    base = replace(
        scenario, job=Job(advised(scenario).job.layout, scenario.job.cuts, healthy), traffic=traffic
    )
    for train in Trains(base, count=count):
        job = _vary(train.job, np.random.default_rng([seed, train.number]))
        try:
            check_fit(job)
        except InputError as error:
            raise InputError(f"synthetic train {train.number}: {error}") from None
        yield replace(base, job=job)


def _vary(job: Job, draws: np.random.Generator) -> Job:
    """Return the job with its weather, humping speed and free lengths drawn at random."""
    drawn = {name: float(draws.uniform(*between)) for name, between in RANGES.items()}
    speed_mps = max(job.conditions.humping_speed_mps * drawn.pop("humping_share"), 0.2)
    if drawn["temperature_c"] >= 0:
        drawn["snow_resistance"] = 0.0
    rooms_m = {route.track: route.end_m - route.park_end_m for route in job.layout.routes}
    needs_m = defaultdict[int, float](lambda: _CLEAR_M)
    cuts = list[Cut]()
    for cut in job.cuts:  # A cut that its track cannot hold is left out.
        if not cuts or needs_m[cut.track] + job.length_m(cut) <= rooms_m[cut.track]:
            needs_m[cut.track] += job.length_m(cut)
            cuts.append(cut)
    free_m = {
        track: "empty" if draws.random() < EMPTY_SHARE else draws.uniform(min(needs_m[track], room_m), room_m)
        for track, room_m in rooms_m.items()
    }
    changes = {
        "humping_speed_mps": speed_mps,
        "weather": Weather(**drawn),
        "tracks": Tracks.model_validate({"free_m_by_track": free_m}),
    }
    return Job(job.layout, tuple(cuts), job.conditions.model_copy(update=changes))


def hump_in_mode(mode: str, scenario: Scenario, network: Network | None = None) -> Humped:
    """Hump the scenario's train in one of `MODES`, until every cut is at rest. Only "network" uses `network`."""
    if mode == AUTOMATIC:
        planned = plan(scenario.job)
        table = signal_table(scenario.job.layout, None)
        rig = Rig(replace(scenario, controller=BuiltIn()), planned, table)  # That is the plant's reference.
    else:
        configured = scenario.controller
        correction = "none" if mode == UNADVISED else mode
        controller = BuiltIn(
            name="adviser",
            adviser=configured.adviser.model_copy(update={"correction": correction}),
            operator=configured.operator.model_copy(update={"advised": mode != UNADVISED}),
        )
        scenario = advised(replace(scenario, controller=controller))
        planned = plan(scenario.job)
        rig = AdvisedRig(scenario, planned, network if mode == "network" else None)
    logs = []
    while not rig.hump.over:
        rig.advance(_CYCLES_PER_TURN)
        logs.append(rig.hump.drain()[0])
    return Humped(rig, planned, np.concatenate(logs))


def passage_outcomes(rig: Rig) -> Iterator[Outcome]:
    """Yield the outcome of each finished passage that only its own position affected.

    At the upper and middle positions, the wanted speed is the hint before the network's correction. At the park
    position, it is the speed that would have met the wagons, given the true track, the cut's true mean w0, and where
    the wagons came to rest. As in a verdict, a cut whose load was reported wrongly is left out.
    """
    plant = rig.hump.plant
    on_true_track = rig.hump.model._replace(site=plant.site)
    state = rig.hump.state
    hints = rig.hints if isinstance(rig, AdvisedRig) else []
    situations = {(hint.cut, hint.rank): hint.situation for hint in hints if hint.final}
    ahead = [(float(track["standing_m"]), bool(track["empty"])) for track in plant.tracks]
    for cut, (body, motion) in enumerate(zip(plant.bodies, state.cuts, strict=True)):
        route = int(motion["route"])
        park_end_m = plant.site.routes["park_end_m"][motion["route"]]
        wagons_m, empty = ahead[route]
        tail_m = motion["s_m"] + body["nose_m"] - body["length_m"]
        ahead[route] = (float(tail_m), False)
        for rank, passage in enumerate(state.passages[cut]):
            spoilt = any(passage[flag] for flag in ("overlapped", "disturbed", "manual"))
            if spoilt or not passage["done"] or route != body["route"] or body["misreported"]:
                continue
            situation = situations.get((cut, rank))
            exit_mps = float(passage["exit_mps"])
            wanted_mps = order_mps = float(passage["target_mps"])
            if rank == PARK:
                wanted_mps = park_exit_mps(
                    on_true_track, cut, route, body["w0"], wagons_m - park_end_m, empty
                )
            elif situation is not None:
                wanted_mps = situation.exit_mps
            lowest_mps = math.sqrt(max(exit_mps**2 - max(passage["spare"], 0.0), 0.0))
            highest_mps = float(passage["highest_mps"])
            braked = passage["top_stage"] > 0 and not passage["stalled"]
            yield Outcome(
                rank,
                situation,
                wanted_mps - exit_mps,
                exit_mps - min(max(order_mps, lowest_mps), highest_mps),
                bool(braked and lowest_mps <= wanted_mps <= highest_mps),
            )
