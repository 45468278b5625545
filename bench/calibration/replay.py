"""This module rolls logged passages through one position of the twin, one cut at a time.

The loop, the physics and the lead controller are those of a run. Only the start differs: each cut is set down just
before the position, at the speed with which it then enters as the log says. No cut meets another, and each finds the
air supply full. Every draw belongs to a passage, so two replays with other settings meet the same wagons and the same
noise, and differ only by those settings.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple, cast

import numpy as np

from bench.controllers.built_in import BuiltIn, new_controller_under_test, new_memory
from bench.controllers.memory import ControllerKind
from bench.running.loop import advance, new_command_path
from bench.scenario.loading import Scenario
from twin.core.bodies import Bodies
from twin.core.compiled import Floats, Records, bind
from twin.core.forces import curve_loss_coefficient
from twin.core.job import Job
from twin.core.model import build_model
from twin.core.true_site import true_site
from twin.core.true_train import true_bodies, true_frictions
from twin.field.signal_table import new_commands, new_image, signal_table
from twin.inputs.layout import Layout, lay_out
from twin.inputs.plant import PlantSpec
from twin.inputs.train import Cut, Wagon
from twin.inputs.yard import Element, Section
from twin.simulation.building import build_plant, new_state
from twin.simulation.hump import Hump
from twin.simulation.step import start

_RUN_UP_S = 1.5  # A cut is set down this long before it enters, so that the beams can close.
_RUN_OUT_M = 2000.0
_LOG_SIZE = 1 << 13
_MOST_TURNS = (
    200  # A cut that has not left after this many turns of the loop is creeping, and counts as stalled.
)
_MOST_CYCLES = 1000
_LONGEST_STEP_MS = 20
_SWITCH_DEG = curve_loss_coefficient(True, 0.0, 1.0) / curve_loss_coefficient(False, 1.0, 1.0)
_NEVER_MPS = 100.0  # With this lead the controller never brakes, and with its negative it never releases.
_Until = Literal["open", "done"]  # A cut is rolled until its passage has begun, or until it has ended.


class Attempt(NamedTuple):
    """One passage to roll."""

    entry_mps: float
    target_mps: float
    masses_t: tuple[float, ...]  # The gross mass of each wagon.
    kind: str = "gondola"  # The kind of all its wagons.


class StandIn(NamedTuple):
    """The settings of the lead controller, which stands in for the hump's own controller."""

    lead_mps: float
    tolerance_mps: float


RELEASED = StandIn(_NEVER_MPS, 0.0)
IN_FULL = StandIn(-_NEVER_MPS, 0.0)


def position_alone(layout: Layout, position: int) -> Layout:
    """Return a yard of one track, which has the profile of a route through this position and no other device."""
    route = next(route for route in layout.routes if position in route.positions)
    name = layout.positions[position].name
    elements = [
        element
        if element.position == name
        else Element(
            length_m=element.length_m,
            grade=element.grade,
            turn_deg=min(element.turn_deg + (_SWITCH_DEG if element.switch else 0.0), 360.0),
        )
        for element, _, _ in route.elements
    ]
    return one_track(layout, elements)


def one_track(layout: Layout, elements: Sequence[Element]) -> Layout:
    """Return a yard with the equipment of `layout`, and one track of these elements with a long level end."""
    run_out = Element(length_m=_RUN_OUT_M, grade=0.0)
    section = Section.model_construct(
        start="crest", track=1, elements=(*elements, run_out), control_points=()
    )
    return lay_out(layout.yard.model_copy(update={"sections": (section,)}))


def without_lasting_draws(plant: PlantSpec) -> PlantSpec:
    """Return the plant with none of the lasting differences that its seed would draw. A fit finds those itself."""
    return plant.changed(
        name="replayed",
        seed=0,
        retarders={"force_spread": 0.0, "dead_spread": 0.0},
        radars={"scale_spread": 0.0},
        track={"grade_sigma": 0.0},
    ).model_copy(update={"by_retarder": {}})


class Replay:
    """Some passages, ready to be rolled through the only position of `layout` under many settings.

    The weather and the wagons' resistances are the scenario's. `extra_grades` steepen the track from the position's
    entry on, in per mille, for all the attempts or for each.
    """

    def __init__(
        self,
        scenario: Scenario,
        layout: Layout,
        plant: PlantSpec,
        attempts: Sequence[Attempt],
        seed: int,
        extra_grades: float | Floats = 0.0,
    ) -> None:
        self._entries_mps = np.array([attempt.entry_mps for attempt in attempts])
        self._targets_mps = [attempt.target_mps for attempt in attempts]
        self._extra_grades = np.broadcast_to(extra_grades, len(attempts)).tolist()
        self._job = job = _job(scenario, layout, without_lasting_draws(plant), attempts, seed)
        model = build_model(job, listed_w0=True)
        whole = build_plant(job, model)
        self._expected = Bodies(model.bodies, model.offsets_m, model.loads_t)
        self._bodies = whole.bodies
        self._wagons = plant.wagons
        # The twin holds one cut, whose body is exchanged. The arrays by axle are those of all the cuts.
        site = whole.site._replace(retarders=whole.site.retarders.copy(), segments=whole.site.segments.copy())
        one = whole._replace(site=site, bodies=whole.bodies[:1].copy())
        model = model._replace(bodies=model.bodies[:1].copy())
        self._hump = hump = Hump(one, model, new_state(one, layout, _LOG_SIZE), new_image(layout))
        self._position = layout.positions[0]
        self._beyond_entry = np.flatnonzero(site.segments["start_m"] >= self._position.start_m - 1e-9)
        self._grades = site.segments["grade"][self._beyond_entry]

        devices = [self._position.name]
        lead = BuiltIn(name="lead")
        self._memory = new_memory(layout, lead, devices, ControllerKind.LEAD, ControllerKind.OUTSIDE)
        unused = new_controller_under_test(layout, lead, devices, new_image(layout), new_commands(layout))
        path = new_command_path(replace(scenario, job=job), [signal_table(layout, devices)], in_process=True)
        path.status["handed_back"] = True
        self._advance = bind(advance, *hump, self._memory, unused, path, 0)
        self._start = bind(start, *hump)
        self._fresh = self._snapshot()

        self._run_ups_m = np.minimum(_RUN_UP_S * self._entries_mps, self._position.start_m)
        self._starts_mps = self._entries_mps.copy()
        # The squared speed that a cut gains in its run-up hardly depends on its speed, so one trial measures it.
        gained = self._roll_all(RELEASED, "open")["entry_mps"] ** 2 - self._entries_mps**2
        self._starts_mps = np.sqrt(np.maximum(self._starts_mps**2 - gained, (self._entries_mps / 3) ** 2))

    def passages(self, plant: PlantSpec, stand_in: StandIn) -> Records:
        """Return the twin's record of each attempt, which is a `twin.core.state.PASSAGE`.

        `plant` may differ from the first one in its retarders, its wheels, its wagons and its radars' wander.
        """
        self._use(plant)
        return self._roll_all(stand_in, "done")

    def exits_mps(self, plant: PlantSpec, stand_in: StandIn) -> Floats:
        """Return each attempt's true exit speed."""
        return np.array(self.passages(plant, stand_in)["exit_mps"])

    def traces(self, plant: PlantSpec, stand_in: StandIn) -> list[Records]:
        """Return the twin's samples of each attempt while it is in the position and the radar has a reading."""
        self._use(plant)
        self._memory.leads[["lead_mps", "tolerance_mps"]] = tuple(stand_in)
        state = self._hump.state
        traces = []
        for index in range(len(self._bodies)):
            self._roll(index, "done", traced=True)
            samples = state.traces[: state.log_counts["traces"][0]]
            traces.append(
                samples[(samples["s_m"] >= self._position.start_m) & ~np.isnan(samples["radar_mps"])]
            )
        return traces

    def _use(self, plant: PlantSpec) -> None:
        conditions = self._job.conditions.model_copy(update={"plant": without_lasting_draws(plant)})
        job = replace(self._job, conditions=conditions)
        if plant.wagons != self._wagons:
            self._wagons = plant.wagons
            self._bodies = true_bodies(job, self._expected).cuts
        twin = self._hump.plant
        twin.site.retarders[:] = true_site(job).retarders
        twin.frictions[:] = true_frictions(job, self._expected._replace(cuts=self._bodies))
        twin.settings["wander_mps"] = plant.radars.wander_mps

    def _snapshot(self) -> list[tuple[memoryview, bytes]]:
        """Return the memory of each array that a passage changes, with its contents before a cut is set down."""
        state = self._hump.state
        state.world["train_gone_s"] = 0.0
        state.world["leading"] = 1
        state.world["phase_ends_m"] = np.inf
        state.cuts["pushed"] = False
        state.cuts["aimed"] = True
        members = cast(tuple[Records, ...], state)
        large = (state.events, state.traces, state.axles)
        arrays = [
            *(array for array in members if not any(array is other for other in large)),
            self._hump.image.inputs,
            self._hump.image.commands,
            self._memory.clock,
            self._memory.position_states,
        ]
        plain = (array if isinstance(array, np.ndarray) else array.values for array in arrays)
        views = [array.reshape(-1).view(np.uint8).data for array in plain if array.size]
        return [(view, view.tobytes()) for view in views]

    def _roll_all(self, stand_in: StandIn, until: _Until) -> Records:
        self._memory.leads[["lead_mps", "tolerance_mps"]] = tuple(stand_in)
        passages = self._hump.state.passages
        results = np.zeros(len(self._bodies), passages.dtype)
        for index in range(len(results)):
            self._roll(index, until, traced=False)
            results[index] = passages[0, 0]
        return results

    def _roll(self, index: int, until: _Until, traced: bool) -> None:
        plant, model, state, image = self._hump
        for view, contents in self._fresh:
            view[:] = contents
        plant.bodies[0] = self._bodies[index]
        model.bodies[0] = self._expected.cuts[index]
        plant.site.segments["grade"][self._beyond_entry] = self._grades + self._extra_grades[index]
        body = plant.bodies[0]
        motion = state.cuts[0]
        world = state.world[0]
        passage = state.passages[0, 0]
        body["start_m"] = self._position.start_m - self._run_ups_m[index]
        # The gusts and the radar's white noise are drawn for the step, and every passage begins at step 0.
        plant.settings["seed"] = (self._job.conditions.seed + index) % 2**63
        world["untraced"] = not traced
        world["train_mps"] = self._starts_mps[index]
        state.speeds_mps[:] = self._starts_mps[index]
        passage["target_mps"] = self._targets_mps[index]
        self._start(image)
        goal_m = self._position.start_m if until == "open" else self._position.end_m + body["wheelbase_m"]
        cycle_s = self._job.conditions.cycle_ms / 1000
        for _ in range(_MOST_TURNS):
            if passage[until] or passage["done"] or world["over"]:
                break
            cycles = (goal_m - motion["s_m"]) / max(motion["speed_mps"], 0.1) / cycle_s
            self._advance(min(math.ceil(cycles) + 3, _MOST_CYCLES))


def _job(scenario: Scenario, layout: Layout, plant: PlantSpec, attempts: Sequence[Attempt], seed: int) -> Job:
    given = scenario.job.conditions
    kept = ("cycle_ms", "weather", "categories")
    conditions = type(given)(
        **{key: getattr(given, key) for key in kept},
        randomness=given.randomness.model_copy(update={"enabled": True}),
        tracks={"free_m": "empty"},
        # The twin splits a step wherever a force jumps, so a longer step saves time and costs little accuracy.
        step_ms=given.cycle_ms if given.cycle_ms <= _LONGEST_STEP_MS else given.step_ms,
        seed=seed,
        plant=plant,
        wrong_loads=False,
    )
    cuts = tuple(
        Cut(
            number=number,
            track=1,
            wagons=tuple(Wagon(id="", kind=attempt.kind, mass_t=t) for t in attempt.masses_t),
        )
        for number, attempt in enumerate(attempts, 1)
    )
    return Job(layout, cuts, conditions)
