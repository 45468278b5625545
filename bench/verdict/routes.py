"""This module says which positions under test a cut passes, and so what their controller can answer for."""

from collections.abc import Iterable
from functools import cached_property

from adapters.store.record import RunRecord
from twin.inputs.layout import Position

CLEAR_SPARE_S = 1.0  # With less to spare, the plan itself keeps an interval only by luck.


class RoutesUnderTest:
    """The listed routes of a run's cuts, seen from the positions under test."""

    def __init__(self, run: RunRecord) -> None:
        self._layout = layout = run.job.layout
        self._controls = set(run.meta.test.controls)
        by_track = {
            route.track: [
                (layout.positions[index], level)
                for index, level in zip(route.positions, route.levels, strict=True)
            ]
            for route in layout.routes
        }
        self._positions: dict[int, list[tuple[Position, str]]] = {
            cut.number: by_track[cut.track] for cut in run.job.cuts if not cut.no_hump
        }

    def positions_of(self, cut: int) -> tuple[tuple[str, str], ...]:
        """Return the positions under test on a cut's route, each with its level."""
        return tuple((p.name, level) for p, level in self._positions.get(cut, ()) if p.name in self._controls)

    @cached_property
    def _starts_m(self) -> dict[str, float]:
        layout = self._layout
        return {s.name: s.start_m for s in layout.switches} | {r.name: r.start_m for r in layout.retarders}

    def place_m(self, device: str) -> float:
        """Return where a switch or a retarder begins."""
        return self._starts_m[device]

    def is_after_tested(self, cut: int, device: str) -> bool:
        """Return whether a position under test begins before this device, or with it, on the cut's route."""
        return self.has_entered_tested(cut, self.place_m(device))

    def has_entered_tested(self, cut: int, s_m: float) -> bool:
        """Return whether a cut at this place has entered a position under test."""
        return any(p.name in self._controls and p.start_m <= s_m for p, _ in self._positions.get(cut, ()))

    def doubt_from_the_plan(self, cuts: Iterable[int], s_m: float) -> str | None:
        """Say why own targets may not be to blame for how near these cuts came at a place, or return None.

        A later position that is not under test keeps the plan's targets, which count on the plan's earlier speeds.
        """
        for cut in cuts:
            for position, level in self._positions.get(cut, ()):
                between = position.start_m <= s_m and self.has_entered_tested(cut, position.start_m)
                if between and position.name not in self._controls and level != "park":
                    return (
                        f"{position.name} braked cut {cut} to the plan's target, which counts on other speeds"
                    )
        return None
