"""This module rolls one design runner down each track of a yard, by the twin's own equation of motion."""

from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from twin.core.runners import Runner, design_job, design_point_m
from twin.inputs.conditions import Conditions, Weather
from twin.inputs.layout import Layout
from twin.simulation.building import build_bare_plant
from twin.simulation.roll import Roll, roll_cut

LEAVES_BY_M = 50.0  # A runner that is still on the train here is being pushed, and does not roll.
_MOST_SHARE = 16.0
_CREEP_MARKS = 40


class Trials:
    """Trial rolls of one runner in one weather, at the humping speed `speed_mps`.

    Routes and retarders are given by their indices in the layout. `base` is a scenario's conditions, from which the
    wagon kinds and the planning settings are taken.
    """

    def __init__(
        self,
        layout: Layout,
        runner: Runner,
        weather: Weather,
        speed_mps: float,
        base: Conditions | None = None,
    ) -> None:
        cuts = [runner.cut(route.track, index + 1) for index, route in enumerate(layout.routes)]
        self.layout = layout
        self.job = design_job(layout, cuts, weather, speed_mps, base)
        self._plant = build_bare_plant(self.job)
        # A runner that is too fast must roll on, so that a rule can say by how much.
        equipment = self._plant.site.equipment.copy()
        equipment["catch_tracks"]["above_mps"] = np.inf
        self._plant = self._plant._replace(site=self._plant.site._replace(equipment=equipment))
        body = self._plant.bodies[0]
        self.wheelbase_m = float(body["wheelbase_m"])
        load_t = float(body["lightest_t"])
        self._stages = [bisect_right(r.type.stage_min_axle_load_t, load_t) for r in layout.retarders]

    def retarders(self, route: int) -> list[int]:
        """Return a route's retarders, in order from the crest."""
        positions = self.layout.routes[route].positions
        return [retarder for position in positions for retarder in self.layout.positions[position].retarders]

    def roll(self, route: int, at_m: Sequence[float], shares: Mapping[int, float] | None = None) -> Roll:
        """Roll the runner down a route and past the marks `at_m`, as `twin.roll` does.

        Each retarder in `shares` brakes with that share of the force of its permitted stage. The others are
        released.
        """
        site = self._plant.site
        shares = shares or {}
        retarders = site.retarders.copy()
        retarders["grip"][list(shares)] *= list(shares.values())
        plant = self._plant._replace(site=site._replace(retarders=retarders), marks_m=np.array(at_m, float))
        held = {retarder: self._stages[retarder] for retarder in shares}
        return roll_cut(plant, self.layout, route, held)

    def overrun_m(self, route: int) -> float:
        """Return how far past the design point the unbraked runner gets. The result is negative if it stops short."""
        way = self.layout.routes[route]
        rolled = self.roll(route, np.linspace(0, way.end_m, _CREEP_MARKS + 1)[1:].tolist())
        if rolled.detach_m is None or rolled.detach_m > LEAVES_BY_M:
            return -design_point_m(way)
        reached_m = rolled.marks[-1].s_m if rolled.marks else 0.0
        return (reached_m if rolled.stop_m is None else rolled.stop_m) - design_point_m(way)

    def stopping_share(self, route: int) -> float | None:
        """Return the share of the route's permitted braking that stops the runner before it leaves the last retarder.

        The share may be above 1. It is None if not even 16 times that braking would do, as when the route has no
        retarder, or none that may brake this axle load.
        """
        exit_m = self.layout.routes[route].park_end_m + self.wheelbase_m
        retarders = self.retarders(route)

        def gets_through(share: float) -> bool:
            return self.roll(route, [exit_m], dict.fromkeys(retarders, share)).stop_m is None

        if not gets_through(1.0):
            return _bisect(gets_through, 0.0, 1.0)[1]
        return None if gets_through(_MOST_SHARE) else _bisect(gets_through, 1.0, _MOST_SHARE)[1]

    def least_entries_mps(self) -> dict[int, float]:
        """Return the lowest speed at which the runner can be brought to each retarder.

        Every earlier retarder brakes as hard as is permitted, short of stopping the runner. A retarder that could
        stop the runner still has to let it go, and the runner then gathers speed again on the way down.
        """
        entries_mps: dict[int, float] = {}
        shares_before: dict[int, dict[int, float]] = {}
        for route in range(len(self.layout.routes)):
            shares: dict[int, float] = {}
            previous = None
            for retarder in self.retarders(route):
                if retarder not in shares_before:
                    if previous is not None:
                        shares = shares | {previous: self._hardest_share(route, previous, retarder, shares)}
                    marks = self.roll(route, [self.layout.retarders[retarder].start_m], shares).marks
                    entries_mps[retarder] = marks[0].speed_mps if marks else 0.0
                    shares_before[retarder] = shares
                shares = shares_before[retarder]
                previous = retarder
        return entries_mps

    def least_at_switch_mps(self, switch: int, route: int) -> float:
        """Return the lowest speed over a switch's points to which the positions before it can hold the runner.

        It is infinite if there is no such position, and 0 if they could stop the runner.
        """
        points_m = self.layout.switches[switch].start_m + self.layout.switches[switch].points_m
        retarders = [n for n in self.retarders(route) if self.layout.retarders[n].start_m < points_m]
        if not retarders:
            return np.inf
        marks = self.roll(route, [points_m, points_m + self.wheelbase_m], dict.fromkeys(retarders, 1.0)).marks
        return max((mark.speed_mps for mark in marks), default=0.0)

    def _hardest_share(
        self, route: int, retarder: int, next_retarder: int, earlier_shares: dict[int, float]
    ) -> float:
        """Return the largest share for `retarder` that lets the runner roll on to `next_retarder` at `min_exit_mps`.

        `earlier_shares` has the shares of the retarders before it.
        """
        placed = self.layout.retarders
        at_m = sorted({placed[retarder].end_m + self.wheelbase_m, placed[next_retarder].start_m})
        least_mps = self.job.conditions.planning.min_exit_mps

        def rolls_on(share: float) -> bool:
            marks = self.roll(route, at_m, earlier_shares | {retarder: share}).marks
            return len(marks) == len(at_m) and all(mark.speed_mps >= least_mps for mark in marks)

        if rolls_on(1.0):
            return 1.0
        return _bisect(rolls_on, 0.0, 1.0)[0] if rolls_on(0.01) else 0.0


def _bisect(holds: Callable[[float], bool], low: float, high: float) -> tuple[float, float]:
    """Return a narrow range around the share above which `holds` becomes false."""
    while high - low > 0.002:
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low, high
