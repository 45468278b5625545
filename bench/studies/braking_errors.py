"""Give a run braking errors of a chosen size, as the experiment of Zhuravel (2013) needs.

The errors are added to the orders, and the reference controller then brakes to the wrong targets.
"""

from collections.abc import Collection

import numpy as np

from bench.running.rig import Rig
from twin.core.noise import Stream
from twin.field.orders import SLOWEST_ORDER_MPS
from twin.inputs.layout import LEVELS


def inject_errors(
    rig: Rig, sigma_mps: float, levels: Collection[str] = ("park",), mean_mps: float = 0.0
) -> None:
    """Add a normally distributed error to each cut's order at `levels`. Call it before the rig starts.

    The draws follow from the run's seed, so every sigma scales the same draws. The errors that result are smaller
    than those put in, because a cut cannot leave faster than unbraked or slower than braked in full.
    """
    bodies = rig.hump.plant.bodies
    passages = rig.hump.state.passages
    layout = rig.job.layout
    draws = np.random.default_rng([rig.job.conditions.seed, Stream.EXIT]).standard_normal(
        (len(bodies), len(LEVELS))
    )
    for cut, route in enumerate(bodies["route"].tolist()):
        for rank, level in enumerate(layout.routes[route].levels):
            error_mps = mean_mps + sigma_mps * draws[cut, LEVELS.index(level)] if level in levels else 0.0
            if level == "park":
                bodies["aim_error_mps"][cut] = error_mps
            else:
                passages["target_mps"][cut, rank] = max(
                    passages["target_mps"][cut, rank] + error_mps, SLOWEST_ORDER_MPS
                )
    rig.hump.state.world["orders_stale"] = True
