"""A retarder as its data sheet gives it: any change of stage is a linear ramp from wherever the beams are."""

from twin.core.compiled import Record, inlined, inner, record

# The shares are of the top stage's force.
RAMP = record(floats="from_share to_share start_s end_s", ints="stage")


@inlined
def share_at(ramp: Record, time_s: float) -> float:
    """The share of the top stage's force that the beams exert."""
    share: float = ramp.to_share
    if time_s < ramp.end_s:
        share -= (ramp.to_share - ramp.from_share) * (ramp.end_s - time_s) / (ramp.end_s - ramp.start_s)
    return share


@inner
def start_ramp(ramp: Record, retarder: Record, stage: int, time_s: float, slowness: float) -> None:
    """Start the beams towards a stage. `slowness` lengthens the ramp by that share of its rated time."""
    ramp.from_share = share_at(ramp, time_s)
    ramp.to_share = retarder.shares[stage]
    ramp.start_s = time_s
    moving_s = retarder.apply_s if ramp.to_share > ramp.from_share else retarder.release_s
    ramp.end_s = time_s + moving_s * (1.0 + slowness)
    ramp.stage = stage
