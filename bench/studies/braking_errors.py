"""Braking errors of a chosen size, put into the orders that the reference controller then meets."""

from collections.abc import Collection

import numpy as np

from bench.running.rig import Rig
from twin.core.noise import Stream
from twin.field.orders import SLOWEST_ORDER_MPS
from twin.inputs.layout import LEVELS


def inject_errors(
    rig: Rig, sigma_mps: float, levels: Collection[str] = ("park",), mean_mps: float = 0.0
) -> None:
    """For a rig that has not begun. The draws follow from the run's seed, so each sigma scales the same ones.

    A cut cannot leave faster than unbraked, or slower than braked in full, so the errors that come out are smaller.
    """
    bodies = rig.hump.plant.bodies
    passes = rig.hump.state.passages
    layout = rig.job.layout
    draws = np.random.default_rng([rig.job.conditions.seed, Stream.EXIT]).standard_normal(
        (len(bodies), len(LEVELS))
    )
    for cut, route in enumerate(bodies["route"].tolist()):
        for rank, level in enumerate(layout.routes[route].levels):
            error_mps = (mean_mps + sigma_mps * draws[cut, LEVELS.index(level)]) * (level in levels)
            if level == "park":
                bodies["aim_error_mps"][cut] = error_mps
            else:
                passes["target_mps"][cut, rank] = max(
                    passes["target_mps"][cut, rank] + error_mps, SLOWEST_ORDER_MPS
                )
    rig.hump.state.world["orders_stale"] = True
