"""This module holds the braking rule that the planner assumes and that the predictive controller follows.

The rule is our own. It works in squared speeds (m²/s²), which are proportional to energy. A cut's *excess* is the
squared speed by which it would overshoot its target if it were released now. A position's *capacity* at a stage is
the squared speed that it can still take from the cut, with each retarder at that stage, or at the permitted stage
if that is lower.

The rule brakes at the lowest stage that removes the excess with a reserve, and steps down as soon as the next lower
stage would do. If even stage 1 is more than enough, braking waits. While a long cut's tail is still in the previous
position, braking waits for as long as the top stage would do.

Braking therefore ends near the exit and at a low stage, where prediction is easiest. It takes one application of
each retarder, and a cut's times vary continuously with its target.
"""

from twin.core.compiled import Floats, inlined, inner
from twin.core.site import Site, axle_metres_left, load_response, permitted_stage

USABLE_SHARE = 0.8  # A stage is chosen to use this share of its capacity. The rest allows for a weak grip.
EARLY_START_M = 3.0  # Waiting ends this much early, so that even a short application has a reserve.
DEAD_BAND_MPS = 0.015  # A smaller excess is not worth an application.
FREE_CHOICE_M = 2.0  # Until the first axle is this far in, the stage is chosen freely.
_EXHAUSTED = 0.95  # After that, a stage is raised only if the excess is above this share of its capacity.


@inlined
def excess(
    speed_mps: float, target_mps: float, gravity: float, fall_m: float, curve_loss: float, resistance_m: float
) -> float:
    """Return the squared speed by which a cut would overshoot its target if it were released now.

    This is the energy balance from the cut's place to the exit. The curve loss is taken at the mean of the present
    squared speed and the target's.

    Args:
        gravity: The cut's reduced gravity g', in m/s².
        fall_m: The height that the cut has still to fall before the exit.
        curve_loss: The integral of the curve loss coefficient k over the way to the exit.
        resistance_m: The integral of the basic and the air resistance, in N/kN, over the same way.
    """
    mean_square = (speed_mps**2 + target_mps**2) / 2
    return (
        speed_mps**2
        - target_mps**2
        + 2 * gravity * (fall_m - (curve_loss * mean_square + resistance_m) / 1000)
    )


@inner
def fill_capacities(
    site: Site,
    position: int,
    s_m: float,
    offsets_m: Floats,
    axle_load_t: float,
    mean_load_t: float,
    per_grip: float,
    out: Floats,
) -> None:
    """Write the position's capacity at every stage into `out`, which is indexed by stage.

    Args:
        s_m: The place of the cut's first axle.
        offsets_m: Each axle's distance behind the first.
        axle_load_t: The load of the cut's lightest axle, which decides the permitted stage.
        mean_load_t: The mean load of its axles, which decides the force of a weight-responsive retarder.
        per_grip: The squared speed that the cut loses per metre and per unit of grip.
    """
    out[:] = 0.0
    for index in range(site.positions[position].first_retarder, site.positions[position].end_retarder):
        retarder = site.retarders[index]
        top_capacity = per_grip * retarder.grip * axle_metres_left(retarder, s_m, offsets_m)
        top_capacity *= load_response(retarder, mean_load_t)
        permitted = permitted_stage(retarder, axle_load_t)
        for stage in range(1, len(out)):
            out[stage] += top_capacity * retarder.shares[min(stage, permitted)]


@inlined
def next_stage(stage: int, cut_excess: float, capacities: Floats, free_choice: bool) -> int:
    """Return the stage for a cut that is to be braked, given its present stage and its excess.

    The result is at least 1, because the caller decides when to release. Without `free_choice`, the stage is raised
    only when its capacity is nearly exhausted.
    """
    stage = max(stage, 1)
    if free_choice or cut_excess > _EXHAUSTED * capacities[stage]:
        while stage + 1 < len(capacities) and cut_excess > USABLE_SHARE * capacities[stage]:
            stage += 1
    while stage > 1 and (
        cut_excess <= USABLE_SHARE * capacities[stage - 1] or capacities[stage - 1] == capacities[stage]
    ):
        stage -= 1
    return stage
