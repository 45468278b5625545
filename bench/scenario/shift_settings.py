"""This module declares the scenario's `[shift]` table."""

from pydantic import Field

from twin.inputs.spec import Spec, added_key

MAX_TRAINS = 100_000


class ShiftSettings(Spec):
    """How a shift is worked. Every default is assumed, except the 5 km/h of the trimming formula."""

    # The number of trains to draw. Cut lists that are given are humped once each.
    trains: int = Field(default=20, ge=1, le=MAX_TRAINS)
    # The time from one train's last axle to the next train's first.
    between_trains_min: float = Field(default=4.0, ge=0, le=1440)
    # The length of a stop in the middle of a train.
    split_min: float = Field(default=3.0, ge=0, le=1440)
    # The time to take one stray cut to its own track.
    fetch_min: float = Field(default=6.0, ge=0, le=1440)
    # The share of the trimming time during which humping has to stop.
    blocking_share: float = Field(default=0.5, ge=0, le=1)
    working_h_per_day: float = Field(default=22.0, gt=0, le=24)
    # Where the skates lie, as a share of the way from the park position to the track's end.
    skates_share: float = Field(default=0.9, ge=0.1, le=1)
    # A cut fits on a track if this much room is left behind it.
    clear_m: float = Field(default=20.0, ge=0, le=500)
    # The length of a light engine's way into a track.
    entry_m: float = Field(default=330.0, gt=0, le=5000)
    # If this is set, the engine takes this long to enter a track at any speed, and `entry_m` is not used.
    entry_min: float | None = added_key(None, ge=0, le=60)
    # The speed of the engine when it runs light.
    engine_kmh: float = Field(default=15.0, ge=1, le=80)
    pushing_kmh: float = Field(default=5.0, ge=0.5, le=40)

    def trimming_min(self, moves: float, gap_m: float) -> float:
        """Return the minutes that trimming takes, for this number of moves and this length of gaps.

        The formula is Zhuravel's (2013): 2 P t1 + 0.06 l (1/5 + 1/v). P is the number of moves, t1 the minutes to
        enter a track, l the gaps in metres, and v the light engine's speed in km/h. The 5 is `pushing_kmh`. If P and
        l are per wagon, so is the result.
        """
        entry_min = 0.06 * self.entry_m / self.engine_kmh if self.entry_min is None else self.entry_min
        return 2 * moves * entry_min + 0.06 * gap_m * (1 / self.pushing_kmh + 1 / self.engine_kmh)
