"""Where one cut follows another over a device, and so needs an interval."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.core.compiled import Ints, Records, record
from twin.core.site import NONE, Site

MEETING = record(
    # leave_m and enter_m are places of the two first axles; the times count from the start of the run.
    floats="leave_m enter_m leave_s enter_s minimum_s",
    ints="leader follower circuit",
)


class Meetings(NamedTuple):
    all: Records
    of_cut: Ints  # [cut, n]: the meetings in which it leads or follows, then NONE


def find_meetings(site: Site, routes: Ints, shunted: Sequence[bool]) -> Records:
    """The meetings of a train whose cuts take these routes, with their circuits and minimums.

    A cut meets the one before it over a device: at the switch where they part, and at the first retarder of
    each position. The two need not be neighbours in the train. If they are not, and share a track, their last
    switch stands in for the park position, where one reaching the other is only an early coupling.
    """
    equipment = site.equipment[0]
    retarders = len(site.retarders)
    last_over: dict[int, int] = {}
    rows = []
    for cut, route in enumerate(routes):
        if shunted[cut]:  # the humping stops for minutes
            last_over.clear()
            continue
        switches = np.flatnonzero(site.legs[route] != NONE)
        positions = np.flatnonzero(site.ranks[route] != NONE)
        for circuit in [*site.positions["first_retarder"][positions], *(retarders + switches)]:
            leader = last_over.get(circuit)
            last_over[circuit] = cut
            if leader is None:
                continue
            neighbours = leader == cut - 1
            if circuit < retarders:
                device = site.retarders[circuit]
                meet = neighbours or device["start_m"] < site.routes["sorting_m"][route]
                end_m = device["end_m"]
                moving_s = max(device["apply_s"], device["release_s"])
            else:
                switch = circuit - retarders
                device = site.switches[switch]
                parts = site.legs[routes[leader], switch] != site.legs[route, switch]
                meet = parts or (not neighbours and switch == switches[-1])
                end_m = device["circuit_end_m"]
                moving_s = equipment["throw_s"] * parts
            if meet:
                rows.append(
                    (end_m, device["start_m"], 0, 0, moving_s + equipment["clear_s"], leader, cut, circuit)
                )
    return np.array(rows, MEETING)


def build_meetings(site: Site, bodies: Records) -> Meetings:
    meetings = find_meetings(site, bodies["route"], bodies["shunted"])
    meetings["leave_m"] += bodies["wheelbase_m"][meetings["leader"]]
    return index_meetings(meetings, len(bodies), np.ones((2, len(meetings)), bool))


def index_meetings(meetings: Records, cuts: int, counted: NDArray[np.bool_]) -> Meetings:
    """A view of the same meetings, in which a cut sees only some. `counted` is [leader or follower, meeting]."""
    lists: list[list[int]] = [[] for _ in range(cuts)]
    pairs = meetings[["leader", "follower"]].tolist()
    for index, end in np.argwhere(counted.T).tolist():
        lists[pairs[index][end]].append(index)
    width = max(map(len, lists)) + 1
    return Meetings(meetings, np.array([own + [NONE] * (width - len(own)) for own in lists], np.int64))
