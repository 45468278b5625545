"""This module decides whether the bench's own lateness could have changed a passage.

After it has stalled for L seconds, the bench runs the missed cycles at once. A command that the controller would have
given during those cycles is therefore latched up to L late. That shifts the exit speed by at most L times the cut's
deceleration, and only if a command for the position did follow the stall. This bound is our own.
"""

import math
from collections.abc import Sequence

from adapters.store.record import Event, StoredPassage
from twin.core.forces import RATED_AXLE_LOAD_T
from twin.core.job import Job
from twin.inputs.layout import Retarder

HARMLESS_MPS = 0.03
_ALWAYS_HARMFUL_S = 0.25  # So long a gap upsets a controller's filters and timers, with or without a command.
_ANSWER_S = 0.1  # After the bench has caught up, the controller needs time to answer.


def spoilt_by_lateness(
    job: Job,
    stored: StoredPassage,
    retarders: Sequence[Retarder],
    bench_stalls: Sequence[Event],
    commands: Sequence[Event],
) -> bool:
    """Return whether a stall of the bench may have changed the exit speed by more than `HARMLESS_MPS`.

    `retarders` are those of the passage's position, and `commands` are the commands to them. `bench_stalls` are the
    record's `late` events. Each lies at the twin's time when the stall began, and its value is the stall's length.
    """
    cut = next(cut for cut in job.cuts if cut.number == stored.cut)
    axles = sum(wagon.axles or job.conditions.kinds[wagon.kind].axles for wagon in cut.wagons)
    top_share = max(
        r.type.stage_shares[min(max(stored.top_stage, 1), len(r.type.stage_shares)) - 1] for r in retarders
    )
    height_per_m = max(r.type.energy_height_m / (r.end_m - r.start_m) for r in retarders)
    deceleration = 9.81 * top_share * height_per_m * RATED_AXLE_LOAD_T * axles / cut.mass_t
    plant = job.conditions.plant
    deceleration *= (cut.mass_t / axles / RATED_AXLE_LOAD_T) ** plant.retarders.load_exponent
    from_s = stored.entry_s - max(r.type.apply_s for r in retarders) - plant.longest_dead_s
    cycle_s = job.conditions.cycle_ms / 1000
    for stall in bench_stalls:
        # Commands latch only at ticks, so a stall that eats much of a cycle may cost all of it.
        delay_s = math.ceil(stall.value / cycle_s) * cycle_s if stall.value > cycle_s / 2 else stall.value
        until_s = stall.time_s + delay_s + cycle_s + _ANSWER_S
        if until_s < from_s or stall.time_s > stored.exit_s or delay_s * deceleration <= HARMLESS_MPS:
            continue
        if stall.value > _ALWAYS_HARMFUL_S or any(stall.time_s <= c.time_s <= until_s for c in commands):
            return True
    return False
