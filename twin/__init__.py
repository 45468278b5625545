"""The hump, with no clock or socket: yard, train, motion, field equipment, signals and planning."""

from typing import TYPE_CHECKING

from twin.errors import InputError
from twin.lazy_imports import on_demand

if TYPE_CHECKING:
    from twin.core.job import Job
    from twin.inputs.traffic import random_train
    from twin.inputs.train import Cut, Wagon
    from twin.planning.plan import Plan, plan
    from twin.simulation.roll import Roll, roll

__all__ = ["Cut", "InputError", "Job", "Plan", "Roll", "Wagon", "plan", "random_train", "roll"]
__getattr__ = on_demand(
    __name__,
    {
        "twin.core.job": "Job",
        "twin.simulation.roll": "Roll roll",
        "twin.planning.plan": "Plan plan",
        "twin.inputs.traffic": "random_train",
        "twin.inputs.train": "Cut Wagon",
    },
)
