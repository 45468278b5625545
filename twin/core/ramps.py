"""This module models a retarder's change of force, for the twin and for a controller that predicts it.

Any change of stage is a ramp, which starts from the force of that moment. A ramp takes the data sheet's time to apply
or to release, however many stages it spans. On the data sheet it is a straight line. In a real cylinder the pressure
changes fastest at first, so a plant may bend the ramp into an exponential curve that ends at the same time.

A controller may work a retarder's two valves in place of its stages. Filling is then a ramp towards the full force, and
exhausting is one towards none. With both valves shut, the force stays as it is.
"""

import math

from twin.core.compiled import Record, inlined, inner, record

FILL, HOLD, EXHAUST = -1, -2, -3  # The moves of the valves. Any other move is a stage.
# A pressure that is at most this share of the full one above a stage's still counts as that stage. This is assumed.
PRESSURE_TOLERANCE = 0.05

# One ramp.
#   from_share, to_share: the force at its start and at its end, as shares of the retarder's full force.
#   start_s, end_s: when it starts and ends.
#   curve: how many time constants of the exponential curve it lasts, or 0 if it is straight.
#   stage: the stage that it leads to.
RAMP = record(floats="from_share to_share start_s end_s curve", ints="stage")


@inlined
def share_at(ramp: Record, time_s: float) -> float:
    """Return the share of its full force that the retarder exerts at a time, which is not before the ramp's start."""
    share: float = ramp.to_share
    if time_s < ramp.end_s:
        if ramp.curve == 0.0:
            share -= (ramp.to_share - ramp.from_share) * (ramp.end_s - time_s) / (ramp.end_s - ramp.start_s)
        else:
            share -= (ramp.to_share - ramp.from_share) * _left_of_curve(ramp, time_s)
    return share


@inner
def _left_of_curve(ramp: Record, time_s: float) -> float:
    """Return the share of a curved ramp's change that is yet to come."""
    left = (ramp.end_s - time_s) / (ramp.end_s - ramp.start_s)
    return math.expm1(ramp.curve * left) / math.expm1(ramp.curve)


@inner
def steepness_at(ramp: Record, time_s: float) -> float:
    """Return how fast the force changes at a time during the ramp, as a multiple of its mean rate."""
    if ramp.curve == 0.0:
        return 1.0
    left = (ramp.end_s - time_s) / (ramp.end_s - ramp.start_s)
    steepness: float = ramp.curve * math.exp(ramp.curve * left) / math.expm1(ramp.curve)
    return steepness


@inlined
def copy_ramp(ramp: Record, source: Record) -> None:
    """Make `ramp` the same as `source`. Either may have further fields, which are left alone."""
    ramp.from_share = source.from_share
    ramp.to_share = source.to_share
    ramp.start_s = source.start_s
    ramp.end_s = source.end_s
    ramp.curve = source.curve
    ramp.stage = source.stage


@inner
def stage_like(retarder: Record, share: float) -> int:
    """Return the lowest stage whose force is about this share of the full one, or more."""
    stage = 0
    while stage < retarder.stages and retarder.shares[stage] + PRESSURE_TOLERANCE < share:
        stage += 1
    return stage


@inner
def start_ramp(ramp: Record, retarder: Record, move: int, time_s: float, slowness: float) -> None:
    """Replace the ramp by one that starts at `time_s`, for a move that is a stage, `FILL`, `HOLD` or `EXHAUST`.

    `retarder` is the site's record. `slowness` lengthens the ramp by that share of its rated time.
    """
    ramp.from_share = share_at(ramp, time_s)
    ramp.start_s = time_s
    if move == HOLD:
        ramp.to_share = ramp.from_share
        ramp.end_s = time_s
        ramp.stage = stage_like(retarder, ramp.from_share)
        return
    stage = retarder.stages if move == FILL else max(move, 0)
    ramp.to_share = retarder.shares[stage]
    rises = ramp.to_share > ramp.from_share
    ramp.end_s = time_s + (retarder.apply_s if rises else retarder.release_s) * (1.0 + slowness)
    ramp.curve = retarder.fill_curve if rises else retarder.exhaust_curve
    ramp.stage = stage
