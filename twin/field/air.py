"""This module simulates the supply of compressed air, whose pressure sags when the retarders use much of it.

Each application leaves the supply short of the air that it used, and the compressors make that deficit up
exponentially. The pressure falls in proportion to the deficit, and every retarder's force falls with it. This model
is assumed.
"""

import math

from twin.core.compiled import Floats, Record, Records, compiled, inlined

_WORST_SAG = 0.5  # The pressure never falls by more than this share.


@inlined
def deficit_after(settings: Record, deficit_m3: float, elapsed_s: float) -> float:
    """Return what is left of a deficit after this time. `settings` are the plant's."""
    return deficit_m3 * math.exp(-elapsed_s / settings.air_recovery_s)


@inlined
def pressure_sag(settings: Record, deficit_m3: float) -> float:
    """Return the share of the pressure that is lost to this deficit."""
    sag: float = min(settings.sag_per_m3 * deficit_m3, _WORST_SAG)
    return sag


@compiled
def fill_sag_history(settings: Records, used_m3: Floats, period_s: float, sags: Floats) -> None:
    """Fill `sags` with the pressure's sag in each period of a run, given the air that was used in each."""
    deficit_m3 = 0.0
    for period in range(len(sags)):
        # On average, half of a period's applications come before its middle.
        sags[period] = pressure_sag(settings[0], deficit_m3 + used_m3[period] / 2)
        deficit_m3 = deficit_after(settings[0], deficit_m3 + used_m3[period], period_s)
