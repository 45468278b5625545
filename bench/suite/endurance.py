"""The long trains of single wagons: the endurance cases, and the trains that are added for the statistics."""

from collections.abc import Sequence

from bench.suite.building import Builder, Case
from bench.suite.trains import MASSES_T, CutDraft, covering, make_case
from twin.inputs.layout import Route

ENDURANCE = "endurance"
_SWEEP_CUTS = 40  # from the lightest wagon to the heaviest and back


def endurance_routes(make: Builder) -> list[Route]:
    """Each has a position that those before it lack. The seed chooses which of the fullest comes first."""
    routes = sorted(make.position_routes, key=lambda route: -len(make.positions_on(route)))
    if not routes:
        return []
    fullest = sum(len(make.positions_on(route)) == len(make.positions_on(routes[0])) for route in routes)
    first = (make.base.job.conditions.seed - 1) % fullest
    rotated = [*routes[first:fullest], *routes[:first], *routes[fullest:]]
    return covering(make, rotated)[: make.base.suite.endurance_routes]


def without_endurance(make: Builder) -> list[str]:
    """The positions under test that no endurance case goes through."""
    tried = {name for route in endurance_routes(make) for name in make.positions_on(route)}
    return [p.name for p in make.layout.positions if p.name in make.devices and p.name not in tried]


def endurance_case(make: Builder, number: int) -> Case:
    positions = make.positions_on(endurance_routes(make)[number])
    alike = [route for route in make.routes if set(positions) <= set(make.positions_on(route))]
    count = make.base.suite.endurance_cuts
    name = ENDURANCE if number == 0 else f"{ENDURANCE}-{number + 1}"
    return _long_train(
        make, name, f"{count} cuts without a break through {', '.join(positions)}", alike, count
    )


def added_train(make: Builder, name: str, count: int) -> Case:
    return _long_train(make, name, f"{count} more cuts, for the statistics", make.position_routes, count)


def _long_train(make: Builder, name: str, purpose: str, routes: Sequence[Route], count: int) -> Case:
    """Single wagons whose weight rises and falls slowly, so that neighbours roll alike and can follow closely."""
    lightest_t = MASSES_T["light"][0]
    heaviest_t = MASSES_T["heavy"][1]
    train = []
    for number in range(count):
        part = abs(1 - 2 * ((number + make.draws.uniform()) % _SWEEP_CUTS) / _SWEEP_CUTS)
        mass_t = round(lightest_t + part * (heaviest_t - lightest_t), 1)
        train.append(CutDraft([mass_t], "tank", routes[number % len(routes)]))
    return make_case(make, name, purpose, train, None)
