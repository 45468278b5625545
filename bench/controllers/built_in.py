"""This module builds the built-in controllers and runs them on an image, in the bench's loop or in the emulator."""

from collections.abc import Collection
from typing import Literal

import numpy as np
from pydantic import field_validator

from bench.controllers import lead, learning, own_targets, predictive
from bench.controllers.adviser_settings import AdviserSettings, OperatorSettings
from bench.controllers.defects import CATALOGUE, DefectScope, build_defect_states, parse_defects
from bench.controllers.effects import distort_commands, distort_inputs
from bench.controllers.lead import LeadParameters
from bench.controllers.memory import (
    CLOCK,
    CUT_ESTIMATE,
    LEAD,
    POSITION_STATE,
    TIMING,
    ControllerKind,
    ControllerUnderTest,
    Memory,
)
from twin.core.compiled import compiled, inner
from twin.core.forces import split_wind
from twin.core.ramps import RAMP
from twin.core.signals import HUMP, WRAP, Image, SignalValues
from twin.core.site import Site, site_of
from twin.inputs.conditions import Conditions
from twin.inputs.layout import Layout
from twin.inputs.plant import PlantSpec
from twin.inputs.spec import Spec, added_key
from twin.inputs.train import MAX_AXLES_IN_CUT
from twin.inputs.yard import MAX_STAGES

DEFECTS = {name: defect.describe() for name, defect in CATALOGUE.items()}
REFERENCE_VERSIONS = {"predictive": predictive.VERSION, "learning": learning.VERSION}


def reference_for(plant: PlantSpec) -> str:
    """Return the name of the built-in controller that is the reference on this plant."""
    return "predictive" if plant.is_ideal else "learning"


class BuiltIn(Spec):
    """The scenario's `[controller]` table: which built-in controller is under test when none is linked."""

    # A scenario that gives no name gets its plant's reference.
    name: Literal["predictive", "learning", "lead", "adviser"] = "predictive"
    lead: LeadParameters = LeadParameters()
    adviser: AdviserSettings = AdviserSettings()
    operator: OperatorSettings = OperatorSettings()
    defect: str | None = None  # NAME or NAME=SIZE. Commas join several defects.
    defect_when: DefectScope | None = added_key(None)

    @field_validator("defect")
    @classmethod
    def _known(cls, text: str | None) -> str | None:
        parse_defects(text)
        return text

    def on_plant(self, plant: PlantSpec) -> "BuiltIn":
        """Return these settings with the plant's reference as their controller, unless they name one themselves."""
        if "name" in self.model_fields_set or self.name == reference_for(plant):
            return self
        copy = self.model_copy(update={"name": reference_for(plant)})
        copy.model_fields_set.discard("name")  # The name then follows any later change of plant too.
        return copy

    def describe(self) -> str:
        """Return the controller's name as a result shows it."""
        if self.name == "adviser":
            return "modelled operators, " + ("advised" if self.operator.advised else "with no advice")
        return f"built-in {self.name}{'' if self.defect is None else f' with the defect {self.defect}'}"

    @property
    def kind(self) -> ControllerKind:
        """Which compiled controller works the devices. For the adviser it is OUTSIDE, since its operators do."""
        return ControllerKind.OUTSIDE if self.name == "adviser" else ControllerKind[self.name.upper()]


def new_memory(
    layout: Layout,
    built_in: BuiltIn,
    devices: Collection[str],
    kind: ControllerKind,
    other_kind: ControllerKind,
) -> Memory:
    """Return the memory of a fresh controller, in which `kind` commands `devices` and `other_kind` the rest."""
    count = len(layout.positions)
    parameters = built_in.lead
    leads = np.zeros(count, LEAD)
    for route in layout.routes:
        for position, level in zip(route.positions, route.levels, strict=True):
            limits = (parameters.tolerance_mps, parameters.shortest_zone_m)
            leads[position] = (
                getattr(parameters, f"{level}_lead_mps"),
                *limits,
                parameters.release and level != "park",
                parameters.fallback,
            )
    states = np.zeros(count, POSITION_STATE)
    states["apply_shift_s"] = states["release_shift_s"] = learning.FIRST_SHIFT_S
    states["load_exponent"] = learning.FIRST_LOAD_EXPONENT
    retarders = site_of(layout).retarders.copy()
    retarders["apply_dead_s"] = retarders["release_dead_s"] = learning.FIRST_DEAD_S
    timings = np.zeros(len(retarders), TIMING)
    timings["commanded_s"] = -np.inf
    values = learning.FIRST_FORCE + max((len(position.retarders) for position in layout.positions), default=0)
    return Memory(
        clock=np.zeros(1, CLOCK),
        position_kinds=np.array(
            [kind if p.name in devices else other_kind for p in layout.positions], np.int64
        ),
        switch_kinds=np.array([kind if s.name in devices else other_kind for s in layout.switches], np.int64),
        hump_kinds=np.array([kind if HUMP in devices else other_kind], np.int64),
        position_states=states,
        leads=leads,
        estimates=np.zeros((count, 2), CUT_ESTIMATE),
        offsets_m=np.zeros((count, 2, MAX_AXLES_IN_CUT)),
        ramps=np.zeros(len(layout.retarders), RAMP),
        equal_loads=np.ones(MAX_AXLES_IN_CUT),
        capacities=np.zeros(MAX_STAGES + 1),
        learnt=site_of(layout)._replace(retarders=retarders),
        earlier_ramps=np.zeros(len(retarders), RAMP),
        timings=timings,
        covariances=np.zeros((count, values, values)),
        filter_space=np.zeros((2, values)),
    )


def new_controller_under_test(
    layout: Layout,
    built_in: BuiltIn,
    devices: Collection[str],
    image: Image,
    answer: SignalValues,
    choosing_for: Conditions | None = None,
) -> ControllerUnderTest:
    """Return a fresh built-in controller for these devices, with its defects. `image` and `answer` become its own.

    With `choosing_for`, it chooses its own exit speeds, and takes its settings from the planning in those conditions.
    """
    return ControllerUnderTest(
        new_memory(layout, built_in, devices, built_in.kind, ControllerKind.OUTSIDE),
        image,
        answer,
        *build_defect_states(layout, devices, built_in.defect, built_in.defect_when),
        own_targets.new_chooser(layout, choosing_for),
    )


@compiled
def answer(site: Site, tested: ControllerUnderTest) -> None:
    """Run the controller under test, with its defects, on the inputs in its image, and fill in `tested.answer`.

    While a defect halts the controller, its last answer stands.
    """
    if tested.chooser.rules[0].chooses:
        own_targets.choose_targets(site, tested)
    halted = False
    for number in range(len(tested.defects)):
        halted |= distort_inputs(site, tested, number)
    if halted:
        return
    control(site, tested.memory, tested.image)
    for slot in range(len(tested.answer.values)):
        tested.answer.values[slot] = tested.image.commands.values[slot]
    for number in range(len(tested.defects)):
        distort_commands(site, tested, number)


@inner
def control(site: Site, memory: Memory, image: Image) -> None:
    """Read the inputs, and write the commands of every device that is not left to an outside controller."""
    clock = memory.clock[0]
    time_ms = image.inputs.bench[0].time
    cycle_s = (time_ms - clock.last_ms) % WRAP / 1000 if clock.running else 0.0
    clock.now_s = clock.now_s + cycle_s
    clock.last_ms = time_ms
    clock.running = True
    clock.temperature_c = image.inputs.weather[0].temperature
    clock.headwind_mps, clock.crosswind_mps = split_wind(
        image.inputs.weather[0].wind_speed, image.inputs.weather[0].wind_angle
    )
    for position in range(len(site.positions)):
        if memory.position_kinds[position] == ControllerKind.PREDICTIVE.value:
            predictive.control_position(site, memory, image, position, cycle_s)
        elif memory.position_kinds[position] == ControllerKind.LEARNING.value:
            predictive.control_position(memory.learnt, memory, image, position, cycle_s)
        elif memory.position_kinds[position] == ControllerKind.LEAD.value:
            lead.control_position(site, memory, image, position, cycle_s)
    for switch in range(len(site.switches)):
        if memory.switch_kinds[switch] != ControllerKind.OUTSIDE.value:
            image.commands.switches[switch].leg = image.inputs.switches[switch].route
    if memory.hump_kinds[0] != ControllerKind.OUTSIDE.value:
        image.commands.hump[0].set_speed = image.inputs.hump[0].planned_speed
