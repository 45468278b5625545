"""Synthetic logs. One kind comes from whole runs of the twin, and the other from formulas that know nothing of it."""

import csv
from dataclasses import replace

import numpy as np

from bench.controllers.built_in import BuiltIn
from bench.running.simulation import simulate
from tests.kit import scenario
from twin.inputs.traffic import Traffic, draw_train

HEADER = ("cut", "position", "entry (m/s)", "target (m/s)", "exit (m/s)", "weight (t)", "wagons")
MPH = 0.44704


def hump(plant, seed, wagons=60, **controller):
    """A scenario on the four-track yard, with a drawn train and tracks that never fill."""
    base = scenario(
        plant=plant, seed=seed, humping_speed_mps=1.1, tracks={"drawn_off": True}, wrong_loads=False
    )
    cuts = draw_train(Traffic(wagons=wagons), list(base.job.layout.tracks), seed, base.job.conditions.kinds)
    return replace(base, job=replace(base.job, cuts=cuts), controller=BuiltIn(**controller))


def rows_of_runs(plant, seeds, levels=("upper", "middle", "park"), **controller):
    """The rows that a logger would write while these trains are humped."""
    rows = []
    for seed in seeds:
        run = simulate(hump(plant, seed, **controller), brief=True)
        cuts = {cut.number: cut for cut in run.job.cuts}
        for p in run.passages:
            cut = cuts[p.cut]
            speeds = (round(speed, 3) for speed in (p.entry_mps, p.target_mps, p.exit_mps))
            if p.level in levels:
                rows.append((f"{seed}-{p.cut}", p.position, *speeds, round(cut.mass_t, 1), len(cut.wagons)))
    return rows


def write(path, rows, header=HEADER):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *rows])
    return path


FOREIGN_HEADER = ("Retarder", "Entry", "Requested", "Exit", "Load")


def foreign_rows(wagons, seed, groups=2, master_entry_mph=(12, 15)):
    """A North American hump in mph: a row for each wagon, empties worse than loads, and a few wild rows."""
    draws = np.random.default_rng(seed)
    rows = []
    while len(rows) < 2 * wagons:
        empty = draws.random() < 0.35
        count = draws.choice([1, 2, 3], p=[0.75, 0.18, 0.07])
        master = draws.uniform(9, 11.5)
        for name, entry, requested, (mean, sigma) in (
            ("Master", draws.uniform(*master_entry_mph), master, (0.23, 0.14) if empty else (0.16, 0.08)),
            (
                f"Group {draws.integers(groups) + 1}",
                master + draws.uniform(0.5, 2),
                draws.uniform(4.5, 8.5),
                (0.28, 0.16) if empty else (0.15, 0.11),
            ),
        ):
            error = mean + sigma * draws.standard_t(6) / 1.22 + 3.0 * (draws.random() < 0.005)
            speeds = (round(speed, 1) for speed in (entry, requested, round(requested, 1) + error / MPH))
            rows += [(name, *speeds, "E" if empty else "L")] * count
    return rows


TRACE_HEADER = ("cut", "position", "time (s)", "speed (m/s)", "weight (t)", "wagons")


def traces_of_runs(plant, seeds, positions=("U1", "U2"), **controller):
    """The radar's readings of each cut while it is in one of these positions."""
    rows = []
    for seed in seeds:
        run = simulate(hump(plant, seed, **controller))
        cuts = {cut.number: cut for cut in run.job.cuts}
        for p in run.passages:
            if p.position in positions:
                cut = cuts[p.cut]
                rows += [
                    (
                        f"{seed}-{p.cut}",
                        p.position,
                        t.time_s,
                        t.radar_mps,
                        round(cut.mass_t, 1),
                        len(cut.wagons),
                    )
                    for t in run.traces
                    if t.cut == p.cut and p.entry_s <= t.time_s <= p.exit_s and t.radar_mps is not None
                ]
    return rows


def free_traces(count, seed, resistance_sigma, white_mps, wander_mps):
    """Wagons of 80 t on a sorting track, by formula: (cut, feet to go, mph), every half metre, with a few spikes."""
    draws = np.random.default_rng(seed)
    places_m = np.arange(0, 140, 0.5)
    variance = np.log1p(resistance_sigma**2)
    rows = []
    for cut in range(count):
        factors = np.exp(np.sqrt(variance) * draws.standard_normal(6) - variance / 2)
        w0 = draws.gamma(12.3, 0.1) * factors[((places_m + draws.uniform(0, 40)) // 40).astype(int)]
        squares = draws.uniform(2.2, 3.2) ** 2 + np.cumsum(2 * 9.6 * (0.8 - w0) / 1000 * 0.5)
        slow = np.convolve(draws.standard_normal(len(places_m) + 6), [1, 2, 3, 4, 3, 2, 1], "valid") / 44**0.5
        noise = wander_mps * slow + white_mps * draws.standard_normal(len(places_m))
        speeds = np.sqrt(np.maximum(squares, 0)) + noise + 1.5 * (draws.random(len(places_m)) < 0.003)
        rows += [
            (cut, round((200 - m) / 0.3048, 2), round(v / MPH, 3))
            for m, v in zip(places_m, speeds, strict=True)
        ]
    return rows
