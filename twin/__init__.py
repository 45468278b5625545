"""The twin: a simulation of a sorting hump, of the cuts that roll down it, and of its field equipment.

The twin has no wall clock, no files and no sockets. Its caller gives it commands and advances it one cycle at a
time. Each subpackage imports only from those that are listed before it:

- `inputs` holds the yard, the train and the conditions, as the user describes them.
- `core` turns those into arrays, and holds the force law, the model, the plant and the state.
- `field` simulates the field equipment and its faults.
- `motion` moves the cuts and the train.
- `planning` works out the cuts' modes and the train's pace before humping.
- `simulation` puts a twin together and steps it.
- `design` generates yards and checks them against the design rules.

The names in `__all__` are the public interface. Each is imported when it is first used.
"""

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
