"""The braking error of one passage: how far the cut left from the nearest speed that braking could give."""

import math
from typing import NamedTuple

from adapters.store.reader import StoredPass
from bench.verdict.criteria import Criteria
from bench.verdict.reach import Reach

_EARNEST_SHARE = 0.25  # of the braking that a cut needed


class BrakingError(NamedTuple):
    unbraked_mps: float
    reachable_mps: float
    added_back_mps: float
    error_mps: float
    at_least: bool  # the next position hid how much more it might have been


def measure_error(stored: StoredPass, reach: Reach, criteria: Criteria) -> BrakingError:
    """Where the next position braked the cut meanwhile, what it took is added back.

    That always clears a position of seeming too slow. But a controller that sees the cut come down to its target
    is right to let go, whoever slowed it. So the rest counts against it only if it hardly braked, or if the cut
    left too fast even so.
    """
    added_back = reach.added_back if stored.overlapped else 0.0
    alone_mps = math.sqrt(stored.exit_mps**2 + added_back) if added_back else stored.exit_mps
    lowest_mps, unbraked_mps = reach.in_full_mps, reach.released_mps
    if not stored.disturbed:
        # The recorded exit was within reach, whatever the rounding of the new rolls.
        lowest_mps = min(lowest_mps, alone_mps)
        unbraked_mps = max(unbraked_mps, alone_mps) if reach.taken else alone_mps
    reachable_mps = min(max(stored.target_mps, lowest_mps), unbraked_mps)
    earnest = reach.taken >= _EARNEST_SHARE * (unbraked_mps**2 - reachable_mps**2)
    proven_mps = max(stored.exit_mps, reachable_mps)
    at_least = (
        alone_mps > proven_mps and earnest and stored.exit_mps - reachable_mps <= criteria.max_error_mps
    )
    judged_mps = proven_mps if at_least else alone_mps
    return BrakingError(
        unbraked_mps, reachable_mps, judged_mps - stored.exit_mps, judged_mps - reachable_mps, at_least
    )
