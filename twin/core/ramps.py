"""This module models a retarder's change of force, for the twin and for a controller that predicts it.

We assume that any change of stage is a linear ramp, which starts from the force of that moment. A ramp takes the
data sheet's time to apply or to release, however many stages it spans.
"""

from twin.core.compiled import Record, inlined, inner, record

# One ramp.
#   from_share, to_share: the force at its start and at its end, as shares of the retarder's full force.
#   start_s, end_s: when it starts and ends.
#   stage: the stage that it leads to.
RAMP = record(floats="from_share to_share start_s end_s", ints="stage")


@inlined
def share_at(ramp: Record, time_s: float) -> float:
    """Return the share of its full force that the retarder exerts at a time, which is not before the ramp's start."""
    share: float = ramp.to_share
    if time_s < ramp.end_s:
        share -= (ramp.to_share - ramp.from_share) * (ramp.end_s - time_s) / (ramp.end_s - ramp.start_s)
    return share


@inner
def start_ramp(ramp: Record, retarder: Record, stage: int, time_s: float, slowness: float) -> None:
    """Replace the ramp by one that starts at `time_s` and leads to `stage`.

    `retarder` is the site's record. `slowness` lengthens the ramp by that share of its rated time.
    """
    ramp.from_share = share_at(ramp, time_s)
    ramp.to_share = retarder.shares[stage]
    ramp.start_s = time_s
    moving_s = retarder.apply_s if ramp.to_share > ramp.from_share else retarder.release_s
    ramp.end_s = time_s + moving_s * (1.0 + slowness)
    ramp.stage = stage
