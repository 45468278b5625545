"""This module holds the law of a speed cap, for the twin and for everything that predicts a roll.

A capping retarder's force is in proportion to the axle load. It therefore takes the same energy height from every
wagon, and cannot squeeze a light one out. A prediction counts on the working retarders at their rated force.
"""

import math

from twin.core.compiled import Floats, Record, inlined, inner
from twin.core.site import Site, capping_retarder, has_caps, metres_left
from twin.inputs.protection import CAP_BAND_MPS

_WEAKEST_GRIP = 0.2  # The random spread never takes the force below this share of its rating.


@inlined
def cap_resistance(retarder: Record, grip_z: float) -> float:
    """Return a capping retarder's full force in N/kN, on a cut for which it is `grip_z` sigmas above its rating."""
    resistance: float = retarder.resistance * max(1.0 + retarder.force_sigma * grip_z, _WEAKEST_GRIP)
    return resistance


@inlined
def cap_share(set_mps: float, speed_mps: float) -> float:
    """Return the share of its full force that a capping retarder exerts on a cut of this speed."""
    return min(max((speed_mps - set_mps) / CAP_BAND_MPS, 0.0), 1.0)


@inner
def cap_capacity(
    site: Site, route: int, from_m: float, to_m: float, offsets_m: Floats, loads_t: Floats, grip_z: float
) -> tuple[float, float]:
    """Return the energy height that the caps can take while a cut's first axle moves so far, and their set speed.

    If the cut is in two caps on the way, that is the lower of their set speeds. With no cap, it is infinite.
    `grip_z` is as for `cap_resistance`.
    """
    height_m = 0.0
    set_mps = math.inf
    for index in range(site.equipment[0].capping_count):
        retarder = capping_retarder(site, index)
        if retarder.spare or not retarder.first_route <= route < retarder.end_route:
            continue
        work = mass_t = 0.0
        for axle in range(len(offsets_m)):
            rolled_m = metres_left(retarder, from_m, offsets_m[axle])
            work += loads_t[axle] * (rolled_m - metres_left(retarder, to_m, offsets_m[axle]))
            mass_t += loads_t[axle]
        if work > 0.0:
            height_m += cap_resistance(retarder, grip_z) / 1000 * work / mass_t
            set_mps = min(set_mps, retarder.set_mps)
    return height_m, set_mps


@inlined
def taken_by_cap(speed_squared: float, set_mps: float, most: float) -> float:
    """Return the squared speed that a cap takes over one stride, if its full force takes `most`.

    `speed_squared` is what the cut would have at the stride's end with no cap. The share of the force is that of the
    speed at the end, so a long stride cannot take the cut below the set speed.
    """
    if most == 0.0 or speed_squared <= set_mps**2:
        return 0.0
    band = (set_mps + CAP_BAND_MPS) ** 2 - set_mps**2
    return most * min((speed_squared - set_mps**2) / (band + most), 1.0)


@inlined
def capped_on_the_way(
    site: Site,
    route: int,
    way_m: tuple[float, float],
    offsets_m: Floats,
    loads_t: Floats,
    gravity: float,
    speed_squared: float,
) -> float:
    """Return the squared speed that the caps take on a short way, at whose end a cut would have `speed_squared`."""
    if not has_caps(site):
        return 0.0
    height_m, set_mps = cap_capacity(site, route, way_m[0], way_m[1], offsets_m, loads_t, 0.0)
    return taken_by_cap(speed_squared, set_mps, 2 * gravity * height_m)
