"""This module builds the long trains of single wagons: the endurance cases, and the trains added for the statistics."""

from collections.abc import Sequence

from bench.suite.building import Builder, Case
from bench.suite.trains import MASSES_T, CutDraft, aims_itself, covering, make_case
from twin.inputs.layout import Route
from twin.inputs.train import WAGON_KINDS

ENDURANCE = "endurance"
_SWEEP_CUTS = 40  # The mass goes from one extreme to the other and back in this many cuts.


def endurance_routes(builder: Builder) -> list[Route]:
    """Return the route of each endurance case. Each has a position under test that the routes before it lack.

    The seed chooses which of the routes with the most positions comes first.
    """
    routes = sorted(builder.position_routes, key=lambda route: -len(builder.positions_on(route)))
    if not routes or aims_itself(builder):
        return []
    fullest = sum(
        len(builder.positions_on(route)) == len(builder.positions_on(routes[0])) for route in routes
    )
    first = (builder.base.job.conditions.seed - 1) % fullest
    rotated = [*routes[first:fullest], *routes[:first], *routes[fullest:]]
    return covering(builder, rotated)[: builder.base.suite.endurance_routes]


def without_endurance(builder: Builder) -> list[str]:
    """Return the positions under test that no endurance case goes through."""
    tried = {name for route in endurance_routes(builder) for name in builder.positions_on(route)}
    return [p.name for p in builder.layout.positions if p.name in builder.devices and p.name not in tried]


def endurance_case(builder: Builder, number: int) -> Case:
    """Return the endurance case for the route at the index `number` in `endurance_routes`."""
    positions = builder.positions_on(endurance_routes(builder)[number])
    alike = [route for route in builder.routes if set(positions) <= set(builder.positions_on(route))]
    count = builder.base.suite.endurance_cuts
    name = ENDURANCE if number == 0 else f"{ENDURANCE}-{number + 1}"
    return _long_train(
        builder, name, f"{count} cuts without a break through {', '.join(positions)}", alike, count
    )


def added_train(builder: Builder, name: str, count: int) -> Case:
    """Return a case of `count` single wagons over all the positions under test."""
    return _long_train(
        builder, name, f"{count} more cuts, for the statistics", builder.position_routes, count
    )


def _long_train(builder: Builder, name: str, purpose: str, routes: Sequence[Route], count: int) -> Case:
    """Return a case of single wagons whose mass rises and falls slowly, so that neighbours can follow closely."""
    lightest_t = MASSES_T["light"][0]
    heaviest_t = MASSES_T["heavy"][1]
    # Tanks are the shortest wagons, so a train of them takes least time. But if tanks slosh, such a train would fill
    # the statistics with a rare case, so then each sweep of the mass has another kind.
    sloshing = builder.base.job.conditions.plant.wagons.part_filled_share > 0
    kinds = sorted(WAGON_KINDS, key=lambda kind: kind != "tank") if sloshing else ["tank"]
    train = []
    for number in range(count):
        part = abs(1 - 2 * ((number + builder.draws.uniform()) % _SWEEP_CUTS) / _SWEEP_CUTS)
        mass_t = round(lightest_t + part * (heaviest_t - lightest_t), 1)
        train.append(
            CutDraft([mass_t], kinds[number // _SWEEP_CUTS % len(kinds)], routes[number % len(routes)])
        )
    # With own targets nobody knows a wagon's w0. Among so many wagons one would stall, and the rest pile up behind it.
    return make_case(builder, name, purpose, train, None, pinned=builder.own_targets, endless=True)
