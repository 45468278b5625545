"""The braking error of one passage: how far the cut left from the nearest speed that braking could give."""

import math
from typing import NamedTuple

from adapters.store.record import StoredPassage
from bench.verdict.criteria import Criteria
from bench.verdict.reach import Reach


class BrakingError(NamedTuple):
    unbraked_mps: float
    reachable_mps: float
    added_back_mps: float
    error_mps: float
    helped_mps: float  # it might have been this much faster, but for the next position


def measure_error(stored: StoredPassage, reach: Reach, criteria: Criteria) -> BrakingError:
    """Where the next position braked the cut meanwhile, what it took is added back.

    That always clears a position of seeming too slow. But a controller that sees the cut come down to its target
    is right not to brake, whoever slowed it, and a plan may count on that. So what was taken makes an error too
    fast only if the cut broke the limit even as it really left. Otherwise the error is what it really had left over.
    """
    added_back = reach.added_back if stored.overlapped else 0.0
    alone_mps = math.sqrt(stored.exit_mps**2 + added_back) if added_back else stored.exit_mps
    lowest_mps = reach.in_full_mps
    unbraked_mps = reach.released_mps
    if not stored.disturbed:
        # The recorded exit was within reach, whatever the rounding of the new rolls.
        lowest_mps = min(lowest_mps, alone_mps)
        unbraked_mps = max(unbraked_mps, alone_mps) if reach.taken else alone_mps
    reachable_mps = min(max(stored.target_mps, lowest_mps), unbraked_mps)
    proven_mps = max(stored.exit_mps, reachable_mps)
    at_least = alone_mps > proven_mps and stored.exit_mps - reachable_mps <= criteria.max_error_mps
    judged_mps = proven_mps if at_least else alone_mps
    return BrakingError(
        unbraked_mps,
        reachable_mps,
        judged_mps - stored.exit_mps,
        judged_mps - reachable_mps,
        alone_mps - judged_mps,
    )
