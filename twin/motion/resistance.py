"""This module varies a cut's basic resistance along its route, as rough rails, flanging and warm bearings do.

We assume that the resistance is constant over each stretch of track, and log-normal from one stretch to the next.
"""

import math

from twin.core.compiled import Record, inlined
from twin.core.noise import Stream, mean_one_factor, normal

_FIRST_STRETCH = 1 << 30  # The stretch that begins at the crest has this number, so that none is negative.


@inlined
def stretch_at(settings: Record, s_m: float) -> int:
    """Return the number of the stretch that holds this place. `settings` are the plant's."""
    stretch: int = _FIRST_STRETCH + math.floor(s_m / settings.resistance_m)
    return stretch


@inlined
def resistance_factor(settings: Record, body: Record, stretch: int) -> float:
    """Return the factor on the cut's w0 while its first axle is on this stretch. The mean of the factor is 1."""
    draw = normal(settings.seed, Stream.RESISTANCE.value, body.number, stretch)
    factor: float = mean_one_factor(body.resistance_sigma, draw)
    return factor
