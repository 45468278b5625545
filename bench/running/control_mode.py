"""Who works a run's devices: a controller, or operators with their adviser."""

from collections.abc import Collection, Sequence
from typing import Protocol

from bench.running.rig import Rig
from bench.scenario.loading import Scenario
from twin.core.signals import SignalTable
from twin.errors import InputError
from twin.field.signal_table import signal_table
from twin.planning.plan import Plan

# A cut that has stopped short stays in the simulation, so beyond this the cost grows faster than the train.
MAX_WAGONS_IN_RUN = 2000


class ControlMode(Protocol):
    scenario: Scenario  # as it is to be planned and run
    table: SignalTable  # the devices under test
    outside: SignalTable | None  # what a link carries, if there is one

    @property
    def correction(self) -> str | None:
        """How the adviser corrects its hints, if any are shown."""

    def rig(self, plan: Plan, channels: Sequence[SignalTable] = (), run_number: int = 1) -> Rig:
        """Build the rig for a plan. `channels` are the signals that each link carries."""


class Automatic:
    def __init__(self, scenario: Scenario, controls: Collection[str] | None, linked: bool) -> None:
        self.scenario = scenario
        self.table = signal_table(scenario.job.layout, controls)
        self.outside = self.table if linked else None
        self.correction: str | None = None

    def rig(self, plan: Plan, channels: Sequence[SignalTable] = (), run_number: int = 1) -> Rig:
        return Rig(self.scenario, plan, self.table, channels, run_number)


def assign_controllers(
    scenario: Scenario, controls: Collection[str] | None = None, linked: bool = False, kept: bool = False
) -> ControlMode:
    """Firmware that is `kept` from run to run takes the place of the scenario's controller, whichever that is."""
    if (wagons := sum(len(cut.wagons) for cut in scenario.job.cuts)) > MAX_WAGONS_IN_RUN:
        raise InputError(
            f"{scenario.name}: the train has {wagons} wagons, and the limit for one run is {MAX_WAGONS_IN_RUN}; "
            "hump it as several trains with `humpbench shift`"
        )
    if kept or scenario.controller.name != "adviser":
        return Automatic(scenario, controls, linked)
    from bench.running.advised_rig import Advising  # most runs need not wait for its imports

    return Advising(scenario, controls, linked)
