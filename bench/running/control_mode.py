"""This module decides who works a run's devices: a controller, or operators with their adviser."""

from collections.abc import Collection, Sequence
from typing import Protocol

from bench.running.rig import Rig
from bench.scenario.loading import Scenario
from twin.core.signals import SignalTable
from twin.errors import InputError
from twin.planning.plan import Plan

# A run's whole record is read into memory, so a longer train would need more than 400 MB.
MAX_WAGONS_IN_RUN = 2000


class ControlMode(Protocol):
    """One way to work a run's devices, which knows how to build the rig for it."""

    scenario: Scenario  # The scenario as it is to be planned and run.
    table: SignalTable  # The signals of the devices under test.
    link_table: SignalTable | None  # The signals that a link carries, if there is one.

    @property
    def correction(self) -> str | None:
        """How the adviser corrects its hints, or None if no hints are shown."""

    def rig(self, plan: Plan, channels: Sequence[SignalTable] = (), run_number: int = 1) -> Rig:
        """Build the rig for a plan. `channels` are the signals that each link carries."""


class AutomaticMode:
    """The control mode in which a controller, built in or linked, works the devices under test."""

    def __init__(self, scenario: Scenario, controls: Collection[str] | None, linked: bool) -> None:
        self.scenario = scenario
        self.table = scenario.signals(controls)
        self.link_table = self.table if linked else None
        self.correction: str | None = None

    def rig(self, plan: Plan, channels: Sequence[SignalTable] = (), run_number: int = 1) -> Rig:
        """Build the rig for a plan. `channels` are the signals that each link carries."""
        return Rig(self.scenario, plan, self.table, channels, run_number)


def assign_controllers(
    scenario: Scenario, controls: Collection[str] | None = None, linked: bool = False, kept: bool = False
) -> ControlMode:
    """Return the control mode that the scenario asks for, with the devices in `controls` under test.

    `linked` says that the run has a link. `kept` says that firmware stays connected from run to run; that firmware
    takes the place of the scenario's controller, even of the adviser. Raises `InputError` if the train is too long
    for one run, or if `controls` does not suit the yard or the mode.
    """
    if (wagons := sum(len(cut.wagons) for cut in scenario.job.cuts)) > MAX_WAGONS_IN_RUN:
        raise InputError(
            f"{scenario.name}: the train has {wagons} wagons, and the limit for one run is {MAX_WAGONS_IN_RUN}; "
            "hump it as several trains with `humpbench shift`"
        )
    if kept or scenario.controller.name != "adviser":
        return AutomaticMode(scenario, controls, linked)
    from bench.running.advised_rig import AdvisedMode  # Most runs need not wait for this import.

    return AdvisedMode(scenario, controls, linked)
