"""The max-min against brute force, and plans against the max-min."""

from itertools import product

import numpy as np
import pytest

import twin
from tests.kit import cuts, scenario
from tests.twin.yards import random_job
from twin.planning.balance import balance, balance_to_bound
from twin.planning.bound import grid_bound
from twin.planning.maxmin import build_tables, max_min
from twin.planning.plan import solve


@pytest.mark.parametrize("loops", [0, 3, 12])
def test_the_search_equals_brute_force_on_tables_with_no_order_in_them(loops):
    count, modes = 6, 4
    every = np.array(list(product(range(modes), repeat=count)))
    for seed in range(60):
        draws = np.random.default_rng(seed)
        pairs = [(n, n + 1) for n in range(count - 1)] + [
            sorted(draws.choice(count, 2, False)) for _ in range(loops)
        ]
        leaders, followers = np.array(pairs).T
        leave_s, enter_s = draws.random((2, len(pairs) * 2, modes))
        leaders, followers, rows = leaders.repeat(2), followers.repeat(2), np.arange(len(leave_s))
        smallest_s = (enter_s[rows, every[:, followers]] - leave_s[rows, every[:, leaders]]).min(axis=1)
        found_s, chosen, exact = max_min(build_tables(count, leaders, followers, leave_s, enter_s))
        assert exact and found_s == smallest_s.max() == smallest_s[(every == chosen).all(axis=1)][0]


@pytest.mark.parametrize("tracks", [(1, 2, 3, 4), (1, 9, 2, 10), (1, 5, 2, 6)])
def test_the_bound_equals_brute_force_on_small_trains(tracks):
    train = cuts(*zip(tracks, (22, 85, 30, 85), strict=True))
    problem = solve(scenario("day.toml", train, humping_speed_mps=2.0).job)
    best, tried_s = grid_bound(problem, (3, 2)), []
    for shares in product(product((0.0, 0.5, 1.0), (0.0, 1.0)), repeat=len(train)):
        problem.set_shares(np.array(shares))
        tried_s.append(problem.intervals_s.min())
    assert best.exact and best.interval_s == pytest.approx(max(tried_s), abs=1e-9)
    problem.set_modes(best.modes)
    assert problem.intervals_s.min() == pytest.approx(best.interval_s, abs=1e-9)


def jobs():
    yield from (scenario(f"{name}.toml").job for name in ("day", "small", "summer", "winter"))
    for seed, speed_mps in enumerate((1.0, 1.4, 1.7, 2.2, 3.0)):
        for name, tracks in (("day.toml", 4), ("day.toml", 32), ("small.toml", 4)):
            yield scenario(
                name, twin.random_train(seed, range(1, tracks + 1), 30), humping_speed_mps=speed_mps
            ).job
    yield from (random_job(seed, 8, rise=2) for seed in range(12))


@pytest.mark.system
def test_every_plan_comes_close_to_its_bound():
    solved = [(problem, grid_bound(problem)) for problem in map(solve, jobs())]
    over_s = [problem.intervals_s.min() - best.interval_s for problem, best in solved if best and best.exact]
    assert len(over_s) == sum(best is not None for _, best in solved) > 25
    assert min(over_s) >= -0.05


def test_an_iteration_that_stops_short_is_restarted_from_the_grid():
    train = cuts(*[(1 + n % 2, 80) for n in range(8)])
    problem = solve(scenario("day.toml", train, planning={"tolerance_s": 10}).job)
    bound_s = grid_bound(problem).interval_s
    problem.set_shares(np.linspace((0.4, 0.4), (0.6, 0.6), len(train)))
    balance(problem)
    assert problem.intervals_s.min() < bound_s - 0.5
    balance_to_bound(problem)
    assert problem.intervals_s.min() >= bound_s - 0.05


def test_a_single_cut_has_no_bound():
    assert grid_bound(solve(scenario(train=cuts((1, 80))).job)) is None
