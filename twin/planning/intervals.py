"""This module finds where one cut follows another over a device, and so needs an interval.

Dorosh (2016) gives two neighbouring cuts an interval at the switch where their routes part, and one at the first
retarder of each position that they share. Each must cover the device's moving time and the track circuit's clearing
delay. We add the intervals between cuts that follow one another over a device without being neighbours in the
train.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.core.by_address import by_address
from twin.core.compiled import Ints, Records, record
from twin.core.site import NONE, Site

INTERVAL = record(
    # leave_m is the place of the leader's first axle as its last axle leaves the circuit. enter_m is the place of
    # the follower's first axle as it enters. The times count from the start of the run.
    floats="leave_m enter_m leave_s enter_s minimum_s",
    ints="leader follower circuit",
)


@by_address
class Intervals(NamedTuple):
    """A train's intervals, with an index by cut."""

    all: Records
    of_cut: Ints  # [cut, n]: the indices of the intervals in which the cut leads or follows, and then NONE.


def find_intervals(
    site: Site, routes: Ints, shunted: Sequence[bool], kept_apart: Collection[int] = ()
) -> Records:
    """Return the intervals of a train whose cuts take these routes. `shunted` marks the cuts that are not humped.

    The times are left at 0, and `leave_m` is the end of the circuit, without the leader's wheelbase.

    Two cuts that share a track and are not neighbours have an interval at their last switch instead of at the park
    position. If one reaches the other in the park position, that is usually only an early coupling. The cuts in
    `kept_apart` have an interval there too, behind the cut ahead of them.
    """
    equipment = site.equipment[0]
    retarders = len(site.retarders)
    last_cut_over: dict[int, int] = {}
    rows = []
    for cut, route in enumerate(routes):
        if shunted[cut]:  # Humping stops for minutes.
            last_cut_over.clear()
            continue
        switches = np.flatnonzero(site.legs[route] != NONE)
        positions = np.flatnonzero(site.ranks[route] != NONE)
        for circuit in [*site.positions["first_retarder"][positions], *(retarders + switches)]:
            leader = last_cut_over.get(circuit)
            last_cut_over[circuit] = cut
            if leader is None:
                continue
            neighbours = leader == cut - 1
            if circuit < retarders:
                device = site.retarders[circuit]
                has_interval = (
                    neighbours or cut in kept_apart or device["start_m"] < site.routes["sorting_m"][route]
                )
                end_m = device["end_m"]
                moving_s = max(device["apply_s"], device["release_s"])
            else:
                switch = circuit - retarders
                device = site.switches[switch]
                parts = site.legs[routes[leader], switch] != site.legs[route, switch]
                has_interval = parts or (not neighbours and switch == switches[-1])
                end_m = device["circuit_end_m"]
                moving_s = equipment["throw_s"] if parts else 0.0
            if has_interval:
                rows.append(
                    (end_m, device["start_m"], 0, 0, moving_s + equipment["clear_s"], leader, cut, circuit)
                )
    return np.array(rows, INTERVAL)


def build_intervals(site: Site, bodies: Records, kept_apart: Collection[int] = ()) -> Intervals:
    """Return the intervals of a model's cuts, indexed by cut. Their times are left at 0."""
    intervals = find_intervals(site, bodies["route"], bodies["shunted"], kept_apart)
    intervals["leave_m"] += bodies["wheelbase_m"][intervals["leader"]]
    return index_intervals(intervals, len(bodies), np.ones((2, len(intervals)), bool))


def index_intervals(intervals: Records, cuts: int, counted: NDArray[np.bool_]) -> Intervals:
    """Index the records by cut, without copying them.

    `counted` is [leader or follower, interval], and says whether that cut's row of the index lists the interval.
    """
    lists: list[list[int]] = [[] for _ in range(cuts)]
    pairs = intervals[["leader", "follower"]].tolist()
    for index, end in np.argwhere(counted.T).tolist():
        lists[pairs[index][end]].append(index)
    width = max(map(len, lists)) + 1
    return Intervals(intervals, np.array([row + [NONE] * (width - len(row)) for row in lists], np.int64))
