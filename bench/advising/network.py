"""The neural correction."""

from typing import NamedTuple


class Situation(NamedTuple):
    """What is known when a position's hint is settled."""

    late_s: float  # against the plan, from the crest
    lost_s: float  # the part of that since the last hint
    spare_s: float  # over the minimum interval to the cut ahead
    free_m: float
    w0: float
    axle_load_t: float
    length_m: float
    headwind_mps: float
    crosswind_mps: float
    stage: float
    entry_mps: float
    unbraked_mps: float
    exit_mps: float


class Network:
    def correction_mps(self, rank: int, situation: Situation) -> float:
        raise NotImplementedError


def choose_network(layout: object, path: str | None) -> Network | None:
    return None
