"""A scenario's `[shift]` table. Every default is assumed, except the 5 km/h of the trimming formula."""

from pydantic import Field

from twin.inputs.spec import Spec

MAX_TRAINS = 100_000


class ShiftSettings(Spec):
    trains: int = Field(default=20, ge=1, le=MAX_TRAINS)  # drawn ones; lists are humped once each
    between_trains_min: float = Field(default=4.0, ge=0, le=1440)  # from a last axle to the next first one
    split_min: float = Field(default=3.0, ge=0, le=1440)  # a stop in the middle of a train
    fetch_min: float = Field(default=6.0, ge=0, le=1440)  # to take one stray cut to its own track
    blocking_share: float = Field(default=0.5, ge=0, le=1)  # of trimming time, in which the hump stands
    working_h_per_day: float = Field(default=22.0, gt=0, le=24)
    skates_share: float = Field(default=0.9, ge=0.1, le=1)  # of the way from park position to track end
    clear_m: float = Field(default=20.0, ge=0, le=500)  # a cut fits if this much is left behind it
    entry_m: float = Field(default=330.0, gt=0, le=5000)  # a light engine's way into a track
    engine_kmh: float = Field(default=15.0, ge=1, le=80)  # light
    pushing_kmh: float = Field(default=5.0, ge=0.5, le=40)

    def trimming_min(self, moves: float, gap_m: float) -> float:
        """Zhuravel (2013): 2 P t1 + 0.06 l (1/5 + 1/v). With P and l per wagon, it is minutes per wagon."""
        entry_min = 0.06 * self.entry_m / self.engine_kmh
        return 2 * moves * entry_min + 0.06 * gap_m * (1 / self.pushing_kmh + 1 / self.engine_kmh)
