"""This module measures a passage's braking error, which is the exit speed minus the reachable speed."""

import math
from typing import NamedTuple

from adapters.store.record import StoredPassage
from bench.verdict.criteria import Criteria
from bench.verdict.reach import Reach


class BrakingError(NamedTuple):
    """The braking error of one passage, with the speeds from which it was worked out."""

    unbraked_mps: float  # The exit speed with no braking at this position.
    reachable_mps: float  # The nearest speed to the target that braking could have given.
    added_back_mps: float  # What was added to the exit speed for the next position's braking.
    error_mps: float
    helped_mps: float  # The cut might have been this much faster, if the next position had not braked it.


def measure_error(stored: StoredPassage, reach: Reach, criteria: Criteria) -> BrakingError:
    """Return the braking error of a passage, given the exit speeds that were within reach.

    A long cut may be braked by the next position while it is still in this one. The energy that the next position
    took is then added back, so this position is never blamed for a cut that the next one made too slow.

    The reverse case is treated more gently. A controller that sees the cut come down to its target is right not to
    brake, whoever slowed the cut, and a plan may count on that. So if the real exit speed was at most `max_error_mps`
    too fast, only the real excess counts as error, and the remainder is returned as `helped_mps`.
    """
    added_back = reach.added_back if stored.overlapped else 0.0
    alone_mps = math.sqrt(stored.exit_mps**2 + added_back) if added_back else stored.exit_mps
    lowest_mps = reach.in_full_mps
    unbraked_mps = reach.released_mps
    if not stored.disturbed:
        # The recorded exit speed was reached, so it is within reach even if rolling the cut again differs by
        # rounding.
        lowest_mps = min(lowest_mps, alone_mps)
        unbraked_mps = max(unbraked_mps, alone_mps) if reach.taken else alone_mps
    if stored.target_mps == 0:  # The controller declared no target.
        return BrakingError(unbraked_mps, stored.exit_mps, 0.0, 0.0, 0.0)
    reachable_mps = min(max(stored.target_mps, lowest_mps), unbraked_mps)
    proven_mps = max(stored.exit_mps, reachable_mps)
    only_real_excess = alone_mps > proven_mps and stored.exit_mps - reachable_mps <= criteria.max_error_mps
    judged_mps = proven_mps if only_real_excess else alone_mps
    return BrakingError(
        unbraked_mps,
        reachable_mps,
        judged_mps - stored.exit_mps,
        judged_mps - reachable_mps,
        alone_mps - judged_mps,
    )
