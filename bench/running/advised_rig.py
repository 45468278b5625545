"""This module builds the rig of an advised run, in which modelled operators brake at every position."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

import numpy as np

from adapters.links.link import Values
from adapters.store.schema import Row
from bench.adviser.adviser import Adviser, Hint, Refinement
from bench.adviser.inputs import seen_signals
from bench.adviser.network import Network, choose_network, plant_warnings
from bench.adviser.operator import build_operators
from bench.adviser.panel import Panels, hint_table
from bench.controllers.adviser_settings import USUAL_UNEVENNESS, hint_lead_time_s
from bench.running.advised_loop import advance_with_operators
from bench.running.rig import Rig
from bench.scenario.loading import Scenario
from twin.core.job import Job
from twin.core.signals import RUNNING, SignalTable
from twin.design.control_points import place_control_points
from twin.errors import InputError
from twin.field.signal_table import signal_table
from twin.inputs.plant import IDEAL, PlantSpec
from twin.planning.plan import Plan
from twin.simulation.hump import LOG_SIZE


def advised(scenario: Scenario) -> Scenario:
    """Return the scenario as the adviser runs it.

    The yard gets its control points. The plan allows for an operator's error, and does not know any wagon's w0.
    """
    job = scenario.job
    adviser = scenario.controller.adviser
    operator = scenario.controller.operator
    placed = place_control_points(job.layout, job.conditions, hint_lead_time_s(adviser, operator))
    planning = job.conditions.planning
    changes = {
        "known_w0": False,
        "exit_sigma_mps": max(planning.exit_sigma_mps, operator.eye_sigma_mps * 1.5),
    }
    conditions = job.conditions.model_copy(update={"planning": planning.model_copy(update=changes)})
    warnings = tuple(dict.fromkeys((*scenario.warnings, *placed.warnings)))
    return replace(scenario, job=Job(placed.layout, job.cuts, conditions), warnings=warnings)


def as_listed(job: Job) -> Job:
    """Return the job as the adviser may know it: with no w0, no seed, no plant, no faults and no manual braking."""
    cuts = tuple(
        cut.model_copy(
            update={"wagons": tuple(wagon.model_copy(update={"w0": None}) for wagon in cut.wagons)}
        )
        for cut in job.cuts
    )
    return replace(job, cuts=cuts).with_conditions(seed=0, plant=IDEAL, faults=(), manual=())


def _advised_table(job: Job, link_table: SignalTable | None = None) -> SignalTable:
    """Return the signals of the devices under test: every position, and whatever else is worked over the link."""
    return signal_table(
        job.layout, [*(p.name for p in job.layout.positions), *(link_table.devices if link_table else ())]
    )


def _network_warnings(network: Network | None, plant: PlantSpec) -> list[str]:
    """Return a warning if the network is for another plant, or if a plant other than the ideal one has none."""
    if network is not None:
        return plant_warnings(network, plant)
    if plant.is_ideal:
        return []
    return [
        f"no network is trained for this yard on the plant {plant.name}, so the adviser uses the estimate alone"
    ]


class AdvisedMode:
    """The control mode of an advised run: its scenario, its neural network, and what a link would carry.

    With a link, `controls` names the devices that are worked from the far end. Raises `InputError` if the scenario
    has a defect, or if `controls` is given without a link.
    """

    def __init__(self, scenario: Scenario, controls: Collection[str] | None, linked: bool) -> None:
        if scenario.controller.defect is not None:
            raise InputError("a defect is for an automatic controller, not for the adviser")
        if controls and not linked:
            raise InputError(
                "--controls: the adviser serves every position; with a link, it names those worked from there"
            )
        self.scenario = advised(scenario)
        settings = scenario.controller.adviser
        self.link_table = hint_table(self.scenario.job.layout, controls) if linked else None
        self.table = _advised_table(self.scenario.job, self.link_table)
        needs_network = settings.correction == "network" and scenario.controller.operator.advised
        plant = scenario.job.conditions.plant
        self.network = (
            choose_network(self.scenario.job.layout, settings.network, plant) if needs_network else None
        )
        if needs_network:
            warnings = (*self.scenario.warnings, *_network_warnings(self.network, plant))
            self.scenario = replace(self.scenario, warnings=tuple(dict.fromkeys(warnings)))
        correction = (
            "estimate" if settings.correction == "network" and self.network is None else settings.correction
        )
        self.correction = correction if scenario.controller.operator.advised else None

    def rig(self, plan: Plan, channels: Sequence[SignalTable] = (), run_number: int = 1) -> "AdvisedRig":
        """Build the rig. An advised run has one channel at most, which carries `link_table`."""
        return AdvisedRig(self.scenario, plan, self.network, self.link_table, run_number)


class AdvisedRig(Rig):
    """A rig in which modelled operators work the positions, and the adviser gives them hints."""

    def __init__(
        self,
        scenario: Scenario,
        plan: Plan,
        network: Network | None = None,
        link_table: SignalTable | None = None,
        run_number: int = 1,
    ) -> None:
        """`scenario` comes from `advised`. `link_table` is what a link carries, and comes from `hint_table`."""
        job = scenario.job
        operator = scenario.controller.operator
        # The operators' commands take the same path as a linked controller's.
        table = _advised_table(job, link_table)
        super().__init__(scenario, plan, table, [table], run_number)
        settings = scenario.controller.adviser
        if settings.unevenness is None and not job.conditions.plant.is_ideal:
            settings = settings.model_copy(update={"unevenness": USUAL_UNEVENNESS})
        if not operator.advised:  # The adviser then only works out the targets, for judging the operators.
            settings = settings.model_copy(update={"correction": "none"})
            network = None
        self.hints: list[Hint] = []  # The hints that are not yet in the record.
        self.refinements: list[Refinement] = []
        self._adviser = Adviser(as_listed(job), plan, settings, network)
        self._adviser.warm_up()
        self._sensor_slots = np.array([signal.slot for signal in seen_signals(job.layout)])
        linked_devices = link_table.devices if link_table else ()
        self._operators = build_operators(
            job, operator, [position.name not in linked_devices for position in job.layout.positions]
        )
        self._panels = Panels(job, self._operators.panels)
        # The hints are not in the twin's image, so `images` adds them.
        self.channel_tables = []
        if link_table is not None:
            self.channel_tables = [
                replace(link_table, inputs=tuple(s for s in link_table.inputs if s.slot >= 0))
            ]
        self.hump.state.cuts["aimed"] = True  # The adviser sets the park targets, so the twin must not.
        self._advance_with_operators = self.bind_loop(advance_with_operators, self._operators)
        self._consult_adviser()

    def images(self, state: int = RUNNING) -> list[Values]:
        """Return the link's inputs, if there is a link: the twin's signals, and then the hints."""
        hints = self._panels.values(self.hump.time_s)
        return [np.concatenate((image, hints)) for image in super().images(state)]

    def advance(self, cycles: int) -> None:
        """Run up to that many cycles, and let the adviser look at the sensors whenever they have news."""
        if self.handed_back or not self.tested_devices_needed:
            self.release_retarders()
            return super().advance(cycles)
        while cycles > 0 and self.tested_devices_needed and self.buffered_rows < LOG_SIZE // 2:
            self.tested_devices_needed = self._advance_with_operators(cycles)
            cycles -= self._operators.shared["cycles"][0]
            self._consult_adviser()

    def _consult_adviser(self) -> None:
        """Show the adviser the sensors. Each new hint becomes its passage's target, and goes to the panel."""
        adviser = self._adviser
        adviser.observe(self.hump.image.inputs.values.take(self._sensor_slots))
        for hint in adviser.hints:
            position = self._panels.position(hint)
            passage = self.hump.state.passages[hint.cut, hint.rank]
            if passage["position"] == position and not passage["done"]:
                passage["target_mps"] = hint.braking.exit_mps
                name = self.job.layout.positions[position].name
                cut = self.job.cuts[hint.cut].number
                self.add_event("target", hint.braking.exit_mps, cut=cut, device=name)
            if self._operators.shared["advised"][0]:
                self._panels.post(hint)
        self.hints += adviser.hints
        self.refinements += adviser.refinements
        adviser.hints = []
        adviser.refinements = []
        self._panels.refresh(adviser.tracker)

    def extra_rows(self) -> dict[str, Iterable[Row]]:
        """Return the new hints and estimates. Operators who get no advice leave none in the record."""
        hints = self.hints
        refinements = self.refinements
        self.hints = []
        self.refinements = []
        cuts = self.job.cuts
        snow = self.job.conditions.weather.snow_resistance
        if not self._operators.shared["advised"][0]:
            return {}
        return {
            "hints": list(map(self._hint_row, hints)),
            "estimates": [
                (
                    time_s,
                    cuts[cut].number,
                    point,
                    max(estimate.w0 - snow, 0.0),
                    estimate.sigma,
                    estimate.stamps,
                    spent_ms,
                )
                for time_s, cut, point, estimate, spent_ms in refinements
            ],
        }

    def _hint_row(self, hint: Hint) -> Row:
        cut = self.job.cuts[hint.cut].number
        position = self.job.layout.positions[self._panels.position(hint)].name
        stage, exit_mps, _, _, due_s = hint.braking
        return hint.time_s, cut, hint.point, position, hint.final, stage, exit_mps, hint.correction_mps, due_s
