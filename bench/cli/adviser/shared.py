"""What both `adviser` commands share."""

from typing import TYPE_CHECKING, Annotated

from bench.cli.shared.groups import ScenarioOptions
from bench.cli.shared.printing import announce_compiling, warn
from bench.cli.shared.ranges import TRAINS_RANGE, number_option

if TYPE_CHECKING:
    from bench.scenario.loading import Scenario

Trains = Annotated[int, number_option("N", TRAINS_RANGE, "How many synthetic trains to hump.")]


def read_and_warn(source: ScenarioOptions) -> "Scenario":
    """Return the scenario, after printing its warnings and naming what the synthetic trains leave out."""
    announce_compiling()
    scenario = source.read()
    warn(scenario.warnings)
    if scenario.job.conditions.faults or scenario.job.conditions.manual:
        warn(["the scenario's faults and manual spells are left out"])
    return scenario
