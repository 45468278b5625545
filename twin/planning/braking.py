"""The braking rule that plans assume and the predictive controller follows.

A cut's *excess* is the squared speed by which it would overshoot its target if released now. A position's
*capacity* at a level is the squared speed that it can still take, with each retarder at that stage or at
the highest one that the cut permits. The rule brakes at the lowest level that removes the excess with a
reserve, and steps down as soon as the next lower level would do. If even level 1 is too much, it waits.
While a long cut's tail is still in the position before, it waits for as long as the top level would do.

So braking ends near the exit and at a low stage, where prediction is easiest, it takes one application of
each retarder, and a cut's times vary continuously with its target.
"""

from twin.core.compiled import Floats, inlined, inner
from twin.core.site import Site, axle_metres, permitted_stage

USED = 0.8  # a level is chosen to use this share of its capacity; the rest is for a weak grip
LEAD_M = 3.0  # waiting ends this much early, so that a short application too has a reserve
DEAD_BAND_MPS = 0.015  # a smaller excess is not worth an application
AFRESH_M = 2.0  # until the first axle is this far in, the choice owes nothing to the one before
_EXHAUSTED = 0.95  # after that, a level is raised only when it would use this much


@inlined
def excess(
    speed_mps: float, target_mps: float, gravity: float, fall_m: float, curve_loss: float, resistance_m: float
) -> float:
    """`fall_m`, `curve_loss` (the integral of k) and `resistance_m` (that of w) are what lies before the exit."""
    mean_square = (speed_mps**2 + target_mps**2) / 2
    return (
        speed_mps**2
        - target_mps**2
        + 2 * gravity * (fall_m - (curve_loss * mean_square + resistance_m) / 1000)
    )


@inner
def fill_capacities(
    site: Site, position: int, s_m: float, offsets_m: Floats, axle_load_t: float, per_grip: float, out: Floats
) -> None:
    """The capacity at every level. `per_grip` is the squared speed lost per metre and unit of grip."""
    out[:] = 0.0
    for index in range(site.positions[position].first_retarder, site.positions[position].end_retarder):
        retarder = site.retarders[index]
        full = per_grip * retarder.grip * axle_metres(retarder, s_m, offsets_m)
        permitted = permitted_stage(retarder, axle_load_t)
        for level in range(1, len(out)):
            out[level] += full * retarder.shares[min(level, permitted)]


@inlined
def next_stage(level: int, over: float, capacities: Floats, afresh: bool) -> int:
    """The level for a cut that is to be braked, given the one that it has. Releasing is not decided here."""
    level = max(level, 1)
    if afresh or over > _EXHAUSTED * capacities[level]:
        while level + 1 < len(capacities) and over > USED * capacities[level]:
            level += 1
    while level > 1 and (over <= USED * capacities[level - 1] or capacities[level - 1] == capacities[level]):
        level -= 1
    return level
