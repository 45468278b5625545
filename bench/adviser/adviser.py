"""This module turns the wheel sensors, the weather and the tracks' fill into a hint for each cut at each position.

The steps are those of Ogar, Kovalyshyn and Kashenets (2015). On the crest, a cut gets provisional hints from the
plan. From CP2 on, each control point improves the estimate of its w0. At CP2, CP4 and CP7 the adviser replans the
cut's remaining braking, and gives the final hint for the next position.

The adviser is given the yard, a cut list without w0, and the plan made from that list. After that it gets only the
signals that `inputs.seen_signals` names. It has no access to a radar, an order or the twin.
"""

import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bench.adviser.estimate import Estimate, Prior, Winds, estimate_w0
from bench.adviser.fill import TrackFill
from bench.adviser.inputs import Inputs
from bench.adviser.network import Network, Situation
from bench.adviser.replan import Braking, Observation, Replanner
from bench.adviser.tracking import CutTracker
from bench.controllers.adviser_settings import AdviserSettings
from twin.core.compiled import Floats
from twin.core.job import Job
from twin.design.control_points import FINAL_HINT_POINTS
from twin.planning.plan import Plan
from twin.planning.prediction import PARK


class Hint(NamedTuple):
    """The advice for one cut at one position."""

    time_s: float
    cut: int  # Its index in the train.
    point: int
    rank: int
    final: bool
    braking: Braking
    correction_mps: float  # What the network added to the exit speed.
    situation: Situation | None  # The network's inputs. Only a final hint has them.


class Refinement(NamedTuple):
    """The estimate of one cut's w0 at one control point."""

    time_s: float
    cut: int
    point: int
    estimate: Estimate
    spent_ms: float  # The computing time of the estimate, the plan and the hints together.


@dataclass
class _Progress:
    """How far the adviser has got with one cut."""

    prior: Prior
    last_point: int = -1  # The last control point that was handled.
    final_rank: int = -1  # The last rank that has a final hint.
    late_s: float = 0.0  # How late it was against its plan when it last got hints.


class Adviser:
    """The adviser for one train. The job's cut list must give no w0.

    `observe` appends to `hints` and `refinements`, and the caller empties them. Without a `network`, final hints
    get no neural correction.
    """

    def __init__(self, job: Job, plan: Plan, settings: AdviserSettings, network: Network | None) -> None:
        assert all(wagon.w0 is None for cut in job.cuts for wagon in cut.wagons)
        self.hints: list[Hint] = []
        self.refinements: list[Refinement] = []
        self._plan = plan
        self._settings = settings
        self._network = network
        self._planner = Replanner(job, plan, settings.safe_s)
        model = self._planner.model
        curve_loss_sigma = job.conditions.randomness.plan_resistance_sigma
        unevenness = settings.unevenness or 0.0
        routes = model.site.routes
        self._fill = TrackFill(
            routes["end_m"] - routes["park_end_m"], job.layout.yard.gauges.free_length_sigma_m
        )
        self._inputs = Inputs(job, self._fill)
        self.tracker = CutTracker(job, plan, self._planner, self._inputs)
        self._progress = [
            _Progress(Prior(float(body["w0"]), float(body["w0_sigma"]), curve_loss_sigma, unevenness))
            for body in model.bodies
        ]

    def warm_up(self) -> None:
        """Load the compiled code by a dummy estimate and plan, so that no operator has to wait for it later."""
        cut = next((cut for cut, planned in enumerate(self._plan.cuts) if planned.passes), None)
        if cut is not None:
            calm = Winds(np.zeros(1), np.zeros(1), 0.0)
            kept = self._planner.targets[cut]
            estimate_w0(
                self._planner.model,
                cut,
                self._progress[cut].prior,
                [[(20.0, 0.0), (23.0, 1.0), (27.0, 2.0)]],
                calm,
            )
            self._planner.aim(cut, 100.0, False)
            self._planner.choose(cut, Observation(20.0, 0.0, 3.0), 0, 100.0, False)
            self._planner.targets[cut] = kept

    def observe(self, values: Floats) -> None:
        """Take in the values of `seen_signals`. Call this once a second, and whenever an axle counter has changed."""
        for count in self._inputs.read(values):
            if arrival := self.tracker.add_axles(count):
                self._handle_point(*arrival)

    def _handle_point(self, cut: int, point: int, first_detection: tuple[float, float]) -> None:
        """Update a cut's estimate, forecast and hints when it is first detected at a control point.

        `first_detection` is the place of its first axle, and the time, at its first detection there.
        """
        progress = self._progress[cut]
        started = time.perf_counter()
        planner = self._planner
        if point <= progress.last_point:
            return
        if progress.last_point < 0:
            s_m, time_s = first_detection
            forecast = planner.forecasts[cut]
            planner.on_crest(cut, time_s - (forecast.time_s(s_m) - forecast.time_s(0)))
        progress.last_point = point
        observation = self.tracker.observation(cut)
        correcting = self._settings.correction != "none"
        estimate = progress.prior.as_estimate()
        if correcting and point >= 2:
            winds = self._inputs.winds(self._settings.wind == "recorded")
            estimate = estimate_w0(planner.model, cut, progress.prior, self.tracker.stretches(cut), winds)
            planner.use_estimate(cut, estimate)
        route, length_m = planner.model.bodies[cut][["route", "length_m"]].tolist()
        # If a point's stamps were all lost, the next point gives its position's final hint.
        due_rank = max((rank for number, rank in FINAL_HINT_POINTS.items() if number <= point), default=-1)
        if due_rank > progress.final_rank or point == 0:
            track_state = self._fill.expected(route, self._ahead_m(cut))
            planner.aim(cut, *track_state)
            if correcting and 0 <= due_rank < PARK:
                planner.choose(cut, observation, due_rank, *track_state)
            planner.forecast(cut, observation)
            self._advise(cut, point, observation, due_rank, estimate, track_state[0])
            if due_rank == PARK:
                self._fill.send(
                    route, length_m, planner.time_s(cut, planner.predictor.slots["exit_m"][cut, PARK])
                )
            progress.final_rank = due_rank
        else:
            planner.forecast(cut, observation)
        if point != 1:
            self.refinements.append(
                Refinement(self._inputs.now_s, cut, point, estimate, 1000 * (time.perf_counter() - started))
            )

    def _ahead_m(self, cut: int) -> float:
        """Return the length of the cuts ahead that are rolling to the same track, and have no final park hint yet."""
        bodies = self._planner.model.bodies
        earlier = np.flatnonzero(bodies["route"][:cut] == bodies["route"][cut]).tolist()
        return sum(
            bodies["length_m"][n]
            for n in earlier[-8:]
            if self._progress[n].last_point >= 0 and self._progress[n].final_rank < PARK
        )

    def _advise(
        self, cut: int, point: int, observation: Observation, due_rank: int, estimate: Estimate, free_m: float
    ) -> None:
        """Give the final hint for the position of rank `due_rank`, and provisional hints for those after it.

        A `due_rank` of -1 makes all three hints provisional.
        """
        progress = self._progress[cut]
        planner = self._planner
        planned = self._plan.cuts[cut]
        planned_s = float(np.interp(observation.s_m, range(len(planned.times_s)), planned.times_s))
        crest_s = self.tracker.crest_s(cut)
        late_s = 0.0 if crest_s is None else observation.time_s - crest_s - planned_s
        for rank in range(max(due_rank, 0), PARK + 1):
            braking = planner.braking(cut, observation, rank)
            correction_mps = 0.0
            situation = None
            if rank == due_rank:
                body = planner.model.bodies[cut]
                head_mps, cross_mps = self._inputs.wind_now_mps()
                situation = Situation(
                    late_s=late_s,
                    lost_s=late_s - progress.late_s,
                    spare_s=min(
                        planner.spare_s(cut, planner.forecasts[cut], observation.s_m, ahead_only=True), 15.0
                    ),
                    free_m=free_m,
                    w0=estimate.w0,
                    axle_load_t=float(body["mass_t"] / (body["end_axle"] - body["first_axle"])),
                    length_m=float(body["length_m"]),
                    headwind_mps=head_mps,
                    crosswind_mps=abs(cross_mps),
                    stage=float(braking.stage),
                    entry_mps=braking.entry_mps,
                    unbraked_mps=braking.unbraked_mps,
                    exit_mps=braking.exit_mps,
                )
                if self._network is not None and braking.stage > 0:
                    correction_mps = self._network.correction_mps(rank, situation)
                    braking = planner.braking(cut, observation, rank, correction_mps)
            self.hints.append(
                Hint(
                    self._inputs.now_s, cut, point, rank, rank == due_rank, braking, correction_mps, situation
                )
            )
        progress.late_s = late_s
